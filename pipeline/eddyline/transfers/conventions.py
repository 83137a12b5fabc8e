"""Choices about what a row means: who its accounts are, and which way the money went.

They change the features, so a model and a stream keep them. The defaults take a row as written.
"""

from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError, SettingsError
from eddyline.transfers.storage import plainly_stored

SIGNS = ("keep", "absolute", "reverse", "statement")

IBAN = r"^[A-Z]{2}\d\d[A-Z\d]{11,30}$"
_BASE58 = r"^[1-9A-HJ-NP-Za-km-z]{25,}$"
_SPACES = r"[\s\pZ]+"
_FAILED = (
    r"(?i)\b(cancell?ed|fail(ed|ure)?|revert(ed)?|reversed|rejected|declined|denied|refused"
    r"|void(ed)?|aborted|expired|unsuccessful|error|out of gas|rjct|canc)\b"
)
_NAMES_FAILURE = r"(?i)err|fail|revert|cancel|declin"


@dataclass(frozen=True, kw_only=True)
class Conventions:
    normalize_accounts: bool = False
    """Accounts that differ only in letter case or spaces are one."""
    separate_sides: bool = False
    """A source and a target of the same name are two accounts, as a customer and a terminal are."""
    bank_columns: tuple[str, ...] = ()
    """The columns of the source's and the target's bank. An account is then `bank/number`."""
    sign: str | None = None
    """What a negative amount means: one of `SIGNS`."""
    drop_failed: str | None = None
    """A status column. Rows that it marks as failed or cancelled are refused."""

    def __post_init__(self) -> None:
        banks: Iterable[str] = self.bank_columns
        names = [name.strip() for name in banks.split(",")] if isinstance(banks, str) else banks
        object.__setattr__(self, "bank_columns", tuple(names))
        if self.sign not in (None, *SIGNS):
            raise SettingsError(f"sign must be one of {', '.join(SIGNS)}, not {self.sign!r}")
        if len(self.bank_columns) not in (0, 2):
            raise SettingsError("bank_columns takes two columns: the source's, then the target's")

    @cached_property
    def columns(self) -> list[str]:
        """Those that are needed beyond a transfer's own."""
        return [*self.bank_columns, *filter(None, [self.drop_failed])]

    @cached_property
    def rewrites(self) -> bool:
        names = self.normalize_accounts or self.separate_sides or self.bank_columns
        return bool(names) or self.sign not in (None, "keep")

    def apply(self, transfers: pa.RecordBatch) -> pa.RecordBatch:
        """The same rows as they are meant. Applied twice, it would rewrite them twice."""
        if not self.rewrites:
            return transfers
        ends = {end: transfers[end] for end in ("source", "target")}
        for place, (end, accounts) in enumerate(ends.items()):
            if self.normalize_accounts:
                accounts = normalized(accounts)
            if self.bank_columns:
                accounts = _at_banks(accounts, _text(transfers, self.bank_columns[place]))
            if self.separate_sides:
                accounts = pc.binary_replace_slice(accounts, 0, 0, f"{end}:")
            ends[end] = accounts
        changed = ends | (
            self._signed(transfers, **ends) if self.sign not in (None, "keep") else {}
        )
        columns = zip(transfers.schema.names, transfers.columns, strict=True)
        arrays = [changed.get(name, column) for name, column in columns]
        return pa.RecordBatch.from_arrays(arrays, schema=transfers.schema)

    def refused(self, transfers: pa.RecordBatch) -> dict[int, str]:
        """The reason for each row that moved no money."""
        if self.drop_failed is None:
            return {}
        has_failed = failed(_text(transfers, self.drop_failed), self.drop_failed)
        reason = f"its {self.drop_failed} says that it moved no money"
        return dict.fromkeys(pc.indices_nonzero(has_failed).to_pylist(), reason)

    def _signed(
        self, transfers: pa.RecordBatch, source: pa.Array, target: pa.Array
    ) -> dict[str, pa.Array]:
        if "amount" not in transfers.schema.names:
            raise InputError("the sign of the amounts is to be read, and there are no amounts")
        amounts = transfers["amount"]
        if self.sign == "absolute":
            return {"amount": pc.abs(amounts)}
        turned = (pc.less if self.sign == "reverse" else pc.greater)(amounts, 0.0).fill_null(False)
        return {
            "source": pc.if_else(turned, target, source),
            "target": pc.if_else(turned, source, target),
            "amount": pc.abs(amounts),
        }


AS_WRITTEN = Conventions()


def normalized(accounts: pa.StringArray) -> pa.StringArray:
    """IBANs in capitals without spaces, and other names in lower case with single spaces.

    A Base58 address, such as Bitcoin's older ones, is kept, since its case is part of it.
    """
    compact = compacted(accounts)
    spaced = pc.utf8_trim_whitespace(pc.replace_substring_regex(accounts, _SPACES, " "))
    plain = pc.if_else(pc.match_substring_regex(compact, IBAN), compact, pc.utf8_lower(spaced))
    is_mixed = pc.and_(*(pc.match_substring_regex(spaced, case) for case in ("[g-z]", "[G-Z]")))
    kept = pc.if_else(pc.and_(is_mixed, pc.match_substring_regex(spaced, _BASE58)), spaced, plain)
    return pc.if_else(pc.equal(kept, ""), accounts, kept)


def compacted(accounts: pa.StringArray) -> pa.StringArray:
    return pc.utf8_upper(pc.replace_substring_regex(accounts, _SPACES, ""))


def failed(statuses: pa.StringArray, column: str, *, flags: bool = True) -> pa.BooleanArray:
    """With `flags`, 0 or false is a failure too; or 1 or true, in a column such as `isError`."""
    coded = statuses.dictionary_encode()
    words = pc.replace_substring(coded.dictionary, "_", " ")
    is_negated = pc.match_substring_regex(words, r"(?i)\b(no|not|non|without)\b")
    found = pc.and_not(pc.match_substring_regex(words, _FAILED), is_negated)
    if flags:
        names_failure = pc.match_substring_regex(column, _NAMES_FAILURE).as_py()
        flag = r"1(\.0)?|true|yes" if names_failure else r"(0x)?0(\.0)?|false|no"
        found = pc.or_(found, pc.match_substring_regex(words, f"(?i)^({flag})$"))
    return found.take(coded.indices).fill_null(False)


def _at_banks(accounts: pa.StringArray, banks: pa.StringArray) -> pa.StringArray:
    """An IBAN names its bank already."""
    is_whole = pc.or_kleene(pc.match_substring_regex(accounts, IBAN), pc.equal(banks, ""))
    joined = pc.binary_join_element_wise(banks, accounts, "/")
    return pc.if_else(is_whole.fill_null(True), accounts, pc.coalesce(joined, accounts))


def _text(transfers: pa.RecordBatch, name: str) -> pa.StringArray:
    names = transfers.schema.names
    if names.count(name) != 1:
        raise InputError(f"the settings need one '{name}' column; found: {', '.join(names)}")
    return plainly_stored(transfers[name]).cast(pa.string())
