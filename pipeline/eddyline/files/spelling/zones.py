"""A time zone that stands beside the times: in an option, in the header, or in its own column."""

import re
from collections.abc import Sequence

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import SettingsError
from eddyline.files.spelling.calendar import iso_zone

AMBIGUOUS = ("BST", "CST", "IST")

_AMERICAN = {
    "E(ASTERN)?": "America/New_York",
    "C(ENTRAL)?": "America/Chicago",
    "M(OUNTAIN)?": "America/Denver",
    "P(ACIFIC)?": "America/Los_Angeles",
}
_IN_A_NAME = re.compile(
    r"[A-Z][a-z]+(/[A-Z][\w-]+)+|(?i:(utc|gmt) ?[-+]\d\d?(:?\d\d)?)|[-+]\d\d:\d\d"
    r"|(Eastern|Central|Mountain|Pacific)(?= Time|\))"
    r"|(?<![A-Z])[A-Z]{2,4}(?![A-Za-z])|(?<![A-Za-z])(?!est|west|wet)[a-z]{3,4}(?![a-z])"
)


def checked_zone(name: str | None) -> str | None:
    if name is None:
        return None
    zone = (iso_zone(name) if re.search(r"[-+]\d", name) else None) or name
    if not _exists(zone):
        problem = f"--time-zone {name!r} is not a zone such as Europe/Zurich or +01:00"
        raise SettingsError(problem)
    return zone


def zone_named(text: str) -> str | None:
    """In Arrow's spelling, for an abbreviation, an offset, a number of hours or an IANA name."""
    if re.fullmatch(r"[-+]?\d\d?(\.\d+)?", text):
        hours, minutes = divmod(round(abs(float(text)) * 60), 60)
        text = f"{'-' if text[0] == '-' else '+'}{hours:02}:{minutes:02}" if hours <= 14 else ""
    for start, name in _AMERICAN.items():
        if len(text) > 1 and re.fullmatch(f"{start}(T| TIME)?", text.upper()):
            return name
    zone = iso_zone(text) or iso_zone(text.upper()) or text
    return zone if zone and _exists(zone) else None


def zone_in_names(columns: Sequence[str]) -> str | None:
    """As it is written in `Date (PST)`, `time_cet` or `Booked [Europe/Zurich]`."""
    # A name's first word is no zone: EST_DATE is an estimate.
    for found in (m[0] for name in columns for m in _IN_A_NAME.finditer(name) if m.start()):
        if found.upper() in AMBIGUOUS or zone_named(found):
            return found
    return None


def _exists(zone: str) -> bool:
    try:
        pc.assume_timezone(pa.array([0], pa.timestamp("s")), zone)
    except pa.ArrowInvalid:
        return False
    return True
