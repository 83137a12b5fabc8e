"""Judges a partition's timestamps by their neighbours, before they can move its clock."""

import time
from dataclasses import dataclass

import numpy as np

from eddyline.durations import SECOND
from eddyline.processing import clocks
from eddyline.wire.rejects import Reject
from eddyline.wire.transactions import Arrivals
from eddyline.worker.input.merge import Flags
from eddyline.worker.options import WorkerOptions

_LONGEST_HOLD = SECOND // 2


@dataclass(frozen=True)
class Chunk:
    """What some whole messages of one partition held."""

    arrivals: Arrivals
    rejects: list[Reject]
    end: int
    """The offset after them."""
    message_bytes: int

    def followed_by(self, other: "Chunk") -> "Chunk":
        arrivals = Arrivals.joined([self.arrivals, other.arrivals])
        size = self.message_bytes + other.message_bytes
        return Chunk(arrivals, self.rejects + other.rejects, other.end, size)

    def split_at(self, offset: int) -> tuple["Chunk", "Chunk"]:
        rows = int(np.searchsorted(self.arrivals.origins[:, 1], offset))
        size = self.message_bytes * rows // len(self.arrivals)
        before = [reject for reject in self.rejects if reject.offset < offset]
        after = [reject for reject in self.rejects if reject.offset >= offset]
        return (
            Chunk(self.arrivals[:rows], before, offset, size),
            Chunk(self.arrivals[rows:], after, self.end, self.message_bytes - size),
        )


@dataclass(frozen=True)
class Judged:
    chunk: Chunk
    is_refused: Flags
    """In the future, or far ahead of its neighbours."""
    is_fast: Flags
    """Ahead of its neighbours, but within `--max-future`."""


class Lookahead:
    """A row that jumps ahead is held for a moment, until the rows after it have been seen."""

    def __init__(self, options: WorkerOptions) -> None:
        self._tolerance = clocks.JITTER + options.reorder_delay
        self._max_lead = options.max_future + options.reorder_delay
        self._max_future = options.max_future
        self._hold_seconds = min(options.idle_wait, _LONGEST_HOLD) / SECOND
        self._held: Chunk | None = None
        self._held_since = 0.0

    @property
    def is_holding(self) -> bool:
        return self._held is not None

    @property
    def has_waited(self) -> bool:
        return self.is_holding and time.monotonic() - self._held_since >= self._hold_seconds

    def push(self, chunk: Chunk, newest: int) -> Judged:
        """Gives as much as can be judged by now. `newest` is the partition's clock."""
        if self._held is None:
            self._held_since = time.monotonic()
        self._held = self._held.followed_by(chunk) if self._held else chunk
        return self._judge(self._held, newest, is_last=False)

    def flush(self, newest: int) -> Judged | None:
        return self._judge(self._held, newest, is_last=True) if self._held else None

    def _judge(self, chunk: Chunk, newest: int, *, is_last: bool) -> Judged:
        now, times = clocks.now(), chunk.arrivals.times
        is_refused = times > now + self._max_future
        rows = np.flatnonzero(~is_refused)
        leads = np.zeros_like(times)
        leads[rows] = clocks.leads(times[rows], newest, self._tolerance)
        is_refused |= clocks.are_far_ahead(times, leads, self._max_lead)
        is_fast = (leads > 0) & (leads <= self._max_lead)

        # Of the last rows, those that jump have too few followers to be judged by.
        last = rows[-clocks.FOLLOWERS :]
        clock = np.maximum.accumulate(
            np.append(newest, np.where(is_refused | is_fast, newest, times))
        )
        jumps = last[times[last] - clock[last] > self._tolerance]
        doubtful = jumps[np.abs(times[jumps] - now) > clocks.JITTER]
        self._held = None
        if is_last:
            # With nothing else to go by, the wall clock decides.
            alone = doubtful[doubtful >= rows[-2:].min(initial=len(times))]
            is_fast[alone] |= times[alone] > now
        elif len(doubtful):
            chunk, self._held = chunk.split_at(int(chunk.arrivals.origins[doubtful[0], 1]))
            if len(chunk.arrivals):
                self._held_since = time.monotonic()
        judged = slice(len(chunk.arrivals))
        return Judged(chunk, is_refused[judged], is_fast[judged] & ~is_refused[judged])
