"""Timestamps in the usual spellings, in local time, or counted in days or hours."""

from collections.abc import Callable, Iterable, Sequence
from functools import cached_property

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline._core import text as strict
from eddyline.files.formats.table import Table
from eddyline.files.options import ReadOptions
from eddyline.files.spelling.calendar import date_readings, iso_clock, iso_zone
from eddyline.files.spelling.date_order import infer_date_order
from eddyline.files.spelling.digit_dates import DigitDates
from eddyline.files.spelling.rewrite import all_match, matches, rewrite_unless
from eddyline.files.spelling.time_units import infer_unit
from eddyline.files.spelling.zones import AMBIGUOUS, checked_zone, zone_in_names, zone_named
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

# For units that the strict rules lack: the seconds in one, and the count at 1970-01-01.
_LONG_UNITS = {"h": (3600, 0), "d": (86_400, 0), "excel": (86_400, 25_569)}


class Times:
    complaint = "is not a date and time"

    def __init__(
        self,
        table: Table,
        options: ReadOptions,
        *,
        columns: Sequence[str],
        unit: str | None,
        scan: Callable[[], Iterable[pa.Array]],
    ) -> None:
        self._table = table
        self._options = options
        self._scan = scan
        self._given_zone = self.zone = checked_zone(options.time_zone)
        if self.zone is None and (named := zone_in_names(columns)):
            self.zone = self._zone_named(named)
            table.origin.say(f"times are in {named}, as the header says; see --time-zone")
        sample = next((cells for cells in map(pc.drop_null, scan()) if len(cells)), pa.nulls(0))
        self._mostly_dates = sample.type == pa.string() and (
            matches(sample, r"[\d.,eE+]+").true_count * 2 < len(sample)
        )
        self.unit = unit or self._infer_unit(sample, columns[0])
        is_count = (_is_number(sample) or sample.type == pa.string()) and not self._mostly_dates
        is_date = self.unit == "excel" or isinstance(self.unit, DigitDates)
        self.may_be_local = is_date or not (is_count or getattr(sample.type, "tz", None))

    def __call__(self, cells: pa.Array, zones: pa.StringArray | None = None) -> pa.Array:
        """`zones` gives each row its own, for a time that names none."""
        if zones is None or not len(cells):
            return self._convert(cells, self.zone)
        coded = zones.fill_null("").dictionary_encode()
        order = np.argsort(coded.indices, kind="stable")
        groups = np.split(order, np.cumsum(np.bincount(coded.indices))[:-1])
        parts = []
        for name, rows in zip(coded.dictionary.to_pylist(), groups, strict=True):
            zone = self._zone_named(name) if name else self.zone or "UTC"
            times = self._convert(cells.take(rows), zone) if zone else pa.nulls(len(rows))
            parts.append(times.cast(TIMESTAMP, safe=False))
        return pa.concat_arrays(parts).take(np.argsort(order))

    def _convert(self, cells: pa.Array, zone: str | None) -> pa.Array:
        if isinstance(self.unit, DigitDates):
            cells = self.unit.expand(cells)
        if cells.type == pa.string():
            return self._from_text(cells, zone)
        if pa.types.is_date(cells.type):
            cells = cells.cast(pa.timestamp("ms"))
        if pa.types.is_timestamp(cells.type):
            return cells if cells.type.tz else _localised(cells, zone)
        return self._from_numbers(cells, zone) if _is_number(cells) else cells

    def _from_text(self, cells: pa.StringArray, zone: str | None) -> pa.Array:
        if all_match(cells, _ISO):
            return _from_iso(cells, zone)
        plain = _with_decimal_points(cells)
        is_number = matches(plain, _NUMBER)
        times = self._from_numbers(pc.if_else(is_number, plain, None), zone)
        if self._mostly_dates and self.unit is None:
            # Among dates, a small number is a fragment, not a moment of 1970.
            times = pc.if_else(matches(plain, r".{1,8}|\d{1,8}\..*"), None, times)
        if not is_number.false_count:
            return times
        spelled = self._as_iso(pc.if_else(is_number, None, cells))
        return pc.if_else(is_number, times, _from_iso(spelled, zone))

    def _from_numbers(self, cells: pa.Array, zone: str | None) -> pa.Array:
        unit = self.unit if isinstance(self.unit, str) else None
        if unit in _LONG_UNITS:
            seconds, epoch = _LONG_UNITS[unit]
            counts = pc.subtract(to_numbers(cells)[0], epoch)
            # A spreadsheet's fraction of a day is good to about a millisecond.
            times = _parsed(pc.round(pc.multiply(counts, seconds * 1000)), "ms")
            return _localised(times.view(pa.timestamp("us")), zone) if epoch and zone else times
        if cells.type not in (pa.int64(), pa.float64()):
            cells = cells.cast(pa.float64() if pa.types.is_floating(cells.type) else pa.string())
        return _parsed(cells, unit)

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
        return iso_zone(text) if text not in AMBIGUOUS else self._zone_named(text) and ""

    def _zone_named(self, text: str) -> str | None:
        if text.upper() not in AMBIGUOUS:
            return zone_named(text)
        if self._given_zone is None:
            problem = f"{text} is the name of several time zones; choose one with --time-zone"
            raise self._table.origin.error(problem)
        return self._given_zone

    @cached_property
    def _date_order(self) -> str:
        dates = (_split(cells)[0] for cells in self._scan())
        return self._options.date_order or infer_date_order(dates, self._table.origin)

    def _infer_unit(self, sample: pa.Array, column: str) -> str | DigitDates | None:
        if self._mostly_dates or not (sample.type == pa.string() or _is_number(sample)):
            return None
        if sample.type == pa.string():
            sample = _with_decimal_points(sample)
            sample = sample.filter(matches(sample, _NUMBER))
        return infer_unit(sample, self._scan(), self._table, column, self._options.date_order)


def _from_iso(cells: pa.StringArray, zone: str | None) -> pa.Array:
    times = _parsed(cells, None)
    if zone is None:
        return times
    local = _localised(times.view(pa.timestamp("us")), zone)
    return pc.if_else(matches(cells, rf".*:.*({_ZONE})"), times, local)


def _localised(times: pa.Array, zone: str | None) -> pa.Array:
    if zone is None:
        return times
    zoned = pc.assume_timezone(times, zone, ambiguous="earliest", nonexistent="latest")
    return zoned.cast(TIMESTAMP, safe=False)


def _with_decimal_points(cells: pa.StringArray) -> pa.StringArray:
    return pc.replace_substring_regex(cells, r"^(\d+),(\d+)$", r"\1.\2")


def _split(cells: pa.StringArray) -> list[pa.StringArray]:
    """The date, the time of day and the zone."""
    cells = pc.replace_substring_regex(cells, r"[\x{a0}\x{202f}]", " ")
    cells = pc.replace_substring_regex(cells, _YEAR_LAST, r"\1 \3 \2")
    cells = pc.replace_substring_regex(cells, r"^(\d{6,8})[T ](\d\d)(\d\d)(\d\d)", r"\1 \2:\3:\4")
    parts: list[pa.StringArray] = pc.extract_regex(cells, _PARTS).flatten()
    return parts


def _parsed(cells: pa.Array, unit: str | None) -> pa.Array:
    times, _ = strict.parse_timestamps(pa.RecordBatch.from_arrays([cells], ["times"]), unit)
    return times.column(0).view(TIMESTAMP)


def _is_number(cells: pa.Array) -> bool:
    kind = cells.type
    return bool(
        pa.types.is_integer(kind) or pa.types.is_floating(kind) or pa.types.is_decimal(kind)
    )
