"""Brings Arrow columns of any usual type to the types of a transfer, naming each row that fails."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache, partial

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline._core import text
from eddyline.errors import InputError
from eddyline.transfers.schema import FIELDS, LABEL, REQUIRED, TIMESTAMP, TRANSFER
from eddyline.transfers.storage import plainly_stored

_Failures = list[tuple[int, str]]
_Converted = tuple[pa.Array, _Failures]

_TYPES = {field.name: field.type for field in (*TRANSFER, LABEL)}
_LARGEST_EXACT_FLOAT = 2.0**53
_SHOWN_CHARACTERS = 60
# Making a scalar costs more than comparing a whole batch with it.
_scalar = cache(pa.scalar)


@dataclass(frozen=True)
class Conformed:
    batch: pa.RecordBatch
    """Row for row with the input. A value that failed is null."""
    problems: dict[int, str]
    """The reason for each row that cannot be used, in row order."""

    def usable_rows(self) -> np.ndarray:
        return np.delete(np.arange(self.batch.num_rows), list(self.problems))

    def usable(self) -> pa.RecordBatch:
        return self.batch.take(self.usable_rows()) if self.problems else self.batch


def conform(batch: pa.RecordBatch, *, time_unit: str | None = None) -> Conformed:
    """Converts the fields, found by their own names, and puts them first.

    `id` and `label` may be absent or null, and an absent `amount` is 1. A column that is
    missing, or of a type that cannot hold its field, raises `InputError`.
    """
    names = batch.schema.names
    for field in FIELDS:
        if field in REQUIRED and field not in names:
            raise InputError(f"there is no '{field}' column; found: {', '.join(names) or 'none'}")
        if names.count(field) > 1:
            raise InputError(f"there is more than one '{field}' column")
    converters: dict[str, Callable[[pa.Array], _Converted]] = {
        "id": _names,
        "source": _names,
        "target": _names,
        "timestamp": partial(_timestamps, unit=time_unit),
        "amount": to_numbers,
        "label": _labels,
    }
    sound = _sound_fields(batch)
    columns, problems = {}, dict[int, str]()
    for field, convert in converters.items():
        if field in sound:
            columns[field] = batch.column(field)
        elif field in names:
            columns[field] = _convert(field, batch.column(field), convert, problems)
        elif field == "amount":
            columns[field] = pa.array(np.ones(batch.num_rows))
    others = [index for index, name in enumerate(names) if name not in FIELDS]
    conformed = pa.RecordBatch.from_arrays(
        [*columns.values(), *map(batch.column, others)],
        [*columns, *(names[index] for index in others)],
    )
    return Conformed(conformed, dict(sorted(problems.items())))


def to_numbers(column: pa.Array) -> _Converted:
    """Finite float64 values from numbers or text."""
    if not (pa.types.is_floating(column.type) or pa.types.is_integer(column.type)):
        return _parsed(text.parse_amounts, plainly_stored(column).cast(pa.string()))
    numbers = column.cast(pa.float64(), safe=False)
    if not numbers.null_count and np.isfinite(numbers).all():
        return numbers, []
    return _without(numbers, pc.invert(pc.is_finite(numbers)), "is not finite")


def to_optional_numbers(column: pa.Array) -> _Converted:
    """Like `to_numbers`, but NaN and empty text are missing values and no failures."""
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    elif pa.types.is_boolean(column.type):
        column = column.cast(pa.int8())
    elif not pa.types.is_integer(column.type):
        column = plainly_stored(column).cast(pa.string())
        column = pc.if_else(pc.equal(column, ""), None, column)
    return to_numbers(column)


def _sound_fields(batch: pa.RecordBatch) -> list[str]:
    """One pass in the core costs less than the calls into Arrow that would find nothing to do."""
    typed = zip(batch.schema.names, batch.schema.types, strict=True)
    names = [name for name, kind in typed if name in _TYPES and kind == _TYPES[name]]
    # A new batch, since the core would take offence at odd metadata in the user's.
    return text.sound_columns(pa.RecordBatch.from_arrays(list(map(batch.column, names)), names))


def _convert(
    field: str,
    column: pa.Array,
    convert: Callable[[pa.Array], _Converted],
    problems: dict[int, str],
) -> pa.Array:
    try:
        column = plainly_stored(column)
        values, failures = convert(column)
    except (pa.ArrowException, TypeError) as error:
        raise InputError(f"the '{field}' column cannot be read from {column.type}") from error
    for row, why in failures:
        problems.setdefault(row, f"{field} {_shown(column, row)} {why}")
    if values.null_count and field not in ("id", "label"):
        for row in pc.indices_nonzero(values.is_null()).to_pylist():
            problems.setdefault(row, f"{field} is missing")
    return values


def _shown(column: pa.Array, row: int) -> str:
    value = column.slice(row, 1)
    if pa.types.is_temporal(column.type):
        # Python's own dates cannot hold every value.
        value = value.view(pa.int64() if column.type.bit_width == 64 else pa.int32())
    return repr(str(value[0].as_py())[:_SHOWN_CHARACTERS])


def _names(column: pa.Array) -> _Converted:
    failures: _Failures = []
    if pa.types.is_boolean(column.type) or pa.types.is_temporal(column.type):
        raise TypeError
    if pa.types.is_floating(column.type):
        # pandas holds whole numbers as floats once one of them is missing.
        column = pc.if_else(pc.is_nan(column), None, column.cast(pa.float64()))
        inexact = pc.greater(pc.abs(column), _LARGEST_EXACT_FLOAT)
        unusable = pc.or_(inexact, pc.not_equal(pc.floor(column), column))
        column, failures = _without(column, unusable, "is neither text nor an exact whole number")
        column = column.cast(pa.int64())
    names = column.cast(pa.string())
    empty = pc.equal(names, _scalar(""))
    return pc.if_else(empty, None, names) if empty.true_count else names, failures


def _timestamps(column: pa.Array, unit: str | None) -> _Converted:
    if pa.types.is_date(column.type):
        column = column.cast(pa.timestamp("ms"))
    if pa.types.is_timestamp(column.type):
        column, unit = column.view(pa.int64()), column.type.unit
    elif pa.types.is_floating(column.type):
        column = column.cast(pa.float64())
    elif column.type != pa.int64():
        column = column.cast(pa.string())
    times, failures = _parsed(lambda batch: text.parse_timestamps(batch, unit), column)
    return times.view(TIMESTAMP), failures


def _labels(column: pa.Array) -> _Converted:
    if column.type == pa.int8():
        return _without(
            column,
            pc.greater(column.view(pa.uint8()), _scalar(1, pa.uint8())),
            "is neither 0 nor 1",
        )
    if pa.types.is_floating(column.type):
        column = pc.if_else(pc.is_nan(column), None, column)
    return _parsed(text.parse_labels, column.cast(pa.string()))


def _parsed(
    parse: Callable[[pa.RecordBatch], tuple[pa.RecordBatch, _Failures]], column: pa.Array
) -> _Converted:
    batch, failures = parse(pa.RecordBatch.from_arrays([column], ["values"]))
    return batch.column(0), failures


def _without(column: pa.Array, unusable: pa.BooleanArray, why: str) -> _Converted:
    if not unusable.true_count:
        return column, []
    rows = pc.indices_nonzero(unusable).to_pylist()
    return pc.if_else(unusable, None, column), [(row, why) for row in rows]
