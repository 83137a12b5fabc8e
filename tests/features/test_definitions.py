"""The engine against brute force and against known answers."""

import random
from pathlib import Path

import numpy as np
import pyarrow as pa
import pyarrow.csv
import pyarrow.parquet as pq
import pytest

from eddyline import FeatureSettings, GraphFeatures
from eddyline.features.presets import GROUPS
from tests.features import reference
from tests.features.streams import (
    all_groups,
    assert_close,
    enriched,
    matrix,
    random_stream,
    table_of,
)
from tests.support import eddyline, public_data

CASES = Path(__file__).parent / "cases"


def check_against_reference(table, *, batch_size, rows=None, **settings):
    settings["drop_groups"] = set(GROUPS) - set(reference.GROUPS)
    chosen = FeatureSettings.of(exact=True, **settings)
    actual = matrix(enriched(table, batch_size=batch_size, exact=True, **settings), chosen.columns)
    expected = reference.features(table, chosen, rows)
    assert_close(actual[rows or slice(None)], expected, chosen.columns)
    return dict(zip(chosen.columns, expected.sum(axis=0, dtype=float), strict=True))


@pytest.mark.parametrize("seed", range(40))
def test_small_dense_streams(seed):
    rng = random.Random(seed)
    table = random_stream(
        seed, rows=120, accounts=rng.randint(3, 13), hub_share=rng.choice([0, 0.3])
    )
    own_windows = {
        "scatter_gather_window": rng.randint(5, 40),
        "temporal_cycle_window": rng.randint(5, 70),
    }
    settings = all_groups(rng.randint(10, 36)) | own_windows
    longest = rng.choice([2, 3, 4, 5, 6, 10, 14])
    check_against_reference(
        table, batch_size=rng.choice([1, 7, 120]), max_cycle_length=longest, **settings
    )


@pytest.mark.parametrize("seed", range(8))
def test_busy_accounts_that_come_and_go(seed):
    table = random_stream(
        seed, rows=2500, accounts=[4, 500][seed // 4], hub_share=0.6, gap_share=0.003
    )
    settings = all_groups([150, 900][seed % 2]) | {"temporal_cycle_window": 40}
    rows = range(seed, 2500, 41)
    sums = check_against_reference(table, batch_size=100, rows=rows, max_cycle_length=4, **settings)
    assert sums["source_out_degree"] > 12 * len(rows)


@pytest.mark.parametrize("seed", range(6))
def test_long_cycles_in_sparse_streams(seed):
    rng = random.Random(seed)
    walk = [0]
    for _ in range(150):
        walk.append((walk[-1] + rng.choice([1, 1, 1, 2, -1])) % 15)
    table = table_of([(walk[i], walk[i + 1], i, 100 - i / 2) for i in range(150)])
    bins = {"cycle_bins": [3, 5, 12], "temporal_cycle_bins": [2, 4, 11]}
    sums = check_against_reference(table, batch_size=50, window=40, max_cycle_length=13, **bins)
    assert sums["cycle_12"] > 0
    assert sums["temporal_cycle_11"] > 0


def test_exchange_rates_make_amounts_compare():
    currencies = pa.array(["EUR", "JPY"] * 40)
    table = random_stream(1, rows=80, accounts=5).append_column("currency", currencies)
    check_against_reference(table, batch_size=9, rates={"EUR": 1, "JPY": 0.9}, **all_groups(20))


def test_worked_example():
    expected = pyarrow.csv.read_csv(CASES / "stream.expected.csv")
    actual = enriched(pyarrow.csv.read_csv(CASES / "stream.csv"), preset="paper", window="100s")
    columns = FeatureSettings.of("paper").columns
    assert len(columns) == 103
    assert expected.column_names[1:104] == columns == actual.column_names[5:108]
    assert {actual[name].type for name in columns} == {pa.float32()}
    assert_close(matrix(actual, columns), matrix(expected, columns).astype(float), columns)
    assert actual["late_seconds"].to_pylist() == [0] * 9 + [5] + [0] * 5


def test_college_messages(tmp_path):
    output = tmp_path / "features.parquet"
    options = ["--preset", "paper", "--window", "1h", "--exact"]
    eddyline("enrich", public_data("temporal/CollegeMsg.txt.gz"), "-o", output, *options)
    table, groups = pq.read_table(output), FeatureSettings.of("paper").groups
    patterns = [groups[name] for name in ("cycle", "temporal_cycle", "scatter_gather")]
    sums = [
        matrix(table, columns).sum()
        for columns in [*patterns, ["source_out_fan"], ["target_in_degree"]]
    ]
    assert sums == [21_188, 18_701, 1_819, 163_926, 224_802]


def test_dead_ends_are_barred_and_not_walked():
    # Distance alone would lead the walk into a crowd whose only way out is already on its path.
    crowd = range(40)
    rows = [(a, b) for a in crowd for b in crowd if a != b]
    rows += [pair for a in crowd for pair in [("gate", a), (a, "gate")]]
    rows = [("v", "gate"), *rows, ("gate", "u"), ("u", "v")]
    table = table_of([(*pair, second, 1) for second, pair in enumerate(rows)])
    graph = GraphFeatures("paper", exact=True, max_cycle_length=30).partial_fit(table[:-1])
    (row,) = graph.transform(table[-1:]).to_pylist()
    assert [row[f"cycle_{hops}"] for hops in range(2, 11)] == [0, 1, 0, 0, 0, 0, 0, 0, 0]
    assert [row[f"temporal_cycle_{hops}"] for hops in range(2, 11)] == [0, 1, 0, 0, 0, 0, 0, 0, 0]


def test_a_very_long_cycle_needs_no_deep_stack():
    count = 200_000
    table = table_of([(hop, (hop + 1) % count, hop / 100, 1) for hop in range(count)])
    assert enriched(table, preset="paper", exact=True)["temporal_cycle_10"][-1].as_py() == 1


def test_every_feature_has_a_label_of_its_own_within_its_group():
    settings = FeatureSettings.of(groups=GROUPS, stats_fields=["fee"])
    for columns in settings.groups.values():
        labels = set(map(settings.label_of, columns))
        assert len(labels) == len(columns)
        assert not [label for label in labels if set(label) & set("_{}")]


@pytest.mark.parametrize(("drift", "values"), [(0, 10**6), (0, 3), (1, 50), (-1, 50)])
def test_order_statistics_of_a_window_of_thousands(drift, values):
    row = np.arange(9000)
    amounts = np.random.default_rng(values).integers(values, size=len(row)) + drift * row
    # The window grows to 3,001 transfers, and then thins out to 301.
    seconds = np.cumsum(np.where(row < 7000, 1, 10))
    graph = GraphFeatures(groups=["statistics"], window=3000)
    features = graph.transform_array(np.column_stack([row, 0 * row, 1 + row, seconds, amounts]))
    starts = np.searchsorted(seconds, seconds - 3000)
    for name in ("min", "median", "max"):
        expected = [getattr(np, name)(amounts[starts[end] : end + 1]) for end in row[::7]]
        column = graph.feature_names.index(f"source_out_amount_{name}")
        assert features[::7, column].tolist() == expected
