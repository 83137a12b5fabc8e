"""Maximal cliques: against igraph, across threads and set forms; and the intersection kernels."""

import multiprocessing
import statistics
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor, wait
from functools import partial

import igraph
import numpy as np
import psutil
import pyarrow as pa

from benchmarks.cycles import THREADS, seconds_for
from benchmarks.harness import DATA, check, print_table
from eddyline._core import graphs as core
from eddyline.graphs import Graph, count_cliques, find_cliques, load_graph
from eddyline.graphs.choices import SET_FORMS
from eddyline.graphs.jobs import JobOptions, answer_of

GRAPHS = {
    "ca-GrQc.txt.gz": 3_905,
    "ca-HepPh.txt.gz": 14_937,
    "ca-AstroPh.txt.gz": 36_427,
    "email-Enron.txt.gz": 226_859,
    "email-Eu-core.txt.gz": 42_709,
    "p_hat300-1.clq": 58_176,
    "hamming6-2.clq": 1_281_402,
    "keller4.clq": 10_284_321,
}
SMALL_SET = 64
SETS_OF_EACH_SIZE = 32


def counted(graph: Graph, threads: int = THREADS, **options: object) -> int:
    return count_cliques(graph, threads=threads, **options).total


def listed(graph: Graph) -> int:
    return sum(map(len, find_cliques(graph, threads=THREADS).batches()))


def iterated(graph: Graph) -> int:
    return sum(1 for _ in find_cliques(graph, threads=THREADS))


def by_igraph(simple: igraph.Graph) -> int:
    """It cannot count without listing."""
    return len(simple.maximal_cliques(min=2))


def simplified(graph: Graph) -> igraph.Graph:
    return igraph.Graph(np.column_stack([graph.sources, graph.targets]).tolist()).simplify()


def against_igraph(graphs: dict[str, Graph]) -> Iterator[list[str]]:
    ratios = []
    for name, graph in graphs.items():
        time = partial(seconds_for, expected=GRAPHS[name])
        theirs = time(partial(by_igraph, simplified(graph)))
        ours = [time(partial(way, graph)) for way in (counted, listed, iterated)]
        ratios.append([theirs / seconds for seconds in ours])
        yield [
            name,
            f"{theirs * 1e3:,.1f}",
            *(f"{seconds * 1e3:,.1f} ({theirs / seconds:.1f}x)" for seconds in ours),
            f"{GRAPHS[name] / ours[0] / 1e6:.1f}",
            f"{time(partial(counted, graph, 1)) / ours[0]:.2f}x",
        ]
    means = map(statistics.geometric_mean, zip(*ratios, strict=True))
    yield ["geometric mean", "", *(f"{mean:.1f}x" for mean in means), "", ""]


def by_form(graphs: dict[str, Graph]) -> Iterator[list[str]]:
    for name, graph in graphs.items():
        ways = (partial(counted, graph, sets=form) for form in SET_FORMS)
        yield [name, *(f"{seconds_for(way, GRAPHS[name], 0.3) * 1e3:,.1f}" for way in ways)]


def memory_growth(name: str, way: Callable[[Graph], int]) -> int:
    """The most that resident memory rises while working, looked at every millisecond."""
    graph = load_graph(DATA / "graphs" / name)
    pa.default_memory_pool().release_unused()
    process = psutil.Process()
    before = peak = process.memory_info().rss
    with ThreadPoolExecutor(1) as pool:
        working = pool.submit(way, graph)
        while not wait([working], timeout=0.001).done:
            peak = max(peak, process.memory_info().rss)
    check(working.result() == GRAPHS[name], f"{name} has {GRAPHS[name]:,} cliques")
    return max(peak, process.memory_info().rss) - before


def peak_memory() -> Iterator[list[str]]:
    # Each in a new process, which has no freed memory to hide growth in.
    with multiprocessing.get_context("spawn").Pool(1, maxtasksperchild=1) as pool:
        for name in GRAPHS:
            growths = (pool.apply(memory_growth, (name, way)) for way in (counted, listed))
            yield [name, *(f"{growth / 1e6:.1f}" for growth in growths)]


def kernel_row(ratio: int, form: str) -> list[str]:
    """Intersects the neighbourhoods of small and large hubs, less the time to build them."""
    rng = np.random.default_rng(ratio)
    sizes = np.repeat([SMALL_SET, SMALL_SET * ratio], SETS_OF_EACH_SIZE)
    leaves = 4 * sizes.max()
    sets = [rng.choice(leaves, size, replace=False) for size in sizes]
    hubs = leaves + np.repeat(np.arange(len(sizes)), sizes)
    ends = hubs.astype(np.uint32), np.concatenate(sets).astype(np.uint32)
    graph = core.Graph(leaves + len(sizes), *ends, None)
    smalls, larges = sets[:SETS_OF_EACH_SIZE], sets[SETS_OF_EACH_SIZE:]
    common = np.array([[np.isin(small, large).sum() for large in larges] for small in smalls])
    small, large = rng.integers(SETS_OF_EACH_SIZE, size=(2, 500_000))
    pairs = np.array([leaves + small, leaves + SETS_OF_EACH_SIZE + large], np.uint32)

    def seconds(kernel: str, count: int) -> float:
        arguments = graph, tuple(pairs[:, :count]), "common-neighbours", (form, kernel)
        start = partial(core.similarities, *arguments)
        expected = common[small[:count], large[:count]].sum()
        return seconds_for(lambda: answer_of(start, JobOptions(1)).sum(), expected, 0.5)

    each = {k: (seconds(k, len(small)) - seconds(k, 0)) / len(small) for k in core.kernels()}
    cells = (f"{time * 1e9:,.0f} ({each['portable'] / time:.2f}x)" for time in each.values())
    return [form, f"1:{ratio}", *cells]


def main() -> None:
    graphs = {name: load_graph(DATA / "graphs" / name) for name in GRAPHS}
    print_table(
        "Maximal cliques, graph loaded: ms on two threads, and speed-up over igraph",
        [
            "graph",
            "igraph",
            "count",
            "list as Arrow",
            "list as tuples",
            "million/s",
            "2 threads v 1",
        ],
        against_igraph(graphs),
    )
    print_table("Counting with each form of set: ms", ["graph", *SET_FORMS], by_form(graphs))
    print_table("Peak memory above the loaded graph: MB", ["graph", "count", "list"], peak_memory())
    print_table(
        f"Intersecting {SMALL_SET} vertices with a larger set: ns, and speed-up over portable",
        ["form", "sizes", *core.kernels()],
        (kernel_row(ratio, form) for form in ("sorted", "hashed") for ratio in (1, 8, 64, 512)),
    )


if __name__ == "__main__":
    main()
