"""The feature engine against Snap ML's, on its own, and under its budget."""

import statistics
import time
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
import pyarrow as pa

from benchmarks.harness import check, print_table
from benchmarks.snap import DAY, paper_preprocessor
from benchmarks.workloads import WORKLOADS, as_array, public
from eddyline import FeatureSettings, GraphFeatures

ROUNDS = 3
# Our runs last milliseconds, so it takes more of them to see through the noise.
TURNS = ("two", "one") * 3 + ("snap",)
BATCH_SIZES = (128, 2048)
COLUMNS = FeatureSettings.of("paper").columns
# Every so many rows of each batch are kept, to check the answer without timing a copy of it all.
SAMPLED = 128

Transform = Callable[[np.ndarray], np.ndarray]


def ours(threads: int) -> Callable[[np.ndarray], Transform]:
    return lambda warm: (
        GraphFeatures("paper", exact=True, threads=threads).fit(warm).transform_array
    )


def snap_ml(warm: np.ndarray) -> Transform:
    preprocessor = paper_preprocessor()
    if len(warm):
        preprocessor.partial_fit(warm)
    return preprocessor.transform


def run(transform: Any, batches: list[Any]) -> tuple[float, np.ndarray]:
    """Seconds, and the sampled rows."""
    sample = []
    start = time.perf_counter()
    for batch in batches:
        sample.append(transform(batch)[::SAMPLED].copy())
    return time.perf_counter() - start, np.vstack(sample)


def check_ours(sample: np.ndarray, rows: np.ndarray, warm: int) -> None:
    """A few columns against a plain scan of the window."""
    numbers = range(warm, len(rows), SAMPLED)
    for features, number in list(zip(sample, numbers, strict=True))[:: len(numbers) // 40 + 1]:
        _, source, target, seconds, _ = rows[number]
        window = rows[np.searchsorted(rows[:, 3], seconds - DAY) : number + 1]
        paid = window[window[:, 1] == source]
        is_returned = (
            source != target and ((window[:, 1] == target) & (window[:, 2] == source)).any()
        )
        expected = {
            "cycle_2": is_returned,
            "source_out_fan": len(set(paid[:, 2]) - {source}),
            "source_out_amount_median": np.median(paid[:, 4]),
            "source_out_age_var": paid[:, 3].var(),
            "target_in_degree": (window[:, 2] == target).sum(),
        }
        actual = [features[COLUMNS.index(name)] for name in expected]
        check(np.allclose(actual, list(expected.values())), f"row {number} equals a plain scan")


def compare(name: str, ratios: dict[int, list[tuple[float, float]]]) -> Iterator[list[str]]:
    load, warm = WORKLOADS[name]
    rows = as_array(load())
    contenders = {"two": ours(2), "one": ours(1), "snap": snap_ml}
    first = None
    for size in BATCH_SIZES:
        batches = [rows[start : start + size] for start in range(warm, len(rows), size)]
        seconds: dict[str, list[float]] = {key: [] for key in contenders}
        for _ in range(ROUNDS):
            for key in TURNS:
                prepare = contenders[key]
                elapsed, sample = run(prepare(rows[:warm]), batches)
                seconds[key].append(elapsed)
                if key == "snap":
                    check(sample.shape[1] == 5 + len(COLUMNS), "Snap ML gives 103 features")
                    # Its threads spin for a while after their last batch.
                    time.sleep(0.3)
                elif first is None:
                    check_ours(first := sample, rows, warm)
                else:
                    check(np.array_equal(sample, first, equal_nan=True), "every run gives the same")
        two, one, snap = (
            (len(rows) - warm) / statistics.median(seconds[key]) for key in contenders
        )
        ratios[size].append((two / snap, two / one))
        yield [
            name,
            f"{size:,}",
            f"{snap:,.0f}",
            f"{two:,.0f}",
            f"{two / snap:.1f}x",
            f"{two / one:.2f}x",
        ]


def against_snap_ml() -> Iterator[list[str]]:
    ratios: dict[int, list[tuple[float, float]]] = {size: [] for size in BATCH_SIZES}
    *real, synthetic = WORKLOADS
    for name in real:
        yield from compare(name, ratios)
    for size, pairs in ratios.items():
        ratio, threads = map(statistics.geometric_mean, zip(*pairs, strict=True))
        yield ["Geometric mean", f"{size:,}", "", "", f"{ratio:.1f}x", f"{threads:.2f}x"]
    yield from compare(synthetic, ratios)


def with_budget(name: str, table: pa.Table, preset: str, size: int) -> list[str]:
    batches, totals, slowest = table.to_batches(size), [], []
    expected = GraphFeatures(preset, threads=1).transform(table[:20_000])["target_in_amount_sum"]
    for _ in range(ROUNDS):
        graph, seconds, truncated, sums = GraphFeatures(preset, threads=2), [], 0, []
        for batch in batches:
            start = time.perf_counter()
            enriched = graph.transform(batch)
            flags, column = enriched["truncated"], enriched["target_in_amount_sum"]
            del enriched
            seconds.append(time.perf_counter() - start)
            truncated += flags.chunk(0).true_count
            if len(sums) * size < len(expected):
                sums.append(column.chunk(0))
        check(pa.chunked_array(sums)[: len(expected)] == expected, "batching changes nothing")
        totals.append(sum(seconds))
        slowest.append(max(seconds))
    rate, worst = len(table) / statistics.median(totals), 1000 * statistics.median(slowest)
    return [
        name,
        preset,
        f"{size:,}",
        f"{rate:,.0f}",
        f"{worst:.1f}",
        f"{truncated / len(table):.3%}",
    ]


def budgeted() -> Iterator[list[str]]:
    yield with_budget("Tide", public("transactions/tide.parquet"), "default", 2048)
    yield with_budget("CollegeMsg", public("temporal/CollegeMsg.txt.gz"), "paper", 128)
    yield with_budget("Ethereum", public("transactions/ethereum.csv.gz"), "paper", 128)


def main() -> None:
    header = ["Workload", "Batch", "Snap ML rows/s", "Eddyline rows/s", "Ratio", "2 threads / 1"]
    print_table("The paper's 103 features, exact, NumPy in and out", header, against_snap_ml())
    header = ["Workload", "Preset", "Batch", "Rows/s", "Slowest batch, ms", "Truncated"]
    print_table("Whole files under the budget, Arrow in and out", header, budgeted())


if __name__ == "__main__":
    main()
