"""Dates written as one run of digits, such as 20240131, 31012024 or 240131."""

import re
from collections.abc import Iterable
from dataclasses import dataclass
from itertools import product

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.files.origin import Origin
from eddyline.files.spelling.rewrite import matches

_PARTS = {"d": r"(0[1-9]|[12]\d|3[01])", "m": "(0[1-9]|1[0-2])"}
_YEARS = {4: r"((?:19|20)\d\d)", 2: r"(\d\d)"}
_CLOCK = r"([01]\d|2[0-3])([0-5]\d)([0-5]\d)"
_WORDS = {"d": "day", "m": "month", "y": "year"}
# The rest may be stray values, which become bad rows.
_LEAST_SHARE = 0.9
_FEWEST_TO_RULE_OUT_CHANCE = 20


@dataclass(frozen=True)
class DigitDates:
    order: str
    year_digits: int
    width: int
    """Of a whole value, with any time of day. A number may have lost a leading zero."""

    def expand(self, cells: pa.Array) -> pa.StringArray:
        """In ISO 8601, and null where the digits do not fit."""
        digits = digits_of(cells)
        if not self.is_iso:
            fits = matches(digits, rf"\d{{{self.width - 1},{self.width}}}")
            digits = pc.utf8_lpad(pc.if_else(fits, digits, None), self.width, "0")
        parts = _PARTS | {"y": _YEARS[self.year_digits]}
        pattern = "".join(parts[letter] for letter in self.order) + _CLOCK
        padded = pc.utf8_rpad(digits, 10 + self.year_digits, "0")
        fits = pc.and_(matches(padded, pattern), matches(digits, r"(\d\d)+"))
        year, month, day = (self.order.index(letter) + 1 for letter in "ymd")
        iso = pc.replace_substring_regex(
            pc.if_else(fits, padded, None), pattern, rf"\{year}-\{month}-\{day}T\4:\5:\6"
        )
        if self.year_digits == 2:
            centuries = pc.if_else(pc.less(iso, "69"), "20", "19")
            return pc.binary_join_element_wise(centuries, iso, "")
        return iso

    @property
    def is_iso(self) -> bool:
        return (self.order, self.year_digits) == ("ymd", 4)


def digits_of(cells: pa.Array) -> pa.StringArray:
    if pa.types.is_floating(cells.type):
        cells = cells.cast(pa.float64())
        is_whole = pc.and_(pc.equal(pc.floor(cells), cells), pc.less(pc.abs(cells), 2.0**53))
        cells = pc.if_else(is_whole, cells, None).cast(pa.int64())
    return pc.replace_substring_regex(cells.cast(pa.string()), r"[.,]0+$", "")


def are_digit_dates(numbers: pa.Array) -> bool:
    digits = digits_of(numbers[:1000].unique()).drop_null()
    return bool(len(digits) and _best(_possible(digits, is_date=False), digits))


def infer_digit_dates(
    sample: pa.Array, chunks: Iterable[pa.Array], origin: Origin, *, column: str, order: str | None
) -> DigitDates | None:
    """`None` if the numbers are no dates. `chunks` are read only while several orders fit."""
    digits = digits_of(sample.unique()).drop_null()
    if not len(digits):
        return None
    first, is_date = digits[0].as_py(), bool(order or re.search("(?i)dat|day", column))
    # A few values rule out most columns quickly.
    fitting = _best(_best(_possible(digits, is_date=is_date), digits[:200]), digits)
    fitting = [form for form in fitting if form.year_digits == 4] or fitting
    if not fitting:
        return None
    if fitting[0].is_iso and order not in [form.order for form in fitting[1:]]:
        fitting = fitting[:1]
    elif order:
        fitting = [form for form in fitting if form.order == order]
    for cells in chunks if len(fitting) > 1 else []:
        if len(fitting := _best(fitting, digits_of(cells.unique()).drop_null()) or fitting) == 1:
            break
    if not fitting:
        raise origin.error(f"times such as {first} do not fit --date-order {order}")
    if len(fitting) > 1 or not (is_date or fitting[0].year_digits == 4):
        orders = " or ".join(f"--date-order {form.order}" for form in fitting)
        raise origin.error(
            f"the time {first} is ambiguous: choose with {orders} for a date in digits,"
            " or with --time-unit s for a count of seconds"
        )
    parts = [_WORDS[letter] for letter in fitting[0].order]
    origin.say("times such as {} are read as {}, {} and {}; see --time-unit".format(first, *parts))
    return fitting[0]


def _possible(digits: pa.StringArray, *, is_date: bool) -> list[DigitDates]:
    longest = pc.mode(pc.binary_length(digits))[0]["mode"].as_py()
    width = longest + longest % 2
    years = [4] if width in (8, 10, 12, 14) else []
    # With two digits for the year, a few counts of seconds can look like dates by chance.
    is_common = len(digits) >= _FEWEST_TO_RULE_OUT_CHANCE
    if (width == 6 and (is_date or longest == 6)) or (width == 12 and (is_date or is_common)):
        years.append(2)
    if width == 10 and (is_common or (is_date and pc.min(digits).as_py() > "21")):
        years.append(2)
    forms = product(("ymd", "dmy", "mdy"), years)
    return [
        DigitDates(*form, width)
        for form in forms
        if width != 10 or form[1] == 2 or form[0] == "ymd"
    ]


def _best(forms: list[DigitDates], digits: pa.StringArray) -> list[DigitDates]:
    counts = {form: len(digits) - form.expand(digits).null_count for form in forms}
    most = max([*counts.values(), _LEAST_SHARE * len(digits)])
    return [form for form, count in counts.items() if count == most]
