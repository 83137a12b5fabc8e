"""Notices numbers that would make nonsense as seconds since the epoch."""

import re
from collections.abc import Iterable

import numpy as np
import pyarrow as pa

from eddyline.files.formats.table import Table
from eddyline.files.spelling.digit_dates import DigitDates, are_digit_dates, infer_digit_dates
from eddyline.transfers.conform import to_numbers

_SPREADSHEET_DAYS = (32_874, 54_789)  # 1990 to 2050
_SECONDS_TO_1973 = 100_000_000
_MOST_STEPS = 100_000


def infer_unit(
    numbers: pa.Array, chunks: Iterable[pa.Array], table: Table, column: str, order: str | None
) -> str | DigitDates | None:
    """From the first `numbers` of the column. `None` leaves the unit to their size."""
    values = np.unique(to_numbers(numbers)[0].drop_null())
    if not len(values):
        return None
    origin, first = table.origin, numbers[0].as_py()
    if table.trusts_numbers and column.lower() in ("timestamp", "time", "ts", "t") and not order:
        if are_digit_dates(numbers):
            origin.warn(
                f"times such as {first} are read as a count since 1970, though they look like"
                " dates; choose with --date-order or --time-unit"
            )
        return None
    earliest, latest = _SPREADSHEET_DAYS
    if table.has_header and earliest <= values[0] <= values[-1] <= latest:
        if "date" not in column.lower():
            raise origin.error(
                f"the time {first} is ambiguous: a spreadsheet's date or a count of seconds;"
                " choose with --time-unit excel or --time-unit s"
            )
        origin.say(f"times such as {first} are read as a spreadsheet's dates; see --time-unit")
        return "excel"
    if dates := infer_digit_dates(numbers, chunks, origin, column=column, order=order):
        return dates
    if values[-1] < _SECONDS_TO_1973 and not _may_count_seconds(values, table, column):
        origin.warn(
            f"times such as {first} are read as seconds, and so fall before 1974; if they count"
            " steps, say how long one is with --time-unit h or --time-unit d, or else give"
            " --time-unit s"
        )
    return None


def _may_count_seconds(values: np.ndarray, table: Table, column: str) -> bool:
    """Edge lists and a field named `timestamp` often count seconds from their own start."""
    if re.search(r"(?i)sec|epoch|unix|[\W_]s\b", column):
        return True
    are_steps = len(values) > 1 and values[-1] < _MOST_STEPS and np.median(np.diff(values)) == 1
    return (column == "timestamp" or not table.has_header) and not are_steps
