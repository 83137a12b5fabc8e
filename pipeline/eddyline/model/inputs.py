"""What a model reads from an enriched transfer, and how each value becomes a number."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eddyline.errors import InputError
from eddyline.transfers.conform import to_numbers
from eddyline.transfers.storage import plainly_stored

Floats = NDArray[np.float32]

_LARGEST = float(np.finfo(np.float32).max)


@dataclass(frozen=True)
class Inputs:
    """In order: the amount, the extra columns, the graph features."""

    numbers: Sequence[str]
    """Extra columns that hold numbers."""
    categories: Mapping[str, Sequence[str]]
    """Extra columns that hold text, with their known values. Any other value counts as missing."""
    features: Sequence[str] = ()

    @cached_property
    def extras(self) -> list[str]:
        return [*self.numbers, *self.categories]

    @cached_property
    def names(self) -> list[str]:
        return ["amount", *self.extras, *self.features]

    def encode_extras(
        self, batch: pa.RecordBatch, *, leave_text: bool = False
    ) -> dict[str, Floats]:
        """With `leave_text`, without the plain text columns, which the core reads more quickly."""
        encoded = {name: _floats(as_numbers(_column(batch, name))) for name in self.numbers}
        for name, known in self._known.items():
            column = _column(batch, name)
            if not (leave_text and column.type == pa.string()):
                encoded[name] = _floats(pc.index_in(as_text(column), known))
        return encoded

    def matrix(self, batch: pa.RecordBatch) -> Floats:
        """A row a transfer, as the libraries that fit trees want it."""
        extras = self.encode_extras(batch)
        columns = [extras[name] if name in extras else _floats(batch[name]) for name in self.names]
        return np.stack(columns).T

    @cached_property
    def _known(self) -> dict[str, pa.Array]:
        return {name: pa.array(values, pa.string()) for name, values in self.categories.items()}


def as_text(column: pa.Array) -> pa.Array:
    return column if column.type == pa.string() else plainly_stored(column).cast(pa.string())


def as_numbers(column: pa.Array) -> pa.Array:
    """Null where a value is no finite number."""
    return to_numbers(column)[0]


def _column(batch: pa.RecordBatch, name: str) -> pa.Array:
    try:
        column = batch.column(name)
    except KeyError:
        raise InputError(f"the model needs one '{name}' column") from None
    if pa.types.is_nested(column.type):
        raise InputError(f"the model needs plain values in the '{name}' column, not {column.type}")
    return column


def _floats(column: pa.Array) -> Floats:
    values: Floats = column.to_numpy(zero_copy_only=False)
    if values.dtype == np.float64:
        values = values.clip(-_LARGEST, _LARGEST)
    return values.astype(np.float32, copy=False)
