"""Shares a search of a whole graph among a cluster's workers.

A task searches one share for a short time, and returns its results together with what it has left,
which becomes new tasks. So a heavy root spreads over the cluster. Dask redoes the tasks of a lost
worker; since only one outcome of each is ever read, nothing is counted twice.
"""

import uuid
from collections.abc import Callable, Generator, Iterator
from contextlib import closing, contextmanager, suppress
from dataclasses import replace
from queue import Empty, SimpleQueue
from typing import Any

from distributed import Client, Future

from eddyline.cluster.connection import Capacity, connect
from eddyline.cluster.pacing import TASKS_FOR_EACH_THREAD, divided, task_seconds
from eddyline.cluster.shares import Outcome, Prepare, Search, Share, count_roots, search_share
from eddyline.graphs.jobs import Counts, JobOptions, Listed, answer_of
from eddyline.graphs.stages import Found, Stage, StagedJob

_WAIT_SECONDS = 0.05


def counted_on(cluster: Any, prepare: Prepare) -> Stage:
    """For a search that counts its results, and may list them."""

    def stage(options: JobOptions, found: Found) -> Iterator[Listed | None]:
        def accept(outcome: Outcome) -> bool:
            """One that found more than the limit now allows is searched again, under that limit."""
            counts = Counts._of(outcome.answer)
            if fits := found.allowed is None or counts.total <= found.allowed:
                found.add_counts(counts)
            return fits

        return _search(cluster, prepare, options, found, accept)

    return stage


def add_up_on(
    cluster: Any, prepare: Prepare, options: JobOptions, add: Callable[[Any], None]
) -> None:
    """Calls `add` with the answer of each share."""

    def accept(outcome: Outcome) -> bool:
        add(outcome.answer)
        return True

    def stage(options: JobOptions, found: Found) -> Iterator[Listed | None]:
        return _search(cluster, prepare, options, found, accept)

    answer_of(lambda options: StagedJob([stage], options), options)


def _search(
    cluster: Any,
    prepare: Prepare,
    options: JobOptions,
    found: Found,
    accept: Callable[[Outcome], bool],
) -> Generator[Listed | None, None, None]:
    with (
        connect(cluster, options.threads) as client,
        _sent(client, prepare) as search,
        closing(_Tasks(client)) as tasks,
    ):
        tasks.submit(Share([], []), count_roots, search)
        while not (finished := tasks.next_finished()):
            yield None
        roots = unsearched = finished[1]
        waiting = Share([(0, roots)], []).deal(tasks.room)
        while (waiting or tasks.running) and not found.truncated:
            seconds = task_seconds(len(waiting) + len(tasks.running), tasks.threads)
            # Dask runs a task on each of a worker's threads.
            for_task = replace(options, threads=1, progress=False, limit=found.allowed)
            while waiting and tasks.room:
                share = waiting.pop()
                tasks.submit(share, search_share, search, share, for_task, seconds)
            if not (finished := tasks.next_finished()):
                yield None
                continue
            share, outcome = finished
            if not accept(outcome):
                waiting.append(share)
                continue
            waiting += divided(outcome.remainder, len(waiting) + len(tasks.running), tasks.threads)
            unsearched -= share.size - outcome.remainder.size
            found.fraction = 1 - (unsearched + len(tasks.running)) / (roots + len(tasks.running))
            yield from outcome.listed or [None]


@contextmanager
def _sent(client: Client, prepare: Prepare) -> Iterator[str]:
    name = f"eddyline-{uuid.uuid4().hex}"
    try:
        try:
            client.register_plugin(Search(prepare), name=name)
        except OSError:
            # A worker was lost on the way, and the scheduler has forgotten it by now.
            client.register_plugin(Search(prepare), name=name)
        yield name
    finally:
        # A failure here would hide the search's own answer or error.
        with suppress(Exception):
            client.unregister_worker_plugin(name)


class _Tasks:
    """Few are submitted at a time, so that a listing waits for its reader."""

    def __init__(self, client: Client) -> None:
        self._client, self._capacity = client, Capacity(client)
        self._finished: SimpleQueue[Future] = SimpleQueue()
        self.running: dict[Future, Share] = {}

    @property
    def threads(self) -> int:
        return self._capacity.threads

    @property
    def room(self) -> int:
        return max(TASKS_FOR_EACH_THREAD * self.threads - len(self.running), 0)

    def submit(self, share: Share, *call: Any) -> None:
        future = self._client.submit(*call, pure=False)
        self.running[future] = share
        future.add_done_callback(self._finished.put)

    def next_finished(self) -> tuple[Share, Any] | None:
        try:
            future = self._finished.get(timeout=_WAIT_SECONDS)
        except Empty:
            self._capacity.look()
            return None
        result = future.result()
        future.release()
        return self.running.pop(future), result

    def close(self) -> None:
        for future in self.running:
            future.release()
