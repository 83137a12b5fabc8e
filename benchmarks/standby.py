"""A worker's memory at a window of five million transfers, and how soon its standby takes over."""

import signal
import tempfile
import threading
import time
from collections.abc import Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack
from pathlib import Path

import numpy as np
import psutil
import pyarrow as pa
import pyarrow.parquet as pq

from benchmarks.harness import check, print_table
from benchmarks.streaming import local_kafka, new_graph, topic_table, worker
from eddyline.clients.produce import produce
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.simulation import simulate
from eddyline.transfers.schema import TRANSFER
from eddyline.wire.tags import Tag

WINDOW = 5_000_000
RATE = 1000
SECONDS_BEFORE_THE_SIGNAL = 3
RULE = ("--rule", "temporal_cycle_3+")
# For each signal, how long transfers are sent.
SECONDS = {signal.SIGTERM: 8, signal.SIGKILL: 16}


def longest_delay(cluster: Cluster, transfers: pa.Table, interrupt: threading.Timer) -> float:
    """From when a transfer was due to be sent until its score could be read."""
    delays, seen = [], 0
    with Reader(cluster, cluster.topic("scores")) as reader, ThreadPoolExecutor(1) as background:
        reader.assign({p: reader.bounds(p)[1] for p in range(cluster.partitions(reader.topic))})
        start = time.monotonic()
        background.submit(produce, cluster, transfers.to_batches(RATE // 50), rate=RATE)
        interrupt.start()
        while seen < len(transfers):
            check(time.monotonic() - start < 120, "scores keep coming")
            for messages in reader.poll(100, 0.01).values():
                delays += [(Tag.of(message).first, time.monotonic()) for message in messages]
                seen += sum(Tag.of(message).rows for message in messages)
    firsts, seen_at = np.array(delays).T
    return float((seen_at - start - (firsts - firsts.min()) / RATE).max())


def measure(folder: Path) -> Iterator[list[str]]:
    streamed = RATE * sum(SECONDS.values())
    payments = pa.Table.from_batches(simulate(WINDOW + streamed, accounts=500_000, days=28))
    payments = payments.select(TRANSFER.names)
    pq.write_table(payments[:WINDOW], history := folder / "history.parquet")
    with local_kafka() as kafka, ExitStack() as workers:
        cluster, sent = new_graph(kafka), WINDOW
        leader = workers.enter_context(worker(cluster, *RULE, "--standby", "--history", history))
        for number, seconds in SECONDS.items():
            standby = workers.enter_context(worker(cluster, *RULE, "--standby", until="Standing"))
            interrupt = threading.Timer(
                SECONDS_BEFORE_THE_SIGNAL, leader.process.send_signal, [number]
            )
            delay = longest_delay(cluster, payments[sent : sent + RATE * seconds], interrupt)
            memory = psutil.Process(standby.process.pid).memory_info().rss
            yield [number.name, f"{delay:.1f}", f"{memory / 1e6:,.0f}"]
            leader, sent = standby, sent + RATE * seconds
        scored = topic_table(cluster, "scores")["id"]
        check(scored.equals(payments[WINDOW:]["id"]), "each transfer is scored once")


def main() -> None:
    header = ["The leader gets", "Longest delay of a score, s", "The new leader's memory, MB"]
    with tempfile.TemporaryDirectory() as folder:
        print_table("A standby at a window of 5,000,000 transfers", header, measure(Path(folder)))


if __name__ == "__main__":
    main()
