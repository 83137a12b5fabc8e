"""Timestamps in the usual spellings, in local time, or counted in days or hours."""

import re
from collections.abc import Callable, Iterable
from functools import cached_property

import pyarrow as pa
import pyarrow.compute as pc

from eddyline._core import text as strict
from eddyline.errors import SettingsError
from eddyline.files.formats.table import Table
from eddyline.files.options import ReadOptions
from eddyline.files.spelling.calendar import date_readings, iso_clock, iso_zone
from eddyline.files.spelling.date_order import infer_date_order
from eddyline.files.spelling.rewrite import all_match, matches, rewrite_unless
from eddyline.transfers.conform import to_numbers
from eddyline.transfers.schema import TIMESTAMP

_NUMBER = r"[-+]?\d+(\.\d*)?([eE][-+]?\d+)?"
_DATE, _CLOCK, _ZONE = r"\d{4}-\d\d-\d\d", r"\d\d:\d\d(:\d\d(\.\d+)?)?", r"Z|[-+]\d\d:\d\d"
_ISO = rf"{_DATE}([T ]{_CLOCK}({_ZONE})?)?"
_PARTS = (
    r"(?i)^(?P<date>.*?\d[.日]?)(?:(?:[T\s,_:]+|,? at | - )"
    r"(?P<clock>\d\d?[:.]\d\d(?:[:.]\d\d(?:[.,:]\d+)?)?(?:\s*[ap]\.?m\b\.?)?|\d\d?\s*[ap]m)"
    r"\s*(?P<zone>.*))?$"
)
_YEAR_LAST = r"^(\pL+ \pL+ +\d+) (\d+:.*) (\d{4})$"
_DAY_DIGITS = r"((?:19|20)\d\d)(0[1-9]|1[0-2])(0[1-9]|[12]\d|3[01])"
_COMPACT = rf"{_DAY_DIGITS}(?:[T ]?([01]\d|2[0-3])([0-5]\d)([0-5]\d)?)?"

# For units that the strict rules lack: the seconds in one, and the count at 1970-01-01.
_LONG_UNITS = {"h": (3600, 0), "d": (86_400, 0), "excel": (86_400, 25_569)}
_SPREADSHEET_DAYS = (32_874, 54_789)  # 1990 to 2050


class Times:
    complaint = "is not a date and time"

    def __init__(
        self,
        table: Table,
        options: ReadOptions,
        *,
        column: str,
        unit: str | None,
        scan: Callable[[], Iterable[pa.Array]],
    ) -> None:
        self._table = table
        self._options = options
        self._scan = scan
        self._zone = _checked_zone(options.time_zone)
        sample = next((cells for cells in map(pc.drop_null, scan()) if len(cells)), pa.nulls(0))
        self._mostly_dates = sample.type == pa.string() and (
            matches(sample, r"[\d.,eE+]+").true_count * 2 < len(sample)
        )
        self._unit = unit or self._infer_unit(sample, column)

    def __call__(self, cells: pa.Array) -> pa.Array:
        if self._unit == "digits":
            cells = _expand_compact(cells.cast(pa.string()))
        if cells.type == pa.string():
            return self._from_text(cells)
        if pa.types.is_date(cells.type):
            cells = cells.cast(pa.timestamp("ms"))
        if pa.types.is_timestamp(cells.type):
            return cells if cells.type.tz else self._localised(cells)
        return self._from_numbers(cells) if _is_number(cells) else cells

    def _from_text(self, cells: pa.StringArray) -> pa.Array:
        if all_match(cells, _ISO):
            return self._from_iso(cells)
        plain = pc.replace_substring_regex(cells, r"^(\d+),(\d+)$", r"\1.\2")
        is_number = matches(plain, _NUMBER)
        times = self._from_numbers(pc.if_else(is_number, plain, None))
        if self._mostly_dates and self._unit is None:
            # Among dates, a small number is a fragment, not a moment of 1970.
            times = pc.if_else(matches(plain, r".{1,8}|\d{1,8}\..*"), None, times)
        if not is_number.false_count:
            return times
        spelled = self._as_iso(pc.if_else(is_number, None, cells))
        return pc.if_else(is_number, times, self._from_iso(spelled))

    def _from_numbers(self, cells: pa.Array) -> pa.Array:
        if self._unit in _LONG_UNITS:
            seconds, epoch = _LONG_UNITS[self._unit]
            counts = pc.subtract(to_numbers(cells)[0], epoch)
            # A spreadsheet's fraction of a day is good to about a millisecond.
            times = _parsed(pc.round(pc.multiply(counts, seconds * 1000)), "ms")
            return self._localised(times.view(pa.timestamp("us"))) if epoch else times
        if cells.type not in (pa.int64(), pa.float64()):
            cells = cells.cast(pa.float64() if pa.types.is_floating(cells.type) else pa.string())
        return _parsed(cells, None if self._unit == "digits" else self._unit)

    def _from_iso(self, cells: pa.StringArray) -> pa.Array:
        times = _parsed(cells, None)
        if self._zone is None:
            return times
        local = self._localised(times.view(pa.timestamp("us")))
        return pc.if_else(matches(cells, rf".*:.*({_ZONE})"), times, local)

    def _localised(self, times: pa.Array) -> pa.Array:
        if self._zone is None:
            return times.cast(TIMESTAMP, safe=False) if self._unit in _LONG_UNITS else times
        zoned = pc.assume_timezone(times, self._zone, ambiguous="earliest", nonexistent="latest")
        return zoned.cast(TIMESTAMP, safe=False)

    def _as_iso(self, cells: pa.StringArray) -> pa.StringArray:
        dates, clocks, zones = _split(cells)
        return pc.binary_join_element_wise(
            rewrite_unless(dates, _DATE, self._iso_date),
            "T",
            rewrite_unless(clocks, _CLOCK, iso_clock),
            rewrite_unless(zones, f"|{_ZONE}", self._iso_zone),
            "",
        )

    def _iso_date(self, text: str) -> str | None:
        either = date_readings(text)
        is_evident = len(either) == 2 and either["dmy"] == either["mdy"]
        if self._options.date_order is None and (is_evident or not either):
            return either["dmy"].isoformat() if either else None
        day = date_readings(text, (self._date_order,)).get(self._date_order)
        return day.isoformat() if day else None

    def _iso_zone(self, text: str) -> str | None:
        if text not in ("BST", "CST", "IST"):
            return iso_zone(text)
        if self._zone is None:
            problem = f"{text} is the name of several time zones; choose one with --time-zone"
            raise self._table.source.error(problem)
        return ""

    @cached_property
    def _date_order(self) -> str:
        dates = (_split(cells)[0] for cells in self._scan())
        return self._options.date_order or infer_date_order(dates, self._table.source)

    def _infer_unit(self, sample: pa.Array, column: str) -> str | None:
        """Notices numbers that would make a nonsense of seconds since the epoch."""
        if self._mostly_dates or not (sample.type == pa.string() or _is_number(sample)):
            return None
        digits = pc.replace_substring(sample.cast(pa.string()), ",", ".")
        digits = digits.filter(matches(digits, _NUMBER))
        if not len(digits):
            return None
        source, first = self._table.source, digits[0].as_py()
        if all_match(digits, _COMPACT):
            source.say(f"times such as {first} are read as year, month and day; see --time-unit")
            return "digits"
        span = pc.min_max(digits.cast(pa.float64())).as_py()
        earliest, latest = _SPREADSHEET_DAYS
        if not (self._table.has_header and earliest <= span["min"] <= span["max"] <= latest):
            return None
        if "date" not in column.lower():
            raise source.error(
                f"the time {first} is ambiguous: a spreadsheet's date or a count of seconds;"
                " choose with --time-unit excel or --time-unit s"
            )
        source.say(f"times such as {first} are read as a spreadsheet's dates; see --time-unit")
        return "excel"


def _split(cells: pa.StringArray) -> list[pa.StringArray]:
    """The date, the time of day and the zone."""
    cells = pc.replace_substring_regex(cells, r"[\x{a0}\x{202f}]", " ")
    cells = pc.replace_substring_regex(cells, _YEAR_LAST, r"\1 \3 \2")
    cells = pc.replace_substring_regex(cells, r"^(\d{8})[T ](\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4")
    parts: list[pa.StringArray] = pc.extract_regex(cells, _PARTS).flatten()
    return parts


def _expand_compact(cells: pa.StringArray) -> pa.StringArray:
    padded = pc.utf8_rpad(cells, 14, "0")
    spelled = pc.replace_substring_regex(padded, f"^{_COMPACT}$", r"\1-\2-\3T\4:\5:\6")
    return pc.if_else(matches(spelled, _ISO), spelled, None)


def _parsed(cells: pa.Array, unit: str | None) -> pa.Array:
    times, _ = strict.parse_timestamps(pa.RecordBatch.from_arrays([cells], ["times"]), unit)
    return times.column(0).view(TIMESTAMP)


def _is_number(cells: pa.Array) -> bool:
    kind = cells.type
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )


def _checked_zone(name: str | None) -> str | None:
    if name is None:
        return None
    zone = (iso_zone(name) if re.search(r"[-+]\d", name) else None) or name
    try:
        pc.assume_timezone(pa.array([0], pa.timestamp("s")), zone)
    except pa.ArrowInvalid:
        problem = f"--time-zone {name!r} is not a zone such as Europe/Zurich or +01:00"
        raise SettingsError(problem) from None
    return zone
