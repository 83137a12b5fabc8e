import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eddyline import FeatureSettings
from eddyline.cluster import backfill
from eddyline.durations import DAY
from tests.support import in_process

ROWS = 3000


@pytest.fixture(autouse=True)
def small_slices(monkeypatch, tmp_path):
    monkeypatch.setattr(backfill, "PIECE_ROWS", 50)
    monkeypatch.setattr(backfill, "FEWEST_PIECES", 2)
    monkeypatch.setattr(backfill, "MOST_PIECES", 6)
    monkeypatch.chdir(tmp_path)


def write_history(longest_window, ids):
    """Some ten windows long, in bursts, with ties in time."""
    rng = np.random.default_rng(1)
    gaps = rng.exponential(size=ROWS) ** 3 * (rng.random(ROWS) < 0.8)
    times = 1_700_000_000_000_000 + (gaps.cumsum() / gaps.sum() * 10 * longest_window).astype(int)
    ends = {end: rng.integers(120, size=ROWS).astype(str) for end in ("source", "target")}
    rest = {"timestamp": pa.array(times, pa.timestamp("us", "UTC")), "amount": rng.random(ROWS) + 5}
    rest["label"] = (rng.random(ROWS) < 0.2).astype(np.int8)
    pq.write_table(pa.table({"id": ids.astype(str)} | ends | rest), "history.parquet")


def assert_same(batches, path):
    expected, found = pq.read_table(path), pa.Table.from_batches(batches)
    assert found.column_names == expected.column_names
    for name in expected.column_names:
        np.testing.assert_array_equal(found[name].to_numpy(), expected[name].to_numpy(), name)


@pytest.mark.parametrize("preset", ["paper", "default", "live"])
def test_slices_give_the_rows_of_one_machine(client, preset):
    settings = FeatureSettings.of(preset)
    write_history(settings.longest_window, np.arange(ROWS))
    in_process("enrich", "history.parquet", "-o", "one.parquet", "--preset", preset)
    assert_same(backfill.backfill("history.parquet", settings, cluster=client), "one.parquet")


def test_duplicates_whose_first_lies_before_the_overlap(client, tmp_path):
    settings = FeatureSettings.of("paper")
    write_history(settings.longest_window, np.random.default_rng(2).integers(500, size=ROWS))
    in_process(
        "enrich",
        "history.parquet",
        "-o",
        "one.parquet",
        "--preset",
        "paper",
        "--set-aside",
        "one.csv",
    )
    batches = backfill.backfill(
        "history.parquet", settings, cluster=client, set_aside=tmp_path / "two.csv"
    )
    assert_same(batches, "one.parquet")
    one, two = ((tmp_path / name).read_text().splitlines() for name in ("one.csv", "two.csv"))
    assert len(one) > 500
    assert one == two


def test_the_command(client):
    write_history(FeatureSettings.of("default").longest_window, np.arange(ROWS))
    in_process("enrich", "history.parquet", "-o", "one.parquet")
    address = client.scheduler.address
    in_process("enrich", "history.parquet", "-o", "two.parquet", "--cluster", address)
    assert_same(pq.read_table("two.parquet").to_batches(), "one.parquet")


def test_late_labels_reach_across_slices(client):
    write_history(60 * DAY, np.arange(ROWS))
    windows = ["--feedback-windows", "1d,10d", "--feedback-recent-window", "5d"]
    enrich = ["enrich", "history.parquet", "--preset", "paper", *windows, "--label-delay", "20d"]
    in_process(*enrich, "-o", "one.parquet")
    in_process(*enrich, "-o", "two.parquet", "--cluster", client.scheduler.address)
    found = pq.read_table("two.parquet")
    assert np.count_nonzero(found["source_out_confirmed_10d"]) > 100
    assert_same(found.to_batches(), "one.parquet")


def test_a_killed_worker_changes_nothing(client, kill_a_worker):
    settings = FeatureSettings.of("default")
    write_history(settings.longest_window, np.arange(ROWS))
    in_process("enrich", "history.parquet", "-o", "one.parquet")
    batches, killed = [], False
    for batch in backfill.backfill("history.parquet", settings, cluster=client):
        batches.append(batch)
        killed = killed or kill_a_worker()
    assert killed
    assert_same(batches, "one.parquet")
