"""A scorer's share of the features topic, as the consumer group hands it out."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from confluent_kafka import Consumer, Message, TopicPartition

from eddyline.errors import StateError
from eddyline.kafka.cluster import PATIENCE, Cluster
from eddyline.kafka.reader import OffsetGoneError, Reader, offset_of
from eddyline.kafka.retrying import patiently
from eddyline.wire.tags import Tag, reached
from eddyline.worker.options import WorkerOptions
from eddyline.worker.witness import LOOKBACK

_MESSAGES_AT_ONCE = 8


@dataclass(frozen=True)
class Delivery:
    messages: list[tuple[Tag, Message]]
    """In stream order."""
    term: int
    """Counts the assignments. A delivery of an earlier one will be read again by its new owner."""


class Membership:
    """`before_revoke` must settle the open transaction, while the partitions are still ours."""

    def __init__(
        self,
        cluster: Cluster,
        group: str,
        before_revoke: Callable[[], None],
        options: WorkerOptions,
    ) -> None:
        static = {"group.instance.id": options.scorer} if options.scorer else {}
        # Under an eager assignor every rebalance revokes all, so one rule covers them all.
        eager = {"group.protocol": "classic", "partition.assignment.strategy": "roundrobin"}
        # Polling rests while a window is replayed. Heartbeats still tell a dead member.
        patient = {"max.poll.interval.ms": 3_600_000}
        self.consumer = cluster.consumer(group, eager | static | patient)
        self.lock = threading.RLock()
        """Held while a message's output is sent, so that no rebalance falls in the middle."""
        self.polling = threading.RLock()
        """To be taken before `lock` by whoever will call the consumer. It admits one thread at a
        time, and a poll stays inside while its rebalance waits for `lock`."""
        self.term = 0
        self.last_heard = time.monotonic()
        self._reader = Reader(cluster, cluster.topic("features"), self.consumer)
        self._before_revoke = before_revoke
        self._options = options
        self._scored: dict[int, float] = {}
        self._assigned: list[int] | None = None
        self._positions: dict[int, int] = {}
        self._sequences: dict[int, int] = {}
        self.consumer.subscribe(
            [self._reader.topic], on_assign=self._on_assign, on_revoke=self._on_revoke
        )

    def close(self) -> None:
        self._before_revoke = lambda: None
        self._reader.close()

    @property
    def lag(self) -> int:
        return self._reader.lag(self._positions)

    def poll(self) -> Delivery | None:
        term = self.term
        try:
            found = self._fetch()
        except OffsetGoneError as error:
            raise StateError(
                f"{error}. Run once with --accept-loss to score what is left"
            ) from error
        if term != self.term:
            # There is no telling which assignment these came under.
            for partition in found.keys() & self._positions.keys():
                self.consumer.seek(
                    TopicPartition(self._reader.topic, partition, self._positions[partition])
                )
                self._reader.at_end.pop(partition, None)
            return None
        tagged = [(Tag.of(message), message) for messages in found.values() for message in messages]
        for tag, message in tagged:
            self._positions[message.partition() or 0] = offset_of(message) + 1
            self._sequences[message.partition() or 0] = tag.first
            self.last_heard = time.monotonic()
        self._keep_partitions_together()
        tagged = [
            (tag, m) for tag, m in tagged if tag.end > self._scored.get(m.partition() or 0, 0)
        ]
        return Delivery(sorted(tagged, key=lambda pair: pair[0].first), term) if tagged else None

    def has_caught_up(self) -> bool:
        return self._assigned is not None and self._reader.has_caught_up(self._assigned)

    def has_read(self, offsets: Mapping[int, int]) -> bool:
        """Whether it has read up to each of these offsets, in those partitions that are its own."""
        own = self._positions.keys() & offsets.keys()
        return self._assigned is not None and all(self._positions[p] >= offsets[p] for p in own)

    def _fetch(self) -> dict[int, list[Message]]:
        with self.polling:
            found = self._reader.poll(1, 0.01)
            for partition, more in self._reader.poll(_MESSAGES_AT_ONCE, 0).items() if found else ():
                found.setdefault(partition, []).extend(more)
        return found

    def _keep_partitions_together(self) -> None:
        behind = [
            self._sequences.get(p, 0) for p in self._positions if p not in self._reader.at_end
        ]
        limit = min(behind, default=float("inf")) + LOOKBACK // 2
        self._reader.pause_only(p for p, sequence in self._sequences.items() if sequence > limit)

    def _on_assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        starts = patiently(lambda: consumer.committed(partitions, PATIENCE)) if partitions else []
        for start in starts:
            low, _ = self._reader.bounds(start.partition)
            if start.offset < 0 and not self._options.rescore:
                self._scored[start.partition] = self._already_scored(start.partition)
            # A gap of one is the marker that ended the last transaction read.
            if start.offset < 0 or start.offset == low - 1 or self._options.accept_loss:
                start.offset = max(start.offset, low)
        consumer.assign(starts)
        self.term += 1
        self._positions = {start.partition: start.offset for start in starts}
        self._assigned, self.last_heard = list(self._positions), time.monotonic()

    def _already_scored(self, partition: int) -> float:
        """Kafka forgets the offsets of a group that rests. The scores topic still tells."""
        cluster = self._reader.cluster
        with Reader(cluster, cluster.topic("scores")) as scores:
            if cluster.partitions(scores.topic) < cluster.partitions(self._reader.topic):
                return 0
            return reached(scores, partition) if scores.last(partition) else 0

    def _on_revoke(self, *_: object) -> None:
        with self.lock:
            self._before_revoke()
            self.term += 1
        self._reader.forget_assignment()
        self._assigned, self._positions, self._sequences = None, {}, {}
