"""A stream that version 1 wrote goes on in this one."""

import json
import shutil
from itertools import groupby

import pyarrow as pa
import pyarrow.parquet as pq
from confluent_kafka import TopicPartition

from eddyline.wire import erasures
from eddyline.wire.tags import HEADER
from tests.formats import validator
from tests.stored.write import ENRICHED, RULE, transfers
from tests.stream.harness import assert_same, from_file, transfer
from tests.support import ROOT

STORED = ROOT / "tests/stored"


def test_a_ledger_and_features_of_version_1_go_on(stream):
    stream.send([transfer("t0", 0, "a", "b"), transfer("t1", 1, "b", "a")])
    producer, topic = stream.cluster.producer(), stream.cluster.topic
    for role, header in json.loads((STORED / "headers-1.json").read_text()).items():
        stream.cluster.ensure_topic(topic(role), 1)
        headers = {HEADER: json.dumps(header).replace("stored.", f"{stream.cluster.name}.")}
        producer.produce(topic(role), (STORED / f"{role}-1.arrows").read_bytes(), headers=headers)
    producer.flush()
    stream.send([transfer("t2", 2, "a", "b")])

    assert "Recovered 2 transfers" in stream.run("--preset", "paper", "--rule", "cycle")
    assert stream.table("features")["source_out_degree"].to_pylist() == [1, 1, 2]
    rings = [
        [hop["id"] for hop in alert["evidence"][0]["transfers"]]
        for alert in stream.records("alerts")
    ]
    assert rings == [["t0", "t1"], ["t1", "t2"]]


def test_an_erasure_request_of_version_1_is_read():
    request = (STORED / "erasure-1.json").read_bytes()
    assert erasures.decode(request) == ["CH9300762011623852957", "Zoë"]


def restore(stream, folder):
    """The stored topics at their offsets, the groups' offsets, and the state folder."""
    cluster, records = stream.cluster, pq.read_table(folder / "topics.parquet").to_pylist()
    producer = cluster.producer({"transactional.id": f"{cluster.name}.restore"})
    for role in {record["role"] for record in records}:
        cluster.ensure_topic(cluster.topic(role), 2 if role in ("features", "scores") else 1)
    stream.send(record["value"] for record in records if record["role"] == "transactions")
    producer.list_topics()
    producer.init_transactions()
    # Each gap in the offsets is the marker that ended a transaction.
    runs = groupby(
        enumerate(record for record in records if record["role"] != "transactions"),
        lambda pair: (pair[1]["role"], pair[1]["partition"], pair[1]["offset"] - pair[0]),
    )
    for (role, partition, _), run in runs:
        producer.begin_transaction()
        for _, record in run:
            header = (record["header"] or b"").replace(b"stored.", f"{cluster.name}.".encode())
            headers = {HEADER: header} if header else {}
            producer.produce(
                cluster.topic(role), record["value"], partition=partition, headers=headers
            )
        producer.commit_transaction()
    for group, offsets in json.loads((folder / "offsets.json").read_text()).items():
        places = [TopicPartition(cluster.topic(role), *place) for role, *place in offsets]
        consumer = cluster.consumer(f"{cluster.name}.{group}")
        consumer.commit(offsets=places, asynchronous=False)
        consumer.close()
    shutil.copytree(folder / "worker", stream.state)


def test_a_stream_of_release_0_1_with_unscored_features_goes_on(stream):
    restore(stream, STORED / "0.1")
    stream.send(transfers()[ENRICHED:])
    log = stream.run(*RULE, "--state", stream.state)
    assert f"Recovered {ENRICHED} transfers from a snapshot" in log
    assert "30 enriched" in log
    assert "60 scored" in log

    table, lines = pa.Table.from_pylist(transfers()), stream.folder / "alerts.jsonl"
    assert_same(stream.table("features"), from_file("enrich", table, stream.folder))
    scores = from_file("score", table, stream.folder, *RULE, "--alerts", lines)
    assert_same(stream.table("scores"), scores)
    expected = [json.loads(line) for line in lines.read_text().splitlines()]
    alerts = sorted(stream.records("alerts"), key=lambda alert: alert["timestamp"])
    assert [alert["id"] for alert in alerts] == [alert["id"] for alert in expected]
    for alert in alerts:
        validator("alert").validate(alert)
        assert alert["evidence"][0]["transfers"][-1]["id"] == alert["id"]
    for reject in (rejects := stream.records("rejected")):
        validator("reject").validate(reject)
    assert len(rejects) == 2
