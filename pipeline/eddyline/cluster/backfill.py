"""Computes a long history's features on a cluster, in slices of time.

No feature looks back further than `longest_window`, so a slice that begins with that much overlap
gives the very rows that one machine does. The history is sent once, in pieces, which slices share.
"""

from collections import deque
from collections.abc import Iterator
from pathlib import Path
from threading import Event
from typing import Any, NamedTuple

import pyarrow as pa
from distributed import Client, Future

from eddyline.cluster.connection import Capacity, connect
from eddyline.cluster.slices import Enriched, Slice, enrich_slice, pack, unpack
from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.files.frames import paths_in
from eddyline.files.options import ReadOptions
from eddyline.files.transfers import Transfers, read_transfers

PIECE_ROWS = 1 << 14
# A slice is twice as long as its overlap, within these. Its features must fit in memory.
FEWEST_PIECES, MOST_PIECES = 8, 64
_WAIT_SECONDS = 1


class _Piece(NamedTuple):
    first_row: int
    first_time: int
    last_time: int
    sent: Future


class _Task(NamedTuple):
    rows: Slice
    pieces: list[Future]


def backfill(
    paths: str | Path | list[str | Path], settings: FeatureSettings, *, cluster: Any, **options: Any
) -> Iterator[pa.RecordBatch]:
    """The rows that `eddyline enrich` writes, in order. `options` are those of `ReadOptions`."""
    with read_transfers(paths_in(paths), ReadOptions(**options)) as transfers:
        yield from enriched_on(cluster, transfers, settings)


def enriched_on(
    cluster: Any, transfers: Transfers, settings: FeatureSettings, threads: int | None = None
) -> Iterator[pa.RecordBatch]:
    if settings.label_time_column:
        raise SettingsError(
            "with --label-time-column a verdict may come any time after its transfer, so no slice "
            "of the history stands alone: use --label-delay, or leave out --cluster"
        )
    horizon = settings.longest_window + (settings.label_delay or 0)
    with connect(cluster, threads) as client:
        slices, capacity = _Slices(client, transfers, settings), Capacity(client)
        for task in _tasks(client, transfers, horizon):
            slices.running.append((task, slices.submit(task)))
            while len(slices.running) > capacity.threads:
                yield from slices.finish_first(capacity)
        while slices.running:
            yield from slices.finish_first(capacity)


def _tasks(client: Client, transfers: Transfers, horizon: int) -> Iterator[_Task]:
    overlap: deque[_Piece] = deque()
    own: list[_Piece] = []

    def task() -> _Task:
        pieces = [*overlap, *own]
        return _Task(Slice(pieces[0].first_row, own[0].first_row), [it.sent for it in pieces])

    for piece in _pieces(client, transfers):
        while not own and overlap and overlap[0].last_time < piece.first_time - horizon:
            overlap.popleft()
        own.append(piece)
        if len(own) >= min(max(2 * len(overlap), FEWEST_PIECES), MOST_PIECES):
            yield task()
            overlap.extend(own)
            own.clear()
    if own:
        yield task()


def _pieces(client: Client, transfers: Transfers) -> Iterator[_Piece]:
    row = 0
    for batch in filter(len, transfers.batches(PIECE_ROWS)):
        # As a task's argument and not scattered, a piece outlives the worker that holds it.
        sent = client.submit(bytes, pack([batch], batch.schema), pure=False)
        yield _Piece(row, batch["timestamp"][0].value, batch["timestamp"][-1].value, sent)
        row += batch.num_rows


class _Slices:
    """Those that are running, in order of time."""

    def __init__(self, client: Client, transfers: Transfers, settings: FeatureSettings) -> None:
        self._client, self._transfers, self._settings = client, transfers, settings
        self._refused: set[int] = set()
        self.running: deque[tuple[_Task, Future]] = deque()

    def submit(self, task: _Task) -> Future:
        known = {row for row in self._refused if row >= task.rows.overlap_start}
        return self._client.submit(
            enrich_slice, self._settings, task.rows, known, task.pieces, pure=False
        )

    def finish_first(self, capacity: Capacity) -> list[pa.RecordBatch]:
        task, future = self.running.popleft()
        result = _result(future, capacity)
        self._refused = {row for row in self._refused if row >= task.rows.overlap_start}
        # A duplicate in the overlap may repeat an id from before it, which the worker never saw.
        if self._refused != {row for row in result.refused if row < task.rows.start}:
            result = _result(self.submit(task), capacity)
        self._refused = result.refused
        for batch, reason in result.set_aside:
            self._transfers.set_aside(batch, reason)
        return list(unpack(result.packed).to_batches())


def _result(future: Future, capacity: Capacity) -> Enriched:
    done = Event()
    future.add_done_callback(lambda _: done.set())
    while not done.wait(_WAIT_SECONDS):
        capacity.look()
    result: Enriched = future.result()
    return result
