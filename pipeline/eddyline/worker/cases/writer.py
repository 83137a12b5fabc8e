"""Writes `NAME.cases`, beside the stages of any worker that scores.

One worker does it for all, by holding the transactional id `NAME.cases`. Each claims the id when
it first sees alerts that are in no case. One that is fenced claims it again only if they stay so.
"""

import json
import logging
import threading
import time
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from confluent_kafka import KafkaException, Message, TopicPartition

from eddyline.cases.case import NOT_AN_ALERT, Case, encode_case
from eddyline.cases.grouping import Grouping
from eddyline.errors import EddylineError
from eddyline.kafka.metadata import describe_topic, group_offsets, high_watermarks
from eddyline.kafka.publisher import AbortedError, FencedError, Publisher
from eddyline.kafka.reader import Reader, offset_of
from eddyline.kafka.retrying import retry
from eddyline.wire.tags import origin_of
from eddyline.worker.cases.checkpoint import Checkpoint, recover
from eddyline.worker.stages.claim import Claim
from eddyline.worker.stages.stage import Context

log = logging.getLogger(__name__)

_ALERTS_AT_ONCE = 2000
_SECONDS_TO_GATHER = 0.1
_SECONDS_BEFORE_TAKING_OVER = 10
_SECONDS_BETWEEN_ATTEMPTS = 10
_SECONDS_TO_FINISH = 2
_TRANSACTION_TIMEOUT_MS = 60_000


class CaseWriter:
    """Its failures are warnings: the alerts wait in their topic, and scoring goes on."""

    def __init__(self, context: Context) -> None:
        self._cluster, self._options = context.cluster, context.options
        self._shutdown = context.shutdown
        self._topic, self._alerts = map(self._cluster.topic, ("cases", "alerts"))
        self._finishing, self._stopped = threading.Event(), threading.Event()
        self._last_offset: int | None = None
        self._blocked_since: float | None = None

    @contextmanager
    def running(self) -> Iterator[None]:
        """A block that ends without an error leaves the cases of its alerts written."""
        thread = threading.Thread(target=self._run, name="cases", daemon=True)
        thread.start()
        try:
            yield
            self._finishing.set()
            while thread.is_alive() and not self._shutdown.is_requested:
                thread.join(0.1)
            thread.join(_SECONDS_TO_FINISH)
        finally:
            self._finishing.set()
            self._stopped.set()
            thread.join(_SECONDS_TO_FINISH)

    def _run(self) -> None:
        patience = 0
        while not self._stopped.is_set():
            try:
                consumer = self._cluster.consumer(self._topic)
                with Reader(self._cluster, self._alerts, consumer) as reader:
                    if self._await_neglected_alerts(reader, patience):
                        self._write_cases(reader)
                return
            except FencedError:
                patience = _SECONDS_BEFORE_TAKING_OVER
            # Being fenced can also show as an abort, or as a bare error from confluent-kafka.
            except (AbortedError, SystemError) as error:
                log.warning("Cases will go on from their last commit, since %s", error)
                patience = _SECONDS_BEFORE_TAKING_OVER
            except (EddylineError, KafkaException) as error:
                log.warning("warning: %s is not being written: %s", self._topic, error)
                if self._finishing.wait(_SECONDS_BETWEEN_ATTEMPTS):
                    return

    def _await_neglected_alerts(self, reader: Reader, patience: float) -> bool:
        """False if it is time to end instead."""
        while True:
            done = self._saved_offset(reader)
            reader.assign({0: done})
            while not reader.poll(1, _SECONDS_TO_GATHER):
                if self._is_over(reader, done):
                    return False
            deadline = time.monotonic() + patience
            while self._saved_offset(reader) <= done:
                if time.monotonic() >= deadline:
                    return True
                if self._stopped.wait(0.5):
                    return False
            if self._stopped.wait(0.5):
                return False

    def _write_cases(self, reader: Reader) -> None:
        publisher = Claim(
            self._cluster,
            self._topic,
            _TRANSACTION_TIMEOUT_MS,
            exactly_once=self._options.exactly_once,
            output=self._topic,
        ).acquire()
        alerts = retry(lambda: describe_topic(self._cluster, self._alerts), "the broker")
        topic_id = alerts.id if alerts else ""
        grouping, start = recover(self._cluster, topic_id, self._options.case_window)
        start = max(start, self._saved_offset(reader))
        reader.assign({0: start})
        while not self._is_over(reader, start):
            if messages := reader.poll(_ALERTS_AT_ONCE, _SECONDS_TO_GATHER).get(0):
                changed = _grouped(grouping, messages)
                end = offset_of(messages[-1]) + 1
                self._send(
                    publisher, changed, Checkpoint(topic_id, start, end, grouping.oldest_position)
                )
                publisher.commit(reader.consumer, [TopicPartition(self._alerts, 0, end)])
                start = end

    def _send(self, publisher: Publisher, cases: list[Case], checkpoint: Checkpoint) -> None:
        for case in cases:
            publisher.send(
                (self._topic, 0),
                encode_case(case, self._cluster.message_limit),
                key=case.id.encode(),
                headers=replace(checkpoint, is_last=case is cases[-1]).headers(),
            )

    def _saved_offset(self, reader: Reader) -> int:
        saved = group_offsets(self._cluster, self._topic, self._alerts, [0]).get(0)
        first, end = reader.bounds(0)
        return saved.offset if saved and first <= saved.offset <= end else first

    def _is_over(self, reader: Reader, position: int) -> bool:
        if self._stopped.is_set() or not self._finishing.is_set():
            return self._stopped.is_set()
        if self._last_offset is None:
            self._last_offset = high_watermarks(self._cluster, self._alerts, [0])[0]
        # Another scorer's open transaction may hide the rest, and is that scorer's to finish.
        now = time.monotonic()
        self._blocked_since = (self._blocked_since or now) if reader.is_blocked(0) else None
        has_waited = now - (self._blocked_since or now) > _SECONDS_TO_FINISH
        return has_waited or max(position, reader.at_end.get(0, 0)) >= self._last_offset


def _grouped(grouping: Grouping, messages: list[Message]) -> list[Case]:
    changed: dict[Case, None] = {}
    for message in messages:
        try:
            alert = json.loads(message.value() or b"")
            changed |= dict.fromkeys(grouping.add(alert, offset_of(message)))
        except NOT_AN_ALERT:
            log.warning("warning: %s is no alert, and is in no case", origin_of(message))
    return list(changed)
