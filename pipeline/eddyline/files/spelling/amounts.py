"""Amounts with decimal commas, thousands separators, currency signs and accountants' minuses."""

import re
import unicodedata
from collections.abc import Callable, Iterable
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.files.formats.table import Table
from eddyline.files.spelling.evidence import gather
from eddyline.files.spelling.rewrite import all_match, matches, rewrite

_SIGNS = "$¢£¥֏৳฿\u20a0-\u20c0﷼円元"
# Words such as MIO scale a number, so they must not be dropped as if they were a currency.
_CURRENCY = (
    rf"[A-Z]{{0,3}}[{_SIGNS}]|(?!MIO|MIL|MLN|BLN|MRD|TSD)[A-Z]{{3,4}}"
    r"|(?:kr|zł|Kč|Fr|Ft|Rs|Rp|lei)\.?|R(?= ?\d)"
)
_DRESSED = re.compile(
    rf"(?P<before>[-+(]?) ?(?:{_CURRENCY})? ?(?P<inner>[-+(]?) ?"
    r"(?P<number>[.,]?\d(?:[\d.,' ]*\d)?[.,]?)(?P<exponent>[eE][-+]?\d+)?"
    rf"(?P<close>[-)]?) ?(?:{_CURRENCY})? ?(?P<after>[-)]?)"
)
_NEGATIVE = {"": False, "+": False, "-": True, "()": True}
_LOOKALIKES = str.maketrans("\u2212\u2013\u2019", "--'")


def _number_with(decimal: str, group: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?:[{group}' ]\d{{3}})+|[1-9]\d?(?:{group}\d\d)+{group}\d{{3}}"
    return re.compile(rf"(\d*|{grouped})(?:{decimal}(\d*))?")


_NUMBERS = {".": _number_with(r"\.", ","), ",": _number_with(",", r"\.")}


class Amounts:
    def __init__(
        self, table: Table, decimal: str | None, scan: Callable[[], Iterable[pa.StringArray]]
    ) -> None:
        self._table = table
        self._given = decimal
        self._scan = scan
        self.has_decimal_commas = decimal == ","
        self.currencies: set[str] = set()
        """The signs and codes that stood beside the numbers."""

    @property
    def complaint(self) -> str:
        return "is not a number" + (" with a decimal comma" if self.has_decimal_commas else "")

    def __call__(self, cells: pa.Array) -> pa.Array:
        if cells.type != pa.string() or all_match(cells, r"-?\d+"):
            return cells
        mark = self._decimal_mark
        odd = pc.invert(matches(cells, rf"-?\d+([{mark}]\d+)?([eE][-+]?\d+)?"))
        if odd.true_count:
            marks = pc.replace_substring_regex(cells.filter(odd), r"^0x.*|[^\pL\p{Sc}]", "")
            found = marks.unique().to_pylist()
            self.currencies.update(mark for mark in found if re.fullmatch(_CURRENCY, mark))
        spelled = rewrite(cells, odd, lambda text: readings(text).get(mark))
        return pc.replace_substring(spelled, ",", ".") if mark == "," else spelled

    @cached_property
    def _decimal_mark(self) -> str:
        mark = self._given or self._infer_decimal_mark()
        self.has_decimal_commas = mark == ","
        return mark

    def _infer_decimal_mark(self) -> str:
        marked = (cells.filter(pc.match_substring_regex(cells, "[.,]")) for cells in self._scan())
        evidence = gather(marked, readings)
        points, commas = evidence.votes["."], evidence.votes[","]
        source, remedy = (
            self._table.origin,
            "choose the decimal mark with --decimal . or --decimal ,",
        )
        # A few strays are bad rows. More than that is a file of two minds.
        if min(points, commas) * 3 > max(points, commas):
            both = " and ".join(map(repr, evidence.examples.values()))
            raise source.error(f"the amounts include both {both}; {remedy}")
        if commas > points:
            source.say(f"amounts have a decimal comma, as in {evidence.examples[',']!r}")
            return ","
        for text in [] if points else evidence.ambiguous:
            if "," in text or self._table.may_group_with_points:
                meanings = " or ".join(readings(text).values())
                raise source.error(f"the amount {text!r} is ambiguous: {meanings}; {remedy}")
        return "."


def is_zero(cells: pa.StringArray) -> pa.BooleanArray:
    """True too for an empty cell, or a dash in place of a number."""
    return pc.invert(pc.match_substring_regex(cells, "[1-9]|0x0*[a-fA-F]")).fill_null(True)


def readings(text: str) -> dict[str, str]:
    """The plain number, under each decimal mark that the text allows."""
    if re.fullmatch("0x[0-9a-fA-F]{1,64}", text):
        return dict.fromkeys(_NUMBERS, str(int(text, 16)))
    parts = _DRESSED.fullmatch(unicodedata.normalize("NFKC", text).translate(_LOOKALIKES).strip())
    if parts is None:
        return {}
    negative = _NEGATIVE.get("".join(parts.group("before", "inner", "close", "after")))
    found = {}
    for mark, pattern in _NUMBERS.items():
        if negative is not None and (number := pattern.fullmatch(parts["number"])):
            whole = re.sub(r"\D", "", number[1]) or "0"
            fraction = f".{number[2]}" if number[2] else ""
            found[mark] = f"{'-' * negative}{whole}{fraction}{parts['exponent'] or ''}"
    return found
