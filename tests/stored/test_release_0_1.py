"""What release 0.1 stored opens, and carries on. Its topics are in tests/stream/test_stored.py."""

import json
import pickle
import shutil

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

import eddyline
from eddyline.web.alert_list import AlertList, Query
from tests.stored.write import ENRICHED, RULE, transfers
from tests.stream.harness import from_file
from tests.support import ROOT
from tests.web.support import fetch, started

STORED = ROOT / "tests/stored/0.1"


def test_a_model_gives_the_scores_that_it_gave(tmp_path):
    shutil.unpack_archive(STORED / "model.tar.xz", tmp_path)
    payments = pq.read_table(STORED / "payments.parquet")
    scores = from_file("score", payments, tmp_path, "--model", tmp_path / "model")
    assert scores["score"].to_pylist() == json.loads((STORED / "scores.json").read_text())


def test_a_pickled_graph_goes_on():
    table, graph = (
        pa.Table.from_pylist(transfers()),
        pickle.loads((STORED / "graph.pickle").read_bytes()),
    )
    expected = eddyline.GraphFeatures().transform(table)[ENRICHED:]
    assert repr(graph.transform(table[ENRICHED:]).to_pylist()) == repr(expected.to_pylist())


def test_alerts_are_listed():
    records, alerts = pq.read_table(STORED / "topics.parquet").to_pylist(), AlertList()
    alerts.add(record["value"] for record in records if record["role"] == "alerts")
    assert (alerts.page(Query(pattern="temporal_cycle"), 0, 10).total, alerts.unreadable) == (7, 0)


@pytest.mark.parametrize("sample", [STORED / "serve", STORED.parent / "serve-2"], ids=["1", "2"])
def test_a_journal_answers_a_retry_and_goes_on(sample, tmp_path):
    state, rows = shutil.copytree(sample, tmp_path / "state"), transfers()
    with started("serve", *RULE, "--state", state) as (_, url):
        retried = fetch(f"{url}score", json.dumps(rows[ENRICHED - 30 : ENRICHED]).encode())
        answer = fetch(f"{url}score", json.dumps(rows[ENRICHED:]).encode()).json
    assert retried.body == (STORED / "last-answer.json").read_bytes()
    lines = tmp_path / "alerts.jsonl"
    from_file("score", pa.Table.from_pylist(rows), tmp_path, *RULE, "--alerts", lines)
    expected = [json.loads(line)["evidence"] for line in lines.read_text().splitlines()]
    evidence = [alert["evidence"] for alert in answer["alerts"]]
    assert evidence == expected[-len(evidence) :] != []
