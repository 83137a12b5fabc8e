"""Tables in Python: Arrow, pandas, Polars, and plain dictionaries and records."""

import os
import sys
from collections.abc import Iterable, Mapping
from datetime import date
from pathlib import Path
from typing import Any

import pyarrow as pa

from eddyline.errors import InputError

_REFUSALS = (pa.ArrowException, TypeError, ValueError, OverflowError)


def is_pandas(data: object) -> bool:
    return "pandas" in sys.modules and isinstance(data, sys.modules["pandas"].DataFrame)


def is_polars(data: object) -> bool:
    polars = sys.modules.get("polars")
    return polars is not None and isinstance(data, (polars.DataFrame, polars.LazyFrame))


def paths_in(data: object) -> list[Path]:
    """Empty unless the data is a path or a list of paths."""
    items = data if isinstance(data, list | tuple) else [data]
    is_path = (isinstance(item, str | os.PathLike) for item in items)
    return list(map(Path, items)) if all(is_path) else []  # type: ignore[arg-type]


def as_arrow(data: Any) -> pa.Table:
    """A column that Arrow cannot hold, of huge whole numbers or mixed values, becomes text."""
    if is_polars(data):
        data = data.lazy().collect()
    elif isinstance(data, list | tuple) and data and all(isinstance(r, Mapping) for r in data):
        names = dict.fromkeys(name for record in data for name in record)
        data = {name: [record.get(name) for record in data] for name in names}
    try:
        if is_pandas(data) and data.index.name is not None and data.index.name not in data:
            # Arrow would keep an evenly spaced index as metadata alone.
            return pa.Table.from_pandas(data, preserve_index=True)
        return pa.table(data)
    except _REFUSALS as error:
        refusal = error
    try:
        if columns := _columns(data):
            return pa.table([_array(values) for _, values in columns], [str(n) for n, _ in columns])
    except _REFUSALS as error:
        refusal = error
    raise InputError(f"expected a table of transfers: {refusal}") from refusal


def without_index(table: pa.Table) -> pa.Table:
    """Without the columns that Arrow makes of a pandas index that has no name."""
    kept = [n for n, name in enumerate(table.column_names) if not name.startswith("__index_level_")]
    return table.select(kept).replace_schema_metadata()


def like(given: Any, table: pa.Table, rows: Any) -> Any:
    """`table` as the kind of table that `given` is. `rows` are its rows' positions in `given`."""
    if is_pandas(given):
        frame = table.to_pandas()
        frame.index = given.index[rows]
        return frame
    if is_polars(given):
        frame = sys.modules["polars"].from_arrow(table)
        return frame if isinstance(given, type(frame)) else frame.lazy()
    if isinstance(given, pa.RecordBatch):
        columns = [column.combine_chunks() for column in table.columns]
        return pa.RecordBatch.from_arrays(columns, schema=table.schema)
    return table


def _columns(data: Any) -> list[tuple[object, Any]]:
    if is_pandas(data):
        levels = [(name, data.index.get_level_values(name)) for name in data.index.names if name]
        return [*data.items(), *((name, level) for name, level in levels if name not in data)]
    if is_polars(data):
        return [(column.name, column.to_list()) for column in data.get_columns()]
    return list(data.items()) if isinstance(data, Mapping) else []


def _array(values: Iterable[object]) -> pa.Array:
    try:
        return pa.array(values, from_pandas=True)
    except _REFUSALS:
        if isinstance(values, str):
            raise
        return pa.array(map(_text, values), pa.string())


def _text(value: object) -> str | None:
    if value is None or (not isinstance(value, str) and str(value) in ("nan", "NaT", "<NA>")):
        return None
    if isinstance(value, float) and value.is_integer() and abs(value) < 2**53:
        return str(int(value))
    return value.isoformat() if isinstance(value, date) else str(value)
