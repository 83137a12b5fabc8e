"""The `live` preset on dense traffic, and over months.

`python -m benchmarks.live [density] [default] [month] [full-month]` runs those parts alone.
"""

import io
import resource
import sys
import tempfile
import time
from collections.abc import Callable, Iterable, Iterator
from concurrent.futures import ThreadPoolExecutor
from datetime import timedelta
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from benchmarks.harness import check, print_table, timed
from benchmarks.memory import alone, resident
from eddyline import FeatureSettings, GraphFeatures
from eddyline.durations import DAY
from eddyline.features.graph import WindowGraph
from eddyline.features.sizing import Traffic, size
from eddyline.features.snapshot import Capture, Snapshot
from eddyline.simulation import simulate
from eddyline.simulation.stream import START

ACCOUNTS = 100_000
BATCH = 8192
LIVE = FeatureSettings.of("live")
RINGS = LIVE.groups["flow_cycle"][1:]
QUIET_DAYS, FILLING_DAYS = 90, 3

Change = Callable[[pa.Table], pa.Table]


def in_batches(batches: Iterable[pa.RecordBatch]) -> Iterator[pa.RecordBatch]:
    return (part for batch in batches for part in pa.table(batch).to_batches(BATCH))


def with_hub(table: pa.Table) -> pa.Table:
    """One account pays a twentieth of all transfers, and receives another twentieth."""
    draw = np.random.default_rng(0).integers(20, size=len(table))
    for turn, end in enumerate(("source", "target")):
        changed = pc.if_else(draw == turn, "hub", table[end])
        table = table.set_column(table.schema.get_field_index(end), end, changed)
    return table


def with_equal_amounts(table: pa.Table) -> pa.Table:
    return table.set_column(4, "amount", [np.full(len(table), 100.0)])


def quiet_months() -> pa.Buffer:
    """A snapshot after 90 days at a payment a day, which fill the summaries."""
    graph = WindowGraph(LIVE, threads=2)
    for batch in simulate(QUIET_DAYS * ACCOUNTS, seed=2, accounts=ACCOUNTS, days=QUIET_DAYS):
        graph.insert(batch)
    Capture(graph).write(snapshot := io.BytesIO())
    return pa.py_buffer(snapshot.getvalue())


def dense_day(past: pa.Buffer, a_day: int, change: Change | None = None) -> list[str]:
    """Three days at that density fill the window, and the fourth is timed."""
    days, start = FILLING_DAYS + 1, START + timedelta(QUIET_DAYS)
    batches = simulate(
        days * a_day * ACCOUNTS, accounts=ACCOUNTS, days=days, start=start, name_patterns=True
    )
    table = pa.Table.from_batches(batches)
    table = change(table) if change else table
    graph, first = Snapshot.read(past, "the past").restore(threads=2), len(table) * 3 // 4
    for batch in table[:first].to_batches(BATCH):
        graph.insert(batch)
    seconds, truncated, closes, counts = 0.0, 0, [], []
    for batch in table[first:].to_batches(BATCH):
        elapsed, enriched = timed(lambda: graph.transform(batch))  # noqa: B023
        seconds, truncated = seconds + elapsed, truncated + enriched["truncated"].true_count
        closes.append(sum(enriched[name].to_numpy() for name in RINGS) > 0)
        counts.append(enriched["long_source_out_count_1d"].to_numpy().copy())
    check_counts(table, first, np.concatenate(counts))
    rows = len(table) - first
    found = ["", ""] if change else rings_found(table, first, np.concatenate(closes))
    return [f"{rows / seconds:,.0f}", f"{truncated / rows:.2%}", *found]


def check_counts(table: pa.Table, first: int, counts: np.ndarray) -> None:
    days = table["timestamp"].cast(pa.int64()).to_numpy() // DAY
    for row in np.linspace(first, len(table) - 1, 8, dtype=int):
        earlier = table["source"][np.searchsorted(days, days[row] - 1) : row]
        expected = pc.sum(pc.equal(earlier, table["source"][row])).as_py()
        check(counts[row - first] == expected, f"row {row} equals a plain count")


def rings_found(table: pa.Table, first: int, closes: np.ndarray) -> list[str]:
    """Of the planted rings, and of the ordinary transfers, the share that closes one."""
    planted = table.append_column("row", [np.arange(len(table))])
    planted = planted.filter(pc.field("pattern") == "cycle")
    last_legs = planted.group_by("attempt").aggregate([("row", "max")])["row_max"].to_numpy()
    is_ordinary = table["label"][first:].to_numpy() == 0
    found = closes[last_legs[last_legs >= first] - first]
    return [f"{found.mean():.1%} of {len(found):,}", f"{closes[is_ordinary].mean():.3%}"]


def density() -> None:
    past = quiet_months()
    streams: dict[str, tuple] = {str(a_day): (a_day,) for a_day in (1, 5, 20, 50)}
    streams["20, one account in a tenth"] = (20, with_hub)
    streams["20, all amounts equal"] = (20, with_equal_amounts)
    header = ["Payments an account a day", "Rows/s", "Truncated", "Rings found", "Ordinary rings"]
    rows = ([name, *dense_day(past, *stream)] for name, stream in streams.items())
    print_table("`live` among 100,000 accounts", header, rows)


def default_at(a_day: int) -> list[str]:
    """Samples spread over a day, since nights are cheaper."""
    table = pa.Table.from_batches(simulate(2 * a_day * ACCOUNTS, accounts=ACCOUNTS, days=2))
    graph = GraphFeatures(threads=2).fit(table[: len(table) // 2])
    seconds, samples, stride = 0.0, [], len(table) // 16
    for first in range(len(table) // 2, len(table), stride):
        elapsed, enriched = timed(lambda: graph.transform(table[first : first + 256]))  # noqa: B023
        graph.partial_fit(table[first + 256 : first + stride])
        seconds += elapsed
        samples.append(enriched)
    sampled = pa.concat_tables(samples)
    check(pc.min(sampled["source_out_degree"]).as_py() >= 1, "each transfer counts itself")
    truncated = sampled["truncated"].to_numpy().mean()
    return [str(a_day), f"{len(sampled) / seconds:,.0f}", f"{truncated:.1%}"]


def default() -> None:
    header = ["Payments an account a day", "Rows/s", "Truncated"]
    print_table("`default` among 100,000 accounts", header, map(default_at, (1, 3, 10, 20)))


def peak() -> int:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss * 1024


def run_for(traffic: Traffic, path: Path) -> tuple[pa.RecordBatch, pa.RecordBatch]:
    """Leaves a snapshot, which it writes while the stream goes on at full speed. Gives the batch
    that followed that, and its features."""
    days, per_day = int(traffic.days), int(traffic.per_day)
    stream = simulate((days + 1) * per_day, accounts=traffic.accounts, days=days + 1)
    graph, batches, sizes = WindowGraph(LIVE, threads=2), in_batches(stream), []
    for day in range(10, days + 1, 10):
        while graph.next_sequence < day * per_day:
            graph.insert(graph.screen(next(batches)).usable())
        estimate = size(LIVE, Traffic(per_day, traffic.accounts, day)).memory_bytes
        sizes.append([day, f"{resident() / 1e9:.2f}", f"{estimate / 1e9:.2f}"])
    print_table(f"{per_day:,} transfers a day", ["Day", "Resident GB", "`size`, GB"], sizes)

    pause, capture = timed(lambda: Capture(graph))
    following = next(batches)
    enriched, rows = graph.transform(following), 0
    with ThreadPoolExecutor(1) as background:
        start, writing = time.perf_counter(), background.submit(capture.save, path)
        while not writing.done() and (batch := next(batches, None)):
            rows += len(graph.transform(graph.screen(batch).usable()))
        rate = rows / (time.perf_counter() - start)
        writing.result()
    figures = {
        "Pause, ms": f"{1000 * pause:.0f}",
        "Written in, s": f"{time.perf_counter() - start:.1f}",
        "GB": f"{path.stat().st_size / 1e9:.2f}",
        "Rows/s meanwhile": f"{rate:,.0f}",
        "Peak resident GB": f"{peak() / 1e9:.2f}",
    }
    print_table("A snapshot of that", list(figures), [list(figures.values())])
    return following, enriched


def restart(path: Path, following: pa.RecordBatch) -> tuple[pa.RecordBatch, int]:
    graph = Snapshot.open(path).restore(threads=2)
    return graph.transform(graph.screen(following).usable()), peak()


def months(traffic: Traffic) -> None:
    with tempfile.TemporaryDirectory() as folder:
        following, expected = alone(run_for, traffic, path := Path(folder) / "snapshot")
        seconds, (enriched, most) = timed(lambda: alone(restart, path, following))
    for name in LIVE.columns:
        is_same = np.allclose(enriched[name], expected[name], 1e-5, 1e-6, equal_nan=True)
        check(is_same, f"{name} is the same after the restart")
    header = ["To the first features, s", "`size`, s", "Peak resident GB"]
    estimate = size(LIVE, traffic).snapshot_recovery_seconds
    print_table("A new process", header, [[f"{seconds:.1f}", estimate, f"{most / 1e9:.2f}"]])


PARTS = {
    "density": density,
    "default": default,
    "month": lambda: months(Traffic(1_000_000, 200_000, 130)),
    "full-month": lambda: months(Traffic(10_000_000, 2_000_000, 30)),
}

if __name__ == "__main__":
    for part in sys.argv[1:] or ("density", "default", "month"):
        PARTS[part]()
