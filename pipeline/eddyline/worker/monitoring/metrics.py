"""What a worker counts, for Prometheus and for the page."""

from collections import Counter as Tally
from collections.abc import Iterator
from contextlib import contextmanager, suppress

import numpy as np
import pyarrow as pa
from confluent_kafka import KafkaException
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from eddyline.features.graph import WindowGraph
from eddyline.kafka import waits
from eddyline.worker.monitoring.lag import Lag

_COUNTERS = {
    "accepted": "Transfers taken into the ledger",
    "rejected": "Messages and rows sent to the rejected topic",
    "enriched": "Transfers whose features this replica computed",
    "late": "Enriched transfers that were older than the stream's clock",
    "truncated": "Enriched transfers whose searches reached the budget",
    "scored": "Transfers scored",
    "alerts": "Alerts raised",
}
_BATCH_SECONDS = (0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 10)


class Metrics:
    """Counts are since the process started, and include work that a failed transaction undid."""

    def __init__(self) -> None:
        self.registry = registry = CollectorRegistry()
        self.totals: Tally[str] = Tally()
        self.is_ready = False
        self._lags: dict[str, Lag] = {}
        self._lag_messages: dict[str, int] = {}
        self._counters = {
            name: Counter(f"eddyline_{name}", text, registry=registry)
            for name, text in _COUNTERS.items()
        }
        self._passed_over = Counter(
            "eddyline_passed_over", "Input that is no transfer", ["kind"], registry=registry
        )
        self._lag = Gauge(
            "eddyline_lag_messages", "Messages sent and not yet done", ["stage"], registry=registry
        )
        self._lag_seconds = Gauge(
            "eddyline_lag_seconds", "The age of the oldest of them", ["stage"], registry=registry
        )
        self._leader = Gauge("eddyline_leader", "1 if working, 0 on standby", registry=registry)
        Gauge(
            "eddyline_waiting_seconds", "The longest wait that is overdue", registry=registry
        ).set_function(lambda: max((wait.seconds for wait in waits.overdue()), default=0))
        self.restarts = Counter(
            "eddyline_restarts", "Fresh starts from the last commit", registry=registry
        )
        self._transfers = Gauge(
            "eddyline_graph_transfers", "Transfers in the window", registry=registry
        )
        self._accounts = Gauge("eddyline_graph_accounts", "Accounts in memory", registry=registry)
        self.batch_seconds = Histogram(
            "eddyline_batch_seconds",
            "Time to process a batch",
            ["stage"],
            registry=registry,
            buckets=_BATCH_SECONDS,
        )
        ProcessCollector(registry=registry)

    def observe_input(self, accepted: int, rejected: int) -> None:
        self._count(accepted=accepted, rejected=rejected)

    def observe_passed_over(self, counts: Tally[str]) -> None:
        for kind, count in counts.items():
            self._passed_over.labels(kind).inc(count)

    def observe_enriched(self, batch: pa.RecordBatch) -> None:
        late = int(np.count_nonzero(batch["late_seconds"]))
        self._count(enriched=batch.num_rows, late=late, truncated=batch["truncated"].true_count)

    def observe_scored(self, batch: pa.RecordBatch) -> None:
        # Where features are scored as they are computed, none wait.
        self._lag.labels("score")
        self._count(scored=batch.num_rows, alerts=batch["alert"].true_count)

    def observe_graph(self, graph: WindowGraph) -> None:
        self._transfers.set(graph.next_sequence - graph.raw_start)
        self._accounts.set(graph.engine.accounts())

    def set_role(self, *, is_leader: bool) -> None:
        """A standby is ready as soon as its graph is warm."""
        self._leader.set(is_leader)
        self.is_ready |= not is_leader

    @contextmanager
    def watching(self, stage: str, lag: Lag) -> Iterator[None]:
        self._lags[stage] = lag
        self._set_lag(stage, 0, 0)
        try:
            yield
        finally:
            del self._lags[stage]
            self._set_lag(stage, 0, 0)

    def measure_lag(self) -> None:
        """From a thread of its own, so that a stage which is stuck shows its lag growing."""
        for stage, lag in list(self._lags.items()):
            with suppress(KafkaException):
                measured = lag.measure()
                if stage in self._lags:
                    self._set_lag(stage, *measured)

    def lag(self) -> int:
        return sum(list(self._lag_messages.values()))

    def obstacle(self) -> str | None:
        """Why the worker is not ready, if it is not."""
        if overdue := waits.overdue():
            return f"not ready: waiting for {overdue[0].what}"
        return None if self.is_ready else "not ready"

    def summary(self) -> str:
        counted = (f"{self.totals[name]:,} {name}" for name in _COUNTERS if name in self.totals)
        return ", ".join(counted) or "nothing came"

    def _set_lag(self, stage: str, messages: int, seconds: float) -> None:
        self._lag_messages[stage] = messages
        self._lag.labels(stage).set(messages)
        self._lag_seconds.labels(stage).set(seconds)

    def _count(self, **amounts: int) -> None:
        for name, amount in amounts.items():
            self.totals[name] += amount
            self._counters[name].inc(amount)
