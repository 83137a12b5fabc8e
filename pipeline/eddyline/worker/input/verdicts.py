"""The verdicts topic. Only the ledger's writer can put a verdict in the stream's order."""

import logging
from collections.abc import Iterator
from contextlib import suppress
from time import monotonic
from typing import Self

from confluent_kafka import KafkaException, Message

from eddyline.errors import InputError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.metadata import describe_topic, high_watermarks
from eddyline.kafka.reader import Reader, offset_of
from eddyline.kafka.retrying import retry
from eddyline.wire import verdicts
from eddyline.wire.rejects import Reject
from eddyline.wire.verdicts import Verdict
from eddyline.worker.input.continuity import Progress

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_CHECKS = 1


class VerdictFeed:
    """`if_due` may be asked on one thread while another takes the verdicts."""

    def __init__(self, cluster: Cluster, saved: Progress) -> None:
        self._cluster, self._topic = cluster, cluster.topic(verdicts.ROLE)
        self._topic_id, offsets = saved.get(verdicts.ROLE, (None, []))
        self._offsets: list[int] = list(offsets)
        self._reader: Reader | None = None
        self._partitions, self._has_moved = 0, False
        self._described_at = self._asked_at = 0.0

    def close(self) -> None:
        if self._reader:
            self._reader.close()

    def news(self) -> Progress:
        """How far `take` has come, if that is further than when this was last asked."""
        if not self._has_moved:
            return {}
        self._has_moved = False
        return {verdicts.ROLE: [self._topic_id, list(self._offsets)]}

    def if_due(self, *, check_now: bool = False) -> Self | None:
        """Itself, if there seem to be new messages."""
        if not check_now and monotonic() - self._asked_at < _SECONDS_BETWEEN_CHECKS:
            return None
        self._asked_at = monotonic()
        # The broker's absence is on show already, and the next check asks again.
        with suppress(KafkaException):
            if found := describe_topic(self._cluster, self._topic, timeout=1):
                ends = high_watermarks(self._cluster, self._topic, range(found.partitions), 1)
                read = dict(enumerate(self._offsets)) if found.id == self._topic_id else {}
                if any(end > read.get(number, 0) for number, end in ends.items()):
                    self._described_at = 0.0
                    return self
        return None

    def take(self) -> Iterator[Verdict | Reject]:
        """All that had been sent when it was called."""
        for number, end in retry(self._ends, self._topic).items():
            if end <= self._offsets[number]:
                continue
            reader = self._reader = self._reader or Reader(self._cluster, self._topic)
            low, high = reader.bounds(number)
            if low > self._offsets[number]:
                log.warning("warning: verdicts in %s expired unread: repeat them", self._topic)
            for message in reader.read(number, max(low, self._offsets[number]), high):
                self._move(number, offset_of(message) + 1)
                yield self._decoded(message)
            self._move(number, high)

    def _move(self, partition: int, offset: int) -> None:
        if offset > self._offsets[partition]:
            self._offsets[partition], self._has_moved = offset, True

    def _ends(self) -> dict[int, int]:
        if monotonic() - self._described_at > _SECONDS_BETWEEN_CHECKS:
            found = describe_topic(self._cluster, self._topic)
            self._partitions, self._described_at = found.partitions if found else 0, monotonic()
            if found and found.id != self._topic_id:
                self._topic_id, self._offsets = found.id, []
            self._offsets += [0] * (self._partitions - len(self._offsets))
        return high_watermarks(self._cluster, self._topic, range(self._partitions))

    def _decoded(self, message: Message) -> Verdict | Reject:
        try:
            return verdicts.decode(message.value())
        except InputError as error:
            place = (self._topic, message.partition() or 0, offset_of(message))
            return Reject(*place, None, str(error), message.value())
