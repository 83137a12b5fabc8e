"""Files of transfers, in stream order."""

import hashlib
import logging
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pyarrow.csv
import pyarrow.json
import pyarrow.parquet as pq

from eddyline.files.options import ReadOptions
from eddyline.files.text import open_text
from eddyline.transfers.conform import conform
from eddyline.transfers.schema import FIELDS

log = logging.getLogger(__name__)

_SYNONYMS = {
    "from_address": "source",
    "to_address": "target",
    "value": "amount",
    "block_timestamp": "timestamp",
}


class Transfers:
    def __init__(self, table: pa.Table) -> None:
        self._table = table
        self.schema = table.schema
        self.rows: int = table.num_rows

    def batches(self, size: int) -> Iterator[pa.RecordBatch]:
        yield from self._table.to_batches(size)

    def table(self) -> pa.Table:
        return self._table

    def set_aside(self, batch: pa.RecordBatch, reason: str) -> None:
        log.warning("%d rows set aside: %s", batch.num_rows, reason)


@contextmanager
def read_transfers(
    paths: Sequence[Path], options: ReadOptions, *, output: Path | None = None
) -> Iterator[Transfers]:
    table = pa.Table.from_batches([_read(Path(path), options) for path in paths])
    yield Transfers(table.sort_by("timestamp").combine_chunks())


def _read(path: Path, options: ReadOptions) -> pa.RecordBatch:
    table = _table(path)
    names = _SYNONYMS | {options.column(field) or field: field for field in FIELDS}
    table = table.rename_columns([names.get(name, name) for name in table.column_names])
    if "id" not in table.column_names:
        prefix = hashlib.sha256(path.read_bytes()).hexdigest()[:8]
        rows = pa.array(np.arange(1, table.num_rows + 1)).cast(pa.string())
        table = table.append_column("id", pc.binary_join_element_wise(prefix, rows, "-"))
    return conform(table.combine_chunks().to_batches()[0], time_unit=options.time_unit).usable()


def _table(path: Path) -> pa.Table:
    if ".parquet" in path.suffixes:
        return pq.read_table(path)
    if ".arrow" in path.suffixes:
        return pa.ipc.open_file(path).read_all()
    stream = open_text(path)
    if ".jsonl" in path.suffixes:
        return pyarrow.json.read_json(stream)
    first = stream.readline().decode()
    stream.seek(0)
    separator = "," if "," in first else " "
    names = None
    if first[0].isdigit():
        names = [*["source", "target", "amount"][: first.count(separator)], "timestamp"]
    return pyarrow.csv.read_csv(
        stream,
        pyarrow.csv.ReadOptions(column_names=names),
        pyarrow.csv.ParseOptions(delimiter=separator),
        pyarrow.csv.ConvertOptions(column_types=dict.fromkeys([*FIELDS, *_SYNONYMS], pa.string())),
    )
