"""From the input topics to micro-batches of transfers in stream order."""

import time
from collections import Counter, defaultdict
from contextlib import suppress
from dataclasses import dataclass, replace
from typing import Any

from confluent_kafka import KafkaException, Message

from eddyline.durations import SECOND
from eddyline.errors import StateError
from eddyline.kafka import waits
from eddyline.kafka.cluster import REQUEST_TIMEOUT
from eddyline.kafka.metadata import describe_topic
from eddyline.kafka.reader import OffsetGoneError, offset_of
from eddyline.kafka.retrying import retry
from eddyline.processing import clocks
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.records import record_parts, records_of
from eddyline.wire.registry import RegistryAwayError
from eddyline.wire.rejects import Reject
from eddyline.wire.transactions import Arrivals, decode
from eddyline.worker.input.continuity import WAY_OUT, Continuity, Progress, fingerprint, replaced
from eddyline.worker.input.idleness import Idleness
from eddyline.worker.input.lookahead import Chunk, Judged, Lookahead
from eddyline.worker.input.merge import Merger, Partition, progress_at
from eddyline.worker.input.tally import Tally
from eddyline.worker.input.topics import InputReader
from eddyline.worker.monitoring.lag import Lag
from eddyline.worker.options import WorkerOptions

_SECONDS_BETWEEN_TOPIC_CHECKS = 1
_SECONDS_BETWEEN_EMPTY_RELEASES = 1
_SECONDS_BETWEEN_REGISTRY_TRIES = 0.25


@dataclass(frozen=True)
class Release:
    arrivals: Arrivals | None
    rejects: list[Reject]
    progress: Progress
    """As it stands once these have been dealt with."""
    is_backlog: bool


def offsets_of(progress: Progress | None) -> dict[int, int]:
    """For each partition, the offset before which all has been dealt with."""
    partitions = (progress or {}).get("partitions", {})
    return {int(number): place[0] for number, place in partitions.items()}


class Intake:
    """Poll, decode, judge the timestamps, merge, release. `saved` is `None` for a new graph."""

    def __init__(
        self,
        reader: InputReader,
        mapping: FieldMapping,
        options: WorkerOptions,
        saved: Progress | None,
    ) -> None:
        self._reader, self._mapping, self._options = reader, mapping, options
        continuity = Continuity(reader, accept_loss=options.accept_loss)
        progress = continuity.resume(saved) if saved else self._first_progress(continuity.numbers())
        self._topics, self._identities = continuity.topics, continuity.identities()
        self._record_parts = record_parts(mapping.names)
        self._has_change_events = False
        self.tally = Tally(", ".join(reader.topics), mapping)
        # The first release, which saved no `named`, let these be absent under the same fingerprint.
        self._named = sorted(mapping.named & {"id", "amount"})
        self._has_same_mapping = not saved or (
            saved.get("mapping") == mapping.fingerprint and saved.get("named", []) == self._named
        )
        self._generation: int = progress.get("generation", 0)
        self._start_time: int | None = progress.get("start_time")
        self._lasts: dict[str, list[int]] = progress.get("last", {})
        self._merger = Merger(options.reorder_delay, progress)
        self._idleness = Idleness(reader, self._merger, options)
        self._lookaheads: dict[int, Lookahead] = defaultdict(lambda: Lookahead(options))
        self._undecoded: dict[int, list[Message]] = {}
        self._rejects: list[Reject] = []
        self._polled: dict[int, int] = {}
        self._checked_at = self.last_heard = time.monotonic()
        self._released_at = 0.0
        self.lag = Lag(reader)
        self._assign(continuity.numbers())
        # What a restart would not find again by itself is saved at once.
        is_news = (
            self._generation != saved.get("generation", 0)
            if saved
            else (options.start_at != "earliest")
        )
        self.released = {} if is_news else self._offsets() | offsets_of(saved)
        """`offsets_of` the last release."""

    def close(self) -> None:
        self._idleness.close()
        self.tally.close()
        for cause in ("registry", *self._topics):
            waits.end((self, cause))

    def ends(self) -> dict[int, int]:
        """Of every partition, open transactions included. It asks the broker once."""
        return self._reader.ends(self._merger.partitions)

    def rejects(self, arrivals: Arrivals, reasons: dict[int, str]) -> list[Reject]:
        """An update of a transfer that is known already is no fault, and is only counted."""
        faults = {
            row: reason
            for row, reason in reasons.items()
            if not (arrivals.is_update[row] and reason == "duplicate id")
        }
        self.tally.pass_over(Counter(update=len(reasons) - len(faults)))
        located = ((r, self._reader.locate(r.partition)) for r in arrivals.rejects("", faults))
        return [replace(r, topic=topic, partition=own) for r, (topic, own) in located]

    def has_caught_up(self) -> bool:
        return not self._undecoded and self._reader.has_caught_up(self._merger.partitions)

    def next(self, *, wait_for_none: bool = False) -> Release | None:
        """Reads until there is a batch's worth, or for `batch_wait`, whichever comes first."""
        if not self._undecoded:
            self._poll()
        self._decode_a_batch()
        for number, end in self._reader.at_end.items():
            if number not in self._undecoded:
                self._reach_end(number, end, at_once=wait_for_none)
        holding = {number for number, ahead in self._lookaheads.items() if ahead.is_holding}
        awaited = self._idleness.awaited(holding | self._undecoded.keys())
        arrivals = self._merger.release(set() if wait_for_none else awaited)
        self._reader.pause_only(self._merger.far_ahead(awaited))
        if self._merger.is_rereading:
            return None
        if arrivals is None and not self._rejects:
            # Markers and aborted messages count as read too, or their expiry would look like loss.
            is_due = time.monotonic() - self._released_at > _SECONDS_BETWEEN_EMPTY_RELEASES
            if not (is_due or wait_for_none) or self._offsets() == self.released:
                return None
        return self._release(arrivals)

    def _release(self, arrivals: Arrivals | None) -> Release:
        rejects, self._rejects = self._rejects, []
        unread = self._reader.lag(self._polled)
        is_backlog = bool(self._undecoded) or unread >= self._options.batch_size
        progress = self._merger.progress() | {
            **self._identities,
            "generation": self._generation,
            "mapping": self._mapping.fingerprint,
            "named": self._named,
            "last": dict(self._lasts),
            "start_time": self._start_time,
        }
        self.released, self._released_at = offsets_of(progress), time.monotonic()
        return Release(arrivals, rejects, progress, is_backlog)

    def _poll(self) -> None:
        options = self._options
        try:
            self._undecoded = self._reader.poll(options.batch_size, options.batch_wait / SECOND)
        except OffsetGoneError as error:
            raise StateError(f"{error}. {WAY_OUT}") from error
        self.lag.note_poll(self._undecoded)
        for number, messages in self._undecoded.items():
            self._polled[number] = offset_of(messages[-1]) + 1
            self.last_heard = time.monotonic()
        if time.monotonic() - self._checked_at > _SECONDS_BETWEEN_TOPIC_CHECKS:
            with suppress(KafkaException):
                self._check_topics()
            self._checked_at = time.monotonic()

    def _decode_a_batch(self) -> None:
        rows = 0
        try:
            while self._undecoded and rows < self._options.batch_size:
                rows += self._decode(min(self._undecoded, key=self._newest))
        except RegistryAwayError as error:
            # The messages stay undecoded. Meanwhile the stage can commit, and can stop.
            waits.begin((self, "registry"), str(error), allowed=1)
            time.sleep(_SECONDS_BETWEEN_REGISTRY_TRIES)
        else:
            waits.end((self, "registry"))

    def _decode(self, number: int) -> int:
        """Passes on some of a partition's messages, and says how many rows they held."""
        messages = self._undecoded[number]
        offsets: list[Any] = list(map(Message.offset, messages))
        values: list[Any] = list(map(Message.value, messages))
        decoded = decode(
            values,
            offsets,
            self._reader.locate(number),
            self._mapping,
            self._generation,
            records=records_of(messages, self._record_parts),
            after_change_events=self._has_change_events,
        )
        del self._undecoded[number]
        self._has_change_events = decoded.has_change_events
        self.tally.add(decoded)
        decoded.arrivals.origins[:, 0] = number
        arrivals, read = decoded.arrivals, decoded.messages_read
        if rest := messages[read:]:
            self._undecoded[number] = rest
        self._lasts[str(number)] = fingerprint(messages[read - 1])
        if self._start_time is not None and (is_old := arrivals.times < self._start_time).any():
            arrivals = arrivals[(~is_old).nonzero()[0]]
        size = sum(map(len, filter(None, values[:read])))
        chunk = Chunk(arrivals, decoded.rejects, offsets[read - 1] + 1, size)
        self._merge(number, self._lookaheads[number].push(chunk, self._newest(number)))
        return len(decoded.arrivals) + len(decoded.rejects)

    def _reach_end(self, number: int, end: int, *, at_once: bool) -> None:
        lookahead, partition = self._lookaheads[number], self._merger.partitions[number]
        if (at_once or lookahead.has_waited) and (judged := lookahead.flush(self._newest(number))):
            self._merge(number, judged)
        if not lookahead.is_holding:
            # What lies between is transaction markers, and aborted messages.
            partition.next_offset = max(partition.next_offset, end)

    def _merge(self, number: int, judged: Judged) -> None:
        chunk, partition = judged.chunk, self._merger.partitions[number]
        # Under another mapping, a row that was held may have become unusable.
        rejected_until = partition.reread_until if self._has_same_mapping else 0
        self._rejects += [reject for reject in chunk.rejects if reject.offset >= rejected_until]
        if not judged.is_refused.all():
            self._idleness.note_delivery(number)
        early = self._merger.add(
            number, chunk.arrivals, judged.is_refused, judged.is_fast, chunk.message_bytes
        )
        limit = self._options.max_future
        reasons = [
            clocks.in_the_future(limit) if own > clocks.now() else clocks.ahead_of_neighbours(limit)
            for own in early.times.tolist()
        ]
        self._rejects += self.rejects(early, dict(enumerate(reasons)))
        partition.next_offset = chunk.end

    def _newest(self, number: int) -> int:
        return self._merger.partitions[number].newest

    def _offsets(self) -> dict[int, int]:
        return {number: p.first_held_offset for number, p in self._merger.partitions.items()}

    def _first_progress(self, numbers: list[int]) -> Progress:
        start = self._options.start_at
        if start == "latest":
            return progress_at({n: self._reader.bounds(n)[1] for n in numbers})
        return progress_at({}) | {"start_time": None if start == "earliest" else start}

    def _check_topics(self) -> None:
        for name, known in self._topics.items():
            found = describe_topic(self._reader.cluster, name, timeout=1)
            if found is None:
                # A broker that has only just started may not know the topic yet.
                waits.begin((self, name), f"{name}, which seems to have been deleted")
                continue
            waits.end((self, name))
            if found.id != known.id:
                raise StateError(f"{replaced(name)}. {WAY_OUT}")
            numbers = self._reader.numbers(name, found.partitions)
            if numbers and numbers[-1] not in self._merger.partitions:
                self._assign(list(numbers))

    def _assign(self, numbers: list[int]) -> None:
        def refresh_metadata() -> None:
            """Or the consumer would not know of an added partition for minutes."""
            for name in {self._reader.locate(number)[0] for number in numbers}:
                self._reader.consumer.list_topics(name, REQUEST_TIMEOUT)

        retry(refresh_metadata, "the broker")
        partitions = self._merger.partitions
        for number in numbers:
            if number not in partitions:
                partitions[number] = Partition(self._reader.bounds(number)[0])
            self._polled.setdefault(number, partitions[number].next_offset)
        self._idleness.note_assignment()
        self._reader.assign(self._polled)
        self.lag.assign(self._polled)
