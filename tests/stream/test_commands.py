"""The demo, and what commands say of a broker or topic that is not there."""

import os

import pytest

from eddyline.broker.local import free_port
from eddyline.errors import BrokerError
from eddyline.kafka import cluster
from tests.support import eddyline, in_process


def test_the_demo_trains_streams_and_ends_by_itself(broker):
    output = eddyline("demo", "--broker", broker).stdout
    assert "CASE" in output
    assert "20,000 accepted, 0 rejected, 20,000 enriched" in output


def test_without_java_the_demo_says_that_it_is_not_durable():
    result = eddyline("demo", "--rule", "cycle", env={"PATH": os.devnull})
    assert "not durable" in result.stderr
    assert "20,000 scored" in result.stdout


def test_the_demo_takes_a_file_without_labels(broker, tmp_path):
    (path := tmp_path / "ring.csv").write_text(
        "source,target,timestamp,amount\na,b,1700000000,100\nb,c,1700000060,97\nc,a,1700000120,95\n"
    )
    output = eddyline("demo", "--broker", broker, "--input", path).stdout
    assert "flow_cycle: a -> b -> c -> a" in output


def test_an_unreachable_broker_is_named(monkeypatch):
    monkeypatch.setattr(cluster, "REQUEST_TIMEOUT", 1)
    address = f"127.0.0.1:{free_port()}"
    with pytest.raises(BrokerError, match=f"cannot reach Kafka at {address}"):
        in_process("run", "--broker", address)


def test_a_missing_topic_is_named(stream):
    assert "there is no topic" in stream.command("tail", "alerts", status=1)
