"""Whether a file writes the day or the month first."""

import re
from collections.abc import Iterable
from datetime import date, timedelta

import pyarrow as pa

from eddyline.files.origin import Origin
from eddyline.files.spelling.calendar import date_readings
from eddyline.files.spelling.evidence import gather

_FIRST = {"dmy": "day", "mdy": "month"}
_REMEDY = "choose with --date-order dmy (day first) or --date-order mdy (month first)"


def infer_date_order(chunks: Iterable[pa.StringArray], origin: Origin) -> str:
    seen: list[str] = []

    def readings(text: str) -> dict[str, date]:
        if found := date_readings(text):
            seen.append(text)
        return found

    evidence = gather(chunks, readings)
    if len(evidence.votes) > 1:
        both = " and ".join(map(repr, evidence.examples.values()))
        raise origin.error(f"the dates include both {both}; {_REMEDY}")
    if evidence.votes:
        ((order, example),) = evidence.examples.items()
    # No country that writes its dates with points puts the month first.
    elif all(re.fullmatch(r"\d+\. ?\d+\. ?\d+\.?", text) for text in evidence.ambiguous):
        order, example = "dmy", evidence.ambiguous[0]
    else:
        problem = f"the date {evidence.ambiguous[0]!r} is ambiguous, and no other settles it"
        raise origin.error(f"{problem}; {_REMEDY}")
    if _span(seen, "ymd") < _span(seen, order):
        raise origin.error(
            f"the date {example!r} is ambiguous, since the year may come first;"
            f" choose with --date-order ymd or --date-order {order}"
        )
    origin.say(f"dates such as {example!r} have the {_FIRST[order]} first")
    return order


def _span(texts: list[str], order: str) -> timedelta:
    days = [day for text in texts for day in date_readings(text, (order,)).values()]
    return max(days) - min(days) if len(days) == len(texts) else timedelta.max
