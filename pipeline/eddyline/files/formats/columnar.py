"""Parquet and Arrow, whose columns have types already."""

from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.parquet as pq

from eddyline.files import limits
from eddyline.files.formats.table import CHUNK_ROWS, Chunk, Table, column_names
from eddyline.files.source import Source
from eddyline.transfers.nested import nested_column, nested_path
from eddyline.transfers.storage import plainly_stored

_Batches = Iterator[tuple[pa.RecordBatch, float]]


class _TypedTable(Table):
    place = "row"
    is_text = False

    def __init__(self, source: Source, named: Iterable[str] = ()) -> None:
        """Each of `named` that is a dotted path into a struct becomes a column."""
        self.origin = self.source = source
        with self._file() as file:
            self._schema, _ = self._read(file)
            paths = {name: nested_path(self._schema, name) for name in named}
            self._nested = {name: path for name, path in paths.items() if path and path[1:]}
            self.names = column_names([*self._schema.names, *self._nested])

    @abstractmethod
    def _read(self, file: Any) -> tuple[pa.Schema, _Batches]: ...

    def chunks(self) -> Iterator[Chunk]:
        rows = 0
        with self._file() as file:
            for batch, done in self._read(file)[1]:
                # Arrow trusts a file's offsets, and a damaged one would crash the process.
                batch.validate(full=True)
                for start in range(0, batch.num_rows, CHUNK_ROWS):
                    yield (chunk := self._chunk(batch.slice(start, CHUNK_ROWS), rows, done))
                    rows += len(chunk.lines)
        if not rows:
            yield self._chunk(pa.RecordBatch.from_pylist([], self._schema), 0, 1.0)

    def _chunk(self, batch: pa.RecordBatch, before: int, done: float) -> Chunk:
        columns = [*batch.columns, *(nested_column(batch, path) for path in self._nested.values())]
        cells = pa.RecordBatch.from_arrays(list(map(plainly_stored, columns)), self.names)
        for name, column in zip(self.names, cells.columns, strict=True):
            if _longest_cell(column) > limits.ROW_BYTES:
                raise self.source.error(limits.too_long(f"a cell of the column {name!r}"))
        return Chunk(cells, np.arange(batch.num_rows) + before + 1, done)

    @contextmanager
    def _file(self) -> Iterator[Any]:
        with self.source.seekable() as file:
            try:
                yield file
            except (pa.ArrowException, OSError, UnicodeError) as error:
                raise self.source.error(f"the file is damaged or cut short: {error}") from error


class ParquetTable(_TypedTable):
    def _read(self, file: Any) -> tuple[pa.Schema, _Batches]:
        # Reading ahead would hold on to the whole file.
        parquet = pq.ParquetFile(file, pre_buffer=False, buffer_size=1 << 20)
        for group in map(parquet.metadata.row_group, range(parquet.num_row_groups)):
            if group.total_byte_size > limits.ROW_BYTES * max(group.num_rows, 1):
                raise self.source.error(limits.too_long("a row"))

        def batches() -> _Batches:
            rows = 0
            for batch in parquet.iter_batches(CHUNK_ROWS, use_threads=False):
                rows += batch.num_rows
                yield batch, rows / parquet.metadata.num_rows

        return parquet.schema_arrow, batches()


class ArrowTable(_TypedTable):
    def _read(self, file: Any) -> tuple[pa.Schema, _Batches]:
        if self.source.head.startswith(b"ARROW1"):
            reader = pa.ipc.open_file(file)
            count = reader.num_record_batches
            return reader.schema, ((reader.get_batch(n), (n + 1) / count) for n in range(count))
        stream = pa.ipc.open_stream(file)
        return stream.schema, ((batch, file.tell() / file.size()) for batch in stream)


def _longest_cell(column: pa.Array) -> int:
    is_sized = column.type in (pa.string(), pa.binary(), pa.large_binary())
    return (pc.max(pc.binary_length(column)).as_py() or 0) if is_sized else 0
