"""A scorer's share of the features topic, as the consumer group hands it out."""

import threading
import time
from collections.abc import Callable, Mapping
from dataclasses import dataclass

from confluent_kafka import Consumer, Message, TopicPartition

from eddyline.kafka import waits
from eddyline.kafka.cluster import REQUEST_TIMEOUT, Cluster
from eddyline.kafka.reader import Reader, offset_of
from eddyline.kafka.retrying import retry
from eddyline.wire.tags import Tag
from eddyline.worker.monitoring.lag import Lag
from eddyline.worker.options import WorkerOptions
from eddyline.worker.scoring.evidence import LOOKBACK
from eddyline.worker.scoring.offsets import ScoreOffsets

_MESSAGES_AT_ONCE = 8
# A rebalance can take as long as a dead member's session.
_SECONDS_TO_JOIN = 15


@dataclass(frozen=True)
class Delivery:
    messages: list[tuple[Tag, Message]]
    """In stream order."""
    generation: int
    """Counts the assignments. A delivery of an earlier one will be read again by its new owner."""
    scored_until: Mapping[int, float]
    unread: int


class Membership:
    """`before_revoke` must settle the open transaction, while the partitions are still ours."""

    def __init__(
        self,
        cluster: Cluster,
        offsets: ScoreOffsets,
        before_revoke: Callable[[], None],
        options: WorkerOptions,
    ) -> None:
        static = {"group.instance.id": options.scorer} if options.scorer else {}
        # Under an eager assignor every rebalance revokes all, so one rule covers them all.
        eager = {"group.protocol": "classic", "partition.assignment.strategy": "roundrobin"}
        # Polling rests while a window is replayed. Heartbeats still tell a dead member.
        lenient = {"max.poll.interval.ms": 3_600_000}
        self.consumer = cluster.consumer(offsets.group, eager | static | lenient)
        self.lock = threading.RLock()
        """Held while a message's output is sent, so that no rebalance falls in the middle."""
        self.polling = threading.RLock()
        """To be taken before `lock` by whoever will call the consumer. It admits one thread at a
        time, and a poll stays inside while its rebalance waits for `lock`."""
        self.generation = 0
        self.last_heard = time.monotonic()
        self._reader = Reader(cluster, cluster.topic("features"), self.consumer)
        self._before_revoke = before_revoke
        self._offsets = offsets
        self.lag = Lag(self._reader)
        self._await_assignment()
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
        waits.end(self)

    def poll(self) -> Delivery | None:
        generation = self.generation
        found = self._fetch()
        if generation != self.generation:
            # There is no telling which assignment these came under.
            for partition in found.keys() & self._positions.keys():
                self.consumer.seek(
                    TopicPartition(self._reader.topic, partition, self._positions[partition])
                )
                self._reader.at_end.pop(partition, None)
            return None
        self.lag.note_poll(found)
        tagged = [(Tag.of(message), message) for messages in found.values() for message in messages]
        for tag, message in tagged:
            self._positions[message.partition() or 0] = offset_of(message) + 1
            self._sequences[message.partition() or 0] = tag.first
            self.last_heard = time.monotonic()
        self._keep_partitions_together()
        if not tagged:
            return None
        tagged.sort(key=lambda pair: pair[0].first)
        return Delivery(tagged, generation, self._scored, self._reader.lag(self._positions))

    def has_caught_up(self) -> bool:
        return self._assigned is not None and self._reader.has_caught_up(self._assigned)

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

    def _await_assignment(self) -> None:
        waits.begin(self, f"partitions from the group {self._offsets.group}", _SECONDS_TO_JOIN)

    def _on_assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        def committed() -> list[TopicPartition]:
            """Unlike a mere look at the group, this waits for a predecessor's transaction."""
            return consumer.committed(partitions, REQUEST_TIMEOUT) if partitions else []

        waits.end(self)
        places = retry(committed, "the last scorer's transaction to end")
        saved = {place.partition: place for place in places if place.offset >= 0}
        starts = self._offsets.starts(self._reader, [place.partition for place in places], saved)
        self._positions = {partition: start.offset for partition, start in starts.items()}
        self._scored = {partition: start.scored_until for partition, start in starts.items()}
        consumer.assign([TopicPartition(self._reader.topic, *at) for at in self._positions.items()])
        self.generation += 1
        self.lag.assign(self._positions)
        self._assigned, self.last_heard = list(self._positions), time.monotonic()

    def _on_revoke(self, *_: object) -> None:
        with self.lock:
            self._before_revoke()
            self.generation += 1
        self._reader.forget_assignment()
        self.lag.assign({})
        self._await_assignment()
        self._assigned, self._positions, self._sequences = None, {}, {}
