"""Cycles of whole graphs: against igraph and rustworkx, across threads, and in time."""

import statistics
from collections.abc import Callable, Iterator
from dataclasses import replace
from functools import partial

import igraph
import numpy as np
import pyarrow.compute as pc
import rustworkx

from benchmarks.harness import DATA, check, print_table, race, timed
from eddyline.graphs import Graph, count_cycles, find_cycles, load_graph

THREADS = 2
# igraph is left out where it would take many times as long as rustworkx's minute.
MOST_FOR_IGRAPH = 1_000_000
STATIC = [
    ("out.moreno_taro_taro", None, 21_671),
    ("moreno_sheep.edges", None, 19_727_891),
    ("epa.net", None, 142),
    ("p2p-Gnutella04.txt.gz", 6, 1_768),
    ("email-Eu-core.txt.gz", 3, 124_765),
    ("baywet.paj", 6, 193_333),
]
# With the seconds of the authors' C++ program on two threads, from the data's README.
TIMED = [
    ("CollegeMsg.txt.gz", False, "30m", 17_283, 0.07),
    ("soc-sign-bitcoinotc.csv.gz", False, "6h", 12_431, 0.06),
    ("sx-mathoverflow.txt.gz", False, "12h", 77_328, 2.5),
    ("CollegeMsg.txt.gz", True, "2h", 82_239, 0.1),
    ("email-Eu-core-temporal.txt.gz", True, "4h", 168_081, 0.8),
    ("sx-mathoverflow.txt.gz", True, "24h", 68_750, 1.4),
    ("soc-sign-bitcoinotc.csv.gz", True, "500h", 3_462_859, 5.4),
    ("sx-mathoverflow.txt.gz", True, "96h", 755_715, 5.6),
    ("email-Eu-core-temporal.txt.gz", True, "48h", 118_480_399, 13),
    # The README has 1,817,664,787,561: the sum when each bundle's count wraps at 32 signed bits.
    ("CollegeMsg.txt.gz", True, "48h", 5_829_164_242_025, 10),
]


def seconds_for(work: Callable[[], int], expected: int, budget: float = 2) -> float:
    """The median of up to 15 runs, or of as few as the budget of seconds allows."""
    runs: list[float] = []
    while len(runs) < 15 and sum(runs) < budget:
        seconds, answer = timed(work)
        check(answer == expected, f"there are {expected:,}, not {answer:,}")
        runs.append(seconds)
    return statistics.median(runs)


def counted(graph: Graph, threads: int = THREADS, **options: object) -> int:
    return count_cycles(graph, threads=threads, **options).total


def listed(graph: Graph, **options: object) -> int:
    return sum(map(len, find_cycles(graph, threads=THREADS, **options).batches()))


def iterated(graph: Graph, **options: object) -> int:
    return sum(1 for _ in find_cycles(graph, threads=THREADS, **options))


def peers(graph: Graph, longest: int | None, cycles: int) -> dict[str, Callable[[], int]]:
    """Neither can count without listing. They are given the graph without loops or repeats."""
    pairs = zip(graph.sources.tolist(), graph.targets.tolist(), strict=True)
    edges = sorted({(source, target) for source, target in pairs if source != target})
    for_igraph = igraph.Graph(edges, directed=True)
    for_rustworkx = rustworkx.PyDiGraph()
    for_rustworkx.extend_from_edge_list(edges)
    found = {}
    if cycles <= MOST_FOR_IGRAPH:
        found["igraph"] = lambda: len(for_igraph.simple_cycles(max=longest or -1))
    # rustworkx cannot limit the length.
    if longest is None:
        found["rustworkx"] = lambda: sum(1 for _ in rustworkx.simple_cycles(for_rustworkx))
    return found


def against_peers() -> Iterator[list[str]]:
    ratios = []
    for name, longest, expected in STATIC:
        graph = load_graph(DATA / "graphs" / name)
        rivals = peers(graph, longest, expected)
        theirs = {peer: seconds_for(work, expected) for peer, work in rivals.items()}
        ours = [
            seconds_for(partial(way, graph, max_length=longest), expected)
            for way in (counted, listed, iterated)
        ]
        ratios.append([min(theirs.values()) / seconds for seconds in ours])
        yield [
            name,
            f"{expected:,}",
            *(f"{theirs[p] * 1e3:,.1f}" if p in theirs else "-" for p in ("igraph", "rustworkx")),
            *(f"{s * 1e3:,.2f} ({r:,.1f}x)" for s, r in zip(ours, ratios[-1], strict=True)),
        ]
    means = map(statistics.geometric_mean, zip(*ratios, strict=True))
    yield ["geometric mean", "", "", "", *(f"{mean:.1f}x" for mean in means)]


def one_heavy_search(vertices: int = 27) -> Iterator[list[str]]:
    """Thesis figure 4.1a. Every cycle passes vertex 0, and `through` makes that the only root."""
    onward = [(i, j) for i in range(1, vertices) for j in [0, *range(i + 1, vertices)]]
    graph = load_graph(np.array([(0, 1), *onward]))
    for algorithm in ("auto", "read-tarjan"):
        work = partial(counted, graph, through=0, algorithm=algorithm)
        seconds, answers = race({"one": partial(work, 1), "two": partial(work, 2)}, rounds=5)
        check(set(answers.values()) == {2 ** (vertices - 2)}, "each subset makes a cycle")
        one, two = seconds.values()
        yield [algorithm, f"{one:.3f}", f"{two:.3f}", f"{one / two:.2f}x"]


def in_whole_seconds(graph: Graph) -> Graph:
    return replace(
        graph, details={"timestamp": pc.floor_temporal(graph.details["timestamp"], 1, "second")}
    )


def in_time() -> Iterator[list[str]]:
    for name, temporal, window, expected, theirs in TIMED:
        graph = in_whole_seconds(load_graph(DATA / "temporal" / name))
        ours = seconds_for(partial(counted, graph, temporal=temporal, window=window), expected)
        mode = f"{'temporal' if temporal else 'window'} {window}"
        yield [name, mode, f"{expected:,}", f"{ours:.3f}", str(theirs), f"{theirs / ours:.1f}x"]


def main() -> None:
    header = ["algorithm", "one thread, s", "two threads, s", "speed-up"]
    print_table("One search that holds all 2^25 cycles", header, one_heavy_search())
    header = ["graph", "mode", "cycles", "count, s", "C++ as published, s", "speed-up"]
    print_table("Cycles in time, two threads, graph loaded", header, in_time())
    header = ["graph", "cycles", "igraph", "rustworkx", "count", "list as Arrow", "list as tuples"]
    title = "Simple cycles, graph loaded: ms on two threads, and speed-up over the faster peer"
    print_table(title, header, against_peers())


if __name__ == "__main__":
    main()
