"""A verdict: a transfer or an account is confirmed bad, or cleared. One JSON object a message."""

import json
import math
import time
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any, Self

import pyarrow as pa

from eddyline._core.text import parse_timestamps
from eddyline._core.wire import MAX_NAME
from eddyline.durations import DAY
from eddyline.errors import InputError
from eddyline.transfers.plain import iso_time

FORMAT_VERSION = 1
ROLE = "verdicts"
MOST_BYTES = 65_536
LONGEST_NOTE = 8192

_WORDS = {"confirmed": True, "cleared": False}
# A verdict is held until it is due, so a wrong year must not get in.
_FURTHEST_AHEAD = 366 * DAY


@dataclass(frozen=True)
class JudgedTransfer:
    """It is given in full, since its verdict may come long after the graph has let go of it."""

    id: str
    source: str
    target: str
    timestamp: int
    amount: float | None = None


@dataclass(frozen=True, kw_only=True)
class Verdict:
    """On either a transfer or an account, named as alerts name it. Times are in microseconds."""

    is_confirmed: bool
    transfer: JudgedTransfer | None = None
    account: str | None = None
    known_at: int | None = None
    """The stream's time from which it counts. Without one, it counts as soon as it arrives."""
    by: str | None = None
    at: int | None = None
    """When it was decided, for the record. No feature depends on it."""
    note: str | None = None
    case: str | None = None

    @classmethod
    def from_dict(cls, given: object) -> Self:
        if not isinstance(given, dict):
            raise InputError("a verdict must be a JSON object")
        if given.get("format_version", FORMAT_VERSION) != FORMAT_VERSION:
            raise InputError(f"only verdicts of format version {FORMAT_VERSION} can be read")
        if not isinstance(word := given.get("verdict"), str) or word not in _WORDS:
            raise InputError("'verdict' must be 'confirmed' or 'cleared'")
        transfer, account = given.get("transfer"), _name(given, "account")
        if (transfer is None) == (account is None):
            raise InputError("a verdict needs either 'transfer' or 'account'")
        known_at = _time(given, "known_at")
        if known_at is not None and known_at > time.time_ns() // 1000 + _FURTHEST_AHEAD:
            raise InputError("'known_at' is more than a year in the future")
        return cls(
            is_confirmed=_WORDS[word],
            transfer=None if transfer is None else _transfer(transfer),
            account=account,
            known_at=known_at,
            by=_text(given, "by", MAX_NAME),
            at=_time(given, "at"),
            note=_text(given, "note", LONGEST_NOTE),
            case=_text(given, "case", MAX_NAME),
        )

    @property
    def accounts(self) -> set[str]:
        judged = self.transfer
        return {judged.source, judged.target} if judged else {self.account or ""}

    def to_dict(self) -> dict[str, Any]:
        judged = self.transfer
        return _present(
            {
                "format_version": FORMAT_VERSION,
                "verdict": "confirmed" if self.is_confirmed else "cleared",
                "transfer": judged
                and _present(vars(judged) | {"timestamp": iso_time(judged.timestamp)}),
                "account": self.account,
                "known_at": None if self.known_at is None else iso_time(self.known_at),
                "by": self.by,
                "at": None if self.at is None else iso_time(self.at),
                "note": self.note,
                "case": self.case,
            }
        )

    def arriving_at(self, clock: int | None) -> Self:
        """With the time from which it counts, which a replay could not always work out again."""
        return replace(self, known_at=clock) if self.known_at is None else self

    def without_record(self) -> Self:
        return replace(self, by=None, at=None, note=None, case=None)


def encode(verdict: Verdict) -> bytes:
    return json.dumps(verdict.to_dict(), ensure_ascii=False).encode()


def decode(message: bytes | None) -> Verdict:
    if len(message or b"") > MOST_BYTES:
        raise InputError(f"a verdict may take at most {MOST_BYTES:,} bytes")
    try:
        given = json.loads(message or b"")
    except (ValueError, RecursionError) as error:
        raise InputError(f"a verdict must be JSON: {error}") from error
    return Verdict.from_dict(given)


def _transfer(given: object) -> JudgedTransfer:
    fields = given if isinstance(given, dict) else {}
    id_, source, target = (_name(fields, key) for key in ("id", "source", "target"))
    timestamp = _time(fields, "timestamp")
    if id_ is None or source is None or target is None or timestamp is None:
        raise InputError("'transfer' must be an object with id, source, target and timestamp")
    return JudgedTransfer(id_, source, target, timestamp, _amount(fields.get("amount")))


def _amount(given: Any) -> float | None:
    if given is None:
        return None
    try:
        if not isinstance(given, bool) and math.isfinite(amount := float(given)):
            return amount
    except (TypeError, ValueError, OverflowError):
        pass
    raise InputError("'amount' must be a finite number")


def _name(given: Mapping[str, Any], key: str) -> str | None:
    """As in a transfer, a whole number means its digits."""
    value = given.get(key)
    if value == "":
        raise InputError(f"'{key}' is empty")
    return _text({key: str(value) if type(value) is int else value}, key, MAX_NAME)


def _text(given: Mapping[str, Any], key: str, most_bytes: int) -> str | None:
    if (value := given.get(key)) is None:
        return None
    try:
        if isinstance(value, str) and len(value.encode()) <= most_bytes:
            return value
    except UnicodeEncodeError:
        pass
    raise InputError(f"'{key}' must be text of at most {most_bytes:,} bytes")


def _time(given: Mapping[str, Any], key: str) -> int | None:
    value = given.get(key)
    text = _text({key: str(value) if type(value) in (int, float) else value}, key, MAX_NAME)
    if text is None:
        return None
    parsed, failures = parse_timestamps(pa.record_batch({key: [text]}), None)
    if failures or not parsed[0][0].is_valid:
        raise InputError(f"'{key}' must be a time such as 2024-05-13T09:30:00Z, not {text[:60]!r}")
    return int(parsed[0][0].value)


def _present(fields: Mapping[str, Any]) -> dict[str, Any]:
    return {key: value for key, value in fields.items() if value is not None}
