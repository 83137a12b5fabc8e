"""What the service has acknowledged: each request's new transfers, its answers, and verdicts.

Replayed, it gives the graph, and snapshots only shorten that. Looked up, it answers a retry.
Version 2 adds each entry's range of timestamps, and a journal of version 1 gains them when opened.
"""

import json
import sqlite3
import zlib
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pyarrow as pa

from eddyline.errors import StateError
from eddyline.features.settings import FeatureSettings
from eddyline.files.rendering import as_text
from eddyline.transfers.conform import to_optional_numbers
from eddyline.transfers.schema import LABEL, TRANSFER
from eddyline.wire import verdicts
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.verdicts import Verdict

FORMAT_VERSION = 2
FILE_NAME = "journal.sqlite"

_TABLES = """
    CREATE TABLE IF NOT EXISTS header (version INTEGER, settings TEXT);
    CREATE TABLE IF NOT EXISTS entries (
        stop INTEGER PRIMARY KEY, checksum INTEGER, transfers BLOB, scores BLOB, alerts BLOB
    );
    CREATE TABLE IF NOT EXISTS verdicts (
        number INTEGER PRIMARY KEY, sequence INTEGER, checksum INTEGER, verdict BLOB
    );
"""
_ENTRY = "stop, checksum, transfers, scores, alerts"
_TO_VERSION_2 = (
    "UPDATE header SET version = 2",
    "ALTER TABLE entries ADD COLUMN earliest INTEGER",
    "ALTER TABLE entries ADD COLUMN latest INTEGER",
    "CREATE INDEX by_time ON entries (latest, earliest)",
)


@dataclass(frozen=True)
class Entry:
    stop: int
    """One past the sequence number of its last transfer."""
    transfers: pa.RecordBatch
    scores: bytes = b""
    """A JSON array, row for row. History has none."""
    alerts: bytes = b""
    """JSON lines, for the rows that alert."""

    @property
    def start(self) -> int:
        return self.stop - int(self.transfers.num_rows)


class Journal:
    """Without a folder, it lasts as long as the process. Not for several threads at once."""

    def __init__(self, folder: Path | None, settings: FeatureSettings) -> None:
        self.folder = folder
        self._extras = settings.extra_columns
        mapped = FieldMapping(extras=self._extras).schema
        self._schema = mapped.remove(mapped.get_field_index(LABEL.name))
        self._name = str(folder / FILE_NAME) if folder else "the temporary journal"
        if folder:
            folder.mkdir(parents=True, exist_ok=True)
        with self._explained():
            path = folder / FILE_NAME if folder else ""
            self._database = sqlite3.connect(path, timeout=0, check_same_thread=False)
        try:
            self._prepare(settings)
        except StateError:
            self.close()
            raise

    def close(self) -> None:
        self._database.close()

    @contextmanager
    def transaction(self) -> Iterator[None]:
        """Once this ends without an error, its changes are on the disk."""
        with self._explained(), self._database:
            yield

    def append(self, entry: Entry) -> None:
        transfers = self._stored(entry.transfers).serialize().to_pybytes()
        parts = (transfers, entry.scores, entry.alerts)
        values = (entry.stop, _checksum(*parts), *parts, *_time_range(entry))
        self._database.execute("INSERT INTO entries VALUES (?, ?, ?, ?, ?, ?, ?)", values)

    def drop_before(self, sequence: int, most: int) -> None:
        """Removes the oldest entries that lie wholly before a transfer."""
        oldest = "SELECT stop FROM entries WHERE stop <= ? ORDER BY stop LIMIT ?"
        self._database.execute(f"DELETE FROM entries WHERE stop IN ({oldest})", (sequence, most))

    def entries(self, after: int = -1) -> Iterator[Entry]:
        """Those that end after that many transfers."""
        stop = None
        for entry in self._select("WHERE stop > ? ORDER BY stop", after):
            if stop not in (None, entry.start):
                raise self._damaged(f"transfers {stop} to {entry.start} are missing")
            stop = entry.stop
            yield entry

    def entry_of(self, sequence: int) -> Entry:
        (entry,) = self._select("WHERE stop > ? ORDER BY stop LIMIT 1", sequence)
        return entry

    def entries_at(self, timestamps: pa.Array) -> Iterator[Entry]:
        """Those that may hold a transfer with one of these timestamps."""
        times = np.sort(timestamps.view(pa.int64()))
        select = "SELECT stop, earliest, latest FROM entries WHERE latest >= ? AND earliest <= ?"
        with self._explained():
            ranges = self._database.execute(select, (int(times[0]), int(times[-1]))).fetchall()
        for stop, earliest, latest in ranges:
            if times[np.searchsorted(times, earliest)] <= latest:
                yield from self._select("WHERE stop = ?", stop)

    def alerts(self) -> Iterator[list[bytes]]:
        for entry in self._select("WHERE length(alerts) > 0 ORDER BY stop"):
            yield entry.alerts.splitlines()

    def append_verdicts(self, given: Iterable[Verdict], sequence: int) -> None:
        """They come before the transfer of that number. As a record, they are never dropped."""
        rows = [(sequence, _checksum(message), message) for message in map(verdicts.encode, given)]
        self._database.executemany("INSERT INTO verdicts VALUES (NULL, ?, ?, ?)", rows)

    def verdicts(self) -> Iterator[Verdict]:
        return (verdict for _, verdict in self.placed_verdicts())

    def placed_verdicts(self, after: int = 0, since: int = 0) -> Iterator[tuple[int, Verdict]]:
        """After that many, those before a transfer from number `since` on, with its number."""
        select = (
            "SELECT sequence, checksum, verdict FROM verdicts WHERE number > ? AND sequence >= ?"
        )
        with self._explained():
            rows = self._database.execute(f"{select} ORDER BY number", (after, since)).fetchall()
        for sequence, checksum, message in rows:
            if checksum != _checksum(message):
                raise self._damaged("a verdict's checksum does not match")
            yield sequence, verdicts.decode(message)

    def count_verdicts(self) -> int:
        with self._explained():
            return self._database.execute("SELECT max(number) FROM verdicts").fetchone()[0] or 0

    def checksum_at(self, stop: int) -> int | None:
        """Of the entry that ends there. It tells this journal's snapshots from another's."""
        select = "SELECT checksum FROM entries WHERE stop = ?"
        with self._explained():
            found = self._database.execute(select, (stop,)).fetchone()
        return found[0] if found else None

    def _stored(self, transfers: pa.RecordBatch) -> pa.RecordBatch:
        """Just what the graph needs. A file's other columns may have any type."""
        columns = [transfers[name] for name in TRANSFER.names]
        for name, kind in self._extras.items():
            column = transfers[name]
            columns.append(as_text(column) if kind == "text" else to_optional_numbers(column)[0])
        return pa.RecordBatch.from_arrays(columns, schema=self._schema)

    def _select(self, clause: str, *values: int) -> Iterator[Entry]:
        with self._explained():
            rows = self._database.execute(f"SELECT {_ENTRY} FROM entries {clause}", values)
            for stop, checksum, transfers, scores, alerts in rows:
                if checksum != _checksum(transfers, scores, alerts):
                    raise self._damaged("a checksum does not match")
                batch = pa.ipc.read_record_batch(pa.py_buffer(transfers), self._schema)
                yield Entry(stop, batch, scores, alerts)

    def _prepare(self, settings: FeatureSettings) -> None:
        with self.transaction():
            # A temporary database has no WAL, and would write a rollback file for each request.
            mode = f"journal_mode = {'WAL' if self.folder else 'MEMORY'}"
            for pragma in ("locking_mode = EXCLUSIVE", mode, "synchronous = FULL"):
                self._database.execute(f"PRAGMA {pragma}")
            self._database.executescript(_TABLES)
            header = self._database.execute("SELECT version, settings FROM header").fetchone()
            if header is None:
                header = (1, json.dumps(settings.to_dict()))
                self._database.execute("INSERT INTO header VALUES (?, ?)", header)
        if header[0] > FORMAT_VERSION:
            raise StateError(f"{self._name} has format version {header[0]}; upgrade Eddyline")
        stored = FeatureSettings.from_dict(json.loads(header[1]))
        if stored != settings:
            raise StateError(
                f"{self._name} was made for other features ({stored.differences(settings)});"
                " use a model with those, or another --state folder"
            )
        if header[0] == 1:
            self._upgrade()

    def _upgrade(self) -> None:
        with self.transaction():
            for statement in _TO_VERSION_2:
                self._database.execute(statement)
            ranges = [(*_time_range(entry), entry.stop) for entry in self.entries()]
            update = "UPDATE entries SET earliest = ?, latest = ? WHERE stop = ?"
            self._database.executemany(update, ranges)

    @contextmanager
    def _explained(self) -> Iterator[None]:
        try:
            yield
        except sqlite3.OperationalError as error:
            is_locked = error.sqlite_errorcode == sqlite3.SQLITE_BUSY
            cause = "another process is using it" if is_locked else error
            raise StateError(f"cannot use {self._name}: {cause}") from error
        except sqlite3.DatabaseError as error:
            raise self._damaged(error) from error

    def _damaged(self, how: object) -> StateError:
        return StateError(
            f"{self._name} is damaged: {how}; restore it, or start afresh in another --state folder"
        )


def _time_range(entry: Entry) -> tuple[int, int]:
    times = np.asarray(entry.transfers["timestamp"].view(pa.int64()))
    return (int(times.min()), int(times.max())) if len(times) else (0, 0)


def _checksum(*parts: bytes) -> int:
    checksum = 0
    for part in parts:
        checksum = zlib.crc32(part, checksum)
    return checksum
