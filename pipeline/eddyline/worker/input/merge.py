"""Merges partitions by timestamp, the same way whether they come live or as a backlog.

Each row has a *key*: its timestamp or, if it is further behind its partition's newest than the
reorder delay, the moment at which it arrived too late. No later row of a partition has a key below
that partition's newest timestamp less the delay. Rows are released in the order of their keys, up
to a *watermark* that no partition still delivering can undercut.

Keys follow from a partition's rows alone. So the watermark and two offsets for each partition say
exactly which rows are done, however they were batched. Beyond that, the progress saved lists only
the held rows whose timestamps were not believed.
"""

from dataclasses import dataclass, field
from typing import Any

import numpy as np
import numpy.typing as npt

from eddyline.processing.clocks import NEVER
from eddyline.wire.transactions import Arrivals

MOST_ROWS_HELD = 1_000_000
MOST_BYTES_HELD = 256 << 20
# Progress must fit a header. So many at once are no outliers, either.
_MOST_FAST_ROWS = 50

Flags = npt.NDArray[np.bool_]
Keys = npt.NDArray[np.int64]


@dataclass
class _Run:
    """Rows that came together, in the order of their keys."""

    arrivals: Arrivals
    keys: Keys
    bytes_per_row: float


@dataclass
class Partition:
    next_offset: int
    newest: int = NEVER
    runs: list[_Run] = field(default_factory=list)
    reread_until: int = 0
    """After a restart: where reading had got to. What lies before it is done, or was held."""
    newest_reread: int = NEVER
    too_early: list[list[int]] = field(default_factory=list)
    """Offset, row and time of rows rejected for lying in the future, which they may not by now."""
    fast: list[list[int]] = field(default_factory=list)
    """Offset and row of those stamped a little ahead, which stay among their neighbours."""

    @property
    def is_rereading(self) -> bool:
        return self.next_offset < self.reread_until

    @property
    def first_held_offset(self) -> int:
        return int(self.runs[0].arrivals.origins[:, 1].min()) if self.runs else self.next_offset

    @property
    def load(self) -> float:
        """The share that it holds of what may be held."""
        return sum(
            len(run.keys) * max(1 / MOST_ROWS_HELD, run.bytes_per_row / MOST_BYTES_HELD)
            for run in self.runs
        )


def progress_at(offsets: dict[int, int]) -> dict[str, Any]:
    """For a stream of which nothing is known but how far each partition is done."""
    partitions = {str(number): [offset, offset, NEVER, []] for number, offset in offsets.items()}
    return {"watermark": NEVER, "delay": 0, "partitions": partitions}


class Merger:
    def __init__(self, delay: int, progress: dict[str, Any] | None = None) -> None:
        self._wanted_delay = self._delay = delay
        self.watermark = NEVER
        self.partitions: dict[int, Partition] = {}
        if progress:
            self._resume(progress)

    def _resume(self, progress: dict[str, Any]) -> None:
        self.watermark = progress["watermark"]
        for number, (first_held, read, newest, too_early) in progress["partitions"].items():
            self.partitions[int(number)] = Partition(
                first_held, min(newest, self.watermark), [], read, newest, list(too_early)
            )
        for number, fast in progress.get("fast", {}).items():
            if int(number) in self.partitions:
                self.partitions[int(number)].fast = list(fast)
        if self.is_rereading:
            # The saved watermark tells done from held only under the delay that it was made with.
            self._delay = progress["delay"]

    def progress(self) -> dict[str, Any]:
        saved = {}
        fast: dict[str, list[list[int]]] = {}
        for number, partition in self.partitions.items():
            first_held = partition.first_held_offset
            partition.too_early = [row for row in partition.too_early if row[0] >= first_held]
            # Any other is still later than `newest`, which is enough to know it by.
            overtaken = [row for row in partition.too_early if row[2] <= partition.newest]
            saved[str(number)] = [first_held, partition.next_offset, partition.newest, overtaken]
            partition.fast = [row for row in partition.fast if row[0] >= first_held]
            fast |= {str(number): list(partition.fast)} if partition.fast else {}
        return {
            "watermark": self.watermark,
            "delay": self._delay,
            "partitions": saved,
            "fast": fast,
        }

    @property
    def is_rereading(self) -> bool:
        return any(partition.is_rereading for partition in self.partitions.values())

    @property
    def is_empty(self) -> bool:
        return not any(partition.runs for partition in self.partitions.values())

    @property
    def last_key(self) -> int:
        """Of all the rows held."""
        runs = (run for partition in self.partitions.values() for run in partition.runs)
        return max((int(run.keys[-1]) for run in runs), default=NEVER)

    def bound(self, number: int) -> int:
        """No later row of the partition has a key below this."""
        return self.partitions[number].newest - self._delay

    def add(
        self,
        number: int,
        arrivals: Arrivals,
        is_refused: Flags,
        is_fast: Flags | None = None,
        message_bytes: int = 0,
    ) -> Arrivals:
        """Takes a partition's next rows, and gives back those refused for being too early.

        The flags are for new rows. Those read again after a restart are treated as they were.
        """
        partition = self.partitions[number]
        is_reread = arrivals.origins[:, 1] < partition.reread_until
        if is_fast is not None and is_fast.any():
            room = max(0, _MOST_FAST_ROWS - len(partition.fast))
            partition.fast += arrivals.origins[is_fast & ~is_reread, 1:][:room].tolist()
        times = arrivals.times
        for place in partition.fast:
            times = np.where((arrivals.origins[:, 1:] == place).all(axis=1), NEVER, times)
        is_early = np.where(is_reread, times > partition.newest_reread, is_refused)
        if is_reread.any():
            for offset, row, time in partition.too_early:
                if time <= partition.newest_reread:
                    is_early |= (arrivals.origins[:, 1:] == (offset, row)).all(axis=1)
        early = arrivals[np.flatnonzero(is_early & ~is_reread)] if is_early.any() else arrivals[:0]
        found = np.column_stack([arrivals.origins[is_early, 1:], times[is_early]]).tolist()
        known = set(map(tuple, partition.too_early)) if is_reread.any() else set()
        partition.too_early += [row for row in found if tuple(row) not in known]

        newest = np.maximum.accumulate(
            np.append(partition.newest, np.where(is_early, NEVER, times))
        )
        partition.newest = int(newest[-1])
        keys = np.maximum(times, newest[:-1] - self._delay)
        held = np.flatnonzero(~is_early & ~(is_reread & (keys <= self.watermark)))
        if len(held):
            run = _in_key_order(arrivals, keys, held)
            size = arrivals.transfers.get_total_buffer_size() + message_bytes
            partition.runs.append(_Run(*run, size / len(arrivals)))
        return early

    def release(self, awaited: set[int]) -> Arrivals | None:
        """What none of the `awaited` partitions can come before, in order."""
        runs = [run for partition in self.partitions.values() for run in partition.runs]
        if not runs or self.is_rereading:
            return None
        watermark = min([*map(self.bound, awaited), self.last_key])
        if sum(partition.load for partition in self.partitions.values()) > 1:
            # Order gives way to memory.
            watermark = max(
                watermark,
                int(np.quantile(np.concatenate([run.keys for run in runs]), 0.25, method="lower")),
            )
        self.watermark = max(self.watermark, watermark)

        parts, keys = [], []
        for run in runs:
            if count := int(np.searchsorted(run.keys, self.watermark, "right")):
                parts.append(run.arrivals[:count])
                keys.append(run.keys[:count])
                run.arrivals, run.keys = run.arrivals[count:], run.keys[count:]
        for partition in self.partitions.values():
            partition.runs = [run for run in partition.runs if len(run.keys)]
        if self.is_empty:
            self._delay = self._wanted_delay
        if not parts:
            return None
        released = Arrivals.joined(parts)
        return _in_key_order(released, np.concatenate(keys), np.arange(len(released)))[0]

    def far_ahead(self, awaited: set[int]) -> set[int]:
        """Partitions that should wait for the others, rather than fill the memory."""
        slowest = min((self.partitions[number].newest for number in awaited), default=-NEVER)
        return {
            number
            for number, partition in self.partitions.items()
            if partition.load > 0.5 / len(self.partitions)
            and partition.newest > slowest
            and not partition.is_rereading
        }


def _in_key_order(
    arrivals: Arrivals, keys: Keys, rows: npt.NDArray[np.intp]
) -> tuple[Arrivals, Keys]:
    if len(rows) == len(keys) and not (keys[1:] < keys[:-1]).any():
        return arrivals, keys
    order = rows[np.argsort(keys[rows], kind="stable")]
    return arrivals[order], keys[order]
