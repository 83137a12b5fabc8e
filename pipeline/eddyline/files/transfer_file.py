"""One table's cells as transfers, in the table's own order."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import partial, reduce

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.files import rendering
from eddyline.files.columns import find_zone_column, map_columns
from eddyline.files.formats.table import BadRow, Chunk, Table
from eddyline.files.options import ReadOptions
from eddyline.files.selection import Selection
from eddyline.files.spelling import labels
from eddyline.files.spelling.amounts import Amounts, is_zero
from eddyline.files.spelling.nulls import without_null_words
from eddyline.files.spelling.rewrite import matches
from eddyline.files.spelling.times import Times
from eddyline.files.statements import Debits
from eddyline.transfers.conform import Conformed, conform
from eddyline.transfers.schema import REQUIRED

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
    """With `timed=False` the table lists edges, and a missing time is 0."""

    def __init__(self, table: Table, options: ReadOptions, *, timed: bool = True) -> None:
        self.table, self.origin, self._options = table, table.origin, options
        self.mapping = map_columns(table, options, REQUIRED if timed else ("source", "target"))
        self.origin.say(str(self.mapping))
        self._selection = Selection(options.where, table) if options.where else None
        self.filtered = 0
        """How many rows `--where` has left out in the latest pass."""
        self.amounts = Amounts(table, options.decimal, partial(self._scan, "amount"))
        self.debits = Debits.find(table, self.mapping)
        if self.debits:
            self.origin.say(f"debits are made negative, as {self.debits.column!r} marks them")
        self.times, self.zone_column = None, None
        if columns := self.mapping.fields.get("timestamp"):
            scan, unit = partial(self._scan, "timestamp"), self.mapping.time_unit
            self.times = Times(table, options, columns=columns, unit=unit, scan=scan)
            if self.times.may_be_local:
                self.zone_column = find_zone_column(table, self.mapping, options)

    def read(self) -> Iterator[Rows]:
        for index, chunk in enumerate(self._selected_chunks()):
            conformed, lines = self.conform(chunk.cells), chunk.lines
            bad = sorted([*chunk.unreadable, *_bad_rows(chunk, conformed.problems)])
            lines = lines[conformed.usable_rows()] if conformed.problems else lines
            rows = Rows(self, conformed.usable(), lines, bad, chunk.done)
            if index == 0:
                self.warn_of_mangled_accounts(rows.batch)
            yield rows

    def conform(self, cells: pa.RecordBatch) -> Conformed:
        fields = {field: self._cells(field, cells) for field in self.mapping.fields}
        misspelled: list[tuple[str, int, str]] = []
        for field, given in fields.items():
            fields[field], complaint = self._respell(field, given, cells)
            for row, value in _lost(given, fields[field]):
                misspelled.append((field, row, f"{field} {value[:60]!r} {complaint}"))
        if "label" in fields and fields["label"].type == pa.string():
            fields["label"] = pc.if_else(pc.equal(fields["label"], ""), None, fields["label"])
        fields.setdefault("timestamp", np.zeros(cells.num_rows, np.int64))
        others = {new: cells.column(old) for old, new in self.mapping.passed_on.items()}
        try:
            conformed = conform(pa.RecordBatch.from_pydict(fields | others))
        except InputError as error:
            raise self.origin.error(str(error)) from error
        batch, problems = conformed.batch, dict(conformed.problems)
        for field, row, reason in misspelled:
            if problems.get(row) in (None, f"{field} is missing"):
                problems[row] = reason
        if self.debits:
            signed = self.debits.signed(batch["amount"], cells)
            for row, _ in _lost(batch["amount"], signed):
                problems.setdefault(row, f"{self.debits.column} says neither debit nor credit")
            batch = batch.set_column(batch.schema.get_field_index("amount"), "amount", signed)
        return Conformed(batch, dict(sorted(problems.items())))

    def warn_of_mangled_accounts(self, batch: pa.RecordBatch) -> None:
        accounts = pa.chunked_array([batch.column("source"), batch.column("target")]).unique()
        mangled = accounts.filter(matches(accounts, _MANGLED_ACCOUNT))
        if len(mangled) and self._options.null_words is None:
            self.origin.warn(
                f"the account {mangled[0].as_py()!r} is taken as written, though it looks like"
                " a number or an empty cell that another program has rewritten;"
                " --null-words says what stands for no account"
            )

    def _selected_chunks(self) -> Iterator[Chunk]:
        self.filtered = 0
        for chunk in self.table.chunks():
            selected, left_out = self._selection(chunk) if self._selection else (chunk, 0)
            self.filtered += left_out
            yield selected

    def _respell(self, field: str, given: pa.Array, cells: pa.RecordBatch) -> tuple[pa.Array, str]:
        """The values in strict form, and what to say of any that became null."""
        if field == "timestamp" and self.times and self.zone_column:
            zones = without_null_words(rendering.as_text(cells.column(self.zone_column)), None)
            return self.times(given, zones), f"{self.times.complaint} in a known zone"
        if field == "timestamp" and self.times:
            return self.times(given), self.times.complaint
        if field == "amount":
            return self.amounts(given), self.amounts.complaint
        if field == "label":
            return labels.respell_labels(given), labels.COMPLAINT
        if field in ("source", "target"):
            spelled = without_null_words(given, self._options.null_words)
            return spelled, "stands for a missing account (see --null-words)"
        return given, ""

    def _cells(self, field: str, cells: pa.RecordBatch) -> pa.Array:
        """The field's column, or its columns made into one."""
        columns = [cells.column(name) for name in self.mapping.fields[field]]
        if len(columns) == 1:
            is_id = field == "id"
            return without_null_words(columns[0], self._options.null_words) if is_id else columns[0]
        first, *others = map(rendering.as_text, columns)
        if field == "amount":
            return reduce(_unless_zero, others, first)
        if field == "timestamp":
            day = pc.replace_substring_regex(first, r"[T ]00:00(:00(\.0+)?)?Z?$", "")
            return pc.binary_join_element_wise(day, *others, " ")
        parts = (without_null_words(part, self._options.null_words) for part in (first, *others))
        return pc.binary_join_element_wise(*parts, "/")

    def _scan(self, field: str) -> Iterator[pa.Array]:
        return (self._cells(field, chunk.cells) for chunk in self.table.chunks())


def _lost(cells: pa.Array, spelled: pa.Array) -> list[tuple[int, str]]:
    """The rows, with their values, that respelling made null."""
    if spelled.null_count == cells.null_count:
        return []
    rows = pc.indices_nonzero(pc.and_(spelled.is_null(), cells.is_valid()))
    return list(zip(rows.to_pylist(), rendering.as_text(cells.take(rows)).to_pylist(), strict=True))


def _unless_zero(amounts: pa.StringArray, others: pa.StringArray) -> pa.StringArray:
    return pc.if_else(is_zero(amounts), pc.coalesce(others, amounts), amounts)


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
