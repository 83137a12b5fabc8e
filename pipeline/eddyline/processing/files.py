"""The adapter for files."""

from collections.abc import Iterator

import pyarrow as pa

from eddyline.features.enrich import accepted_batches
from eddyline.files.transfers import Transfers
from eddyline.processing.processor import Processor


def enriched_batches(
    transfers: Transfers, processor: Processor, batch_size: int
) -> Iterator[pa.RecordBatch]:
    batches = accepted_batches(transfers, processor, batch_size)
    return map(processor.compute, map(processor.graph.read_labels, batches))


def empty_batch(transfers: Transfers, processor: Processor) -> pa.RecordBatch:
    """Without rows, but with the columns of `enriched_batches`."""
    return processor.compute(pa.RecordBatch.from_pylist([], transfers.schema))
