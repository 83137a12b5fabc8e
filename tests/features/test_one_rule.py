"""A transfer's features depend only on it and on those before it."""

import pickle
import random

import numpy as np
import pyarrow as pa
import pytest

from eddyline import FeatureSettings, GraphFeatures
from eddyline.features.graph import WindowGraph
from tests.features.streams import (
    all_groups,
    assert_close,
    assert_identical,
    enriched,
    matrix,
    random_stream,
    table_of,
)

SETTINGS = all_groups(300) | {"max_cycle_length": 5, "temporal_cycle_window": 60}
COLUMNS = FeatureSettings.of(**SETTINGS).columns


def busy_stream(seed):
    return random_stream(
        seed, rows=5000, accounts=[40, 3000][seed % 2], hub_share=0.5, gap_share=0.002
    )


@pytest.mark.parametrize("seed", range(4))
@pytest.mark.parametrize("budget", [{"exact": True}, {"budget": 60}], ids=["exact", "budget"])
def test_batch_size_and_threads_change_no_bit(seed, budget):
    table = busy_stream(seed)
    expected = enriched(table, threads=1, **SETTINGS, **budget)
    assert any(expected["truncated"].to_pylist()) == ("budget" in budget)
    for batch_size, threads in [(1, 1), (1, 2), (128, 1), (128, 2), (None, 2), (700, 8)]:
        rows = 1000 if batch_size == 1 else len(table)
        actual = enriched(
            table[:rows], batch_size=batch_size, threads=threads, **SETTINGS, **budget
        )
        assert_identical(actual, expected[:rows], COLUMNS)


@pytest.mark.parametrize("seed", range(4))
def test_inserting_leaves_the_graph_that_describing_does(seed):
    table = busy_stream(seed)
    graph = GraphFeatures(**SETTINGS).partial_fit(table[:3000])
    assert_identical(graph.transform(table[3000:]), enriched(table, **SETTINGS)[3000:], COLUMNS)


@pytest.mark.parametrize("seed", range(4))
def test_a_restart_changes_no_count_even_under_the_budget(seed):
    table, settings = busy_stream(seed), SETTINGS | {"budget": 60}
    graph = pickle.loads(pickle.dumps(GraphFeatures(**settings).fit(table[:3000])))
    actual, expected = graph.transform(table[3000:]), enriched(table, **settings)[3000:]
    assert_close(matrix(actual, COLUMNS), matrix(expected, COLUMNS), COLUMNS)
    assert actual["truncated"] == expected["truncated"]


@pytest.mark.parametrize("seed", range(30))
def test_a_budget_cuts_at_the_same_step_whatever_has_expired(seed):
    table = random_stream(seed, rows=500, accounts=5 + seed % 6, hub_share=0.2)
    settings = all_groups(24) | {"budget": 8 + seed // 2}
    expected = enriched(table, **settings)
    assert any(expected["truncated"].to_pylist())
    assert_identical(
        enriched(table, batch_size=9, **settings), expected, FeatureSettings.of(**settings).columns
    )


def test_sequence_numbers_may_pass_two_to_the_32():
    table, settings = busy_stream(0), FeatureSettings.of(**SETTINGS)
    graph = WindowGraph(settings, first_sequence=2**32 - 2500)
    actual = pa.Table.from_batches(map(graph.transform, table.to_batches(300)))
    assert_identical(actual, enriched(table, **SETTINGS), COLUMNS)


@pytest.mark.parametrize("budget", [30, 300, 3000])
def test_truncated_counts_are_lower_bounds_and_short_cycles_suffer_last(budget):
    table = random_stream(0, rows=300, accounts=10, gap_share=0)
    settings = {"preset": "paper", "window": 60}
    exact, cut = enriched(table, exact=True, **settings), enriched(table, budget=budget, **settings)
    patterns = FeatureSettings.of(**settings).columns[:27]
    truncated = cut["truncated"].to_numpy()
    missed = matrix(exact, patterns) - matrix(cut, patterns)
    assert missed.min() == 0
    assert missed[truncated].any()
    assert not missed[~truncated].any()
    assert not missed[:, patterns.index("cycle_2")].any()
    if budget >= 300:
        assert not missed[:, :3].any()


def test_one_heavy_search_is_shared_out_and_counts_the_same():
    accounts = range(12)
    links = [(a, b) for a in accounts for b in accounts if a != b]
    table = table_of([(a, b, second, 1) for second, (a, b) in enumerate(links)])
    orderings = np.cumprod([1, *range(10, 2, -1)]).tolist()
    for threads in (1, 2, 8):
        graph = GraphFeatures("paper", exact=True, threads=threads).fit(table[:-1])
        (row,) = graph.transform(table[-1:]).to_pylist()
        assert [row[f"cycle_{hops}"] for hops in range(2, 11)] == orderings


def test_accounts_are_freed_and_their_numbers_reused_without_a_trace():
    count = 400_000
    row = np.arange(count, dtype=float)
    rows = np.column_stack([row, row // 3 * 3 + row % 3, row // 3 * 3 + (row + 1) % 3, row, row])
    graph = GraphFeatures("paper", window=1000)
    features = np.vstack([graph.transform_array(part)[:, :30] for part in np.array_split(rows, 99)])
    assert graph.transfers == 1001
    assert graph.accounts < 100_000
    np.testing.assert_array_equal(features[3:], features[:-3])
    assert features[2, graph.feature_names.index("cycle_3")] == 1


def test_a_neighbour_stays_in_view_when_the_pair_meets_again_long_after():
    def crowd(count, second):
        return [("hub", f"other {second} {n}", second, 1) for n in range(count)]

    early = [("hub", "c", 0, 1), *crowd(20, 0), ("u", "c", 1, 1), ("u", "hub", 2, 1)]
    late = [("hub", "c", 10**6, 1), *crowd(50, 10**6)]
    features = GraphFeatures("paper", add_groups=["clique"]).transform(table_of(early + late))
    assert features["clique_triangles"][len(early) - 1].as_py() == 1


@pytest.mark.parametrize("seed", range(24))
def test_any_mix_of_groups_and_windows_in_any_batches(seed):
    rng = random.Random(seed)
    table = random_stream(
        seed, rows=4000, accounts=rng.choice([5, 60, 2000]), hub_share=0.5, gap_share=0.01
    )
    names = ["statistics", "cycle", "temporal_cycle", "scatter_gather", "habit"]
    settings = {f"{name}_window": rng.choice([1, 10, 60, 400]) for name in names} | {
        "groups": rng.sample([*names, "history", "pair", "flow", "biclique", "clique"], 4),
        "history_windows": rng.sample([2, 30, 200], 2),
        "budget": 300,
    }
    expected = enriched(table, batch_size=rng.choice([7, 50]), threads=1, **settings)
    actual = enriched(table, threads=rng.choice([2, 3, 17]), **settings)
    assert_identical(actual, expected, FeatureSettings.of(**settings).columns)
