"""Seeded streams that lean on the awkward cases, and ways to compare their features."""

import random

import numpy as np
import pyarrow as pa

from eddyline import GraphFeatures
from eddyline.features.presets import GROUPS
from eddyline.transfers.schema import TIMESTAMP

START = 1_700_000_000

AMOUNTS = [
    lambda rng: float(rng.choice([5, 9, 10, 10, 100])),
    lambda rng: round(rng.lognormvariate(4, 0.3), 2),
    lambda rng: (
        rng.choice([1e18, -1e18, 9e77, 0.0]) if rng.random() < 0.03 else rng.randint(-9, 99) / 4
    ),
    lambda rng: 1e12 + rng.randint(0, 50) / 100,
]


def table_of(rows):
    """From rows of source, target, seconds and amount."""
    sources, targets, seconds, amounts = zip(*rows, strict=True)
    return pa.table(
        {
            "id": [f"t{row}" for row in range(len(rows))],
            "source": list(map(str, sources)),
            "target": list(map(str, targets)),
            "timestamp": pa.array([round((START + s) * 1e6) for s in seconds], TIMESTAMP),
            "amount": pa.array(amounts, pa.float64()),
        }
    )


def random_stream(seed, *, rows, accounts, hub_share=0.0, gap_share=0.01, late_share=0.05, unit=1):
    """Whole seconds, so that ties and window edges are common. Some rows are late, some loops."""
    rng, now, stream = random.Random(seed), 0, []

    def account():
        return rng.randrange(2) if rng.random() < hub_share else rng.randrange(accounts)

    for _ in range(rows):
        now += rng.choice([0, 0, 1, 1, 2]) + (rng.randrange(400) if rng.random() < gap_share else 0)
        lateness = rng.randrange(30) if rng.random() < late_share else 0
        stream.append(
            (account(), account(), (now - lateness) * unit, AMOUNTS[seed % len(AMOUNTS)](rng))
        )
    fees = [rng.choice([None, 0.5, rng.random()]) for _ in stream]
    return table_of(stream).append_column("fee", pa.array(fees, pa.float64()))


def all_groups(window):
    return {
        "groups": GROUPS,
        "window": window,
        "history_windows": [window // 2, 2 * window],
        "flows": [(0.9, window // 2), (0.5, window)],
        "chain_window": 2 * window,
        "habit_window": 2 * window,
        "flow_cycle_window": window,
        "long_history_windows": [window, 3 * window],
        "long_history_step": window,
        "long_habit_window": 3 * window,
        "long_flow_window": window,
        "feedback_windows": [window, 3 * window],
        "feedback_recent_window": window,
        "stats_fields": ["fee"],
    }


def enriched(table, *, batch_size=None, **settings):
    graph = GraphFeatures(**settings)
    return pa.concat_tables(map(graph.transform, table.to_batches(batch_size)))


def matrix(table, columns):
    return np.column_stack([table[name].to_numpy() for name in columns])


def assert_close(actual, expected, columns):
    """Counts exactly, statistics to float32 precision."""
    for index, name in enumerate(columns):
        shape = name.endswith(("_skew", "_kurtosis"))
        np.testing.assert_allclose(
            actual[:, index], expected[:, index], rtol=5e-7, atol=1e-6 if shape else 0, err_msg=name
        )


def assert_identical(actual, expected, columns):
    np.testing.assert_array_equal(
        matrix(actual, columns).view(np.uint32), matrix(expected, columns).view(np.uint32)
    )
    assert actual["truncated"].to_pylist() == expected["truncated"].to_pylist()
