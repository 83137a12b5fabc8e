"""Sends transfers in time order."""

import time
from collections.abc import Callable, Iterable, Iterator

import numpy as np
import pyarrow as pa
from confluent_kafka import KafkaError, KafkaException

from eddyline.errors import BrokerError
from eddyline.files.rendering import json_lines
from eddyline.kafka import waits
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.metadata import topic_configs
from eddyline.kafka.retrying import produce_when_there_is_room
from eddyline.wire import arrow

_TUNING = {"linger.ms": 5, "delivery.report.only.error": True}


def produce(
    cluster: Cluster,
    batches: Iterable[pa.RecordBatch],
    *,
    as_arrow: bool = False,
    rate: float | None = None,
    partitions: int = 1,
    on_sent: Callable[[int], object] = lambda rows: None,
) -> int:
    """Returns once the broker has them all. `rate` paces whole batches, in transfers a second."""
    topic, failures = cluster.topic("transactions"), list[KafkaError]()
    partitions = cluster.ensure_topic(topic, partitions)
    if cluster.creates_topics:
        configs = topic_configs(cluster, [topic]).values()
        cluster.fit_messages_to(int(config["max.message.bytes"]) for config in configs)
    encoder = arrow.Encoder(arrow.metadata("transactions"), limit=cluster.message_limit)
    producer = cluster.producer(_TUNING | {"on_delivery": lambda error, _: failures.append(error)})
    start, sent = time.monotonic(), 0
    try:
        for batch in batches:
            if rate:
                time.sleep(max(0, start + sent / rate - time.monotonic()))
            for partition, part in _by_partition(batch, partitions):
                for message in _arrow_messages(part, encoder) if as_arrow else _json_messages(part):
                    produce_when_there_is_room(producer, (topic, partition), message)
            producer.poll(0)
            if failures:
                break
            sent += batch.num_rows
            on_sent(batch.num_rows)
        with waits.waiting_for(f"the broker to take what was sent to {topic}"):
            while producer.flush(1) and not failures:
                pass
    except KafkaException as error:
        failures.append(error.args[0])
    if failures:
        raise BrokerError(f"not every transfer reached {topic}: {cluster.explain(failures[0])}")
    return sent


def _by_partition(batch: pa.RecordBatch, partitions: int) -> Iterator[tuple[int, pa.RecordBatch]]:
    """Equal timestamps share a partition, so that merging by time gives back the file's order."""
    if partitions == 1:
        yield 0, batch
        return
    times = np.asarray(batch["timestamp"].view(pa.uint64()))
    chosen = (times * np.uint64(0x9E3779B97F4A7C15) >> np.uint64(32)) % partitions
    for partition in np.unique(chosen).tolist():
        yield partition, batch.filter(chosen == partition)


def _json_messages(batch: pa.RecordBatch) -> list[bytes]:
    return bytes(json_lines(batch)).split(b"\n")[:-1]


def _arrow_messages(batch: pa.RecordBatch, encoder: arrow.Encoder) -> Iterator[bytes]:
    return (message for _, message in encoder.encode(batch))
