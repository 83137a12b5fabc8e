"""Chooses the one of several standbys that works, through Kafka's own group membership.

They all subscribe to the ledger, and whoever is assigned its partition leads. That only says who
should work. Fencing, as ever, makes sure that no two do.
"""

import threading
from contextlib import suppress

from confluent_kafka import OFFSET_END, Consumer, KafkaError, KafkaException, TopicPartition

from eddyline.errors import BrokerError
from eddyline.kafka import waits
from eddyline.kafka.cluster import Cluster
from eddyline.worker.ledger.reader import PARTITION

# A newcomer takes nothing from a member that lives.
_STICKY = {"group.protocol": "classic", "partition.assignment.strategy": "cooperative-sticky"}
# The least session that a broker allows by default is 6 s. A handover waits for one heartbeat.
_PACE = {"session.timeout.ms": 7000, "heartbeat.interval.ms": 200}
# Joining can take as long as a dead member's session.
_SECONDS_TO_JOIN = 15
_REFUSED = (KafkaError.GROUP_AUTHORIZATION_FAILED, KafkaError.INVALID_SESSION_TIMEOUT)


class Election:
    def __init__(self, cluster: Cluster, group: str) -> None:
        self._won = threading.Event()
        self._cluster, self._group = cluster, group
        self._failure: str | None = None
        self._is_over = threading.Event()
        self._consumer = cluster.consumer(group, _STICKY, tuning=_PACE)
        waits.begin(self, f"the coordinator of the group {group}", _SECONDS_TO_JOIN)
        self._consumer.subscribe(
            [cluster.topic("ledger")],
            on_assign=self._on_assign,
            on_revoke=self._on_revoke,
            on_lost=self._on_revoke,
        )
        self._thread = threading.Thread(target=self._poll, name="election", daemon=True)
        self._thread.start()

    def is_won(self, within_seconds: float = 0) -> bool:
        if self._failure:
            raise BrokerError(f"cannot take part in the group {self._group}: {self._failure}")
        return self._won.wait(within_seconds)

    def close(self) -> None:
        """Leaves the group, so that another member leads at once."""
        self._is_over.set()
        self._thread.join()
        waits.end(self)

    def _poll(self) -> None:
        while not self._is_over.is_set():
            for message in self._consumer.consume(1, 0.05):
                if (error := message.error()) and (error.fatal() or error.code() in _REFUSED):
                    self._failure = self._cluster.explain(error)
        with suppress(KafkaException):
            self._consumer.close()

    def _on_assign(self, consumer: Consumer, partitions: list[TopicPartition]) -> None:
        waits.end(self)
        consumer.incremental_assign(
            [TopicPartition(p.topic, p.partition, OFFSET_END) for p in partitions]
        )
        consumer.pause(partitions)
        if any(place.partition == PARTITION for place in partitions):
            self._won.set()

    def _on_revoke(self, _: Consumer, partitions: list[TopicPartition]) -> None:
        if any(place.partition == PARTITION for place in partitions):
            self._won.clear()
