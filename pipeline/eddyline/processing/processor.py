"""Screen, insert, compute, score, alert: what happens to a transfer, wherever it came from."""

from collections.abc import Iterable, Iterator

import pyarrow as pa

from eddyline.alerts.detector import Alert, Detector, Scored
from eddyline.alerts.share import ShareWarning
from eddyline.features.graph import WindowGraph
from eddyline.features.settings import FeatureSettings
from eddyline.processing.memory import MemoryLimit
from eddyline.transfers.conform import Conformed
from eddyline.wire.verdicts import Verdict

_TRUNCATED_SHARE = 0.01


class Processor:
    """A batch is screened once. What passes is then either inserted, or computed and scored."""

    def __init__(
        self,
        graph: WindowGraph,
        *,
        threads: int | None = None,
        memory: MemoryLimit | None = None,
    ) -> None:
        self.graph = graph
        self._threads = threads
        self._memory = memory
        self._truncated = ShareWarning(
            _TRUNCATED_SHARE,
            "reached the step budget, so their searches are slow and their counts are lower "
            "bounds. Use --preset live, a shorter --window, or another --budget",
        )

    @property
    def settings(self) -> FeatureSettings:
        return self.graph.settings

    def check_memory(self) -> None:
        if self._memory:
            self._memory.check(self.settings)

    def screen(self, transfers: pa.RecordBatch) -> Conformed:
        """Finds the duplicates, and the rows unfit for the settings. It changes nothing, so this
        is also the place to stop for want of memory."""
        self.check_memory()
        return self.graph.screen(transfers)

    def insert(self, transfers: pa.RecordBatch) -> None:
        """For transfers that need no features: history, a replay, another replica's share."""
        self.graph.insert(transfers)

    def judge(self, verdicts: Iterable[Verdict]) -> None:
        self.graph.judge(verdicts)

    def forget(self, account: str) -> None:
        self.graph.forget(account)

    def compute(self, transfers: pa.RecordBatch) -> pa.RecordBatch:
        """Inserts the transfers, and gives them back with their features."""
        enriched = self.graph.transform(transfers)
        self._truncated.count(enriched["truncated"].true_count, enriched.num_rows)
        return enriched

    def score(self, enriched: pa.RecordBatch, detector: Detector) -> tuple[Scored, Iterator[Alert]]:
        """Scores the batch just computed. Alerts are made on demand, with evidence from the graph:
        its `lookback` must cover the batch, and they must be read before the next one goes in."""
        first = self.graph.next_sequence - enriched.num_rows
        scored = detector.score(enriched, self._threads)
        return scored, detector.alerts(scored, lambda row: self.graph.evidence(first + row))
