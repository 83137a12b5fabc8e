"""The demo, and the broker that it runs on."""

import os
import re
import socket

from eddyline.broker.local import free_port
from tests.stream.harness import wait_until
from tests.support import ROOT, eddyline


def test_the_demo_trains_streams_and_ends_by_itself(broker):
    output = eddyline("demo", "--broker", broker).stdout
    assert "ALERT" in output
    assert "20,000 accepted, 0 rejected, 20,000 enriched" in output


def test_without_java_the_demo_says_that_it_is_not_durable():
    result = eddyline("demo", "--rule", "cycle", env={"PATH": os.devnull})
    assert "not durable" in result.stderr
    assert "20,000 scored" in result.stdout


def test_the_demo_takes_a_file_without_labels(broker):
    output = eddyline(
        "demo", "--broker", broker, "--input", ROOT / "tests/features/cases/stream.csv"
    ).stdout
    assert re.search("temporal_cycle: a -> [bc] -> d -> a", output)


def test_the_broker_does_not_outlive_its_parent(own_broker):
    with own_broker() as broker:
        host, port = broker.address.split(":")

        def is_listening():
            with socket.socket() as probe:
                return probe.connect_ex((host, int(port))) == 0

        assert is_listening()
        broker.process.kill()
        wait_until(lambda: not is_listening())


def test_an_unreachable_broker_is_named():
    address = f"127.0.0.1:{free_port()}"
    assert (
        f"cannot reach Kafka at {address}" in eddyline("run", "--broker", address, status=1).stderr
    )


def test_a_missing_topic_is_named(stream):
    assert "there is no topic" in stream.command("tail", "alerts", status=1).stderr
