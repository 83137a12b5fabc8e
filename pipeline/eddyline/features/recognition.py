"""Finds a transfer's fields in the tables given to `GraphFeatures`, once for each schema."""

import logging
from dataclasses import replace

import pyarrow as pa

from eddyline.errors import InputError, SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.files.doubts import Doubts
from eddyline.files.formats.memory import MemoryTable
from eddyline.files.options import ReadOptions
from eddyline.files.transfer_file import TransferFile
from eddyline.notices import python_notices
from eddyline.transfers.conform import Conformed, conform
from eddyline.transfers.schema import FIELDS, REQUIRED

log = logging.getLogger(__name__)


class Recognition:
    """What the first table of a schema settles, such as its date order, holds for later ones.

    Where source, target and timestamp stand under those names, no column is renamed or dropped,
    and values in strict form go straight to `conform`.
    """

    @python_notices()
    def __init__(self, first: pa.Table, options: ReadOptions, settings: FeatureSettings) -> None:
        if options.where:
            raise SettingsError(
                "each row given gets its features: filter with eddyline.read(where=)"
            )
        self.schema = first.schema
        names = first.column_names
        self._is_named = options == ReadOptions() and all(field in names for field in REQUIRED)
        self._table = MemoryTable(first, trusts_numbers=True)
        sample = self._table.sample()
        self._file: TransferFile | None
        if self._is_named:
            strict = conform(pa.RecordBatch.from_arrays(sample.columns, names))
            self._file = self._reader_of_named(strict)
        else:
            self._file = TransferFile(self._table, options)
        # Until a value needs it, the reader is only worth its cost for what `conform` cannot find.
        self.is_strict = self._is_named and not (self._file and _finds_more(self._file))
        self._kept = [
            index
            for index, name in enumerate(names)
            if name not in FIELDS and (self._is_named or name in settings.extra_columns)
        ]
        if self._file:
            self._warn_of_doubts(self._file, sample, settings)
        self._table.data = first.schema.empty_table()

    def conform(self, batch: pa.RecordBatch) -> Conformed:
        strict = conform(batch) if self.is_strict else None
        if strict and not (strict.problems and self._file):
            return strict
        respelled = self._respelled(batch)
        return (
            strict if strict and strict.problems.keys() <= respelled.problems.keys() else respelled
        )

    @python_notices()
    def _respelled(self, batch: pa.RecordBatch) -> Conformed:
        assert self._file is not None
        # A question that the first table left open, such as the decimal mark, falls to this one.
        self._table.data = pa.Table.from_batches([batch])
        conformed = self._file.conform(self._table.cells(batch))
        found = conformed.batch
        if self._is_named:
            found = found.select([name for name in found.schema.names if name in FIELDS])
        for index in self._kept:
            if self._is_named or batch.schema.names[index] not in found.schema.names:
                found = found.append_column(batch.schema.field(index), batch.column(index))
        return Conformed(found, conformed.problems)

    def _reader_of_named(self, strict: Conformed) -> TransferFile | None:
        """`None` if the table can be read as it is named, and in no other way."""
        names = self._table.names
        own = {f"{field}_column": field if field in names else "none" for field in FIELDS}
        options = ReadOptions(**own)  # type: ignore[arg-type]
        try:
            file = TransferFile(
                self._table, options if "amount" in names else replace(options, amount_column=None)
            )
            if _finds_more(file):
                for row, reason in file.conform(self._table.sample()).problems.items():
                    if row not in strict.problems:
                        raise InputError(f"row {row}: {reason}")
        except InputError as error:
            if "amount" not in names:
                log.warning("each amount is 1, since none can be read: %s", error)
            elif not strict.problems:
                log.warning("the fields are taken as they are named: %s", error)
            return None
        return file

    def _warn_of_doubts(
        self, file: TransferFile, sample: pa.RecordBatch, settings: FeatureSettings
    ) -> None:
        conformed = conform(sample) if self.is_strict else None
        rows = (file.conform(sample) if not conformed or conformed.problems else conformed).usable()
        file.warn_of_mangled_accounts(rows)
        doubts = Doubts()
        doubts.observe(rows, file)
        for doubt in doubts.about_features(settings.conventions, has_rates=bool(settings.rates)):
            log.warning("%s", doubt)


def _finds_more(file: TransferFile) -> bool:
    return bool(file.zone_column) or file.mapping.fields.get("amount") not in (None, ("amount",))
