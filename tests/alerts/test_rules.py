import csv
import json

import pytest

from eddyline.alerts.detector import encode_alert
from tests.support import ROOT, eddyline

STREAM = ROOT / "tests/features/cases/stream.csv"


@pytest.mark.parametrize(
    ("rules", "alerting"),
    [
        (["cycle_2"], "t8 t9"),
        (["temporal_cycle_3+"], "t6 t12"),
        (["scatter_gather"], "t5 t11"),
        (["cycle_3+ >= 2 and amount<100"], "t11 t12"),
        (["amount == 2", "source_out_fan > 2"], "t11 t14"),
    ],
)
def test_rules_choose_rows(tmp_path, rules, alerting):
    options = [f"--rule={rule}" for rule in rules]
    outputs = ["-o", tmp_path / "scores.csv", "--alerts", tmp_path / "alerts.jsonl"]
    eddyline("score", STREAM, "--window", "100s", *options, *outputs)
    scores = list(csv.DictReader((tmp_path / "scores.csv").read_text().splitlines()))
    assert [row["id"] for row in scores if row["alert"] == "true"] == alerting.split()
    alerts = list(map(json.loads, (tmp_path / "alerts.jsonl").read_text().splitlines()))
    assert [alert["id"] for alert in alerts] == alerting.split()
    assert all(
        alert["model"] == "rules" and alert["reasons"][0]["rule"] in rules for alert in alerts
    )


@pytest.mark.parametrize(
    ("rule", "message"),
    [("cycles", "not a feature"), ("amount+", "no bin"), ("amount > lots", "cannot read the rule")],
)
def test_a_bad_rule_is_named(tmp_path, rule, message):
    assert (
        message
        in eddyline("score", STREAM, "--rule", rule, "-o", tmp_path / "o.csv", status=1).stderr
    )


def test_a_file_sets_duplicate_ids_aside_as_the_stream_rejects_them(tmp_path):
    (tmp_path / "in.csv").write_text("id,source,target,timestamp\n1,a,b,5\n1,b,a,6\n2,b,a,7\n")
    result = eddyline("score", tmp_path / "in.csv", "--rule", "cycle", "-o", tmp_path / "out.csv")
    assert "Scored 2 transfers, of which 1 alert" in result.stderr
    assert "duplicate id" in (tmp_path / "out.set-aside.csv").read_text()


def test_an_alert_is_cut_to_fit_a_message():
    alert = {
        "id": "t1",
        "memo": "\1" * 200_000,
        "evidence": [{"transfers": ["\1" * 1000] * 100}] * 2,
    }
    cut = json.loads(encode_alert(alert))
    assert (cut["id"], len(cut["memo"]), len(cut["evidence"])) == ("t1", 1024, 1)
