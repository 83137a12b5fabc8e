"""The transfers that the core is measured on."""

import os
from collections.abc import Callable
from functools import partial
from pathlib import Path

import numpy as np
import pyarrow as pa

from benchmarks.harness import DATA
from eddyline.durations import DAY
from eddyline.files.options import ReadOptions
from eddyline.files.transfers import read_transfers


def public(name: str, rows: int | None = None) -> pa.Table:
    with read_transfers([DATA / name], ReadOptions(set_aside=Path(os.devnull))) as transfers:
        return transfers.table()[:rows]


def uniform(rows: int, accounts: int, a_day: int) -> pa.Table:
    """Without hubs, so that cache misses rule. Among `simulate`'s, Snap ML would take hours."""
    random = np.random.default_rng(1)
    sources, targets = random.integers(accounts, size=(2, rows))
    times, amounts = np.arange(rows) * (DAY // a_day), random.lognormal(4, 1, rows).round(2)
    return pa.table({"source": sources, "target": targets, "timestamp": times, "amount": amounts})


def as_array(table: pa.Table) -> np.ndarray:
    """Rows of `[id, source, target, whole seconds from the first, amount]`."""
    names = pa.chunked_array([*table["source"].chunks, *table["target"].chunks]).combine_chunks()
    sources, targets = np.split(names.dictionary_encode().indices.to_numpy(), 2)
    seconds = table["timestamp"].cast(pa.int64()).to_numpy() // 10**6
    return np.column_stack(
        [np.arange(len(table)), sources, targets, seconds - seconds[0], table["amount"]]
    )


# Each with the number of leading rows that only fill the window.
WORKLOADS: dict[str, tuple[Callable[[], pa.Table], int]] = {
    "Tide, first 300,000": (partial(public, "transactions/tide.parquet", 300_000), 0),
    "AMLSim": (partial(public, "transactions/amlsim.csv.gz"), 0),
    "Bitcoin OTC": (partial(public, "temporal/soc-sign-bitcoinotc.csv.gz"), 0),
    "mathoverflow, first 100,000": (partial(public, "temporal/sx-mathoverflow.txt.gz", 100_000), 0),
    "CollegeMsg, first 8,000": (partial(public, "temporal/CollegeMsg.txt.gz", 8000), 0),
    # Further on, exact temporal cycles through the exchanges are too many for either engine.
    "Ethereum, first 10,000": (partial(public, "transactions/ethereum.csv.gz", 10_000), 0),
    "Uniform, a million in the window": (partial(uniform, 1_016_384, 500_000, 10**6), 10**6),
}
