"""Motifs against igraph and Raphtory, and frequent subgraphs."""

import warnings
from collections.abc import Iterator
from functools import partial

import pyarrow as pa

from benchmarks.cliques import simplified
from benchmarks.harness import DATA, check, print_table, race
from eddyline.graphs import count_motifs, count_temporal_motifs, find_frequent, load_graph

THREADS = 2
HOUR = 3600
CITESEER = {300: 9, 320: 7, 340: 6, 400: 5}


def of_four() -> Iterator[list[str]]:
    """igraph has one thread, and lists the motifs in order to count them."""
    for name in ("ca-GrQc.txt.gz", "email-Eu-core.txt.gz"):
        graph = load_graph(DATA / "graphs" / name)
        theirs = simplified(graph)

        def ours(threads: int, graph: object = graph) -> list[int]:
            return list(count_motifs(graph, size=4, threads=threads).by_shape.values())

        def by_igraph(theirs: object = theirs) -> list[int]:
            return [count for count in theirs.motifs_randesu(4) if count == count]

        seconds, answers = race(
            {"igraph": by_igraph, "one": partial(ours, 1), "two": partial(ours, 2)}
        )
        check(answers["igraph"] == answers["one"] == answers["two"], f"{name} has igraph's motifs")
        yield [name, f"{sum(answers['one']):,}", *_against(seconds.pop("igraph"), seconds)]


def temporal() -> Iterator[list[str]]:
    # Not at the top, since only `make bench` installs it.
    import raphtory

    for name in ("CollegeMsg.txt.gz", "email-Eu-core-temporal.txt.gz", "sx-mathoverflow.txt.gz"):
        graph = load_graph(DATA / "temporal" / name)
        times = graph.details["timestamp"].view(pa.int64()).to_numpy() // 10**6
        theirs = raphtory.Graph()
        for time, source, target in zip(
            times.tolist(), graph.sources.tolist(), graph.targets.tolist(), strict=True
        ):
            if source != target:
                theirs.add_edge(time, source, target)

        def ours(graph: object = graph) -> list[list[int]]:
            return count_temporal_motifs(graph, window=HOUR, threads=THREADS).grid

        count = partial(raphtory.algorithms.global_temporal_three_node_motif, theirs, HOUR, THREADS)
        seconds, answers = race({"Raphtory": count, "ours": ours})
        cells, listed = [cell for row in answers["ours"] for cell in row], answers["Raphtory"]
        # Raphtory has an order of its own, and counts each motif of two vertices from both ends.
        once = [*listed[:24], *listed[24:28], *listed[32:]]
        check(sorted(cells) == sorted(once), f"{name} has Raphtory's 36 counts")
        yield [name, f"{sum(cells):,}", *_against(seconds.pop("Raphtory"), seconds)]


def frequent() -> Iterator[list[str]]:
    def search(support: int, graph: object) -> int:
        return find_frequent(graph, support=support, threads=THREADS).total

    path = DATA / "graphs" / "citeseer.lg"
    warnings.filterwarnings("ignore", ".*weights are not used")
    for support, expected in CITESEER.items():
        seconds, answers = race(
            {
                "loaded": partial(search, support, load_graph(path)),
                "read": partial(search, support, path),
            }
        )
        check(set(answers.values()) == {expected}, f"there are {expected} at support {support}")
        yield [str(support), str(expected), *(f"{it * 1e3:,.1f}" for it in seconds.values())]


def _against(theirs: float, ours: dict[str, float]) -> list[str]:
    return [
        f"{theirs * 1e3:,.0f}",
        *(f"{it * 1e3:,.1f} ({theirs / it:,.1f}x)" for it in ours.values()),
    ]


def main() -> None:
    header = ["graph", "motifs", "igraph", "one thread", "two threads"]
    print_table("Induced motifs of four vertices, graph loaded: ms", header, of_four())
    header = ["support", "subgraphs", "graph loaded", "with reading the file"]
    print_table("Frequent subgraphs of CiteSeer, two threads: ms", header, frequent())
    header = ["graph", "motifs", "Raphtory", "Eddyline"]
    print_table(
        "Temporal motifs within an hour, graph loaded, two threads each: ms", header, temporal()
    )


if __name__ == "__main__":
    main()
