"""A further field of transfers, in the form in which the core holds it: a double for each row."""

import math

import pyarrow as pa

from eddyline._core import pattern as core
from eddyline.errors import InputError
from eddyline.transfers.conform import to_optional_numbers
from eddyline.transfers.storage import plainly_stored


def field_values(name: str, column: pa.Array, *, is_text: bool) -> tuple[pa.Array, dict[int, str]]:
    """NaN where a value is missing; and each row that should have been a number, with why."""
    try:
        if is_text:
            texts = pa.record_batch({"text": plainly_stored(column).cast(pa.string())})
            return pa.array(core.text_codes(texts)), {}
        numbers, failures = to_optional_numbers(column)
    except pa.ArrowException as error:
        raise InputError(f"the field {name!r} cannot be read: it holds {column.type}") from error
    return numbers.fill_null(math.nan), {row: f"{name} {why}" for row, why in failures}
