"""The queue of cases and the verdicts on them, in a temporary database like the alerts."""

import json
import sqlite3
import threading
from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

from eddyline.cases.case import Case, Key
from eddyline.wire.verdicts import Verdict

_TABLES = """
    PRAGMA journal_mode = MEMORY;
    CREATE TABLE cases (
        id TEXT PRIMARY KEY, revision INTEGER, merged_into TEXT, priority REAL, amount REAL,
        time INTEGER, summary TEXT, status TEXT
    );
    CREATE INDEX by_rank ON cases (status, priority, amount);
    CREATE TABLE members (
        id TEXT, time INTEGER, source TEXT, target TEXT, case_id TEXT, PRIMARY KEY (id, time)
    );
    CREATE INDEX by_case ON members (case_id);
    CREATE TABLE verdicts (
        number INTEGER PRIMARY KEY, id TEXT, time INTEGER, account TEXT, confirmed INTEGER,
        json TEXT
    );
    CREATE INDEX by_transfer ON verdicts (id, time);
    CREATE INDEX by_account ON verdicts (account);
"""
_SET_STATUS = """UPDATE cases SET status = (
    SELECT CASE WHEN count(confirmed) < count(*) THEN 'open'
        WHEN max(confirmed) THEN 'confirmed' ELSE 'cleared' END
    FROM (
        SELECT (
            SELECT confirmed FROM verdicts WHERE id = members.id AND time = members.time
            ORDER BY number DESC LIMIT 1
        ) AS confirmed FROM members WHERE case_id = :id
    )
) WHERE id = :id AND merged_into IS NULL"""
_FILTER = """merged_into IS NULL AND (:status IS NULL OR status = :status)
    AND (:pattern IS NULL OR :pattern IN (SELECT value FROM json_each(summary, '$.patterns')))
    AND (:account IS NULL OR id IN (SELECT case_id FROM members WHERE :account IN (source, target)))
"""

STATUSES = ("open", "confirmed", "cleared")
ORDERS = {
    "priority": "priority DESC, amount DESC, rowid",
    "time": "time DESC, rowid DESC",
    "amount": "amount DESC, rowid",
}


@dataclass(frozen=True)
class CaseQuery:
    sort: str = "priority"
    status: str | None = None
    pattern: str | None = None
    account: str | None = None


class CaseList:
    """Safe to use from several threads. A case is open while any of its alerts has no verdict."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._database = sqlite3.connect("", check_same_thread=False)
        self._database.executescript(_TABLES)
        self.changes = 0
        """Rises whenever a case or a verdict is added."""
        self.verdict_count = 0

    def add(self, cases: Iterable[Case]) -> None:
        """A revision that is older than the one listed is passed over."""
        with self._lock, self._database as database:
            for case in cases:
                known = "SELECT 1 FROM cases WHERE id = ? AND revision >= ?"
                if not database.execute(known, (case.id, case.revision)).fetchone():
                    self._put(case)
                    self.changes += 1

    def add_verdicts(self, verdicts: Iterable[Verdict]) -> None:
        with self._lock, self._database as database:
            touched: set[tuple[str]] = set()
            for verdict in verdicts:
                judged = verdict.transfer
                key = (judged.id, judged.timestamp) if judged else (None, None)
                values = (
                    *key,
                    verdict.account,
                    verdict.is_confirmed,
                    json.dumps(verdict.to_dict()),
                )
                database.execute("INSERT INTO verdicts VALUES (NULL, ?, ?, ?, ?, ?)", values)
                owner = "SELECT case_id FROM members WHERE id = ? AND time = ?"
                touched.update(database.execute(owner, key))
                self.changes += 1
                self.verdict_count += 1
            database.executemany(_SET_STATUS, [{"id": id_} for (id_,) in touched])

    def counts(self) -> dict[str, int]:
        select = "SELECT status, count(*) FROM cases WHERE status IS NOT NULL GROUP BY status"
        with self._lock:
            return dict.fromkeys(STATUSES, 0) | dict(self._database.execute(select))

    def page(self, query: CaseQuery, offset: int, limit: int) -> tuple[list[dict[str, Any]], int]:
        """The cases without their alerts, and how many pass the filters."""
        values = vars(query) | {"offset": offset, "limit": limit}
        select = f"""SELECT summary, status FROM cases WHERE {_FILTER}
            ORDER BY {ORDERS[query.sort]} LIMIT :limit OFFSET :offset"""
        with self._lock:
            count = self._database.execute(f"SELECT count(*) FROM cases WHERE {_FILTER}", values)
            (total,) = count.fetchone()
            rows = self._database.execute(select, values).fetchall()
        return [json.loads(summary) | {"status": status} for summary, status in rows], total

    def find(self, id_: str) -> tuple[dict[str, Any], list[Key]] | None:
        """The case, or the one that it has merged into, and its alerts in time order."""
        select = "SELECT merged_into, summary, status FROM cases WHERE id = ?"
        members = "SELECT id, time FROM members WHERE case_id = ? ORDER BY time, rowid"
        with self._lock:
            while (row := self._database.execute(select, (id_,)).fetchone()) and row[0]:
                id_ = row[0]
            keys = self._database.execute(members, (id_,)).fetchall()
        return (json.loads(row[1]) | {"status": row[2]}, keys) if row else None

    def verdicts(self, transfers: Iterable[Key], accounts: Iterable[str]) -> list[dict[str, Any]]:
        """All that were given on these, the oldest first."""
        select = "SELECT number, json FROM verdicts WHERE"
        with self._lock:
            run = self._database.execute
            found = [row for key in transfers for row in run(f"{select} id = ? AND time = ?", key)]
            found += [row for name in accounts for row in run(f"{select} account = ?", (name,))]
        return [json.loads(text) for _, text in sorted(found)]

    def _put(self, case: Case) -> None:
        summary = case.record()
        del summary["alerts"]
        time = max((alert.time for alert in case.alerts), default=0)
        ranks = (case.priority, case.amount, time)
        self._database.execute(
            "INSERT OR REPLACE INTO cases VALUES (?, ?, ?, ?, ?, ?, ?, NULL)",
            (case.id, case.revision, summary["merged_into"], *ranks, json.dumps(summary)),
        )
        self._database.executemany(
            "INSERT OR REPLACE INTO members VALUES (?, ?, ?, ?, ?)",
            [(*alert.key, alert.source, alert.target, case.id) for alert in case.alerts],
        )
        self._database.execute(_SET_STATUS, {"id": case.id})
