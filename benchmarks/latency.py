"""From producer to committed score at a steady 10,000 transfers a second, a JSON message each."""

import multiprocessing
import time
from multiprocessing.connection import Connection

import numpy as np

from benchmarks.harness import check, print_table
from benchmarks.streaming import TIDE, local_kafka, new_graph, tide_model, worker
from benchmarks.workloads import public
from eddyline.files.rendering import json_lines
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.wire.tags import Tag

RATE = 10_000
SECONDS = 25
# Left out: the worker joins its group, and the broker compiles its code.
WARM_UP_SECONDS = 5
ROWS_AT_ONCE = 20


def send(broker: str, name: str, messages: list[bytes], reply: Connection) -> None:
    cluster = Cluster(broker, name)
    # The lingering is librdkafka's default.
    producer, topic = cluster.producer({"linger.ms": 5}), cluster.topic("transactions")
    start = time.monotonic()
    reply.send(start)
    for first in range(0, len(messages), ROWS_AT_ONCE):
        time.sleep(max(0, start + first / RATE - time.monotonic()))
        for message in messages[first : first + ROWS_AT_ONCE]:
            producer.produce(topic, message, partition=0)
        producer.poll(0)
    producer.flush()


def measure(cluster: Cluster, guarantee: str, messages: list[bytes]) -> list[str]:
    scored_at = np.full(len(messages), np.nan)
    context = multiprocessing.get_context("spawn")
    ours, theirs = context.Pipe()
    producer = context.Process(target=send, args=(cluster.broker, cluster.name, messages, theirs))
    options = ["--model", tide_model(), "--guarantee", guarantee]
    with worker(cluster, *options), Reader(cluster, cluster.topic("scores")) as reader:
        reader.assign(dict.fromkeys(range(cluster.partitions(reader.topic)), 0))
        producer.start()
        start, seen = ours.recv(), 0
        while seen < len(messages) and time.monotonic() < start + 3 * SECONDS:
            for (message,) in reader.poll(1, 0.1).values():
                tag = Tag.of(message)
                scored_at[tag.first : tag.end] = time.monotonic()
                seen += tag.rows
        producer.join()
    check(seen == len(messages) and not np.isnan(scored_at).any(), "each transfer is scored once")
    # From when each was due to be sent, so that a stalled producer hides nothing.
    due_at = start + np.arange(len(messages)) // ROWS_AT_ONCE * ROWS_AT_ONCE / RATE
    milliseconds = 1000 * (scored_at - due_at)[WARM_UP_SECONDS * RATE :]
    return [guarantee, *(f"{value:.0f}" for value in np.percentile(milliseconds, [50, 99]))]


def main() -> None:
    (batch,) = public(TIDE, RATE * SECONDS).combine_chunks().to_batches()
    messages = bytes(json_lines(batch)).splitlines()
    with local_kafka() as kafka:
        rows = (
            measure(new_graph(kafka), guarantee, messages)
            for guarantee in ("exactly-once", "at-least-once")
        )
        print_table(
            "Producer to committed score", ["Guarantee", "Median ms", "99th percentile ms"], rows
        )


if __name__ == "__main__":
    main()
