"""The alerts that the page lists, in a temporary database so that they need not fit in memory."""

import json
import math
import sqlite3
import threading
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import dataclass
from datetime import UTC, datetime
from typing import Any, NamedTuple

import pyarrow as pa

_TABLES = """
    PRAGMA journal_mode = MEMORY;
    PRAGMA cache_size = -65536;
    CREATE TABLE alerts (
        number INTEGER PRIMARY KEY, time REAL, accounts TEXT, id TEXT, source TEXT, target TEXT,
        timestamp TEXT, amount REAL, score REAL, model TEXT, patterns TEXT, reasons TEXT,
        UNIQUE (id, timestamp)
    );
    CREATE INDEX by_time ON alerts (time);
    CREATE INDEX by_score ON alerts (score, time);
    -- Apart, so that a filter does not have to step over the evidence.
    CREATE TABLE bodies (number INTEGER PRIMARY KEY, json BLOB);
"""
_FILTER = """number <= :upto
    AND (:pattern IS NULL OR instr(' ' || patterns || ' ', ' ' || :pattern || ' '))
    AND (:account IS NULL OR instr(accounts, :account))"""

ORDERS = {
    "time": "time DESC, number DESC",
    "oldest": "time, number",
    "score": "score DESC, time DESC, number DESC",
}
SUMMARY = pa.schema(
    {
        **dict.fromkeys(["id", "source", "target", "timestamp"], pa.string()),
        **dict.fromkeys(["amount", "score"], pa.float64()),
        **dict.fromkeys(["model", "patterns", "reasons"], pa.string()),
    }
)


@dataclass(frozen=True)
class Query:
    sort: str = "time"
    pattern: str | None = None
    account: str | None = None
    """Matches the alerting transfer's accounts, and those in its evidence."""
    upto: int | None = None
    """Leaves out alerts that arrived after this many, so that pages do not shift."""


class Page(NamedTuple):
    alerts: list[bytes]
    total: int
    upto: int


class AlertList:
    """Safe to use from several threads. Past `keep` alerts, those that came first are dropped."""

    def __init__(self, keep: int | None = 500_000) -> None:
        self._keep = keep
        self._lock = threading.Lock()
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript(_TABLES)
        self.loading = False
        """Set by whoever fills the list, until it has caught up."""
        self.received = 0
        self.unreadable = 0
        self.patterns: frozenset[str] = frozenset()

    @property
    def dropped(self) -> int:
        return max(0, self.received - self._keep) if self._keep else 0

    def add(self, messages: Iterable[bytes]) -> None:
        """Each is an alert in JSON. One that is listed already is passed over."""
        parsed = [(message, _summary(message)) for message in messages]
        with self._lock, self._database as database:
            for message, summary in parsed:
                if summary is None:
                    self.unreadable += 1
                    continue
                values = (self.received + 1, *summary)
                insert = f"INSERT OR IGNORE INTO alerts VALUES ({','.join('?' * len(values))})"
                if database.execute(insert, values).rowcount:
                    self.received += 1
                    database.execute("INSERT INTO bodies VALUES (?, ?)", (self.received, message))
                    self.patterns |= set(summary[-2].split())
            for table in ("alerts", "bodies") if self.dropped else ():
                database.execute(f"DELETE FROM {table} WHERE number <= ?", (self.dropped,))

    def page(self, query: Query, offset: int, limit: int) -> Page:
        with self._lock:
            values = self._values(query) | {"offset": offset, "limit": limit}
            count = f"SELECT count(*) FROM alerts WHERE {_FILTER}"
            (total,) = self._database.execute(count, values).fetchone()
            select = f"{_select('number', query)} LIMIT :limit OFFSET :offset"
            numbers = self._database.execute(select, values).fetchall()
            return Page([self._body(number) for (number,) in numbers], total, values["upto"])

    def find(self, id_: str, timestamp: str | None) -> bytes | None:
        """An id may be used again once it has left the window. Without a time, the newest."""
        select = """SELECT number FROM alerts WHERE id = :id
            AND (:at IS NULL OR timestamp = :at) ORDER BY time DESC"""
        with self._lock:
            found = self._database.execute(select, {"id": id_, "at": timestamp}).fetchone()
            return self._body(found[0]) if found else None

    def after(self, number: int, limit: int) -> list[tuple[int, bytes]]:
        """In the order in which they came, each with its number, counted from 1."""
        select = "SELECT number, json FROM bodies WHERE number > ? ORDER BY number LIMIT ?"
        with self._lock:
            return self._database.execute(select, (number, limit)).fetchall()

    def of_transfers(self, keys: Iterable[tuple[str, int]]) -> list[bytes]:
        """By id and time in microseconds. Those that are not listed are left out."""
        select = "SELECT number FROM alerts WHERE id = ? AND abs(time * 1e6 - ?) < 0.9"
        with self._lock:
            found = [row for key in keys for row in self._database.execute(select, key)]
            return [self._body(number) for (number,) in found]

    def summaries(self, query: Query) -> pa.RecordBatch:
        with self._lock:
            select = _select(", ".join(SUMMARY.names), query)
            rows = self._database.execute(select, self._values(query)).fetchall()
        columns = list(zip(*rows, strict=True)) or [()] * len(SUMMARY)
        return pa.record_batch(columns, schema=SUMMARY)

    def _values(self, query: Query) -> dict[str, Any]:
        return {
            "upto": self.received if query.upto is None else query.upto,
            "pattern": query.pattern,
            "account": None if query.account is None else _listed([query.account]),
        }

    def _body(self, number: int) -> bytes:
        select = "SELECT json FROM bodies WHERE number = ?"
        body: bytes = self._database.execute(select, (number,)).fetchone()[0]
        return body


def _select(columns: str, query: Query) -> str:
    return f"SELECT {columns} FROM alerts WHERE {_FILTER} ORDER BY {ORDERS[query.sort]}"


def _listed(accounts: Iterable[str]) -> str:
    """Each between tabs, which JSON escapes, so that a search for one matches only the whole."""
    return "\t" + json.dumps(list(accounts), separators=("\t", ""))[1:-1] + "\t"


def _summary(message: bytes) -> tuple[Any, ...] | None:
    """The columns of `alerts` after `number`, unless the message is no alert."""
    with suppress(ValueError, KeyError, TypeError, AttributeError, OverflowError, RecursionError):
        alert = json.loads(message.decode(), parse_constant=_refuse)
        evidence = alert.get("evidence") or []
        transfers = [alert, *(each for found in evidence for each in found["transfers"])]
        time = datetime.fromisoformat(alert["timestamp"])
        return (
            time.replace(tzinfo=time.tzinfo or UTC).timestamp(),
            _listed({each[end] for each in transfers for end in ("source", "target")}),
            *(_text(alert[name]) for name in ("id", "source", "target", "timestamp")),
            *(_number(alert.get(name)) for name in ("amount", "score")),
            _text(alert.get("model") or ""),
            _text(" ".join(dict.fromkeys(found["pattern"] for found in evidence))),
            _text("; ".join(reason["label"] for reason in alert.get("reasons") or [])),
        )
    return None


def _refuse(constant: str) -> None:
    raise ValueError(f"a browser cannot parse {constant}")


def _text(value: str) -> str:
    """Raises for what is not text, or is half of a surrogate pair."""
    return value.encode().decode()


def _number(value: float | None) -> float | None:
    return float(value) if value is not None and math.isfinite(value) else None
