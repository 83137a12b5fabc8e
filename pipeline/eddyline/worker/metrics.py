"""What a worker counts, for Prometheus and for the page."""

from collections import Counter as Tally

import numpy as np
import pyarrow as pa
from prometheus_client import CollectorRegistry, Counter, Gauge, Histogram, ProcessCollector

from eddyline.features.graph import WindowGraph

_COUNTERS = {
    "accepted": "Transfers taken into the ledger",
    "rejected": "Messages and rows sent to the rejected topic",
    "enriched": "Transfers that this replica described",
    "late": "Described transfers that were older than the stream's clock",
    "truncated": "Described transfers whose searches reached the budget",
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
        self._lags: dict[str, int] = {}
        self._counters = {
            name: Counter(f"eddyline_{name}", text, registry=registry)
            for name, text in _COUNTERS.items()
        }
        self._lag = Gauge(
            "eddyline_lag_messages", "Messages not yet read", ["stage"], registry=registry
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

    def observe_enriched(self, batch: pa.RecordBatch) -> None:
        late = int(np.count_nonzero(batch["late_seconds"]))
        self._count(enriched=batch.num_rows, late=late, truncated=batch["truncated"].true_count)

    def observe_scored(self, batch: pa.RecordBatch) -> None:
        self._count(scored=batch.num_rows, alerts=batch["alert"].true_count)

    def observe_graph(self, graph: WindowGraph) -> None:
        self._transfers.set(graph.next_sequence - graph.window_start)
        self._accounts.set(graph.engine.accounts())

    def set_lag(self, stage: str, messages: int) -> None:
        if self._lags.get(stage) != messages:
            self._lags[stage] = messages
            self._lag.labels(stage).set(messages)

    def lag(self, stage: str | None = None) -> int:
        """Of one stage, or of all."""
        return self._lags.get(stage, 0) if stage else sum(list(self._lags.values()))

    def summary(self) -> str:
        counted = (f"{self.totals[name]:,} {name}" for name in _COUNTERS if name in self.totals)
        return ", ".join(counted) or "nothing came"

    def _count(self, **amounts: int) -> None:
        for name, amount in amounts.items():
            self.totals[name] += amount
            self._counters[name].inc(amount)
