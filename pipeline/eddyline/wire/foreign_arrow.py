"""A producer's Arrow message, which is trusted with nothing."""

import dataclasses
from functools import reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline._core import wire
from eddyline.errors import InputError, StateError
from eddyline.files.rendering import as_text
from eddyline.files.spelling.amounts import is_zero
from eddyline.transfers.conform import Conformed, conform, to_optional_numbers
from eddyline.transfers.nested import nested_column, nested_path
from eddyline.transfers.schema import REQUIRED
from eddyline.transfers.storage import plainly_stored
from eddyline.wire.arrow import check_version
from eddyline.wire.mapping import FieldMapping, parts_of

MAX_BYTES = 32 << 20
"""Once decompressed, and once its dictionaries are spelled out."""
MAX_VALUES = 8 << 20
MAX_ROWS = 250_000


def read_arrow(
    message: bytes, mapping: FieldMapping
) -> tuple[pa.RecordBatch, Conformed, np.ndarray]:
    """The mapped columns as they came, the same as transfers, and the rows that `--where` leaves
    out. `InputError` refuses all rows."""
    size, values = wire.ipc_size(message)
    if size > MAX_BYTES or values > MAX_VALUES:
        raise InputError(
            f"the Arrow message expands to {size:,} bytes and {values:,} values; "
            f"the limits are {MAX_BYTES:,} and {MAX_VALUES:,}"
        )
    try:
        options = pa.ipc.IpcReadOptions(use_threads=False)
        table = pa.ipc.open_stream(message, options=options).read_all()
        check_version(table.schema, "the Arrow message")
        if table.num_rows > MAX_ROWS:
            raise InputError(
                f"the Arrow message has {table.num_rows:,} rows; the limit is {MAX_ROWS:,}"
            )
        required = {field: mapping.keys[field] for field in [*REQUIRED, *sorted(mapping.named)]}
        renamed = [key for field, key in mapping.keys.items() if key != field]
        if not any(nested_path(table.schema, n) for key in renamed for n in (key, *parts_of(key))):
            mapping = dataclasses.replace(mapping, renamed={})
        original = _wanted_columns(table, mapping)
        fields = _own_fields(original, mapping)
        filtered = mapping.filter.fields if mapping.filter else []
        absent = [key for field, key in required.items() if field not in fields]
        if absent := absent + [name for name in filtered if name not in original.schema.names]:
            found = ", ".join(table.schema.names)[:200]
            raise InputError(f"there is no '{absent[0]}' column; found: {found}")
        return original, *_filtered(original, _as_transfers(original, fields, mapping), mapping)
    except (InputError, StateError) as error:
        raise InputError(str(error)) from error
    except (pa.ArrowException, OSError, ValueError, OverflowError) as error:
        raise InputError(f"the Arrow message cannot be read: {str(error)[:200]}") from error


def _wanted_columns(table: pa.Table, mapping: FieldMapping) -> pa.RecordBatch:
    names = table.schema.names
    columns, spelled_out = {}, 0
    for key in mapping.names:
        if (path := nested_path(table.schema, key)) is None:
            continue
        if names.count(key) > 1:
            raise InputError(f"there is more than one '{key}' column")
        table.column(path[0]).validate(full=True)
        column = nested_column(table, path)
        spelled_out += sum(_plain_size(key, chunk) for chunk in column.chunks)
        if spelled_out > MAX_BYTES:
            raise InputError(f"the Arrow message expands to more than {MAX_BYTES:,} bytes")
        chunks = list(map(plainly_stored, column.chunks or [column.combine_chunks()]))
        columns[key] = chunks[0] if len(chunks) == 1 else pa.concat_arrays(chunks)
    return pa.record_batch(columns)


def _plain_size(key: str, column: pa.Array) -> int:
    """Dictionaries and views can repeat one large value any number of times at no cost."""
    is_dictionary = pa.types.is_dictionary(column.type)
    values = column.dictionary if is_dictionary else column
    if pa.types.is_nested(values.type) or pa.types.is_run_end_encoded(values.type):
        raise InputError(f"the '{key}' column is of the nested type {str(column.type)[:60]}")
    if pa.types.is_string_view(values.type) or pa.types.is_binary_view(values.type):
        # A view is 16 bytes, of which the first four are its length.
        words = pa.Array.from_buffers(pa.uint32(), 4 * len(values), [None, values.buffers()[1]])
        lengths = words[::4]
    elif not any(word in str(values.type) for word in ("string", "binary")):
        return 8 * len(column)
    elif is_dictionary:
        lengths = pc.binary_length(values)
    else:
        return int(column.get_total_buffer_size())
    # A dictionary of views is itself spelled out first, whatever part of it is used.
    spelled = [lengths, lengths.take(column.indices)] if is_dictionary else [lengths]
    return max(int(pc.sum(part).as_py() or 0) for part in spelled)


def _own_fields(original: pa.RecordBatch, mapping: FieldMapping) -> dict[str, pa.Array]:
    present, fields = set(original.schema.names), {}
    for field, key in mapping.keys.items():
        if key in present:
            fields[field] = original[key]
        elif present.issuperset(parts_of(key)):
            fields[field] = _joined(field, [as_text(original[part]) for part in parts_of(key)])
    return fields


def _joined(field: str, parts: list[pa.StringArray]) -> pa.StringArray:
    if field == "amount":
        return reduce(lambda a, b: pc.if_else(is_zero(a), pc.coalesce(b, a), a), parts)
    return pc.binary_join_element_wise(*parts, " " if field == "timestamp" else "/")


def _filtered(
    original: pa.RecordBatch, conformed: Conformed, mapping: FieldMapping
) -> tuple[Conformed, np.ndarray]:
    """A row that is left out is no fault, whatever else it holds."""
    if not mapping.filter:
        return conformed, np.empty(0, np.intp)
    texts = {name: as_text(original[name]) for name in mapping.filter.fields}
    is_excluded, unjudged = mapping.filter.excluded(pa.record_batch(texts))
    problems = sorted((conformed.problems | unjudged).items())
    kept = {row: reason for row, reason in problems if not is_excluded[row]}
    return Conformed(conformed.batch, kept), np.flatnonzero(is_excluded)


def _as_transfers(
    original: pa.RecordBatch, fields: dict[str, pa.Array], mapping: FieldMapping
) -> Conformed:
    present = original.schema.names
    conformed = conform(pa.record_batch(fields), time_unit=mapping.time_unit)
    columns = dict(zip(conformed.batch.schema.names, conformed.batch.columns, strict=True))
    problems = conformed.problems
    for name in filter(present.__contains__, mapping.extras):
        if mapping.extras[name] == "text":
            columns[name] = as_text(original[name])
            continue
        columns[name], failures = to_optional_numbers(original[name])
        if mapping.extras[name] == "number":
            problems = {row: f"{name} {why}" for row, why in failures} | problems
    texts = [name for name, column in columns.items() if column.type == pa.string()]
    extra_texts = max(1, len(set(texts) & set(mapping.extras)))
    for name in texts:
        limit = wire.MAX_EXTRAS // extra_texts if name in mapping.extras else wire.MAX_NAME
        too_long = _rows_longer_than(limit, columns[name])
        problems = dict.fromkeys(too_long, f"{name} is longer than {limit} bytes") | problems
    rows = original.num_rows
    arrays = [
        columns[f.name] if f.name in columns else pa.nulls(rows, f.type) for f in mapping.schema
    ]
    return Conformed(
        pa.RecordBatch.from_arrays(arrays, schema=mapping.schema), dict(sorted(problems.items()))
    )


def _rows_longer_than(limit: int, texts: pa.StringArray) -> list[int]:
    # The length of a null comes out as NaN, which is no longer than anything.
    lengths = pc.binary_length(texts).to_numpy(zero_copy_only=False)
    rows: list[int] = np.flatnonzero(lengths > limit).tolist()
    return rows
