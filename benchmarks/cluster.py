"""One heavy root on one and on two Dask workers of one thread, and what 64 would make of it.

The forecast replays the search on simulated workers: it runs the real shares one after another,
dealt as for 64 workers, and schedules their measured times with Dask's measured cost for a task.
To save time it searches a quarter of the cycles, and takes each second for four; and again for two
hundred, to stand for a long search.
"""

import heapq
import os
import sys
from functools import partial
from pathlib import Path

import psutil

from benchmarks.harness import check, print_table, timed
from eddyline._core import graphs as core
from eddyline.cluster import pacing, shares
from eddyline.cluster.connection import connect
from eddyline.graphs import Graph, count_cycles, load_graph
from eddyline.graphs.jobs import Counts, JobOptions, answer_of

VERTICES = 33
CYCLES = 2 ** (VERTICES - 2)
MANY = 64


def one_root(vertices: int) -> Graph:
    """Thesis figure 4.1a. Every cycle passes vertex 0, and `through` makes that the only root."""
    onward = [(i, j) for i in range(1, vertices) for j in [0, *range(i + 1, vertices)]]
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


def forecast(round_trip: float, cost: float, slowdown: int) -> list[str]:
    """Outcomes are read one at a time, each for `cost`; a new task starts a round trip later."""
    graph = one_root(VERTICES - 2)
    query = {"window": None, "temporal": False, "min_length": 1, "max_length": None, "loops": False}
    query |= {"through": graph._vertices([0]).tolist(), "algorithm": "auto"}
    prepared = answer_of(partial(core.prepare_cycles, graph._core, query), JobOptions())
    waiting, running, tasks = [shares.Share([(0, prepared.roots)], [])], [], 0
    free_at, now, work, total = [0.0] * MANY, 0.0, 0.0, 0
    while waiting or running:
        seconds = pacing.task_seconds(len(waiting) + len(running), MANY) / slowdown
        while waiting and len(running) < pacing.TASKS_FOR_EACH_THREAD * MANY:
            outcome = shares.run_share(prepared, waiting.pop(), JobOptions(1), seconds)
            work, tasks = work + slowdown * outcome.seconds, tasks + 1
            end = max(heapq.heappop(free_at), now + round_trip) + slowdown * outcome.seconds
            heapq.heappush(free_at, end)
            heapq.heappush(running, (end, tasks, outcome))
        end, _, outcome = heapq.heappop(running)
        now, total = max(now, end) + cost, total + Counts._of(outcome.answer).total
        waiting += pacing.divided(outcome.remainder, len(waiting) + len(running), MANY)
    check(total == CYCLES // 4, "each subset makes a cycle")
    name = f"{MANY}, forecast for {work:,.0f} s of work in {tasks:,} tasks"
    return [name, f"{now:.1f}", f"{work / now:.1f}x"]


def main() -> None:
    if [name for name, state in psutil.net_if_stats().items() if state.isup] != ["lo"]:
        isolate = Path(__file__).parent.parent / "scripts" / "loopback_only.py"
        os.execv(sys.executable, [sys.executable, isolate, sys.executable, "-m", __spec__.name])
    graph = one_root(VERTICES)
    (one, *_), (two, round_trip, cost) = on_workers(graph, 1), on_workers(graph, 2)
    rows = [["1", f"{one:.1f}", ""], ["2", f"{two:.1f}", f"{one / two:.2f}x"]]
    rows += [forecast(round_trip, cost, slowdown) for slowdown in (4, 200)]
    print_table(f"One root with 2^{VERTICES - 2} cycles", ["workers", "seconds", "speed-up"], rows)
    print(f"\nA task costs {cost * 1e3:.1f} ms, and its round trip {round_trip * 1e3:.1f} ms.")


if __name__ == "__main__":
    main()
