"""A client that has lost the cluster for good, as librdkafka's can, is noticed."""

import sys

from eddyline.broker.local import free_port
from eddyline.kafka import watchdog
from eddyline.kafka.cluster import Cluster
from tests.stream.harness import Worker, transfer, wait_until

# Until it has replaced itself, the process has a client that reaches nothing.
WITH_A_STRANDED_CLIENT = """
import os
from eddyline.cli.main import main
from eddyline.kafka import clients

if not os.environ.get("RESTARTED"):
    os.environ["RESTARTED"] = "yes"
    clients.Producer.reaches = lambda *_: False
main()
"""


def test_only_a_client_that_fails_while_the_cluster_is_up_is_stranded(stream, monkeypatch):
    monkeypatch.setattr(watchdog, "REQUEST_TIMEOUT", 2)
    cluster, topic = stream.cluster, stream.cluster.topic("ledger")
    cluster.ensure_topic(topic, 1)
    nowhere = f"127.0.0.1:{free_port()}"
    away = Cluster(nowhere)
    held = [away.producer(), cluster.consumer("idle", {"bootstrap.servers": nowhere})]
    assert not watchdog.has_stranded_client(away, topic)
    wait_until(lambda: watchdog.has_stranded_client(cluster, topic))
    held[1].close()
    wait_until(lambda: not watchdog.has_stranded_client(cluster, topic))


def test_a_worker_with_a_stranded_client_starts_again(stream):
    stream.send([transfer(1, 1)])
    command = [sys.executable, "-c", WITH_A_STRANDED_CLIENT, "run", *stream.options]
    with Worker(command, stream.folder / "worker.log") as worker:
        try:
            wait_until(lambda: "Running" in worker.log().partition("Starting again")[2])
            stream.send([transfer(2, 2)])
            wait_until(lambda: stream.committed() == 2)
        finally:
            worker.terminate()
        worker.ends_with(0)
    assert stream.table("features")["id"].to_pylist() == ["1", "2"]
