"""One file's cells as transfers, in the file's own order."""

import logging
from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.files import rendering
from eddyline.files.columns import map_columns
from eddyline.files.formats.detect import open_table
from eddyline.files.formats.table import BadRow, Chunk
from eddyline.files.options import ReadOptions
from eddyline.files.source import Source
from eddyline.files.spelling import labels
from eddyline.files.spelling.amounts import Amounts
from eddyline.files.spelling.rewrite import matches
from eddyline.files.spelling.times import Times
from eddyline.transfers.conform import conform

_MANGLED_ACCOUNT = (
    r"\d+\.0|\d(\.\d+)?[eE]\+\d+|[\d\x{ff10}-\x{ff19}]*[\x{ff10}-\x{ff19}]\d*"
    r"|NULL|null|NaN|nan|None|n/a|#?N/A|#[A-Z/0]+[!?]|\\N"
)


@dataclass(frozen=True)
class Rows:
    """The usable rows of one chunk. Other columns do not have their final types yet."""

    file: "TransferFile"
    batch: pa.RecordBatch
    lines: np.ndarray
    bad: list[BadRow]
    done: float


class TransferFile:
    def __init__(self, source: Source, options: ReadOptions) -> None:
        self.source = source
        self.table = open_table(source, options)
        self.mapping = map_columns(self.table, options)
        source.say(str(self.mapping))
        self.amounts = Amounts(self.table, options.decimal, partial(self._scan, "amount"))
        self._times = Times(
            self.table,
            options,
            column=self.mapping.fields["timestamp"][0],
            unit=self.mapping.time_unit,
            scan=partial(self._scan, "timestamp"),
        )

    def read(self) -> Iterator[Rows]:
        for index, chunk in enumerate(self.table.chunks()):
            rows = self._conform(chunk)
            if index == 0:
                self._warn_of_mangled_accounts(rows.batch)
            yield rows

    def _conform(self, chunk: Chunk) -> Rows:
        fields = {field: self._cells(field, chunk.cells) for field in self.mapping.fields}
        misspelled: list[tuple[str, int, str]] = []
        for field, cells in fields.items():
            fields[field], complaint = self._respell(field, cells)
            for row, value in _lost(cells, fields[field]):
                misspelled.append((field, row, f"{field} {value[:60]!r} {complaint}"))
        if "label" in fields and fields["label"].type == pa.string():
            fields["label"] = pc.if_else(pc.equal(fields["label"], ""), None, fields["label"])
        others = {new: chunk.cells.column(old) for old, new in self.mapping.passed_on.items()}
        try:
            conformed = conform(pa.RecordBatch.from_pydict(fields | others))
        except InputError as error:
            raise self.source.error(str(error)) from error
        problems = dict(conformed.problems)
        for field, row, reason in misspelled:
            if problems.get(row) in (None, f"{field} is missing"):
                problems[row] = reason
        batch, lines = conformed.batch, chunk.lines
        if problems:
            usable = np.delete(np.arange(len(lines)), list(problems))
            batch, lines = batch.take(usable), lines[usable]
        bad = sorted([*chunk.unreadable, *_bad_rows(chunk, problems)])
        return Rows(self, batch, lines, bad, chunk.done)

    def _respell(self, field: str, cells: pa.Array) -> tuple[pa.Array, str]:
        """The values in strict form, and what to say of any that became null."""
        if field == "timestamp":
            return self._times(cells), self._times.complaint
        if field == "amount":
            return self.amounts(cells), self.amounts.complaint
        if field == "label":
            return labels.respell_labels(cells), labels.COMPLAINT
        return cells, ""

    def _cells(self, field: str, cells: pa.RecordBatch) -> pa.Array:
        """The field's column, or its columns made into one."""
        columns = [cells.column(name) for name in self.mapping.fields[field]]
        if len(columns) == 1:
            return columns[0]
        first, *others = map(rendering.as_text, columns)
        if field == "amount":
            return reduce(_unless_zero, others, first)
        if field == "timestamp":
            day = pc.replace_substring_regex(first, r"[T ]00:00(:00(\.0+)?)?Z?$", "")
            return pc.binary_join_element_wise(day, *others, " ")
        return pc.binary_join_element_wise(first, *others, "/")

    def _scan(self, field: str) -> Iterator[pa.Array]:
        return (self._cells(field, chunk.cells) for chunk in self.table.chunks())

    def _warn_of_mangled_accounts(self, batch: pa.RecordBatch) -> None:
        accounts = pa.concat_arrays([batch.column("source"), batch.column("target")])
        mangled = accounts.filter(matches(accounts, _MANGLED_ACCOUNT))
        if len(mangled):
            self.source.say(
                f"the account {mangled[0].as_py()!r} is taken as written, though it looks like"
                " a number or an empty cell that another program has rewritten",
                logging.WARNING,
            )


def _lost(cells: pa.Array, spelled: pa.Array) -> list[tuple[int, str]]:
    """The rows, with their values, that respelling made null."""
    if spelled.null_count == cells.null_count:
        return []
    rows = pc.indices_nonzero(pc.and_(spelled.is_null(), cells.is_valid()))
    return list(zip(rows.to_pylist(), rendering.as_text(cells.take(rows)).to_pylist(), strict=True))


def _unless_zero(amounts: pa.StringArray, others: pa.StringArray) -> pa.StringArray:
    is_zero = matches(amounts, "[0.,]+").fill_null(True)
    return pc.if_else(is_zero, pc.coalesce(others, amounts), amounts)


def _bad_rows(chunk: Chunk, problems: dict[int, str]) -> Iterator[BadRow]:
    """Leaves out rows that are merely empty."""
    if not problems:
        return
    cells = chunk.cells.take(list(problems))
    filled = reduce(pc.or_, (column.is_valid() for column in cells.columns)).to_pylist()
    records = rendering.json_records(cells)
    for (row, reason), record, is_filled in zip(problems.items(), records, filled, strict=True):
        if is_filled:
            yield BadRow(int(chunk.lines[row]), reason, record)
