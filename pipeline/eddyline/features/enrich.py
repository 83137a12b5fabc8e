"""A file's transfers through the graph."""

from collections import defaultdict
from collections.abc import Iterator

import pyarrow as pa
from tqdm import tqdm

from eddyline.features.graph import WindowGraph
from eddyline.files.transfers import Transfers


def accepted_batches(
    transfers: Transfers, graph: WindowGraph, batch_size: int
) -> Iterator[pa.RecordBatch]:
    """What the graph takes, as it would from a stream. Each batch must go in before the next."""
    with tqdm(
        total=transfers.rows, unit=" transfers", unit_scale=True, delay=1, disable=None
    ) as progress:
        for batch in transfers.batches(batch_size):
            screened = graph.screen(batch)
            rows_by_reason = defaultdict(list)
            for row, reason in screened.problems.items():
                rows_by_reason[reason].append(row)
            for reason, rows in rows_by_reason.items():
                transfers.set_aside(batch.take(rows), reason)
            yield screened.usable()
            progress.update(batch.num_rows)


def enrich_file(
    transfers: Transfers, graph: WindowGraph, batch_size: int
) -> Iterator[pa.RecordBatch]:
    return map(graph.transform, accepted_batches(transfers, graph, batch_size))


def enriched_schema(transfers: Transfers, graph: WindowGraph) -> pa.Schema:
    return graph.transform(pa.RecordBatch.from_pylist([], transfers.schema)).schema
