"""Plays the producer and the investigator, on either side of a running worker."""

import json
import threading
import time
from collections.abc import Callable, Iterator
from typing import Any

import pyarrow as pa
from confluent_kafka import OFFSET_BEGINNING

from eddyline.clients.produce import produce
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.worker.monitoring.metrics import Metrics

_ALERTS_PRINTED = 8
_PATHS = ("flow_cycle", "temporal_cycle", "cycle", "chain")
_BATCH_ROWS = 500
# The built-in cluster silently drops what passes 5 MiB a partition.
_BYTES_IN_FLIGHT = 2 << 20
_FEATURE_BYTES_PER_ROW = 1000


class Show:
    def __init__(
        self, cluster: Cluster, metrics: Metrics, payments: pa.Table, say: Callable[[str], None]
    ) -> None:
        self._cluster, self._metrics, self._payments, self._say = cluster, metrics, payments, say
        self._sent = self._alerts = self._true_alerts = 0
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
                    self._done() >= sent and self._alerts >= self._metrics.totals["alerts"]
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
                self._note(json.loads(message.value() or b""))
            if until() or self.cancelled.is_set():
                return
            timeout = 0.02

    def _note(self, alert: dict[str, Any]) -> None:
        self._alerts += 1
        self._true_alerts += alert.get("label") == 1
        if self._alerts <= _ALERTS_PRINTED:
            self._say(as_text(alert))

    def _summarise(self, seconds: float) -> None:
        if self._alerts > _ALERTS_PRINTED:
            self._say(f"... and {self._alerts - _ALERTS_PRINTED:,} more alerts.\n")
        self._say(f"Summary: {self._metrics.summary()}, in {seconds:.1f} s.")
        if "label" in self._payments.column_names:
            laundering = self._payments["label"].to_pylist().count(1)
            self._say(f"Caught {self._true_alerts:,} of {laundering:,} laundering transfers.")


def as_text(alert: dict[str, Any]) -> str:
    transfer = f"{_printable(alert['source'])} -> {_printable(alert['target'])}"
    lines = [
        f"ALERT {alert['score']:.2f}  {transfer}  {alert['amount']:,.2f}  {alert['timestamp']}"
    ]
    for reason in alert["reasons"][:2]:
        lines.append(f"  why: {_printable(reason['label'])}: {_printable(str(reason['value']))}")
    for found in alert["evidence"][:1]:
        transfers = found["transfers"]
        kind = _printable(found["pattern"])
        if kind in _PATHS:
            path = [transfers[0]["source"], *(transfer["target"] for transfer in transfers)]
            lines.append(f"  {kind}: {' -> '.join(map(_printable, path))}")
        else:
            accounts = {transfer[end] for transfer in transfers for end in ("source", "target")}
            lines.append(f"  {kind}: {len(transfers)} transfers among {len(accounts)} accounts")
    return "\n".join(lines) + "\n"


def _printable(text: str) -> str:
    """A name must not reach the terminal as control codes."""
    return text if text.isprintable() else repr(text)
