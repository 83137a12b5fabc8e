"""A case in a few lines for the terminal."""

from collections.abc import Mapping, Sequence
from typing import Any

_PATHS = ("flow_cycle", "temporal_cycle", "cycle", "chain")
_FANS = ("fan_in", "fan_out")


def case_as_text(case: Mapping[str, Any], alerts: Sequence[Mapping[str, Any]]) -> str:
    """The reasons are those of its strongest alert, and the shape its largest."""
    first, last = case["first_timestamp"][:10], case["last_timestamp"][:10]
    lines = [
        f"CASE {case['id'].removeprefix('case-')}  {counted(case['alert_count'], 'alert')}, "
        f"{counted(case['account_count'], 'account')}, {rounded(case['amount'])} moved, "
        f"{first if first == last else f'{first} to {last}'}, top score {case['score']:.2f}"
    ]
    for reason in max(alerts, key=lambda alert: alert["score"])["reasons"][:2]:
        lines.append(f"  why: {_printable(reason['label'])}: {rounded(reason['value'])}")
    evidence = [found for alert in alerts for found in alert["evidence"]]
    if evidence:
        best = max(evidence, key=lambda e: (e["pattern"] not in _FANS, len(e["transfers"])))
        lines.append(f"  {_printable(best['pattern'])}: {_shape(best)}")
    return "\n".join(lines) + "\n"


def counted(number: int, noun: str) -> str:
    return f"{number:,} {noun}{'' if number == 1 else 's'}"


def rounded(value: object) -> str:
    if not isinstance(value, int | float):
        return _printable("none" if value is None else str(value))
    return f"{value:,.0f}" if 100 <= abs(value) < 1e15 else f"{value:.3g}"


def _shape(found: Mapping[str, Any]) -> str:
    transfers = found["transfers"]
    if found["pattern"] in _PATHS:
        path = [transfers[0]["source"], *(transfer["target"] for transfer in transfers)]
        return " -> ".join(map(_printable, path))
    accounts = {transfer[end] for transfer in transfers for end in ("source", "target")}
    return f"{len(transfers)} transfers among {len(accounts)} accounts"


def _printable(text: str) -> str:
    """A name must not reach the terminal as control codes."""
    return text if text.isprintable() else repr(text)
