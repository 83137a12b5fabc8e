"""Requests to forget accounts. Only the ledger's writer can put one in the stream's order."""

import logging
import time
from collections import deque
from contextlib import suppress
from dataclasses import dataclass

from confluent_kafka import KafkaException

from eddyline.errors import InputError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.metadata import describe_topic, high_watermarks
from eddyline.kafka.reader import Reader, offset_of
from eddyline.wire import erasures
from eddyline.wire.tags import origin_of
from eddyline.worker.input.continuity import Progress
from eddyline.worker.input.intake import Intake

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_CHECKS = 1


@dataclass(frozen=True)
class Erasure:
    accounts: list[str]
    progress: Progress
    after: dict[int, int]
    """The input's ends when the request was seen. What was sent before it is erased too."""


class ErasureRequests:
    """The topic is made by the first `eddyline forget`."""

    def __init__(self, cluster: Cluster, intake: Intake, saved: Progress | None) -> None:
        self._cluster, self._intake = cluster, intake
        self._topic = cluster.topic(erasures.ROLE)
        self._topic_id, self._offset = (saved or {}).get(erasures.ROLE, (None, 0))
        self._pending: deque[Erasure] = deque()
        self._due_at = 0.0

    def next(self, *, check_now: bool = False) -> Erasure | None:
        if check_now or time.monotonic() > self._due_at:
            # The broker's absence is on show already, and the next check asks again.
            with suppress(KafkaException):
                self._fetch()
            self._due_at = time.monotonic() + _SECONDS_BETWEEN_CHECKS
        released = self._intake.released
        if self._pending and all(
            released.get(p, 0) >= n for p, n in self._pending[0].after.items()
        ):
            return self._pending.popleft()
        return None

    def _fetch(self) -> None:
        cluster = self._cluster
        if (found := describe_topic(cluster, self._topic, timeout=1)) is None:
            return
        if found.id != self._topic_id:
            self._topic_id, self._offset = found.id, 0
        if high_watermarks(cluster, self._topic, [0], timeout=1)[0] <= self._offset:
            return
        with Reader(cluster, self._topic) as reader:
            low, high = reader.bounds(0)
            ends = self._intake.ends()
            if low > self._offset:
                log.warning("warning: requests in %s expired unread: repeat them", self._topic)
            for message in reader.read(0, max(low, self._offset), high):
                try:
                    accounts = erasures.decode(message.value())
                except InputError as error:
                    log.warning("warning: passing over %s: %s", origin_of(message), error)
                    accounts = []
                progress = {erasures.ROLE: [found.id, offset_of(message) + 1]}
                self._pending.append(Erasure(accounts, progress, ends))
            self._offset = high
