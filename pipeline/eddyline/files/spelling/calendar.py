"""One date, time of day or zone, as people write it, in ISO 8601."""

import re
import unicodedata
from contextlib import suppress
from datetime import date

_MONTHS = (
    "january januar janvier enero",
    "february februar février febrero",
    "march märz mrz mars marzo",
    "april avril abril",
    "may mai mayo",
    "june juni juin junio",
    "july juli juillet julio",
    "august août agosto",
    "september septembre septiembre",
    "october oktober octobre octubre",
    "november novembre noviembre",
    "december dezember décembre diciembre",
)
_FILLER = re.compile(r"st|nd|rd|th|of|de|[年月日년월일]|(mon|tue|wed|thu|fri|sat|sun)[a-z]*")
_CLOCK = re.compile(r"(\d\d?)(?:[:.](\d\d)(?:[:.](\d\d)(?:[.,:](\d+))?)?)?\s*(?:([ap])\.?m\.?)?")
_OFFSET = re.compile(r"(?:UTC|GMT)? ?([-+])(\d\d?):?(\d\d)?(?: ?(?:[(\[].*|[A-Z]{3,4}))?")
# Left out for having several meanings: BST, CST and IST.
_ZONE_HOURS = {
    **{"Z": 0, "UTC": 0, "GMT": 0, "WET": 0, "WEST": 1, "CET": 1, "CEST": 2, "EET": 2, "EEST": 3},
    **{"MSK": 3, "SGT": 8, "HKT": 8, "JST": 9, "KST": 9, "AEST": 10, "AEDT": 11},
    **{"EDT": -4, "EST": -5, "CDT": -5, "MDT": -6, "MST": -7, "PDT": -7, "PST": -8},
}


def date_readings(text: str, orders: tuple[str, ...] = ("dmy", "mdy")) -> dict[str, date]:
    """The date under each of the orders that the text allows."""
    tokens = re.findall(r"\d+|[^\W\d_]+", unicodedata.normalize("NFKC", text).casefold())
    tokens = [token for token in tokens if not _FILLER.fullmatch(token)]
    if len(tokens) == 1 and len(digits := tokens[0]) == 8:
        # No month is 19 or 20, so the middle digits tell on which side the year is.
        first, second = (2, 4) if digits[4:6] in ("19", "20") else (4, 6)
        tokens = [digits[:first], digits[first:second], digits[second:]]
    elif len(tokens) == len(orders) == 1 and len(digits := tokens[0]) == 6:
        tokens = [digits[:2], digits[2:4], digits[4:]]
    if len(tokens) != 3:
        return {}
    found = {}
    for order in orders:
        parts = dict(zip(_evident_order(tokens, order), tokens, strict=True))
        with suppress(ValueError, OverflowError):
            found[order] = date(_year(parts["y"]), _month(parts["m"]), int(parts["d"]))
    return found


def _evident_order(tokens: list[str], assumed: str) -> str:
    first, second, third = tokens
    if first.isalpha():
        return "mdy"
    if len(first) == 4:
        return "ymd"
    if second.isalpha() and (assumed != "ymd" or len(third) == 4):
        return "dmy"
    return assumed


def _year(digits: str) -> int:
    if len(digits) == 2:
        return int(digits) + (1900 if int(digits) >= 69 else 2000)
    return int(digits) if len(digits) == 4 else 0


def _month(token: str) -> int:
    if token.isdigit():
        return int(token)
    months = [number for number, names in enumerate(_MONTHS, 1) if f" {token}" in f" {names}"]
    return months[0] if len(months) == 1 and len(token) >= 3 else 0


def iso_clock(text: str) -> str | None:
    parts = _CLOCK.fullmatch(text.lower() or "0")
    if parts is None:
        return None
    hour, (minute, second, fraction) = int(parts[1]), (parts[n] or "00" for n in (2, 3, 4))
    if parts[5]:
        if hour > 12:
            return None
        hour = hour % 12 + (12 if parts[5] == "p" else 0)
    return f"{hour:02}:{minute}:{second}.{fraction}"


def iso_zone(text: str) -> str | None:
    if (hours := _ZONE_HOURS.get(text.upper().strip("()"))) is not None:
        return f"{hours:+03}:00"
    offset = _OFFSET.fullmatch(text)
    return offset and f"{offset[1]}{int(offset[2]):02}:{offset[3] or '00'}"
