"""Plays the producer and the investigator, on either side of a running worker."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa
from confluent_kafka import OFFSET_BEGINNING

from eddyline.cases.case import key_of
from eddyline.cases.grouping import group_alerts
from eddyline.clients.produce import produce
from eddyline.demo.text import case_as_text, counted
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.worker.monitoring.metrics import Metrics

_CASES_PRINTED = 5
_BATCH_ROWS = 500
# The built-in cluster silently drops what passes 5 MiB a partition.
_BYTES_IN_FLIGHT = 2 << 20
_FEATURE_BYTES_PER_ROW = 1000


class Show:
    def __init__(
        self, cluster: Cluster, metrics: Metrics, payments: pa.Table, say: Callable[[str], None]
    ) -> None:
        self._cluster, self._metrics, self._payments, self._say = cluster, metrics, payments, say
        self._sent = 0
        self._alerts: list[dict[str, Any]] = []
        self.cancelled = threading.Event()

    def run(self) -> None:
        topic = self._cluster.topic("alerts")
        with Reader(self._cluster, topic) as reader:
            reader.assign({0: reader.bounds(0)[1] or OFFSET_BEGINNING})
            self._watch(reader, until=lambda: self._metrics.is_ready)
            start = time.monotonic()
            sent = produce(self._cluster, self._paced(reader))
            self._watch(
                reader,
                until=lambda: (
                    self._done() >= sent and len(self._alerts) >= self._metrics.totals["alerts"]
                ),
            )
        if not self.cancelled.is_set():
            self._summarise(time.monotonic() - start)

    def _paced(self, reader: Reader) -> Iterator[pa.RecordBatch]:
        row_bytes = _FEATURE_BYTES_PER_ROW + 2 * self._payments.nbytes // max(
            1, len(self._payments)
        )
        in_flight = _BYTES_IN_FLIGHT // row_bytes * (20 if self._cluster.creates_topics else 1)
        for batch in self._payments.to_batches(min(_BATCH_ROWS, max(1, in_flight))):
            self._watch(reader, until=lambda: self._done() >= self._sent - in_flight)
            if self.cancelled.is_set():
                return
            yield batch
            self._sent += batch.num_rows

    def _done(self) -> int:
        return self._metrics.totals["scored"] + self._metrics.totals["rejected"]

    def _watch(self, reader: Reader, until: Callable[[], bool]) -> None:
        timeout = 0.0
        while True:
            for message in reader.poll(1000, timeout).get(0, []):
                self._alerts.append(json.loads(message.value() or b""))
            if until() or self.cancelled.is_set():
                return
            timeout = 0.02

    def _show_cases(self) -> None:
        cases, by_key = group_alerts(self._alerts), {key_of(each): each for each in self._alerts}
        for case in cases[:_CASES_PRINTED]:
            self._say(case_as_text(case.record(), [by_key[alert.key] for alert in case.alerts]))
        if len(cases) > _CASES_PRINTED:
            self._say(f"... and {counted(len(cases) - _CASES_PRINTED, 'more case')}.\n")
        self._say(f"{counted(len(self._alerts), 'alert')} in {counted(len(cases), 'case')}.")

    def _summarise(self, seconds: float) -> None:
        self._show_cases()
        self._say(f"Summary: {self._metrics.summary()}, in {seconds:.1f} s.")
        if "label" in self._payments.column_names:
            laundering = self._payments["label"].to_pylist().count(1)
            caught = sum(alert.get("label") == 1 for alert in self._alerts)
            self._say(f"Caught {caught:,} of {laundering:,} laundering transfers.")
