"""One pattern gives the same alerts from a file, through Kafka and over HTTP."""

import json

import pytest

from eddyline.transfers.plain import plain_rows
from tests.stream.harness import from_file, payments
from tests.web.support import fetch, started

SOURCE = """// Paid in by card, and passed on some other way.
MATCH (a)-[x {channel: 'card'}]->(b)-[y]->(c)
WHERE y.channel <> x.channel AND rising(x, y) AND keeps(x, y, 0.8)
WITHIN 2d
"""


@pytest.fixture
def options(tmp_path):
    (tmp_path / "onward.gql").write_text(SOURCE)
    return ["--preset", "live", "--pattern", tmp_path / "onward.gql"]


@pytest.fixture
def expected(tmp_path, options):
    from_file("score", payments(2000), tmp_path, *options, "--alerts", tmp_path / "alerts.jsonl")
    alerts = list(map(json.loads, (tmp_path / "alerts.jsonl").read_text().splitlines()))
    assert len(alerts) > 10
    assert {alert["evidence"][0]["pattern"] for alert in alerts} == {"pattern_onward"}
    return essentials(alerts)


def essentials(alerts):
    return {alert["id"]: (alert["reasons"], alert["evidence"]) for alert in alerts}


@pytest.mark.full_size
def test_through_kafka(stream, options, expected):
    stream.produce(payments(2000))
    stream.run(*options)
    assert essentials(stream.records("alerts")) == expected


def test_over_http(options, expected):
    rows = plain_rows(payments(2000).combine_chunks().to_batches()[0])
    with started("serve", *options) as (_, url):
        answer = fetch(f"{url}score", json.dumps(rows).encode())
    assert essentials(answer.json["alerts"]) == expected
