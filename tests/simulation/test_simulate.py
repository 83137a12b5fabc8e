import tracemalloc
from datetime import UTC, datetime, timedelta

import networkx as nx
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
import pytest
from sklearn.metrics import average_precision_score

from eddyline.errors import SettingsError
from eddyline.simulation import simulate
from eddyline.transfers.schema import TRANSFER
from tests.support import eddyline


def simulated(rows, **settings):
    return pa.Table.from_batches(simulate(rows, **settings))


@pytest.fixture(scope="module")
def payments():
    # Several stretches, so that some attempts cross from one into the next.
    return simulated(150_000, seed=1, days=5, name_patterns=True).to_pandas()


@pytest.mark.parametrize("rows", [1, 2, 7, 100, 65_537])
def test_gives_exactly_the_rows_asked_for_in_time_order(rows):
    start = datetime(2031, 5, 6, 7, 8, tzinfo=UTC)
    table = simulated(rows, days=2.5, start=start, accounts=50)
    assert table.select(TRANSFER.names).schema == TRANSFER
    frame = table.to_pandas()
    assert len(frame) == frame.id.nunique() == rows
    assert frame.timestamp.is_monotonic_increasing
    assert frame.timestamp.between(start, start + timedelta(days=2.5)).all()
    assert len({*frame.source, *frame.target}) <= 50
    assert (frame.source != frame.target).all()
    assert (frame.amount > 0).all()


def test_the_seed_alone_decides():
    assert simulated(3000, seed=4) == simulated(3000, seed=4)
    assert simulated(3000, seed=4)["amount"] != simulated(3000, seed=5)["amount"]


@pytest.mark.parametrize("seed", range(5))
@pytest.mark.parametrize("rows", [1000, 4000])
def test_a_short_stream_has_laundering_in_every_fifth(rows, seed):
    labels = simulated(rows, seed=seed)["label"].to_numpy()
    assert all(fifth.sum() >= 5 for fifth in np.split(labels, 5))


@pytest.mark.parametrize("share", [0, 0.002, 0.25])
def test_the_laundering_share_is_kept(share):
    labels = simulated(50_000, laundering_share=share)["label"].to_numpy()
    assert labels.mean() == pytest.approx(share, rel=0.1)


def test_every_attempt_has_the_shape_of_its_name(payments):
    assert (payments.pattern.notna() == payments.label).all()
    assert payments.pattern.nunique() == 5
    for (pattern, _), legs in payments.groupby(["pattern", "attempt"]):
        sources, targets = list(legs.source), list(legs.target)
        graph = nx.DiGraph(zip(sources, targets, strict=True))
        if pattern in ("cycle", "chain"):
            assert sources[1:] == targets[:-1]
            assert (targets[-1] == sources[0]) == (pattern == "cycle")
            assert len(set(sources)) == len(legs) >= 3
            assert legs.amount.is_monotonic_decreasing
        elif pattern == "scatter_gather":
            middles = set(graph.successors(sources[0]))
            assert middles == set(graph.predecessors(targets[-1]))
            assert len(legs) == 2 * len(middles) >= 6
        elif pattern == "fan_out":
            assert graph.out_degree(targets[0]) == len(legs) - 1 >= 5
        else:
            assert graph.in_degree(sources[-1]) == len(legs) - 1 >= 5


def test_no_single_field_gives_the_label_away(payments):
    fields = {
        "source": payments.source,
        "target": payments.target,
        "channel": payments.channel,
        "hour": payments.timestamp.dt.hour,
        "size": np.log(payments.amount).round(1),
        "cents": (payments.amount * 100).round() % 100,
    }
    half = len(payments) // 2
    for name, values in fields.items():
        rates = payments.label[:half].groupby(values[:half]).mean()
        guesses = values[half:].map(rates).fillna(0)
        assert average_precision_score(payments.label[half:], guesses) < 0.04, name


def test_traffic_is_skewed_and_follows_the_day(payments):
    received = payments.target.value_counts()
    assert received.iloc[0] > 100 * received.median()
    by_hour = payments.timestamp.dt.hour.value_counts()
    assert by_hour[14] > 3 * by_hour[3]


def test_memory_does_not_follow_the_length_of_the_stream():
    tracemalloc.start()
    try:
        first = next(simulate(25_000_000, accounts=500_000, days=2.5))
        _, peak = tracemalloc.get_traced_memory()
    finally:
        tracemalloc.stop()
    assert first.num_rows > 0
    assert peak < 50e6


@pytest.mark.parametrize(
    ("settings", "named"),
    [
        ({"rows": 0}, "rows"),
        ({"accounts": 3}, "accounts"),
        ({"days": 0}, "days"),
        ({"days": float("nan")}, "days"),
        ({"seed": -1}, "seed"),
        ({"laundering_share": 0.9}, "laundering share"),
    ],
)
def test_a_bad_setting_is_named_at_once(settings, named):
    with pytest.raises(SettingsError, match=named):
        simulate(**{"rows": 10} | settings)


def test_the_command_writes_what_the_function_gives(tmp_path):
    path = tmp_path / "payments.parquet"
    result = eddyline("simulate", "-o", path, "--rows", 2000, "--seed", 3, "--days", 2)
    assert "2,000 transfers" in result.stdout
    assert pq.read_table(path) == simulated(2000, seed=3, days=2)
