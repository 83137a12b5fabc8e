"""What a worker does for a backfill: it rebuilds the window before a slice of time, and goes on."""

from collections import defaultdict
from collections.abc import Iterable
from dataclasses import dataclass, field

import numpy as np
import pyarrow as pa

from eddyline.features.graph import WindowGraph
from eddyline.features.settings import FeatureSettings

_BATCH_ROWS = 2048


@dataclass(frozen=True)
class Slice:
    """Rows are numbered from the start of the whole history."""

    overlap_start: int
    start: int
    """The first row that gets features. It begins a piece."""


@dataclass
class Enriched:
    packed: bytes = b""
    refused: set[int] = field(default_factory=set)
    """The rows that did not go in, those of the overlap too."""
    set_aside: list[tuple[pa.RecordBatch, str]] = field(default_factory=list)
    """Those of the slice itself, with the reason."""


def enrich_slice(
    settings: FeatureSettings, rows: Slice, refused: set[int], pieces: list[bytes]
) -> Enriched:
    """`refused` holds the rows of the overlap that are already known not to go in."""
    graph, result = WindowGraph(settings, threads=1), Enriched(refused=set(refused))
    known, enriched, first = np.array(sorted(refused), np.int64), [], rows.overlap_start
    for piece in pieces:
        for batch in unpack(piece).to_batches(_BATCH_ROWS):
            numbers = np.arange(first, first := first + batch.num_rows)
            if not (kept := np.isin(numbers, known, invert=True)).all():
                batch, numbers = batch.filter(kept), numbers[kept]
            screened = graph.screen(batch)
            result.refused.update(numbers[list(screened.problems)].tolist())
            usable = graph.read_labels(screened.usable())
            if first <= rows.start:
                graph.insert(usable)
                continue
            enriched.append(graph.transform(usable))
            by_reason = defaultdict(list)
            for row, reason in screened.problems.items():
                by_reason[reason].append(row)
            result.set_aside += [(batch.take(some), reason) for reason, some in by_reason.items()]
    result.packed = pack(enriched, enriched[0].schema)
    return result


def pack(batches: Iterable[pa.RecordBatch], schema: pa.Schema) -> bytes:
    """Pickle would send the whole of any buffer that a batch is a part of."""
    sink = pa.BufferOutputStream()
    with pa.ipc.new_stream(sink, schema) as writer:
        for batch in batches:
            writer.write_batch(batch)
    return bytes(sink.getvalue().to_pybytes())


def unpack(packed: bytes) -> pa.Table:
    return pa.ipc.open_stream(packed).read_all()
