"""`transform_one` against a table of one row."""

import random
from datetime import UTC, datetime, timedelta, timezone
from decimal import Decimal

import numpy as np
import pytest

from eddyline import GraphFeatures, InputError
from eddyline.files.frames import as_arrow
from tests.features.streams import random_stream

pytestmark = pytest.mark.filterwarnings("ignore::eddyline.EddylineWarning")

TIMES = [
    lambda at: at,
    lambda at: at.replace(tzinfo=None),
    lambda at: at.astimezone(timezone(timedelta(hours=-3.5))),
    lambda at: at.isoformat(),
    lambda at: at.timestamp() + 0.25,
    lambda at: int(at.timestamp()) * 1000,
]
CHANGES = [
    lambda row: row,
    lambda row: row | {"source": int(row["source"]), "id": None},
    lambda row: row | {"amount": np.float64(row["amount"]), "channel": "card"},
    lambda row: {name: value for name, value in row.items() if name != "id"},
    lambda row: row | {"amount": 7},
    lambda row: row | {"amount": Decimal("12.50")},
    lambda row: row | {"target": 2**70},
    lambda row: row | {"label": True},
    lambda row: row | {"truncated": "no"},
    lambda row: {name.title(): value for name, value in row.items()},
]
PLAIN = {"source": "a", "target": "b", "timestamp": datetime(2024, 1, 1, tzinfo=UTC), "amount": 5.0}


def same(row):
    return {name: "NaN" if value != value else value for name, value in row.items()}


def warmed():
    graph = GraphFeatures("live")
    for _ in range(20):
        graph.transform_one(PLAIN)
    return graph


@pytest.mark.parametrize("seed", range(len(CHANGES)))
def test_it_gives_the_row_of_a_table(seed):
    rng = random.Random(seed)
    settings = [{}, {}, {"budget": 3}, {"stats_fields": ["fee"]}, {"sign": "absolute"}][seed % 5]
    one, table = (GraphFeatures("live", **settings) for _ in range(2))
    for row in random_stream(seed, rows=60, accounts=6).to_pylist():
        row["timestamp"] = TIMES[seed % len(TIMES)](row["timestamp"])
        row = rng.choice([CHANGES[0], CHANGES[seed]])(row | {"fee": 0.5})
        if "Fee" in row:
            row["fee"] = row.pop("Fee")
        (expected,) = table.transform(as_arrow([row])).to_pylist()
        assert same(one.transform_one(row)) == same(expected)


def test_plain_values_make_no_table(monkeypatch):
    graph = warmed()
    monkeypatch.delattr(GraphFeatures, "transform")
    assert graph.transform_one(PLAIN)["source_out_degree"] == 21


@pytest.mark.parametrize(
    ("change", "reason"),
    [({"source": ""}, "source is missing"), ({"amount": float("inf")}, "is not finite")],
)
def test_a_bad_value_is_named_and_nothing_goes_in(change, reason):
    graph = warmed()
    with pytest.raises(InputError, match=reason):
        graph.transform_one(PLAIN | change)
    assert graph.transfers == 20


def test_it_takes_only_a_mapping():
    with pytest.raises(InputError, match="not list"):
        GraphFeatures().transform_one([PLAIN])
