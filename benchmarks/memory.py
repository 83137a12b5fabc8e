"""What a transfer costs in a large window, at a busy account, and in an endless stream."""

import multiprocessing
import time
from collections.abc import Callable, Iterator
from concurrent.futures import ProcessPoolExecutor
from typing import Any

import numpy as np
import psutil
import pyarrow as pa

from benchmarks.harness import check, print_table
from eddyline import FeatureSettings, GraphFeatures
from eddyline.features.graph import WindowGraph
from eddyline.simulation import simulate

BATCH = 2048
TIMED_ROWS = 100_000
# In a dense window every search uses up its budget, and one batch tells enough.
LONGEST_SECONDS = 10


def resident() -> int:
    pa.default_memory_pool().release_unused()
    return int(psutil.Process().memory_info().rss)


def alone(work: Callable[..., Any], *arguments: Any) -> Any:
    """In a new process, whose memory no earlier run has touched."""
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as pool:
        return pool.submit(work, *arguments).result()


def full_window(transfers: int, accounts: int) -> tuple[int, float, float]:
    """Transfers held; bytes for each, with its id and the duplicate check; ns for a new one."""
    # The first night's transfers have expired again by the end.
    rows = transfers * 11 // 10
    batches = simulate(rows, seed=1, accounts=accounts, days=4 / 3)
    graph, seen, seconds, timed = WindowGraph(FeatureSettings.of("paper"), threads=2), 0, 0.0, 0
    before = None
    for large in batches:
        before = before or resident()
        for batch in pa.Table.from_batches([large]).to_batches(BATCH):
            check(not graph.screen(batch).problems, "no simulated id repeats")
            seen += len(batch)
            if seen < rows - TIMED_ROWS // 4 or seconds > LONGEST_SECONDS:
                graph.insert(batch)
                continue
            start = time.perf_counter()
            graph.transform(batch)
            seconds, timed = seconds + time.perf_counter() - start, timed + len(batch)
    held = graph.next_sequence - graph.raw_start
    check(0.9 < held / transfers < 1.1, "the window holds what it was meant to")
    return held, (resident() - (before or 0)) / held, 1e9 * seconds / timed


def windows() -> Iterator[list[str]]:
    costs = []
    for transfers, accounts in [(10**6, 500_000), (10**7, 5_000_000), (10**7, 500_000)]:
        held, size, cost = alone(full_window, transfers, accounts)
        costs.append(cost)
        yield [
            f"{held:,}",
            f"{accounts:,}",
            f"{size:.0f}",
            f"{cost:,.0f}",
            f"{cost / costs[0]:.2f}x",
        ]


def one_account(degree: int) -> list[str]:
    """One account pays a thousand others, and its window holds `degree` transfers."""
    row = np.arange(degree + TIMED_ROWS, dtype=float)
    amounts = np.random.default_rng(0).lognormal(4, 1, len(row))
    rows = np.column_stack([row, np.zeros(len(row)), 1 + row % 1000, row, amounts])
    graph = GraphFeatures("paper", window=degree - 1, threads=2).fit(rows[:degree])
    start = time.perf_counter()
    for first in range(degree, len(rows), BATCH):
        last = graph.transform_array(rows[first : first + BATCH])[-1]
    seconds = time.perf_counter() - start
    median = last[graph.feature_names.index("source_out_amount_median")]
    check(median == np.float32(np.median(amounts[-degree:])), "the median is NumPy's")
    return [f"{degree:,}", f"{1e9 * seconds / TIMED_ROWS:,.0f}"]


def ever_new_accounts() -> list[str]:
    """Megabytes resident after each window of 500,000 transfers between one-time accounts."""
    window, graph, sizes = 500_000, GraphFeatures(window=500_000, preset="paper"), []
    for first in range(0, 10 * window, 2000):
        row = np.arange(first, first + 2000, dtype=float)
        graph.transform_array(np.column_stack([row, 2 * row, 2 * row + 1, row, row]))
        if (first + 2000) % window == 0:
            sizes.append(f"{resident() / 1e6:.0f}")
    check(graph.transfers == window + 1, "the window holds what it was meant to")
    return sizes


def main() -> None:
    header = ["Transfers in the window", "Accounts", "Bytes each", "ns for a new one", "Ratio"]
    print_table("A large window of simulated payments, the paper preset", header, windows())
    header = ["Transfers in its window", "ns for a new one"]
    print_table("One busy account", header, map(one_account, (10, 1000, 1_000_000)))
    header = [str(number) for number in range(1, 11)]
    print_table(
        "Resident MB after each window of ever-new accounts", header, [alone(ever_new_accounts)]
    )


if __name__ == "__main__":
    main()
