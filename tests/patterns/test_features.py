"""A pattern as a feature: its column, its evidence, and what is stored of it."""

import json
import pickle
from random import Random

import jsonschema
import numpy as np
import pyarrow as pa
import pytest

from eddyline import FeatureSettings, GraphFeatures, InputError, Pattern, PatternError, find_matches
from eddyline.errors import SettingsError
from eddyline.patterns.loading import EXAMPLES
from tests.patterns.cases import as_table, random_stream
from tests.support import ROOT, in_process

MULE = """// Many small receipts, then most of the money leaves at once.
MATCH (mule)-[out]->(exit)
WHERE COUNT { MATCH ()-[r]->(mule) WHERE r.amount < 10000 AND r.timestamp >= out.timestamp - 2d } >= 5
  AND out.amount >= 0.8 * SUM { MATCH ()-[r]->(mule) WHERE r.timestamp >= out.timestamp - 2d RETURN r.amount }
WITHIN 2d
"""  # noqa: E501
CASH = Pattern("cash", "MATCH ()-[x {kind: 'cash'}]->()-[y]->() WHERE y.fee > x.fee WITHIN 9s")


def test_an_alert_shows_the_match_by_its_names(tmp_path):
    (tmp_path / "mule.gql").write_text(MULE)
    alerts = tmp_path / "alerts.jsonl"
    options = ["--pattern", tmp_path / "mule.gql", "--alerts", alerts]
    in_process("score", EXAMPLES, *options)
    (alert,) = map(json.loads, alerts.read_text().splitlines())
    jsonschema.validate(alert, json.loads((ROOT / "schemas/alert.schema.json").read_text()))
    shown = alert["evidence"][0]
    assert shown["pattern"] == alert["reasons"][0]["feature"] == "pattern_mule"
    assert shown["description"] == "Many small receipts, then most of the money leaves at once."
    assert shown["accounts"] == {"mule": "D-mule", "exit": "D-exit"}
    expected = [(f"D-victim{n}", "r") for n in range(1, 6)] + [("D-mule", "out")]
    assert [(it["source"], it["variable"]) for it in shown["transfers"]] == expected


def test_a_model_folder_holds_its_patterns(tmp_path):
    pattern, payments = tmp_path / "ring.gql", tmp_path / "payments.parquet"
    pattern.write_text("LET $w = 1s MATCH (a)-[e]->{2,5}(a) WHERE rising(e) WITHIN $w")
    in_process("simulate", "--rows", 3000, "-o", payments)
    options = ["--preset", "paper", "--pattern", pattern, "--param", "w=1d", "--candidates", 1]
    in_process("train", payments, "-o", tmp_path / "model", *options)
    total = json.loads(in_process("match", payments, *options[2:6], "--json"))["total"]
    pattern.unlink()
    alerts = tmp_path / "alerts.jsonl"
    in_process(
        "score",
        payments,
        "--model",
        tmp_path / "model",
        "--rule",
        "pattern_ring",
        "--alerts",
        alerts,
    )
    reasons = [r for line in alerts.read_text().splitlines() for r in json.loads(line)["reasons"]]
    assert sum(reason["value"] for reason in reasons if "rule" in reason) == total > 0


@pytest.mark.filterwarnings("ignore::eddyline.errors.EddylineWarning")
def test_a_snapshot_keeps_the_fields_that_patterns_read():
    table = as_table(random_stream(Random(1), 300, late=True))
    whole, resumed = (GraphFeatures("paper", patterns=CASH, stats_fields="fee") for _ in "ab")
    expected = whole.transform(table)["pattern_cash"][150:]
    resumed = pickle.loads(pickle.dumps(resumed.fit(table[:150])))
    assert resumed.transform(table[150:])["pattern_cash"].equals(expected)
    alone = GraphFeatures(groups=[], patterns=CASH).transform(table)["pattern_cash"][150:]
    assert alone.equals(expected)
    assert np.sum(expected) > 0


def test_a_pattern_that_explodes_at_a_hub_truncates():
    rows = 3000
    hub = {"source": np.arange(1, rows + 1), "target": np.zeros(rows, int), "amount": np.ones(rows)}
    table = pa.table(hub | {"timestamp": 1_700_000_000 + np.arange(rows)})
    star = Pattern("star", f"MATCH {', '.join(['()-->(hub)'] * 8)} WITHIN 1d")
    enriched = GraphFeatures("live", groups=[], patterns=star).transform(table)
    assert enriched["truncated"].to_pylist()[20:] == [True] * (rows - 20)
    assert np.min(enriched["pattern_star"][20:]) > 0


def test_a_hub_leaves_steps_for_the_matches_that_avoid_it():
    edges = [("a", "quiet"), ("quiet", "c"), *((f"p{n}", "hub") for n in range(2000))]
    edges += [("hub", "c"), ("c", "d")]
    sources, targets = zip(*edges, strict=True)
    times = 1_700_000_000 + np.arange(len(edges))
    amounts = [9.0 if source == "a" else 1.0 for source in sources]
    table = pa.table({"source": sources, "target": targets, "timestamp": times, "amount": amounts})
    chain = Pattern("chain", "MATCH ()-[x]->()-->()-->() WHERE x.amount > 5 WITHIN 1d")
    last = GraphFeatures(groups=[], patterns=chain, budget=100).transform(table).to_pylist()[-1]
    assert (last["pattern_chain"], last["truncated"]) == (1, True)


@pytest.mark.parametrize(
    ("source", "message"),
    [
        ("MATCH (a)-->(b)", r"p:1:16: on a stream.*WITHIN 1d"),
        ("MATCH (a:shop)-->(b) WITHIN 1d", "p:1:10: the accounts of a stream have no labels"),
        ("MATCH ()-[x]->() WHERE x.label = 1 WITHIN 1d", "p:1:26: a feature may not read `label`"),
    ],
)
def test_what_a_stream_refuses(source, message):
    with pytest.raises(PatternError, match=message):
        FeatureSettings.of(patterns=Pattern("p", source))


def test_fields_that_cannot_be_read():
    table = as_table(random_stream(Random(1), 3, late=False))
    with pytest.raises(InputError, match="need one 'kind' column"):
        GraphFeatures(patterns=CASH).transform(table.drop_columns("kind"))
    with pytest.raises(InputError, match="row 1: fee"):
        GraphFeatures(patterns=CASH).transform(table.set_column(5, "fee", [["1", "free", ""]]))
    with pytest.raises(InputError, match="'kind' as text"):
        GraphFeatures(patterns=CASH).transform_array(np.ones((1, 7)))


def test_settings_tell_versions_of_a_pattern_apart():
    one, other = (FeatureSettings.of(patterns="smurfing", parameters={"payers": n}) for n in (3, 4))
    assert FeatureSettings.from_dict(json.loads(one.to_json())) == one != other
    assert one.differences(other).startswith("patterns is smurfing (")
    with pytest.raises(SettingsError, match="only letters, digits"):
        FeatureSettings.of(patterns=Pattern("a b", CASH.source))


def test_a_file_and_a_feature_convert_currencies_alike():
    ends = {"source": ["a", "b", "b"], "target": ["b", "c", "d"], "timestamp": [1, 2, 3]}
    table = pa.table(ends | {"amount": [100.0, 190.0, 99.0], "currency": ["EUR", "XXX", "XXX"]})
    kept = Pattern("kept", "MATCH ()-[x]->()-[y]->(c) WHERE keeps(x, y, 0.9) WITHIN 1h")
    rates = {"EUR": 1, "XXX": 0.5}
    column = GraphFeatures(patterns=kept, rates=rates).transform(table)["pattern_kept"]
    assert column.to_pylist() == [0, 1, 0]
    assert [(m["c"], m["y_amount"]) for m in find_matches(table, kept, rates=rates)] == [("c", 190)]
