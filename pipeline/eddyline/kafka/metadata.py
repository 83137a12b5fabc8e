"""What the cluster knows about topics and groups, asked without joining or disturbing any."""

from collections.abc import Iterable
from contextlib import closing, suppress
from dataclasses import dataclass

from confluent_kafka import (
    IsolationLevel,
    KafkaError,
    KafkaException,
    TopicCollection,
    TopicPartition,
)
from confluent_kafka.admin import ConfigResource, OffsetSpec, ResourceType  # type: ignore[attr-defined]

from eddyline.kafka.cluster import REQUEST_TIMEOUT, Cluster
from eddyline.kafka.retrying import retry


@dataclass(frozen=True)
class Topic:
    id: str
    """A topic that is deleted and made again has the same name, and a new id."""
    partitions: int


def describe_topic(cluster: Cluster, topic: str, timeout: float = REQUEST_TIMEOUT) -> Topic | None:
    """`None` if there is no such topic. It is asked once, so a `KafkaException` may be raised."""
    if not cluster.creates_topics:
        # The built-in cluster has no controller to ask.
        return Topic("", cluster.partitions(topic, timeout))
    asked = cluster.admin.describe_topics(TopicCollection([topic]), request_timeout=timeout)
    try:
        found = asked[topic].result()
    except KafkaException as error:
        if error.args[0].code() == KafkaError.UNKNOWN_TOPIC_OR_PART:
            return None
        raise
    return Topic(str(found.topic_id), len(found.partitions))


def topic_configs(cluster: Cluster, topics: Iterable[str]) -> dict[str, dict[str, str]]:
    """Leaves out those that this client may not describe."""
    resources = [ConfigResource(ResourceType.TOPIC, topic) for topic in topics]

    def ask() -> dict[str, dict[str, str]]:
        configs = {}
        asked = cluster.admin.describe_configs(resources, request_timeout=REQUEST_TIMEOUT)
        for resource, answer in asked.items():
            try:
                configs[resource.name] = {key: e.value for key, e in answer.result().items()}
            except KafkaException as error:
                if error.args[0].code() != KafkaError.TOPIC_AUTHORIZATION_FAILED:
                    raise
        return configs

    return retry(ask, "the topics' configuration")


def high_watermarks(
    cluster: Cluster, topic: str, partitions: Iterable[int], timeout: float = REQUEST_TIMEOUT
) -> dict[int, int]:
    """The end of each partition, open transactions included. It is asked once."""
    latest = OffsetSpec.latest()  # type: ignore[no-untyped-call]
    wanted = {TopicPartition(topic, partition): latest for partition in partitions}
    if not wanted:
        return {}
    asked = cluster.admin.list_offsets(
        wanted, isolation_level=IsolationLevel.READ_UNCOMMITTED, request_timeout=timeout
    )
    try:
        return {place.partition: answer.result().offset for place, answer in asked.items()}
    except KafkaException:
        # After a leader has moved, librdkafka 2.16 would go on asking the old one.
        cluster.admin.list_topics(topic, timeout=timeout)
        raise


class GroupOffsets:
    """A consumer group's offsets, seen from outside the group.

    This goes through a consumer. The admin client's calls for it crash librdkafka 2.16 when the
    group's coordinator is moving.
    """

    def __init__(self, cluster: Cluster, group: str) -> None:
        self.group = group
        self._consumer = cluster.consumer(group, {"isolation.level": "read_uncommitted"})

    def close(self) -> None:
        self._consumer.close()

    def get(self, topic: str, partitions: Iterable[int]) -> dict[int, TopicPartition]:
        """Those last committed, where there are any. An open transaction is not waited for."""
        places = [TopicPartition(topic, partition) for partition in partitions]

        def ask() -> list[TopicPartition]:
            saved = self._consumer.committed(places, REQUEST_TIMEOUT)
            for place in saved:
                if place.error and place.error.code() != KafkaError.UNKNOWN_TOPIC_OR_PART:
                    raise KafkaException(place.error)
            return saved

        saved = retry(ask, f"the coordinator of the group {self.group}") if places else []
        return {place.partition: place for place in saved if place.offset >= 0}

    def try_to_set(self, offsets: list[TopicPartition], *, wait: bool) -> None:
        """The broker refuses while the group has members."""
        with suppress(KafkaException):
            if wait:
                self._consumer.commit(offsets=offsets, asynchronous=False)
            else:
                self._consumer.commit(offsets=offsets, asynchronous=True)


def group_offsets(
    cluster: Cluster, group: str, topic: str, partitions: Iterable[int]
) -> dict[int, TopicPartition]:
    with closing(GroupOffsets(cluster, group)) as offsets:
        return offsets.get(topic, partitions)
