"""A client that has lost the cluster for good, as librdkafka's can, is noticed."""

import pytest
from confluent_kafka.admin import NewTopic

from benchmarks.faults import three_brokers
from eddyline.broker.local import free_port
from eddyline.kafka import clients, watchdog
from eddyline.kafka.cluster import Cluster
from tests.stream.harness import Stream, transfer, wait_until


def strand_producers():
    """It lasts until the process replaces itself."""
    clients.Producer.reaches = lambda *_: False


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
    worker = stream.start(prepare=strand_producers)
    wait_until(lambda: "Running" in worker.log().partition("Starting again")[2])
    stream.send([transfer(2, 2)])
    wait_until(lambda: stream.committed() == 2)
    worker.stop()
    assert stream.table("features")["id"].to_pylist() == ["1", "2"]


@pytest.mark.full_size
def test_a_worker_outlives_the_coordinator_of_its_group(tmp_path):
    """Having three brokers, it also shows the warning of a topic that is not replicated."""
    with three_brokers(tmp_path) as brokers:
        addresses = ",".join(broker.address for broker in brokers)
        with Stream(addresses, "orphan", tmp_path) as stream:
            stream.send([transfer(1, 1)])
            (made,) = stream.cluster.admin.create_topics([NewTopic("orphan.cases", 1, 1)]).values()
            made.result()
            worker = stream.start().wait_for("the loss of one broker would lose orphan.cases:")
            wait_until(stream.committed)
            layout = stream.cluster.admin.list_topics(timeout=30)
            brokers[layout.topics["__consumer_offsets"].partitions[0].leader - 1].kill()
            stream.send([transfer(2, 2)])
            wait_until(lambda: stream.committed() == 2 or worker.has_ended())
            worker.stop()
            assert stream.ids("features") == ["1", "2"]
