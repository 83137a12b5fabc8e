"""V-FEC and T-FEC on this machine's GPU, against the core on all its CPUs. One run each."""

from collections.abc import Iterator
from functools import partial

from benchmarks.cycles import STATIC
from benchmarks.harness import DATA, check, print_table, timed
from eddyline.graphs import count_cycles, load_graph
from eddyline.graphs.gpu.device import open_device

WAYS = {
    "CPU": {},
    "GPU, V-FEC": {"device": "gpu", "algorithm": "v-fec"},
    "GPU, T-FEC": {"device": "gpu", "algorithm": "t-fec"},
}


def rows() -> Iterator[list[str]]:
    for name, longest, expected in STATIC:
        graph, cells = load_graph(DATA / "graphs" / name), []
        for way, options in WAYS.items():
            seconds, counts = timed(partial(count_cycles, graph, max_length=longest, **options))
            check(counts.total == expected, f"{name} has {expected:,} cycles by {way}")
            cells.append(f"{seconds:.3f}")
        yield [name, f"{expected:,}", *cells]


def main() -> None:
    # The driver compiles the kernels once.
    count_cycles([(1, 2), (2, 1)], device="gpu")
    title = f"Counting simple cycles on {open_device().adapter.summary}, graph loaded: seconds"
    print_table(title, ["graph", "cycles", *WAYS], rows())


if __name__ == "__main__":
    main()
