"""Lengths of time as people write them (`90m`, `1h30m`, `7d`), held as microseconds."""

import re
from datetime import timedelta
from decimal import Decimal

from eddyline.errors import SettingsError

Duration = str | float | timedelta

SECOND = 1_000_000
HOUR = 3600 * SECOND
DAY = 24 * HOUR

_UNITS = {"w": 7 * DAY, "d": DAY, "h": HOUR, "m": 60 * SECOND, "s": SECOND, "ms": 1000, "us": 1}
_NUMBER = r"\d+(?:\.\d+)?"
_PART = re.compile(rf"({_NUMBER})\s*(ms|us|[wdhms])\s*")
_LONGEST = 10_000 * 366 * DAY


def parse_duration(duration: Duration) -> int:
    """Microseconds. A bare number means seconds."""
    if isinstance(duration, timedelta):
        duration = duration.total_seconds()
    text = f"{duration:f}" if isinstance(duration, float) else str(duration).strip()
    if re.fullmatch(_NUMBER, text):
        text += "s"
    if not text or _PART.sub("", text):
        raise SettingsError(f"{duration!r} is not a length of time such as 500ms, 90m, 6h or 7d")
    micros = sum(int(Decimal(number) * _UNITS[unit]) for number, unit in _PART.findall(text))
    if micros > _LONGEST:
        raise SettingsError(f"{duration!r} is longer than 10,000 years")
    return micros


def format_duration(micros: int) -> str:
    """The largest unit, up to days, that gives a whole number."""
    unit = next(unit for unit, size in _UNITS.items() if unit != "w" and micros % size == 0)
    return f"{micros // _UNITS[unit]}{unit}"
