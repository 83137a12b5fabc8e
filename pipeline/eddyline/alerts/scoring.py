"""Transfers to scores and alerts in one process, as for a file."""

from collections.abc import Iterator

import pyarrow as pa

from eddyline.alerts.detector import Alert, Detector, Scored
from eddyline.features.graph import WindowGraph


def score_batch(
    transfers: pa.RecordBatch, graph: WindowGraph, detector: Detector, threads: int | None = None
) -> tuple[Scored, Iterator[Alert]]:
    """Inserts the transfers. The graph's `lookback` must cover them, and the alerts, which are
    worked out on demand, must be read before the next batch goes in."""
    first = graph.next_sequence
    scored = detector.score(graph.transform(transfers), threads)
    return scored, detector.alerts(scored, lambda row: graph.evidence(first + row))
