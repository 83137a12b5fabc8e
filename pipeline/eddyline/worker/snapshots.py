"""The state folder: recent snapshots, which spare a restart the replay of a whole window."""

import logging
import shutil
import time
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from pathlib import Path

from eddyline.durations import SECOND
from eddyline.errors import SettingsError, StateError
from eddyline.features.graph import WindowGraph
from eddyline.features.snapshot import Capture, Snapshot
from eddyline.wire.tags import Tag
from eddyline.worker.ledger import Position

log = logging.getLogger(__name__)

_KEPT = 2
_ABANDONED_AFTER_SECONDS = 600


class Snapshots:
    def __init__(self, folder: Path | None, interval: int) -> None:
        self.folder = folder
        self._interval = interval / SECOND
        self._writer = ThreadPoolExecutor(1, "snapshot")
        self._writing: Future[None] | None = None
        self._taken_at = time.monotonic()
        self._taken: Position | None = None
        if folder:
            folder.mkdir(parents=True, exist_ok=True)

    def newest_first(self) -> Iterator[tuple[Snapshot, Position]]:
        for path in self._paths():
            try:
                snapshot = Snapshot.open(path)
            except (StateError, OSError) as error:
                log.warning("Passing over a snapshot: %s", error)
                continue
            yield snapshot, Position(snapshot.notes["offset"], Tag(**snapshot.notes["tag"]))

    def take_if_due(self, graph: WindowGraph, position: Position | None) -> None:
        """The graph must hold committed transfers only. Writing goes on behind the stream."""
        is_writing = self._writing is not None and not self._writing.done()
        if not is_writing and time.monotonic() - self._taken_at >= self._interval:
            self.take(graph, position)

    def take(self, graph: WindowGraph, position: Position | None) -> None:
        if self.folder and position and position != self._taken:
            self._taken, self._taken_at = position, time.monotonic()
            capture = Capture(graph, {"offset": position.offset, "tag": vars(position.tag)})
            self._writing = self._writer.submit(
                self._write, capture, self.folder / f"{position.offset:020}.snapshot"
            )

    def close(self) -> None:
        self._writer.shutdown()

    def _write(self, capture: Capture, path: Path) -> None:
        try:
            capture.save(path)
            for old in self._paths()[_KEPT:]:
                old.unlink(missing_ok=True)
            for partial in path.parent.glob(".partial-*"):
                if time.time() - partial.stat().st_mtime > _ABANDONED_AFTER_SECONDS:
                    shutil.rmtree(partial, ignore_errors=True)
        except (OSError, SettingsError) as error:
            # The ledger has everything, so this costs only time at the next start.
            log.warning("Could not write a snapshot: %s", error)

    def _paths(self) -> list[Path]:
        return sorted(self.folder.glob("*.snapshot"), reverse=True) if self.folder else []
