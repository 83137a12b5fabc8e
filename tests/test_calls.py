"""The one-line calls, and tables in Python, which get the care of files."""

import json
import pickle
from datetime import UTC, datetime

import numpy as np
import pandas as pd
import polars as pl
import pyarrow as pa
import pytest

import eddyline
from eddyline import EddylineWarning, GraphFeatures, InputError, SettingsError
from eddyline.simulation import simulate

pytestmark = pytest.mark.filterwarnings("error::eddyline.EddylineWarning")

PAIR = {"source": ["a", "b"], "target": ["b", "c"], "timestamp": [0, 60]}
EXPORT = {
    "Payer": ["c", "b", "a"],
    "Payee": ["a", "c", "b"],
    "Date": ["13.05.2024 11:00", "13.05.2024 10:00", "13.05.2024 09:00"],
    "Amount (EUR)": ["950,50", "980,00", "1.000,00"],
    "note": [3, 2, 1],
}


@pytest.mark.parametrize(
    "kind", [pd.DataFrame, pl.DataFrame, pl.LazyFrame, pa.table, pa.record_batch]
)
def test_each_call_gives_the_kind_of_table_that_it_was_given(kind):
    given = kind(EXPORT)
    results = {
        "amount": (eddyline.read(given), [1000, 980, 950.5]),
        "temporal_cycle_3": (eddyline.enrich(given), [1, 0, 0]),
        "alert": (eddyline.score(given, rules="temporal_cycle_3+"), [True, False, False]),
    }
    for column, (found, expected) in results.items():
        assert type(found) is type(given)
        table = pa.table(found.collect() if kind is pl.LazyFrame else found)
        assert table[column].to_pylist() == expected
        assert table.column_names[:6] == ["id", "source", "target", "timestamp", "amount", "note"]
        assert "__position__" not in table.column_names


def test_a_table_gives_what_its_file_gives(tmp_path):
    pd.DataFrame(EXPORT).to_csv(tmp_path / "export.csv", index=False)
    of_file, of_table = eddyline.enrich(tmp_path / "export.csv"), eddyline.enrich(EXPORT)
    pd.testing.assert_frame_equal(
        of_file.drop_columns("id").to_pandas(), of_table[::-1].drop_columns("id").to_pandas()
    )


def test_pandas_keeps_its_index_and_loses_only_bad_rows(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    frame = pd.DataFrame(EXPORT | {"Payee": ["a", None, "b"]}, index=["x", "y", "z"])
    with pytest.warns(EddylineWarning, match="1 row left out.*row 1: target is missing") as caught:
        assert eddyline.enrich(frame)["note"].to_dict() == {"x": 3, "z": 1}
    assert (caught[0].filename, list(tmp_path.iterdir())) == (__file__, [])
    with pytest.raises(InputError, match="row 1: target is missing"):
        eddyline.read(frame, strict=True)
    by_time = pd.DataFrame(PAIR).set_index("timestamp")
    assert eddyline.read(by_time)["timestamp"].dt.minute.tolist() == [0, 1]


@pytest.mark.parametrize(
    "call", [eddyline.enrich, lambda *a, **k: GraphFeatures(**k).transform(*a)]
)
def test_messages_name_keywords_and_the_keywords_work(call):
    with pytest.raises(InputError, match="choose with date_order='dmy'"):
        call(pa.table({"from": ["a"], "to": ["b"], "date": ["01/02/2024"]}))
    negative = pa.table(PAIR | {"amount": [-100, -95]})
    with pytest.warns(EddylineWarning, match="sign='absolute'"):
        call(negative)
    assert call(negative, sign="absolute")["flow_90_3d_count"].to_pylist() == [0, 1]
    other = pa.table({"x": ["a"], "y": ["b"], "date": ["01/02/2024"]})
    found = call(other, source_column="y", target_column="x", date_order="dmy")
    assert (found["source"][0].as_py(), found["timestamp"][0].as_py().month) == ("b", 2)
    with pytest.raises(SettingsError, match="sorce_column"):
        call(other, sorce_column="y")


@pytest.mark.parametrize("name", ["Amount", "amount_usd", "value"])
def test_transform_finds_the_amount_and_keeps_every_column(name):
    graph = GraphFeatures()
    found = graph.transform(pd.DataFrame(PAIR | {name: [500.0, 20.0], "is_fraud": [0, 1]}))
    assert found.column_names[:6] == [*PAIR, "amount", name, "is_fraud"]
    assert found["amount"].to_pylist() == [500, 20]
    assert found["flow_90_3d_count"].to_pylist() == [0, 0]


@pytest.mark.parametrize(
    ("more", "told"),
    [
        ({"value": [1, 2], "amt": [3, 4]}, "each amount is 1.*amount_column="),
        ({"value": ["high", "low"]}, "each amount is 1"),
        ({"Price": [1.5, 2.5]}, "if 'Price' or another does"),
        ({"timestamp": [20240513, 20240514]}, "look like dates"),
        ({"target": ["b", "NULL"]}, "'NULL' is taken as written"),
    ],
)
def test_transform_goes_on_as_named_but_warns(more, told):
    with pytest.warns(EddylineWarning, match=told) as caught:
        assert GraphFeatures().transform(PAIR | more)["amount"].to_pylist() == [1, 1]
    assert len(caught) == 1


def test_what_the_first_batch_settles_holds_for_later_ones_and_in_a_pickle():
    graph = GraphFeatures(time_zone="+02:00")
    rows = [
        {"from": "a", "to": "b", "date": f"{day} 09:00"} for day in ("13/01/2024", "01/02/2024")
    ]
    graph.partial_fit(rows[:1])
    time = graph.transform(rows[1:])["timestamp"][0].as_py()
    assert time == datetime(2024, 2, 1, 7, tzinfo=UTC)
    later = pickle.loads(pickle.dumps(graph)).transform([rows[0] | {"date": "2024-03-01 09:00"}])
    assert later["timestamp"][0].as_py().hour == 7


@pytest.mark.parametrize(
    "table",
    [
        pd.DataFrame(PAIR | {"amount": [40 * 10**18, 39 * 10**18]}),
        pd.DataFrame(PAIR | {"amount": ["4e19", 39 * 10**18], "source": [7, "b"], 5: [1, "x"]}),
        pl.DataFrame(PAIR).with_columns(
            amount=pl.Series([40 * 10**18, 39 * 10**18], dtype=pl.Int128)
        ),
        PAIR | {"amount": [4e19, 39 * 10**18], "timestamp": [datetime(1970, 1, 1), "1970-01-02"]},
    ],
    ids=["huge", "mixed", "polars", "dict"],
)
def test_huge_numbers_and_mixed_columns(table):
    assert GraphFeatures().transform(table)["amount"].to_pylist() == [4e19, 3.9e19]
    assert list(pa.table(eddyline.read(table))["amount"].to_numpy()) == [4e19, 3.9e19]


BACKWARDS = {"source": [3, 2, 1], "target": [1, 3, 2], "timestamp": [7200, 3600, 0]}


@pytest.mark.parametrize(
    "use",
    [
        lambda graph: graph.transform(pd.DataFrame(BACKWARDS)),
        lambda graph: graph.fit(BACKWARDS),
        lambda graph: graph.transform_array([[0, 1, 2, 60, 1], [1, 2, 3, 0, 1]]),
        lambda graph: graph.fit(PAIR).transform(PAIR),
    ],
)
def test_rows_out_of_order_warn_once(use):
    graph = GraphFeatures()
    with pytest.warns(EddylineWarning, match="not in time order"):
        use(graph)
    graph.transform(BACKWARDS)


@pytest.fixture(scope="module")
def payments():
    table = pa.Table.from_batches(simulate(3000, seed=1))
    names = {"source": "Payer", "target": "Payee", "amount": "Amount", "label": "is_fraud"}
    frame = table.to_pandas().rename(columns=names)
    return frame.assign(Amount=-frame["Amount"])


@pytest.fixture(scope="module")
def trained(payments, tmp_path_factory):
    folder = tmp_path_factory.mktemp("calls") / "model"
    model = eddyline.train(payments, "paper", output=folder, sign="absolute", candidates=1)
    return model, folder


def test_a_model_scores_alike_however_it_is_asked(payments, trained, tmp_path):
    model, folder = trained
    scored = eddyline.score(payments, model, alerts=tmp_path / "alerts.jsonl")
    assert scored["score"].nunique() > 10
    assert (scored["amount"] > 0).all()
    assert scored["score"].equals(eddyline.score(payments, folder)["score"])
    alerts = list(map(json.loads, (tmp_path / "alerts.jsonl").read_text().splitlines()))
    assert [alert["id"] for alert in alerts] == scored["id"][scored["alert"]].tolist()

    transformed = GraphFeatures.from_settings(model.features).transform(payments)
    enriched = eddyline.enrich(payments, model.features)
    twin = pickle.loads(pickle.dumps(model))
    assert (twin.name, twin.summary) == (model.name, model.summary)
    for table in (transformed, enriched, pl.from_pandas(enriched)):
        np.testing.assert_array_equal(twin.score(table), scored["score"])
    row = int(np.flatnonzero(scored["alert"])[0])
    assert model.reasons(enriched, [row]) == [alerts[0]["reasons"]]


def test_mistakes_with_a_model_are_named(payments, trained):
    model, _ = trained
    with pytest.raises(InputError, match=r"eddyline\.score takes transfers"):
        model.score(payments)
    with pytest.raises(SettingsError, match='sign is "absolute", not "keep"'):
        eddyline.score(payments, model, preset="paper", sign="keep")
    with pytest.raises(SettingsError, match="give a model"):
        eddyline.score(payments)


def test_the_version():
    assert eddyline.__version__[0].isdigit()
