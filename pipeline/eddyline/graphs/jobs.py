"""Watches a search in the engine: its progress, its results as they come, and its end."""

from collections import deque
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass
from itertools import chain
from time import monotonic
from typing import Any, Generic, Protocol, Self, TypeVar

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray
from tqdm import tqdm

from eddyline.errors import SettingsError
from eddyline.graphs.choices import check_whole

T = TypeVar("T")

Listed = tuple[NDArray[np.int32], NDArray[np.uint32]]
"""Offsets, and the edges or vertices that they divide into results."""

# Python heeds Ctrl-C only between waits.
_WAIT_MILLISECONDS = 50
_SECONDS_BEFORE_BAR = 0.5
_BAR = "{percentage:3.0f}%|{bar}| {elapsed}{postfix}"
_MOST_THREADS = 1024


@dataclass(frozen=True)
class Counts:
    total: int
    by_size: dict[int, int]
    """From small to large. Sizes of which there are none are left out."""
    truncated: bool
    """There are more than the limit allowed."""

    @classmethod
    def _of(cls, answer: tuple[list[tuple[int, bytes]], bool]) -> Self:
        by_size = {size: int.from_bytes(count, "little") for size, count in answer[0]}
        return cls(sum(by_size.values()), by_size, answer[1])


@dataclass(frozen=True)
class JobOptions:
    threads: int | None = None
    progress: bool = False
    limit: int | None = None
    listing: bool = False

    def __post_init__(self) -> None:
        check_whole("threads", self.threads, 1, _MOST_THREADS)
        check_whole("limit", self.limit, 0, 2**63)


class Job(Protocol):
    """The engine's, or a `StagedJob`."""

    def wait(self, milliseconds: int) -> tuple[bool, Any] | None: ...
    def progress(self) -> tuple[int, int, int]: ...
    def close(self) -> None: ...


Start = Callable[[JobOptions], Job]


def answer_of(start: Start, options: JobOptions) -> Any:
    """Runs a job that lists nothing to its end."""
    with closing(events_of(start, options)) as events:
        return next(events)[1]


def events_of(start: Start, options: JobOptions) -> Generator[tuple[bool, Any], None, None]:
    """Batches, and last the answer, each after whether it is the last. Closing stops the job."""
    bar, bar_time = None, monotonic() + _SECONDS_BEFORE_BAR
    job, finished = start(options), False
    try:
        while not finished:
            if event := job.wait(_WAIT_MILLISECONDS):
                finished = event[0]
                yield event
            if options.progress and monotonic() > bar_time:
                if bar is None:
                    bar = tqdm(total=1, bar_format=_BAR, leave=False, disable=None, miniters=0)
                done, planned, found = job.progress()
                bar.set_postfix_str(f"{found:,} found" if found else "", refresh=False)
                bar.update(done / max(planned, done, 1) - bar.n)
    finally:
        job.close()
        if bar is not None:
            bar.close()


class Listing(Generic[T]):
    """Results as they are found: one by one, or faster as Arrow `batches()`.

    The search runs a little ahead of the reader and then waits. It stops when the listing is
    closed or dropped.
    """

    def __init__(
        self,
        start: Start,
        options: JobOptions,
        as_batch: Callable[[Listed], pa.RecordBatch],
        as_objects: Callable[[Listed], Iterator[T]],
    ) -> None:
        self._events = events_of(start, options)
        self._as_batch, self._as_objects = as_batch, as_objects
        self._objects: Iterator[T] = iter(())
        self._counts: Counts | None = None
        self.schema: pa.Schema = as_batch((np.zeros(1, np.int32), np.empty(0, np.uint32))).schema

    @property
    def counts(self) -> Counts:
        """What was listed, and whether the limit cut it short. Known once all has been read."""
        if self._counts is None:
            raise SettingsError(
                "a listing's counts are known only once it has been read to its end"
            )
        return self._counts

    def __iter__(self) -> Iterator[T]:
        # A call of `__next__` for each result would cost more than making it.
        return chain.from_iterable(self._pieces())

    def __next__(self) -> T:
        while (found := next(self._objects, None)) is None:
            self._objects = self._as_objects(next(self._listed()))
        return found

    def batches(self) -> Iterator[pa.RecordBatch]:
        return map(self._as_batch, self._listed())

    def table(self) -> pa.Table:
        return pa.Table.from_batches(self.batches(), self.schema)

    def close(self) -> None:
        self._events.close()
        deque(self._objects, maxlen=0)

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def _pieces(self) -> Iterator[Iterator[T]]:
        """Those that `__next__` reads, so that the two can be mixed."""
        while True:
            yield (piece := self._objects)
            if piece is self._objects:
                if (listed := next(self._listed(), None)) is None:
                    return
                self._objects = self._as_objects(listed)

    def _listed(self) -> Iterator[Listed]:
        for finished, value in self._events:
            if finished:
                self._counts = Counts._of(value)
            else:
                yield value
