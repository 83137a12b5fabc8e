"""librdkafka's built-in cluster. It keeps only the last 5 MiB of a partition, in memory."""

from collections.abc import Iterator
from contextlib import contextmanager

from confluent_kafka import Producer


@contextmanager
def built_in_cluster() -> Iterator[str]:
    """Gives its address, which is on loopback."""
    host = Producer({"test.mock.num.brokers": 1, "log_level": 0})
    (broker,) = host.list_topics(timeout=10).brokers.values()
    yield f"{broker.host}:{broker.port}"
    del host
