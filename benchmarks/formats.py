"""The same nested payments as JSON, Avro and Protobuf, from a backlog to committed scores."""

import statistics
import sys
import time
from collections.abc import Iterator

import pyarrow as pa

from benchmarks.harness import check, print_table
from benchmarks.pipeline import arrival_times
from benchmarks.streaming import local_kafka, new_graph, topic_table, worker
from eddyline.broker.local import LocalKafka
from eddyline.simulation import simulate
from eddyline.wire.tags import Tag
from tests.wire.producers import OPTIONS, as_json, payment, serializer
from tests.wire.registry import StandInRegistry

ROUNDS = 3


def run(kafka: LocalKafka, topic: str, registry: str, rows: int) -> tuple[float, pa.Table]:
    cluster = new_graph(kafka, topic)
    options = [*OPTIONS, "--schema-registry", registry, "--rule", "temporal_cycle_3+"]
    with worker(cluster, *options):
        start = time.perf_counter()
        end, _ = arrival_times(cluster, rows, lambda message: Tag.of(message).rows)[-1]
    return rows / (end - start), topic_table(cluster, "scores")


def measure(rows: int) -> Iterator[list[str]]:
    transfers = [row for batch in simulate(rows) for row in batch.to_pylist()]
    payments = [payment(row | {"amount": round(row["amount"], 2)}) for row in transfers]
    with local_kafka() as kafka, StandInRegistry() as registry:
        writers = {"json": as_json} | {
            kind: serializer(kind, registry.url, kind) for kind in ("avro", "protobuf")
        }
        for topic, write in writers.items():
            cluster = new_graph(kafka, topic)
            cluster.ensure_topic(topic, 1)
            producer = cluster.producer({"linger.ms": 50, "queue.buffering.max.messages": 0})
            for row in payments:
                producer.produce(topic, write(row))
            check(producer.flush(60) == 0, "every message was sent")
        # This run also warms the broker.
        _, expected = run(kafka, "json", registry.url, rows)
        rates: dict[str, list[float]] = {topic: [] for topic in writers}
        for topic in list(writers) * ROUNDS:
            rate, scores = run(kafka, topic, registry.url, rows)
            check(scores.equals(expected), f"{topic} gives the transfers and scores of JSON")
            rates[topic].append(rate)
    for topic, runs in rates.items():
        rate, spread = statistics.median(runs), f"{min(runs):,.0f} to {max(runs):,.0f}"
        yield [topic, f"{rate:,.0f}", spread, f"{rate / statistics.median(rates['json']):.0%}"]


def main() -> None:
    """An argument sets the number of transfers."""
    rows = int(sys.argv[1]) if sys.argv[1:] else 100_000
    header = ["Format", "Transfers/s", "Range", "Of JSON"]
    print_table(f"{rows:,} payments from a backlog to committed scores", header, measure(rows))


if __name__ == "__main__":
    main()
