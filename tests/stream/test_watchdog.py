"""A client that has lost the cluster for good, as librdkafka's can, is noticed."""

from contextlib import ExitStack, suppress

import pytest
from confluent_kafka import ElectionType, KafkaException, TopicPartition
from confluent_kafka.admin import NewTopic

from benchmarks.faults import three_brokers
from eddyline.broker.local import free_port
from eddyline.kafka import clients, watchdog
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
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


@pytest.mark.full_size
def test_a_partitions_end_is_found_after_its_leader_has_moved(tmp_path):
    with three_brokers(tmp_path) as brokers, ExitStack() as closing:
        addresses = ",".join(broker.address for broker in brokers)
        operator = Cluster(addresses).admin

        def partition():
            return operator.list_topics("moved", timeout=30).topics["moved"].partitions[0]

        def leader_known_to(broker):
            layout = Cluster(broker.address).admin.list_topics("moved", timeout=30)
            return layout.topics["moved"].partitions[0].leader

        topic = NewTopic("moved", 1, replica_assignment=[[1, 2, 3]])
        operator.create_topics([topic])["moved"].result()
        brokers[0].kill()
        wait_until(lambda: partition().leader in (2, 3))
        brokers[0].start()
        wait_until(lambda: 1 in partition().isrs)
        reader = closing.enter_context(Reader(Cluster(addresses), "moved"))

        def finds_the_end():
            with suppress(KafkaException):
                (first,) = reader.consumer.offsets_for_times([reader.place(0, 0)], 10)
                return (first.offset, reader._bounds(0), reader.ends([0])) == (-1, (0, 0), {0: 0})

        wait_until(finds_the_end, seconds=20)
        operator.elect_leaders(ElectionType.PREFERRED, [TopicPartition("moved", 0)]).result()
        wait_until(lambda: all(leader_known_to(broker) == 1 for broker in brokers))
        wait_until(finds_the_end, seconds=20)
