"""Verdicts, and the features that read them."""

import random
from pathlib import Path

import numpy as np
import pyarrow as pa
import pytest

from eddyline import FeatureSettings, GraphFeatures
from eddyline.durations import SECOND
from eddyline.errors import InputError, SettingsError
from eddyline.features.graph import WindowGraph
from eddyline.features.labels import judged
from eddyline.features.snapshot import Snapshot
from eddyline.wire import verdicts as wire
from eddyline.wire.verdicts import Verdict
from tests.features import reference
from tests.features.streams import (
    START,
    assert_close,
    assert_identical,
    enriched,
    matrix,
    random_stream,
    table_of,
)
from tests.features.test_forget import batch_of, saved

WINDOWS = {"groups": ["feedback"], "feedback_windows": [20, 300], "feedback_recent_window": 90}
SETTINGS = FeatureSettings.of(**WINDOWS)
COLUMNS = SETTINGS.columns


def random_verdicts(table, seed, count):
    """With the row before which each arrives. Some are overdue, some early, and many repeat."""
    rng, batch, found = random.Random(seed), batch_of(table), []
    for row in [0, *sorted(rng.choices(range(len(table)), k=count))]:
        (transfer,) = judged(batch, np.array([max(0, row - rng.randrange(40))]))
        subject = {"account": transfer.source} if rng.random() < 0.2 else {"transfer": transfer}
        known_at = transfer.timestamp + rng.randrange(-5, 90) * SECOND
        known_at = None if row == 0 or rng.random() < 0.3 else known_at
        found.append((row, Verdict(is_confirmed=rng.random() < 0.75, known_at=known_at, **subject)))
    return found


def replayed(graph, table, verdicts, start=0, stop=None):
    parts, stop = [], len(table) if stop is None else stop
    for row, verdict in [*(pair for pair in verdicts if start <= pair[0] < stop), (stop, None)]:
        parts += map(graph.transform, table[start:row].to_batches())
        graph.judge([verdict] if verdict else [])
        start = row
    return pa.Table.from_batches(parts)


def labelled(table, seed):
    labels = np.random.default_rng(seed).random(len(table)) < 0.1
    return table.append_column("label", [labels.astype(np.int8)])


@pytest.mark.parametrize("seed", range(8))
def test_against_brute_force(seed):
    table = random_stream(
        seed, rows=600, accounts=[5, 40][seed // 4], hub_share=0.5, gap_share=0.004
    )
    verdicts, rows = random_verdicts(table, seed, 150), range(seed % 3, 600, 3)
    actual = matrix(replayed(WindowGraph(SETTINGS, threads=1 + seed % 2), table, verdicts), COLUMNS)
    expected = reference.features(table, SETTINGS, rows, verdicts)
    assert_close(actual[rows], expected, COLUMNS)
    assert (np.nan_to_num(expected) != 0).any(axis=0).all()


@pytest.mark.parametrize("seed", range(4))
def test_a_snapshot_or_a_replay_of_the_window_gives_the_same_bits(seed):
    table = random_stream(seed, rows=3000, accounts=[20, 900][seed % 2], hub_share=0.3)
    graph, verdicts = WindowGraph(SETTINGS), random_verdicts(table, seed, 400)
    replayed(graph, table, verdicts, stop=2000)
    restored, first = Snapshot.read(saved(graph), "it").restore(threads=3), graph.window_start
    assert first > 1000
    # As the ledger holds them.
    clocks = np.maximum.accumulate(table["timestamp"].cast(pa.int64()).to_numpy()).tolist()
    dated = [(row, verdict.arriving_at(clocks[row - 1])) for row, verdict in verdicts if row]
    replayed(rebuilt := WindowGraph(SETTINGS, first_sequence=first), table, dated, first, 2000)
    expected = replayed(graph, table, verdicts, 2000)
    for other in (restored, rebuilt):
        assert_identical(replayed(other, table, verdicts, 2000), expected, COLUMNS)


@pytest.mark.parametrize("seed", range(3))
def test_labels_give_the_same_in_any_batches(seed):
    table = labelled(random_stream(seed, rows=3000, accounts=50, hub_share=0.3), seed)
    expected = enriched(table, threads=1, label_delay=10, **WINDOWS)
    assert matrix(expected, ["target_in_confirmed_20s"]).any()
    for size, threads in [(7, 1), (700, 4)]:
        actual = enriched(table, batch_size=size, threads=threads, label_delay=10, **WINDOWS)
        assert_identical(actual, expected, COLUMNS)


@pytest.mark.parametrize("timing", [{"label_delay": 25}, {"label_time_column": "known"}])
def test_a_label_that_is_not_yet_known_changes_no_feature(timing):
    table = labelled(random_stream(1, rows=600, accounts=8, gap_share=0), 1)
    times, labels = table["timestamp"].cast(pa.int64()).to_numpy(), table["label"].to_numpy()
    delays = timing.get("label_delay") or np.random.default_rng(0).integers(-5, 50, len(table))
    known = times + delays * SECOND
    table = table.append_column("known", pa.array(known, table["timestamp"].type))
    expected = enriched(table, **timing, **WINDOWS)
    for row in range(50, 550, 25):
        is_unknown = (known > times[: row + 1].max()) | (np.arange(len(table)) >= row)
        flipped = table.set_column(6, "label", [labels ^ is_unknown])
        actual = enriched(flipped, **timing, **WINDOWS)
        assert_identical(actual[: row + 1], expected[: row + 1], COLUMNS)
        assert not np.array_equal(
            matrix(actual, COLUMNS), matrix(expected, COLUMNS), equal_nan=True
        )


def confirmed(source, target, **others):
    transfer = {"id": "old", "source": source, "target": target, "timestamp": START, "amount": 7}
    return {"verdict": "confirmed", "transfer": transfer} | others


def test_a_verdict_months_late_counts_and_is_shown_until_it_is_cleared():
    graph, day = (
        WindowGraph(FeatureSettings.of("live", add_groups=["feedback"]), lookback=9),
        86_400,
    )

    def pay(days):
        (row,) = graph.transform(batch_of(table_of([("c", "b", days * day, 1)]))).to_pylist()
        shown = [
            it for it in graph.evidence(graph.next_sequence - 1) if it["pattern"] == "confirmed"
        ]
        return row["target_in_confirmed_365d"], [t["id"] for it in shown for t in it["transfers"]]

    graph.insert(batch_of(table_of([("a", "b", 0, 7)])))
    assert pay(200) == (0, [])
    graph.judge([Verdict.from_dict(confirmed("a", "b"))])
    assert pay(500) == (1, ["old", "t0"])
    graph.judge([Verdict.from_dict(confirmed("a", "b", verdict="cleared"))])
    assert pay(501) == (0, [])


def test_an_account_known_only_by_a_verdict_outlasts_the_sweep():
    graph = GraphFeatures("paper", window=10, add_groups=["feedback"], feedback_windows=["9d"])
    graph.judge([{"verdict": "confirmed", "account": 7}])
    row = np.arange(100_000.0)
    graph.partial_fit(np.column_stack([row, row % 9 + 10, row % 7 + 20, row, row]))
    (last,) = graph.transform_array([[0, 7, 8, 100_000, 1]])
    assert last[graph.feature_names.index("source_seconds_since_confirmed")] == 100_000


def test_forgetting_an_account_takes_its_verdicts_too():
    graph = WindowGraph(SETTINGS)
    given = [
        confirmed("secret", "b"),
        confirmed("secret", "c", known_at=START + 9),
        confirmed("a", "b"),
    ]
    graph.judge(map(Verdict.from_dict, given))
    graph.insert(batch_of(table_of([("a", "b", 0, 1)])))
    assert b"secret" in saved(graph).to_pybytes()
    assert graph.forget("secret")
    assert b"secret" not in saved(graph).to_pybytes()
    rows = graph.transform(batch_of(table_of([("secret", "b", 9, 1), ("a", "c", 9, 1)])))
    assert rows["source_out_confirmed_20s"].to_pylist() == [0, 1]
    assert rows["target_in_confirmed_20s"].to_pylist() == [1, 0]


def test_stored_verdicts_open():
    stored = Path(__file__).parents[1] / "stored"
    graph = Snapshot.open(stored / "snapshot-2-verdicts.eddyline").restore()
    graph.judge([wire.decode((stored / "verdict-1.json").read_bytes())])
    (row,) = graph.transform(batch_of(table_of([("a", "b", 9, 1)]))).to_pylist()
    assert (row["source_out_confirmed_20s"], row["target_in_confirmed_20s"]) == (2, 2)


@pytest.mark.parametrize(
    ("given", "cause"),
    [
        ([], "JSON object"),
        ({"verdict": "bad", "account": "a"}, "'confirmed' or 'cleared'"),
        ({"verdict": "cleared"}, "either"),
        (confirmed("a", "b", account="a"), "either"),
        (confirmed("a", None), "id, source, target and timestamp"),
        (confirmed("a", "\ud800"), "'target' must be text"),
        (confirmed("a", "b", at="soon"), "'at' must be a time"),
        (confirmed("a", "b", known_at="2999-01-01"), "future"),
        (confirmed("a", "b", format_version=2), "format version"),
    ],
)
def test_a_bad_verdict_is_refused_with_its_cause(given, cause):
    with pytest.raises(InputError, match=cause):
        Verdict.from_dict(given)


@pytest.mark.parametrize(
    "given",
    [
        {"label_delay": 0},
        {"label_time_column": "a", "label_delay": 1},
        {"label_delay": 1, "drop_groups": ["feedback"]},
    ],
)
def test_timings_that_make_no_sense_are_refused(given):
    with pytest.raises(SettingsError, match="label"):
        FeatureSettings.of(**given)
