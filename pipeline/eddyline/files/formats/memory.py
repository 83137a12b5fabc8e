"""A table that is in memory already, read with the same care as a file."""

from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from eddyline.files.formats.table import CHUNK_ROWS, Chunk, Table, column_names
from eddyline.files.origin import Origin
from eddyline.transfers.storage import plainly_stored


class MemoryTable(Table):
    """Its rows count from 0, as in Python."""

    place = "row"
    is_text = False

    def __init__(self, data: pa.Table, *, trusts_numbers: bool = False) -> None:
        self.data = data
        self.origin = Origin("the table")
        self.names = column_names(data.column_names)
        self.trusts_numbers = trusts_numbers

    def chunks(self) -> Iterator[Chunk]:
        data = self.data
        for start in range(0, max(data.num_rows, 1), CHUNK_ROWS):
            cells = self.cells(data.slice(start, CHUNK_ROWS))
            rows = np.arange(start, start + cells.num_rows)
            yield Chunk(cells, rows, (start + cells.num_rows) / max(data.num_rows, 1))

    def cells(self, rows: pa.Table | pa.RecordBatch) -> pa.RecordBatch:
        """Any rows of this table's schema, in the form of a chunk's."""
        return pa.RecordBatch.from_arrays(list(map(_plain, rows.columns)), self.names)


def _plain(column: pa.Array | pa.ChunkedArray) -> pa.Array:
    if isinstance(column, pa.Array):
        return plainly_stored(column)
    return pa.concat_arrays(list(map(plainly_stored, column.chunks or [pa.nulls(0, column.type)])))
