"""A folder of recent snapshots, which spare a restart the replay of a whole window."""

import logging
import shutil
import time
from collections.abc import Iterator, Mapping
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path
from typing import Any

from eddyline.durations import SECOND
from eddyline.errors import SettingsError, StateError
from eddyline.features.graph import WindowGraph
from eddyline.features.snapshot import Capture, Snapshot

log = logging.getLogger(__name__)

_KEPT = 2
_ABANDONED_AFTER_SECONDS = 600
# However large the state, writing it takes at most a tenth of one core and of the disk's time.
_REST_PER_SECOND_OF_WRITING = 9


class Snapshots:
    """Each is named for its position in a log of transfers. Without a folder, none is taken."""

    def __init__(self, folder: Path | None, interval: int) -> None:
        self.folder = folder
        self._interval = interval / SECOND
        self._writer = ThreadPoolExecutor(1, "snapshot")
        self._writing: Future[None] | None = None
        self._due_at = time.monotonic() + self._interval
        self._position: int | None = None
        self._are_obsolete = False
        if folder:
            folder.mkdir(parents=True, exist_ok=True)

    def newest_first(self) -> Iterator[Snapshot]:
        for path in self._paths():
            try:
                yield Snapshot.open(path)
            except (StateError, OSError) as error:
                log.warning("warning: passing over a snapshot: %s", error)

    @property
    def is_due(self) -> bool:
        is_writing = self._writing is not None and not self._writing.done()
        return not is_writing and (self._are_obsolete or time.monotonic() >= self._due_at)

    def make_obsolete(self) -> None:
        """The next snapshot is due at once, and replaces all that were taken before."""
        self._are_obsolete = True

    def take(self, graph: WindowGraph, position: int, notes: Mapping[str, Any]) -> None:
        """The graph must hold committed transfers only. Writing goes on behind the stream."""
        if self.folder and position != self._position:
            path, kept = self.folder / f"{position:020}.snapshot", _KEPT
            if self._are_obsolete:
                kept, self._are_obsolete = 1, False
            self._position = position
            self._writing = self._writer.submit(self._write, Capture(graph, notes), path, kept)

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, capture: Capture, path: Path, kept: int) -> None:
        start = time.monotonic()
        try:
            capture.save(path)
            older = [other for other in self._paths() if other < path]
            for old in older[kept - 1 :]:
                old.unlink(missing_ok=True)
            for partial in path.parent.glob(".partial-*"):
                if time.time() - partial.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    shutil.rmtree(partial, ignore_errors=True)
        except (OSError, SettingsError) as error:
            # The log has everything, so this costs only time at the next start.
            log.warning("warning: could not write a snapshot: %s", error)
        rest = _REST_PER_SECOND_OF_WRITING * (time.monotonic() - start)
        self._due_at = time.monotonic() + max(self._interval, rest)

    def _paths(self) -> list[Path]:
        return sorted(self.folder.glob("*.snapshot"), reverse=True) if self.folder else []
