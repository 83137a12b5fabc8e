"""From the transactions topic to micro-batches of transfers in stream order."""

import logging
import time
from contextlib import suppress
from dataclasses import dataclass
from typing import Any

from confluent_kafka import KafkaException, Message

from eddyline.durations import SECOND, format_duration
from eddyline.errors import StateError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import OffsetGoneError, Reader, offset_of
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.rejects import Reject
from eddyline.wire.transactions import Arrivals, decode
from eddyline.worker.merge import Merger, Partition
from eddyline.worker.options import WorkerOptions

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_PARTITION_CHECKS = 10
_WAY_OUT = "Run once with --accept-loss to go on from the oldest message that is left"


@dataclass(frozen=True)
class Release:
    arrivals: Arrivals | None
    rejects: list[Reject]
    progress: dict[str, Any]
    """As it stands once these have been dealt with."""
    is_backlog: bool


class Intake:
    def __init__(
        self,
        cluster: Cluster,
        mapping: FieldMapping,
        options: WorkerOptions,
        progress: dict[str, Any] | None,
    ) -> None:
        self.topic = cluster.topic("transactions")
        self._reader = Reader(cluster, self.topic)
        self._mapping = mapping
        self._options = options
        if progress and progress["topic"] != self.topic:
            raise StateError(
                f"this graph was fed from {progress['topic']}: read that topic, or use a new --name"
            )
        self._has_same_mapping = not progress or progress.get("mapping") == mapping.fingerprint
        self._merger = Merger(options.reorder_delay, progress)
        self._undecoded: dict[int, list[Message]] = {}
        self._rejects: list[Reject] = []
        self._heard_at: dict[int, float] = {}
        self.lag = 0
        self._checked_at = self.last_heard = time.monotonic()
        self._check_saved_offsets()
        self._assign(cluster.partitions(self.topic))

    def close(self) -> None:
        self._reader.close()

    def has_caught_up(self) -> bool:
        return not self._undecoded and self._reader.has_caught_up(self._merger.partitions)

    def next(self, *, wait_for_none: bool = False) -> Release | None:
        """Reads until there is a batch's worth, or for `batch_wait`, whichever comes first."""
        if not self._undecoded:
            self._poll()
        rows = 0
        while self._undecoded and rows < self._options.batch_size:
            rows += self._decode(
                min(self._undecoded, key=lambda number: self._merger.partitions[number].newest)
            )
        self._skip_transaction_markers()
        awaited = set() if wait_for_none else self._awaited()
        arrivals = self._merger.release(awaited)
        self._reader.pause_only(self._merger.far_ahead(awaited))
        self.lag = self._reader.lag(
            {number: p.next_offset for number, p in self._merger.partitions.items()}
        )
        if self._merger.is_rereading or (arrivals is None and not self._rejects):
            return None
        rejects, self._rejects = self._rejects, []
        is_backlog = bool(self._undecoded) or self.lag >= self._options.batch_size
        source = {"topic": self.topic, "mapping": self._mapping.fingerprint}
        return Release(arrivals, rejects, source | self._merger.progress(), is_backlog)

    def _poll(self) -> None:
        self._look_for_new_partitions()
        try:
            self._undecoded = self._reader.poll(
                self._options.batch_size, self._options.batch_wait / SECOND
            )
        except OffsetGoneError as error:
            raise StateError(f"{error}. {_WAY_OUT}") from error
        if self._undecoded:
            self.last_heard = time.monotonic()

    def _note_delivery(self, number: int) -> None:
        now = time.monotonic()
        # After a silence all round, the first to speak says nothing about the others. Rows that
        # are held already have begun their wait, and it must not begin again.
        was_silent = now - max(self._heard_at.values()) > self._options.idle_wait / SECOND / 2
        renewed = self._merger.partitions if was_silent and self._merger.is_empty else [number]
        self._heard_at |= dict.fromkeys(renewed, now)

    def _decode(self, number: int) -> int:
        """Hands some of a partition's messages to the merger, and says how many rows they held."""
        messages, partition = self._undecoded.pop(number), self._merger.partitions[number]
        offsets: list[Any] = list(map(Message.offset, messages))
        values: list[Any] = list(map(Message.value, messages))
        decoded = decode(values, offsets, (self.topic, number), self._mapping)
        if rest := messages[decoded.messages_read :]:
            self._undecoded[number] = rest
        # Under another mapping, a row that was held may have become unusable.
        rejected_until = partition.reread_until if self._has_same_mapping else 0
        self._rejects += [reject for reject in decoded.rejects if reject.offset >= rejected_until]
        latest_allowed = time.time_ns() // 1000 + self._options.max_future
        if (decoded.arrivals.times <= latest_allowed).any():
            self._note_delivery(number)
        message_bytes = sum(map(len, filter(None, values[: decoded.messages_read])))
        early = self._merger.add(number, decoded.arrivals, latest_allowed, message_bytes)
        reason = f"timestamp is more than {format_duration(self._options.max_future)} in the future"
        self._rejects += early.rejects(self.topic, dict.fromkeys(range(len(early)), reason))
        partition.next_offset = offset_of(messages[decoded.messages_read - 1]) + 1
        return len(decoded.arrivals) + len(decoded.rejects)

    def _skip_transaction_markers(self) -> None:
        for number, end in self._reader.at_end.items():
            if number not in self._undecoded:
                partition = self._merger.partitions[number]
                partition.next_offset = max(partition.next_offset, end)

    def _awaited(self) -> set[int]:
        """A partition with a backlog is always waited for, and an idle one for a while."""
        idle_before = (
            time.monotonic() - (self._options.idle_wait + self._options.reorder_delay) / SECOND
        )
        return {
            number
            for number, heard_at in self._heard_at.items()
            if heard_at > idle_before
            or number in self._undecoded
            or number not in self._reader.at_end
        }

    def _check_saved_offsets(self) -> None:
        existing = self._reader.cluster.partitions(self.topic)
        for number, partition in list(self._merger.partitions.items()):
            low, high = self._reader.bounds(number) if number < existing else (0, 0)
            if low <= partition.next_offset and partition.reread_until <= high:
                if number >= existing:
                    del self._merger.partitions[number]
                continue
            fault = (
                f"the saved offset {partition.next_offset} of {self.topic} partition {number} is "
                f"gone: it now runs from {low} to {high}"
            )
            if not self._options.accept_loss:
                raise StateError(f"{fault}. {_WAY_OUT}")
            log.warning("Accepting the loss: %s", fault)
            if partition.reread_until <= high:
                partition.next_offset = low
            else:
                del self._merger.partitions[number]

    def _look_for_new_partitions(self) -> None:
        if time.monotonic() - self._checked_at > _SECONDS_BETWEEN_PARTITION_CHECKS:
            self._checked_at = time.monotonic()
            with suppress(KafkaException):
                count = self._reader.cluster.partitions(self.topic, timeout=1)
                if count > len(self._merger.partitions):
                    self._assign(count)

    def _assign(self, count: int) -> None:
        for number in range(count):
            if number not in self._merger.partitions:
                self._merger.partitions[number] = Partition(self._reader.bounds(number)[0])
        self._heard_at = dict.fromkeys(range(count), time.monotonic())
        self._reader.assign(
            {number: p.next_offset for number, p in self._merger.partitions.items()}
        )
