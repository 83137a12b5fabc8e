"""The `live` preset: flow cycles, and long memory from summaries."""

import pickle
import random

import numpy as np
import pyarrow as pa
import pytest

from eddyline import FeatureSettings, GraphFeatures, SettingsError
from eddyline.durations import DAY
from eddyline.features.graph import WindowGraph
from eddyline.features.snapshot import Capture, Snapshot
from tests.features import reference
from tests.features.streams import (
    assert_close,
    assert_identical,
    enriched,
    matrix,
    random_stream,
    table_of,
)
from tests.support import ROOT

SUMMARIES = {
    "groups": ["flow_cycle", "long_history", "long_pair", "long_habit", "long_flow"],
    "long_flow_window": "20h",
    "flow_cycle_window": "6h",
    "long_history_windows": ["1d", "5d"],
    "long_habit_window": "8d",
    "long_pair_window": "100h",
}
COLUMNS = FeatureSettings.of(**SUMMARIES).columns
RINGS = [f"flow_cycle_{hops}" for hops in range(2, 11)]


def weeks(seed, rows=4000):
    """Hubs meet more counterparties than they remember, and others fall silent for too long."""
    accounts = [12, 90, 700][seed % 3]
    return random_stream(
        seed, rows=rows, accounts=accounts, hub_share=0.4, gap_share=0.002, unit=400
    )


def rings(rows, **settings):
    table = enriched(table_of(rows), preset="live", **settings)
    return matrix(table, RINGS)[-1].tolist(), table["truncated"][-1].as_py()


@pytest.mark.parametrize("seed", range(6))
def test_summaries_equal_brute_force(seed):
    table, rows = weeks(seed), range(seed, 4000, 29)
    settings = SUMMARIES | {"exact": True}
    actual = matrix(enriched(table, batch_size=[7, 900][seed % 2], **settings), COLUMNS)
    expected = reference.features(table, FeatureSettings.of(**settings), rows)
    assert_close(actual[rows], expected, COLUMNS)
    assert expected[:, COLUMNS.index("long_pair_days")].max() > 1
    assert expected[:, COLUMNS.index("long_flow_70_20h_chain_depth")].max() > 1


@pytest.mark.parametrize("seed", range(24))
def test_flow_cycles_equal_brute_force(seed):
    rng, accounts = random.Random(seed), 4 + seed % 5
    amounts = [[100], [100, 95, 90, 81, 0, -90], range(70, 100)][seed % 3]
    rows = [
        (*rng.choices(range(accounts), k=2), row // 2 - rng.choice([0] * 8 + [3, 20]), amount)
        for row, amount in enumerate(rng.choices(amounts, k=250))
    ]
    settings = {"groups": ["flow_cycle"], "flow_cycle_window": 12 + seed % 3 * 9, "exact": True}
    settings["flow_cycle_share"] = [0.9, 0.8][seed % 2]
    actual = matrix(enriched(table_of(rows), batch_size=1 + seed * 9, **settings), RINGS)
    expected = reference.features(table_of(rows), FeatureSettings.of(**settings))
    np.testing.assert_array_equal(actual, expected)
    assert expected[:, 1:].any()


def test_levels_wider_than_one_part_are_counted_whole():
    layers = [["v"], *([f"{layer}-{n}" for n in range(7)] for layer in range(4)), ["u"], ["v"]]
    rows = [(a, b, hop, 100) for hop in range(6) for a in layers[hop] for b in layers[hop + 1]]
    assert rings(rows, exact=True) == ([0, 0, 0, 0, 7**4, 0, 0, 0, 0], False)
    assert rings(rows)[1]


def test_a_hub_beyond_the_budget_hides_neither_refunds_nor_other_rings():
    crowd = [(n, "shop", 0, 100) for n in range(70_000)]
    refund = [("v", "shop", 1, 100), ("shop", "v", 2, 100)]
    assert rings(crowd + refund) == ([1, 0, 0, 0, 0, 0, 0, 0, 0], True)
    ring = [("v", "a", 1, 100), ("a", "u", 2, 99), ("shop", "u", 3, 99), ("u", "v", 4, 98)]
    assert rings(crowd + ring) == ([0, 1, 0, 0, 0, 0, 0, 0, 0], True)


def test_a_fast_clock_hides_no_ring_among_other_accounts():
    rows = [("x", "y", 540, 1), ("a", "b", 1, 100), ("b", "c", 2, 99), ("c", "a", 3, 98)]
    last = enriched(table_of(rows), add_groups=["flow_cycle"]).to_pylist()[-1]
    assert (last["flow_cycle_3"], last["temporal_cycle_3"], last["late_seconds"]) == (1, 1, 537)


@pytest.mark.parametrize("seed", range(6))
def test_batches_threads_restarts_and_rebuilds_change_no_bit(seed):
    table, settings = weeks(seed, 6000), SUMMARIES | {"budget": 10}
    expected = enriched(table, threads=1, **settings)
    assert any(expected["truncated"].to_pylist())
    assert_identical(enriched(table, batch_size=77, threads=8, **settings), expected, COLUMNS)

    graph = WindowGraph(FeatureSettings.of(**settings), threads=2)
    for batch in table[:4000].to_batches(500):
        graph.insert(batch)
    start, capture = graph.window_start, Capture(graph)
    assert 0 < start < graph.raw_start
    # What comes after the capture must not show in it.
    graph.insert(table[4000:].to_batches()[0])
    capture.write(sink := pa.BufferOutputStream())
    restored = Snapshot.read(sink.getvalue(), "it").restore(threads=[1, 5][seed % 2])
    assert restored.window_start == start
    rebuilt = WindowGraph(graph.settings, first_sequence=start)
    rebuilt.insert(table[start:4000].to_batches()[0])
    for graph in (restored, rebuilt):
        actual = pa.Table.from_batches(map(graph.transform, table[4000:].to_batches(300)))
        assert_identical(actual, expected[4000:], COLUMNS)


def test_accounts_that_fall_silent_are_forgotten_in_the_end():
    row = np.arange(400_000, dtype=float)
    rows = np.column_stack([row, 2 * row, 2 * row + 1, row * 600, row])
    graph = GraphFeatures("live")
    for part in np.array_split(rows, 99):
        graph.partial_fit(part)
    # The sweep that frees them takes some 65,000 transfers for a round.
    assert 2 * 90 * 144 <= graph.accounts < 2 * (90 * 144 + 70_000)
    assert pickle.loads(pickle.dumps(graph)).accounts == graph.accounts


def test_live_holds_days_and_remembers_months():
    settings = FeatureSettings.of("live")
    assert (settings.raw_window, settings.longest_window // DAY) == (3 * DAY, 90)
    last = enriched(table_of([("a", "b", 0, 5), ("a", "b", 80 * 86_400, 5)]), preset="live")[1:]
    assert last["long_pair_seconds_since_last"].to_pylist() == [80 * 86_400]


@pytest.mark.parametrize(
    "settings",
    [
        {"flow_cycle_share": 0},
        {"long_history_windows": "36h"},
        {"long_history_step": 0},
        {"long_history_step": "1m"},
        {"long_pair_window": "1h"},
        {"long_habit_window": "30000d"},
    ],
)
def test_bad_settings_are_named(settings):
    with pytest.raises(SettingsError, match=next(iter(settings))):
        FeatureSettings.of("live", **settings)


def test_a_snapshot_of_version_2_opens():
    """It holds a→b 40 days before the ring's first two hops, a→b and b→c."""
    loaded = GraphFeatures.load(ROOT / "tests/stored/snapshot-2.eddyline")
    closing, again = loaded.transform(table_of([("c", "a", 3, 95), ("a", "b", 4, 1)])).to_pylist()
    assert (closing["flow_cycle_3"], again["long_source_out_smallest"]) == (1, 7)
    assert again["long_pair_seconds_since_last"] == 3
