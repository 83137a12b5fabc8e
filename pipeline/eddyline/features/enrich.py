"""A file's transfers, as a graph takes them."""

from collections import defaultdict
from collections.abc import Iterator
from typing import Protocol

import pyarrow as pa

from eddyline.features.settings import FeatureSettings
from eddyline.files.transfers import Transfers
from eddyline.progress import progress
from eddyline.transfers.conform import Conformed


class Screening(Protocol):
    """A graph, or the processor around one."""

    @property
    def settings(self) -> FeatureSettings: ...

    def screen(self, transfers: pa.RecordBatch) -> Conformed: ...


def accepted_batches(
    transfers: Transfers, graph: Screening, batch_size: int
) -> Iterator[pa.RecordBatch]:
    """What the graph takes, as it would from a stream. Each batch must go in before the next."""
    transfers.warn_of_doubts(graph.settings)
    with progress(transfers.rows, "transfers") as count_done:
        for batch in transfers.batches(batch_size):
            screened = graph.screen(batch)
            rows_by_reason = defaultdict(list)
            for row, reason in screened.problems.items():
                rows_by_reason[reason].append(row)
            for reason, rows in rows_by_reason.items():
                transfers.set_aside(batch.take(rows), reason)
            yield screened.usable()
            count_done(batch.num_rows)
