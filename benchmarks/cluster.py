"""One heavy root on one and on two Dask workers of one thread, and what 64 would make of it.

The forecast replays the search on simulated workers: it runs the real shares one after another,
dealt as for 64 workers, and schedules their measured times with Dask's measured cost for a task.
"""

import heapq
import os
import sys
from collections import deque
from functools import partial
from itertools import count
from pathlib import Path

import psutil

from benchmarks.harness import check, print_table, timed
from eddyline._core import graphs as core
from eddyline.cluster import search, shares
from eddyline.cluster.connection import connect
from eddyline.graphs import Graph, count_cycles, load_graph
from eddyline.graphs.jobs import Counts, JobOptions, answer_of

VERTICES = int(os.environ.get("VERTICES", 33))
CYCLES = 2 ** (VERTICES - 2)
WORKERS_FORECAST = 64


def one_root() -> Graph:
    """Thesis figure 4.1a. Every cycle passes vertex 0, and `through` makes that the only root."""
    onward = [(i, j) for i in range(1, VERTICES) for j in [0, *range(i + 1, VERTICES)]]
    return load_graph([(0, 1), *onward])


def on_workers(graph: Graph, workers: int) -> tuple[float, float, float]:
    """Seconds for the search; and for a task that does nothing, its round trip and its cost."""
    with connect(f"local:{workers}", threads=1) as client:
        count_cycles([(0, 1), (1, 0)], cluster=client)
        seconds, counts = timed(partial(count_cycles, graph, through=0, cluster=client))
        check(counts.total == CYCLES, "each subset makes a cycle")
        submit = partial(client.submit, int, pure=False)
        round_trips, _ = timed(lambda: [submit().result() for _ in range(100)])
        together, _ = timed(lambda: [future.result() for future in [submit() for _ in range(100)]])
    return seconds, round_trips / 100, together / 100


def forecast(graph: Graph, round_trip: float, cost: float) -> list[str]:
    """Outcomes are read one at a time, each for `cost`; a new task starts a round trip later."""
    query = {"window": None, "temporal": False, "min_length": 1, "max_length": None, "loops": False}
    query |= {"through": graph._vertices([0]).tolist(), "algorithm": "auto"}
    prepared = answer_of(partial(core.prepare_cycles, graph._core, query), JobOptions())
    window = search.TASKS_FOR_EACH_THREAD * WORKERS_FORECAST
    waiting, running, tie = deque([shares.Share([(0, prepared.roots)], [])]), [], count()
    free_at, now, work, total, tasks = [0.0] * WORKERS_FORECAST, 0.0, 0.0, 0, 0
    while waiting or running:
        seconds = search.task_seconds(len(waiting), window - len(running))
        while waiting and len(running) < window:
            outcome = shares.run_share(prepared, waiting.pop(), JobOptions(1), seconds)
            end = max(heapq.heappop(free_at), now + round_trip) + outcome.seconds
            heapq.heappush(free_at, end)
            heapq.heappush(running, (end, next(tie), outcome))
            work, tasks = work + outcome.seconds, tasks + 1
        end, _, outcome = heapq.heappop(running)
        now, total = max(now, end) + cost, total + Counts._of(outcome.answer).total
        waiting += outcome.remainder.deal(max(window - len(running) - len(waiting), 1))
    check(total == CYCLES, "each subset makes a cycle")
    return [f"{WORKERS_FORECAST}, forecast from {tasks} tasks", f"{now:.1f}", f"{work / now:.1f}x"]


def main() -> None:
    if [name for name, state in psutil.net_if_stats().items() if state.isup] != ["lo"]:
        isolate = Path(__file__).parent.parent / "scripts" / "loopback_only.py"
        os.execv(sys.executable, [sys.executable, isolate, sys.executable, "-m", __spec__.name])
    graph = one_root()
    (one, *_), (two, round_trip, cost) = on_workers(graph, 1), on_workers(graph, 2)
    rows = [["1", f"{one:.1f}", ""], ["2", f"{two:.1f}", f"{one / two:.2f}x"]]
    title = f"One root with 2^{VERTICES - 2} cycles; a task costs {cost * 1e3:.1f} ms, and its round trip {round_trip * 1e3:.1f} ms"
    print_table(
        title, ["workers", "seconds", "speed-up"], [*rows, forecast(graph, round_trip, cost)]
    )


if __name__ == "__main__":
    main()
