"""Turns conformed transfers into the columns that the core takes."""

from collections.abc import Collection

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.features.settings import FeatureSettings
from eddyline.patterns.fields import field_values
from eddyline.transfers.conform import Conformed
from eddyline.transfers.schema import TRANSFER
from eddyline.transfers.storage import plainly_stored


def interpret(transfers: pa.RecordBatch, settings: FeatureSettings) -> pa.RecordBatch:
    """The same rows with their accounts and amounts as the settings mean them.

    Call it once, where a transfer comes in: whatever is stored or shown holds its result.
    """
    return settings.conventions.apply(transfers)


def core_columns(transfers: pa.RecordBatch, settings: FeatureSettings) -> Conformed:
    """A transfer's own five, its value in one currency, and the further fields that are read."""
    names = transfers.schema.names
    for name in settings.extra_columns:
        if names.count(name) != 1:
            raise InputError(
                f"the feature settings need one '{name}' column; found: {', '.join(names)}"
            )
    problems = settings.conventions.refused(transfers)
    ids = transfers["id"] if "id" in names else pa.nulls(transfers.num_rows, pa.string())
    columns = [ids, *(transfers[name] for name in TRANSFER.names[1:])]
    columns.append(
        _values(transfers, settings, problems) if settings.rates else transfers["amount"]
    )
    fields = [(name, False) for name in settings.stats_fields] + settings.declared.logged_fields
    for name, is_text in fields:
        values, failures = field_values(name, transfers[name], is_text=is_text)
        problems |= failures
        columns.append(values)
    batch = pa.RecordBatch.from_arrays(columns, [*TRANSFER.names, "value", *(f for f, _ in fields)])
    return Conformed(batch, dict(sorted(problems.items())))


def clear_of(batch: pa.RecordBatch, reserved: Collection[str]) -> pa.RecordBatch:
    """Renames a user's column to `input_<name>` where one of ours is about to take its name."""
    names = batch.schema.names
    if not any(name in reserved for name in names):
        return batch
    for index, name in enumerate(names):
        while name in reserved or (name != names[index] and name in names):
            name = f"input_{name}"
        names[index] = name
    return batch.rename_columns(names)


def _values(
    transfers: pa.RecordBatch, settings: FeatureSettings, problems: dict[int, str]
) -> pa.Array:
    currencies = plainly_stored(transfers[settings.currency_column]).cast(pa.string())
    found = pc.index_in(currencies, value_set=pa.array(list(settings.rates), pa.string()))
    for row in pc.indices_nonzero(found.is_null()).to_pylist():
        problems[row] = f"there is no exchange rate for {str(currencies[row].as_py())[:60]!r}"
    return pc.multiply(transfers["amount"], pa.array(list(settings.rates.values())).take(found))
