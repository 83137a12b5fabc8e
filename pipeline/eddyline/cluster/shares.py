"""What a worker does for a search: it prepares the graph once, and searches shares of it."""

import threading
from collections.abc import Callable
from contextlib import closing
from dataclasses import dataclass
from time import monotonic
from typing import Any, NamedTuple

from distributed import Worker, WorkerPlugin, get_worker

from eddyline._core import graphs as core
from eddyline.graphs.jobs import JobOptions, Listed, answer_of

Prepare = Callable[[JobOptions], core.Job]
"""Starts a job whose answer is a `core.Prepared`. It holds the graph, and can be pickled."""

_WAIT_MILLISECONDS = 20
_MOST_LISTED_BYTES = 16 << 20


class Share(NamedTuple):
    """A part of a search: ranges of roots, and branches inside roots that were begun."""

    roots: list[tuple[int, int]]
    branches: list[list[int]]

    @property
    def size(self) -> int:
        return sum(end - start for start, end in self.roots)

    def deal(self, parts: int) -> list["Share"]:
        """Up to this many shares, none empty."""
        step = max(-(-self.size // parts), 1)
        roots = [
            (at, min(at + step, end)) for start, end in self.roots for at in range(start, end, step)
        ]
        # The branches go round from where the roots stopped.
        shares = (
            Share(roots[part::parts], self.branches[(part - len(roots)) % parts :: parts])
            for part in range(parts)
        )
        return [share for share in shares if any(share)]


@dataclass(frozen=True)
class Outcome:
    answer: Any
    listed: list[Listed]
    remainder: Share
    seconds: float


class Search(WorkerPlugin):  # type: ignore[misc]
    """As a plugin, the graph reaches each worker once, also one that joins or restarts later."""

    def __init__(self, prepare: Prepare) -> None:
        self._prepare = prepare
        self._prepared: core.Prepared | None = None

    def setup(self, worker: Worker) -> None:
        self._threads, self._lock = worker.state.nthreads, threading.Lock()

    def prepared(self) -> core.Prepared:
        """Not in `setup`, which would keep the worker from answering the scheduler."""
        with self._lock:
            prepared = self._prepared or answer_of(self._prepare, JobOptions(self._threads))
            self._prepared = prepared
        return prepared


def count_roots(search: str) -> int:
    return _prepared(search).roots


def search_share(search: str, share: Share, options: JobOptions, seconds: float) -> Outcome:
    return run_share(_prepared(search), share, options, seconds)


def run_share(
    prepared: core.Prepared, share: Share, options: JobOptions, seconds: float
) -> Outcome:
    """Searches until the time is up or enough is listed, and says what is left."""
    start, listed, listed_bytes = monotonic(), [], 0
    with closing(prepared.start(share, options)) as job:
        timeout = int(min(max(1000 * seconds, 1), _WAIT_MILLISECONDS))
        while not ((event := job.wait(timeout)) and event[0]):
            if event:
                listed.append(event[1])
                listed_bytes += sum(array.nbytes for array in event[1])
            if monotonic() - start >= seconds or listed_bytes >= _MOST_LISTED_BYTES:
                job.suspend()
        return Outcome(event[1], listed, Share(*job.remainder()), monotonic() - start)


def _prepared(search: str) -> core.Prepared:
    plugin: Search = get_worker().plugins[search]
    return plugin.prepared()
