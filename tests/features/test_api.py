import os
import random
import signal
import struct
import threading
from datetime import timedelta

import numpy as np
import pyarrow as pa
import pytest

from eddyline import FeatureSettings, GraphFeatures, InputError, SettingsError, StateError
from tests.features.streams import (
    START,
    assert_identical,
    enriched,
    matrix,
    random_stream,
    table_of,
)
from tests.support import ROOT

STREAM = random_stream(1, rows=600, accounts=30)
SETTINGS = {"window": "40s", "stats_fields": ["fee"]}
COLUMNS = FeatureSettings.of(**SETTINGS).columns
ONE = {"source": ["a"], "target": ["b"], "timestamp": ["2024-03-01T09:00:00Z"], "amount": [1.0]}


def as_array(table):
    seconds = table["timestamp"].cast("int64").to_numpy() / 1e6
    accounts = [table[name].cast("int64") for name in ("source", "target")]
    return np.column_stack(
        [np.arange(len(table)), *accounts, seconds, table["amount"], table["fee"]]
    )


def test_arrays_and_tables_feed_one_graph():
    graph = GraphFeatures(**SETTINGS).fit(as_array(STREAM[:200])).partial_fit(STREAM[200:400])
    actual = graph.transform_array(np.asfortranarray(as_array(STREAM[400:])))
    assert actual.dtype == np.float32
    np.testing.assert_array_equal(actual, matrix(enriched(STREAM, **SETTINGS)[400:], COLUMNS))


def test_frames_and_other_column_types_give_the_same():
    import polars

    expected = enriched(STREAM, **SETTINGS)
    retyped = pa.table(
        {
            "source": STREAM["source"].cast("int32"),
            "target": STREAM["target"].dictionary_encode(),
            "timestamp": STREAM["timestamp"].cast(pa.timestamp("ns")),
            "amount": STREAM["amount"].cast(pa.large_string()),
            "fee": STREAM["fee"],
        }
    )
    frame = polars.from_arrow(STREAM)
    coded = frame.with_columns(polars.col("source", "fee").cast(str).cast(polars.Categorical))
    for table in (STREAM.to_pandas(), frame, coded, retyped):
        assert_identical(GraphFeatures(**SETTINGS).transform(table), expected, COLUMNS)


def test_fit_clears_first():
    assert GraphFeatures().fit(STREAM).fit(STREAM[:5]).transfers == 5


def test_no_rows_give_no_rows():
    graph = GraphFeatures(**SETTINGS)
    assert graph.transform(STREAM[:0]).schema == graph.transform(STREAM).schema
    assert graph.transform_array(np.empty((0, 6))).shape == (0, len(COLUMNS))


def test_a_column_named_like_a_feature_is_kept_beside_it():
    row = GraphFeatures().transform(ONE | {"cycle_2": ["mine"]}).to_pylist()[0]
    assert (row["input_cycle_2"], row["cycle_2"]) == ("mine", 0)


def test_features_are_never_infinite():
    table = table_of(
        [
            ("a", "b", second, amount)
            for second, amount in enumerate([1e308, -1e308, 1e308, 1e-320] * 30)
        ]
    )
    assert not np.isinf(matrix(enriched(table), FeatureSettings.of().columns)).any()


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"source": [None]}, "source is missing"),
        ({"target": [""]}, "target is missing"),
        ({"target": [1.5]}, "target '1.5' is neither text nor an exact whole number"),
        ({"timestamp": ["soon"]}, "timestamp 'soon' is neither ISO 8601"),
        ({"amount": [float("nan")]}, "amount 'nan' is not finite"),
        ({"amount": ["9" * 79]}, "more than 78 digits"),
        ({"label": [2]}, "label '2' is neither 0 nor 1"),
        ({"label": pa.array([2], pa.int8())}, "label '2' is neither 0 nor 1"),
        ({"timestamp": pa.array([2**62], pa.timestamp("us", "UTC"))}, "row 0: timestamp"),
        ({"source": [[1]]}, "'source' column cannot be read from list"),
    ],
)
def test_a_bad_row_is_named(change, message):
    with pytest.raises(InputError, match=message):
        GraphFeatures().transform(ONE | change)


def test_a_refused_call_inserts_nothing():
    graph = GraphFeatures(rates={"EUR": 1})
    table = pa.concat_tables(pa.table(ONE | {"currency": [code]}) for code in ("EUR", "XXX"))
    with pytest.raises(InputError, match="row 1: there is no exchange rate for 'XXX'"):
        graph.transform(table)
    assert graph.transfers == 0


@pytest.mark.parametrize(
    ("rows", "message"),
    [
        ([[0, 1, 2, START]], "expected 5 columns"),
        ([0, 1, 2, START, 1], "array of rows"),
        ([[0, 1.5, 2, START, 1]], "row 0: source 1.5"),
        ([[0, 1, 2, np.nan, 1]], "row 0: time NaN"),
        ([[0, 1, 2, START, np.inf]], "row 0: amount inf"),
        (np.array([[0, 2**53 + 1, 2, START, 1]]), "at most 2"),
        ([["0", "a", "b", "1", "1"]], "array of numbers"),
    ],
)
def test_a_bad_array_is_named(rows, message):
    with pytest.raises(InputError, match=message):
        GraphFeatures().transform_array(rows)


@pytest.mark.parametrize(
    "settings",
    [
        {"preset": "best"},
        {"window": "-1d"},
        {"window": "a while"},
        {"windw": "1d"},
        {"max_cycle_length": 1},
        {"cycle_bins": [3, 2]},
        {"budget": 0},
        {"threads": 0},
        {"groups": ["gather_scatter"]},
        {"rates": {"EUR": 0}},
        {"flows": [(1.5, "1d")]},
    ],
)
def test_bad_settings_are_refused(settings):
    with pytest.raises(SettingsError):
        GraphFeatures(**settings)


def test_a_window_can_be_spelled_in_several_ways():
    spellings = ["90m", "1h30m", "1.5h", 5400, timedelta(minutes=90)]
    assert {FeatureSettings.of(window=window).window for window in spellings} == {5_400_000_000}


@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_the_thread_pool_survives_fork():
    rows = as_array(random_stream(1, rows=4000, accounts=300))
    graph = GraphFeatures(threads=2, preset="paper", window=50).fit(rows[:2000])
    reader, writer = os.pipe()
    if (child := os.fork()) == 0:
        os.write(writer, struct.pack("d", np.nansum(graph.transform_array(rows[2000:]))))
        os._exit(0)
    os.waitpid(child, 0)
    assert struct.unpack("d", os.read(reader, 8)) == (
        np.nansum(graph.transform_array(rows[2000:])),
    )


def test_a_signal_interrupts_an_exact_search_that_would_never_end():
    links = [(a, b, 0, 1) for a in range(60) for b in range(60)]
    graph = GraphFeatures("paper", exact=True, threads=2).fit(table_of(links))
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        graph.transform(table_of(links))
    assert graph.transform(table_of([("x", "y", 1, 1)])).num_rows == 1


def test_a_saved_graph_loads(tmp_path):
    GraphFeatures(**SETTINGS).fit(STREAM[:300]).save(tmp_path / "graph")
    loaded = GraphFeatures.load(tmp_path / "graph")
    assert loaded.settings == FeatureSettings.of(**SETTINGS)
    assert_identical(loaded.transform(STREAM[300:]), enriched(STREAM, **SETTINGS)[300:], COLUMNS)


def test_a_snapshot_of_version_1_opens():
    loaded = GraphFeatures.load(ROOT / "tests/stored/snapshot-1.eddyline")
    (row,) = loaded.transform(table_of([("c", "a", 3, 95)])).to_pylist()
    assert (loaded.transfers, row["temporal_cycle_3"], row["source_in_amount_sum"]) == (3, 1, 98)


def test_any_damage_to_a_snapshot_is_noticed(tmp_path):
    path, rng = tmp_path / "graph", random.Random(0)
    GraphFeatures().fit(STREAM).save(path)
    whole = path.read_bytes()
    for _ in range(300):
        at = rng.randrange(len(whole))
        flipped = whole[:at] + bytes([whole[at] ^ 1 << rng.randrange(8)]) + whole[at + 1 :]
        path.write_bytes(rng.choice([flipped, whole[:at], whole[at + 1 :], whole + b"\0", b""]))
        with pytest.raises(StateError):
            GraphFeatures.load(path)


def test_an_interrupted_call_leaves_no_flags_for_the_next():
    links = table_of([(a, b, 0, 1) for a in range(60) for b in range(60)] * 20)
    graph = GraphFeatures("paper", threads=2).fit(links)
    threading.Timer(0.2, signal.raise_signal, [signal.SIGINT]).start()
    with pytest.raises(KeyboardInterrupt):
        graph.transform(links)
    assert graph.transform(table_of([("x", "y", 1, 1)]))["truncated"].to_pylist() == [False]


def test_metadata_need_not_be_text():
    table = pa.table(ONE).replace_schema_metadata({b"pickled": b"\x80\xff"})
    assert GraphFeatures().transform(table).num_rows == 1
