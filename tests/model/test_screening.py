import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
import pytest

from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.model.leaks import find_leaks
from eddyline.model.options import TrainingOptions
from eddyline.model.screening import choose_inputs
from eddyline.model.split import Split
from eddyline.simulation import simulate

ROWS = 5000
PAYMENTS = pa.Table.from_batches(simulate(ROWS, name_patterns=True))
PLAIN = PAYMENTS.drop_columns(["channel", "pattern", "attempt"])
SPLIT = Split.of(PLAIN)
LABELS = PLAIN["label"].to_numpy()
ORDER = np.arange(ROWS)
RANDOM = np.random.default_rng(0)


def chosen(name, values, exclude=(), include=()):
    table = PLAIN.append_column(
        name, pa.chunked_array([values]) if isinstance(values, (list, np.ndarray)) else values
    )
    options = TrainingOptions(exclude=["clique_*", *exclude], include=include)
    return table, *choose_inputs(table, FeatureSettings.of(groups=["clique"]), SPLIT, options)


def texts(values):
    return pa.array(values).cast(pa.string())


@pytest.mark.parametrize(
    ("name", "values", "why"),
    [
        ("booked", PLAIN["timestamp"], "neither numbers nor text"),
        ("tags", pa.array([["a"]] * ROWS), "neither numbers nor text"),
        ("booked", texts(PLAIN["timestamp"].combine_chunks()), "tells the time"),
        ("block", 19_000_000 + ORDER // 7, "tells the time"),
        ("block", texts(ORDER // 7), "tells the time"),
        ("remaining", -ORDER + RANDOM.normal(0, 200, ROWS), "tells the time"),
        ("year", 2024 + (ORDER > ROWS * 0.58), "tells the time"),
        ("batch", [f"b{row // 500}" for row in ORDER], "never occur in the training rows"),
        ("memo", [f"invoice {n}" for n in RANDOM.integers(10**6, size=ROWS)], "free text"),
        ("serial", RANDOM.permutation(ROWS), "like an id"),
        ("deviceId", RANDOM.integers(300, size=ROWS), "named like an id"),
        ("payer", pc.utf8_lower(PLAIN["source"]), "which account"),
        ("payee", pc.utf8_ltrim(PLAIN["target"], "A").cast(pa.int64()), "which account"),
        ("country", ["CH"] * ROWS, "never varies"),
        ("nothing", pa.nulls(ROWS), "never varies"),
    ],
)
def test_a_column_that_would_not_carry_over_to_a_stream_is_left_out(name, values, why):
    _, inputs, left_out = chosen(name, values)
    assert inputs.names == ["amount"]
    assert why in left_out[name]


@pytest.mark.parametrize(
    ("name", "values", "is_number"),
    [
        ("fee", RANDOM.random(ROWS), True),
        ("fee", texts(RANDOM.random(ROWS)), True),
        ("hour", pc.hour(PLAIN["timestamp"]), True),
        ("seconds since", RANDOM.integers(10**7, size=ROWS), True),
        ("gap", RANDOM.exponential(10**7, ROWS).round(), True),
        ("type_id", RANDOM.integers(5, size=ROWS), True),
        ("bank", RANDOM.choice(["007", "012", "130"], ROWS), False),
        ("abroad", RANDOM.random(ROWS) < 0.5, False),
        ("channel", PAYMENTS["channel"].dictionary_encode(), False),
        ("branch", pc.utf8_slice_codeunits(PLAIN["source"], 0, 3), False),
    ],
)
def test_an_ordinary_column_is_read_and_is_no_leak(name, values, is_number):
    table, inputs, _ = chosen(name, values)
    assert inputs.names == ["amount", name]
    assert (name in inputs.numbers) == is_number
    assert find_leaks(table, inputs, SPLIT) == {}


@pytest.mark.parametrize(
    "values",
    [
        PAYMENTS["pattern"],
        pa.array(LABELS),
        pa.array(LABELS * 5 + RANDOM.normal(size=ROWS)),
        pa.array(RANDOM.random(ROWS), mask=LABELS == 1),
    ],
)
def test_a_column_that_gives_the_label_away_is_found(values):
    table, inputs, _ = chosen("review", values)
    assert list(find_leaks(table, inputs, SPLIT)) == ["review"]


def test_the_user_has_the_last_word():
    _, inputs, _ = chosen("block", ORDER, include=["block"])
    assert inputs.names == ["amount", "block"]
    _, inputs, left_out = chosen("channel", PAYMENTS["channel"], exclude=["channel"])
    assert (inputs.names, left_out) == (["amount"], {"channel": "it was excluded"})
    with pytest.raises(SettingsError, match="no column 'chanel' to exclude"):
        chosen("channel", PAYMENTS["channel"], exclude=["chanel"])
