"""A stream that version 1 wrote goes on in this one."""

import json

from eddyline.wire.tags import HEADER
from tests.stream.harness import transfer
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
