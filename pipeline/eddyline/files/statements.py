"""A statement that tells debits from credits by a column, where others use the amount's sign.

Its amounts are given that sign, so that one setting takes the direction of both kinds.
"""

from dataclasses import dataclass
from typing import Self

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.files.columns import Mapping, debit_and_credit
from eddyline.files.formats.table import Table
from eddyline.files.names import candidates
from eddyline.files.rendering import as_text
from eddyline.files.spelling.amounts import is_zero
from eddyline.files.spelling.rewrite import matches

_DEBIT = r"(?i)d|dr|db|dbit|debit|out|outgoing|outflow|sent|withdrawal|s|soll|af"
_CREDIT = r"(?i)c|cr|crdt|credit|in|incoming|inflow|received|deposit|h|haben|bij"


def is_statement(mapping: Mapping) -> bool:
    """Whether an end is named `Account` or the like, which says nothing of who paid."""
    source, target = (mapping.fields[end][-1] for end in ("source", "target"))
    return len(candidates("holder", [source, target])) == 1


@dataclass(frozen=True)
class Debits:
    column: str
    holds_amounts: bool
    """If not, it holds words such as DR and CR."""

    @classmethod
    def find(cls, table: Table, mapping: Mapping) -> Self | None:
        amounts = mapping.fields.get("amount", ())
        names_payer = candidates("source", mapping.fields["source"])
        if (pair := debit_and_credit(amounts)) and (is_statement(mapping) or not names_payer):
            return cls(pair[0], holds_amounts=True)
        if amounts and is_statement(mapping):
            for name in candidates("direction", mapping.passed_on):
                fits = matches(as_text(table.sample().column(name)), f"{_DEBIT}|{_CREDIT}")
                if fits.true_count > fits.false_count:
                    return cls(name, holds_amounts=False)
        return None

    def signed(self, amounts: pa.DoubleArray, cells: pa.RecordBatch) -> pa.DoubleArray:
        """Null where the row is neither a debit nor a credit."""
        marks = as_text(cells.column(self.column))
        if self.holds_amounts:
            return pc.if_else(is_zero(marks), amounts, pc.negate(pc.abs(amounts)))
        credits = pc.if_else(matches(marks, _CREDIT), amounts, None)
        return pc.if_else(matches(marks, _DEBIT), pc.negate(pc.abs(amounts)), credits)
