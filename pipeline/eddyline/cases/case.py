"""A case, and its record on `NAME.cases` and in a cases file."""

import hashlib
import json
import math
from collections import Counter
from collections.abc import Mapping
from dataclasses import dataclass, field
from datetime import UTC, datetime, timedelta
from typing import Any, NamedTuple, Self

from eddyline.errors import StateError
from eddyline.transfers.plain import iso_time

FORMAT_VERSION = 1

Key = tuple[str, int]
"""A transfer's id and time. The id alone may be used again once it has left the window."""

NOT_AN_ALERT = (ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError)
"""What reading some other JSON as an alert raises."""

_EPOCH = datetime.fromtimestamp(0, UTC)
_ACCOUNTS_NAMED = 3


def micros_of(timestamp: str | datetime) -> int:
    time = timestamp if isinstance(timestamp, datetime) else datetime.fromisoformat(timestamp)
    return (time.replace(tzinfo=time.tzinfo or UTC) - _EPOCH) // timedelta(microseconds=1)


def key_of(transfer: Mapping[str, Any]) -> Key:
    return transfer["id"], micros_of(transfer["timestamp"])


class Member(NamedTuple):
    """What a case keeps of an alert."""

    id: str
    source: str
    target: str
    time: int
    amount: float
    score: float
    patterns: tuple[str, ...]

    @classmethod
    def of(cls, alert: Mapping[str, Any]) -> Self:
        """From an alert, or from its entry in a case's record."""
        evidence = alert.get("evidence")
        patterns = (
            alert.get("patterns", ()) if evidence is None else (e["pattern"] for e in evidence)
        )
        return cls(
            _text(alert["id"]),
            _text(alert["source"]),
            _text(alert["target"]),
            micros_of(alert["timestamp"]),
            _finite(alert.get("amount"), 0.0),
            _finite(alert.get("score"), 1.0),
            tuple(dict.fromkeys(map(_text, patterns))),
        )

    @property
    def key(self) -> Key:
        return self.id, self.time

    def record(self) -> dict[str, Any]:
        fields = {name: value for name, value in self._asdict().items() if name != "time"}
        return {"timestamp": iso_time(self.time), **fields, "patterns": list(self.patterns)}


@dataclass(eq=False)
class Case:
    id: str
    number: int
    """How many alerts came before its first. Of cases that merge, the oldest lives on."""
    alerts: list[Member] = field(default_factory=list)
    revision: int = 0
    """Rises with every change, and by the same steps however the alerts are batched."""
    merged: list[str] = field(default_factory=list)
    merged_into: "Case | None" = None

    @classmethod
    def opened_by(cls, alert: Member, number: int) -> Self:
        """Named after the alert, so that a file, a stream and a replay agree."""
        digest = hashlib.sha256(json.dumps(alert.key).encode()).hexdigest()
        return cls(f"case-{digest[:12]}", number)

    @classmethod
    def of_record(cls, record: Mapping[str, Any]) -> Self:
        if (version := record.get("format_version")) != FORMAT_VERSION:
            raise StateError(
                f"a case has format {version}, and this release reads {FORMAT_VERSION}"
            )
        case = cls(record["id"], record["number"], revision=record["revision"])
        case.alerts, case.merged = list(map(Member.of, record["alerts"])), list(record["merged"])
        case.merged_into = cls(into, 0) if (into := record["merged_into"]) else None
        return case

    @property
    def priority(self) -> float:
        """The sum of its scores: how many of its transfers are expected to be bad."""
        return _finite(sum(alert.score for alert in self.alerts), 0.0)

    @property
    def amount(self) -> float:
        return _finite(sum(alert.amount for alert in self.alerts), 0.0)

    @property
    def rank(self) -> tuple[float, float, int]:
        """Sorts the most pressing first."""
        return -self.priority, -self.amount, self.number

    @property
    def survivor(self) -> "Case":
        """Itself, or the case that now has its alerts."""
        case = self
        while case.merged_into:
            case = case.merged_into
        return case

    def absorb(self, other: "Case") -> None:
        self.alerts += other.alerts
        self.merged += [other.id, *other.merged]
        other.alerts, other.merged, other.merged_into = [], [], self
        other.revision += 1

    def record(self) -> dict[str, Any]:
        times = [alert.time for alert in self.alerts]
        accounts = Counter(name for alert in self.alerts for name in (alert.source, alert.target))
        patterns = Counter(pattern for alert in self.alerts for pattern in alert.patterns)
        return {
            "format_version": FORMAT_VERSION,
            "id": self.id,
            "number": self.number,
            "revision": self.revision,
            "merged_into": self.merged_into.id if self.merged_into else None,
            "merged": list(self.merged),
            "priority": self.priority,
            "score": max((alert.score for alert in self.alerts), default=0.0),
            "amount": self.amount,
            "first_timestamp": iso_time(min(times)) if times else None,
            "last_timestamp": iso_time(max(times)) if times else None,
            "alert_count": len(self.alerts),
            "account_count": len(accounts),
            "main_accounts": [name for name, _ in accounts.most_common(_ACCOUNTS_NAMED)],
            "patterns": [name for name, _ in patterns.most_common()],
            "alerts": [alert.record() for alert in self.alerts],
        }


def encode_case(case: Case, limit: float = math.inf) -> bytes:
    """One line of JSON. To fit a message it lists fewer alerts, though it counts them all."""
    record = case.record()
    while len(encoded := json.dumps(record).encode()) > limit:
        longest = max(("alerts", "merged", "main_accounts"), key=lambda name: len(record[name]))
        if not record[longest]:
            break
        record[longest] = record[longest][: len(record[longest]) // 2]
    return encoded


def _finite(value: float | None, otherwise: float) -> float:
    return float(value) if value is not None and math.isfinite(value) else otherwise


def _text(value: str) -> str:
    """Raises for what is not text, or is half of a surrogate pair."""
    return value.encode().decode()
