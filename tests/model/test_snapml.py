import pickle

import numpy as np
import pytest
from scipy import stats
from sklearn.base import clone
from sklearn.linear_model import LinearRegression
from sklearn.pipeline import make_pipeline

from eddyline import InputError, SettingsError
from eddyline.snapml import GraphFeaturePreprocessor

PATTERNS = ("fan", "degree", "scatter-gather", "temp-cycle", "lc-cycle")
EVERYTHING = {
    **dict.fromkeys(PATTERNS, True),
    **{f"{name}_bins": [2, 3, 4] for name in PATTERNS},
    **{f"{name}_tw": 40 for name in (*PATTERNS, "vertex_stats")},
    "vertex_stats_cols": [5, 3, 4],
    "vertex_stats_feats": list(range(11)),
    "lc-cycle_len": 5,
    "num_threads": 1,
}


def edges(rows=150, accounts=14, seed=0):
    random = np.random.default_rng(seed)
    sources = random.integers(accounts, size=rows)
    targets = (sources + random.integers(1, accounts, size=rows)) % accounts
    times = 1000 + random.integers(1, 3, size=rows).cumsum()
    return np.column_stack([np.arange(rows), sources, targets, times, *random.random((2, rows))])


def preprocessor(**changes):
    return GraphFeaturePreprocessor().set_params(EVERYTHING | changes)


def test_columns_come_in_the_documented_order():
    params = {"fan_bins": [2, 3], "lc-cycle": True, "lc-cycle_bins": [2, 3]}
    statistics = {"vertex_stats_cols": [3, 4], "vertex_stats_feats": [1, 4, 6]}
    rows = [[0, 1, 2, 10, 5], [1, 2, 3, 11, 7], [2, 3, 4, 12, 1], [3, 3, 1, 13, 2]]
    last = GraphFeaturePreprocessor().set_params(params | statistics).transform(rows)[-1]
    fan_in, fan_out, cycles = [0, 0], [1, 0], [0, 1]
    source = [2, 25, 13, 3, 2, *[1, 11, 11, 7, 7]]
    target = [1, 10, 10, 5, 5, *[1, 13, 13, 2, 2]]
    assert list(last) == [*rows[-1], *fan_in, *fan_out, *cycles, *source, *target]


@pytest.mark.parametrize(
    "changes",
    [
        {"vertex_stats_cols": [5, 4]},
        {"vertex_stats_feats": [7, 6, 5, 4, 3, 1], "fan_tw": 11, "degree_tw": 17},
        {"vertex_stats": False, "scatter-gather_tw": 30, "lc-cycle_tw": 25, "temp-cycle_tw": 20},
        {"fan": False, "vertex_stats_cols": [], "vertex_stats_feats": [0, 2]},
    ],
)
def test_values_equal_snap_mls_when_it_gets_one_row_at_a_time(changes):
    theirs = pytest.importorskip("snapml").GraphFeaturePreprocessor()
    assert GraphFeaturePreprocessor().get_params() == theirs.get_params()
    # Snap ML takes statistics of whatever is still in its graph, so here nothing leaves it.
    changes = changes | {"time_window": 9999, "vertex_stats_tw": 9999}
    theirs.set_params(EVERYTHING | changes)
    rows = edges()
    expected = np.vstack([theirs.transform(row[None]) for row in rows])
    np.testing.assert_allclose(preprocessor(**changes).transform(rows), expected, 1e-5, 1e-5)


def test_statistics_of_timestamps_keep_to_the_shorter_of_their_windows():
    rows = edges(accounts=3)
    statistics = {"vertex_stats_cols": [3], "vertex_stats_feats": [8, 9, 10]}
    for window in ("time_window", "vertex_stats_tw"):
        last = preprocessor(**statistics, **{window: 25}).transform(rows)[-1]
        times = rows[(rows[:, 2] == last[2]) & (rows[:, 3] > last[3] - 25), 3]
        expected = [times.var(), stats.skew(times), stats.kurtosis(times, fisher=False)]
        assert last[-3:] == pytest.approx(expected, abs=1e-5)


@pytest.mark.parametrize("ticks", [1000, 10**9])
def test_the_unit_of_time_is_the_users(ticks):
    rows, windows = edges(), [key for key in EVERYTHING if key.endswith("_tw")]
    rows[:, 3] = rows[:, 3] * 3600 + 1.7e9

    def features(ticks):
        scaled = rows * [1, 1, 1, ticks, 1, 1]
        params = dict.fromkeys(windows, 40 * 3600 * ticks) | {"vertex_stats_cols": [4]}
        return preprocessor(**params).transform(scaled)[:, 6:]

    np.testing.assert_array_equal(features(ticks), features(1))


def test_every_way_of_feeding_it_counts_each_edge_once():
    rows = edges()
    expected = preprocessor().transform(rows)
    np.testing.assert_array_equal(preprocessor().fit(rows).transform(rows), expected)
    np.testing.assert_array_equal(preprocessor().fit(rows[:9]).fit_transform(rows), expected)
    stopped = pickle.dumps(preprocessor().fit(rows[:50]).partial_fit(rows[50:90]))
    np.testing.assert_allclose(pickle.loads(stopped).transform(rows[90:]), expected[90:], atol=1e-4)
    assert preprocessor().transform(rows[:0]).shape == (0, expected.shape[1])


def test_it_works_in_a_pipeline_and_under_clone():
    rows = edges()
    pipeline = clone(make_pipeline(preprocessor(vertex_stats=False), LinearRegression()))
    assert pipeline[0].get_params() == preprocessor(vertex_stats=False).get_params()
    assert pipeline.fit(rows[:100], rows[:100, 4]).predict(rows[100:]) == pytest.approx(
        rows[100:, 4]
    )


def test_mistakes_are_named():
    with pytest.raises(KeyError, match="fan_window"):
        preprocessor(fan_window=1)
    for name, value in [("fan_bins", [3, 2]), ("fan_tw", "1d"), ("vertex_stats_feats", [11])]:
        with pytest.raises(SettingsError, match=name):
            preprocessor(**{name: value})
    with pytest.raises(InputError, match="at least 6 columns"):
        preprocessor().transform(edges()[:, :5])
    with pytest.warns(UserWarning, match="max_no_edges is ignored"):
        preprocessor(max_no_edges=100)
