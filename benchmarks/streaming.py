"""What the benchmarks on Kafka share."""

import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import NamedTuple

import pyarrow as pa

from benchmarks.harness import DATA
from eddyline.broker.local import LocalKafka
from eddyline.clients.tail import Tail
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.wire.tags import Tag

TIDE = "transactions/tide.parquet"
EDDYLINE = [sys.executable, "-m", "eddyline"]
KEPT = Path(__file__).resolve().parent.parent / "target" / "benchmarks"


class Started(NamedTuple):
    at: float
    said: str
    process: subprocess.Popen[str]


def tide_model() -> Path:
    """Trained with default settings, once."""
    folder = KEPT / "tide-model"
    if not folder.is_dir():
        subprocess.run(
            [*EDDYLINE, "train", DATA / TIDE, "-o", folder], check=True, stdout=sys.stderr
        )
    return folder


@contextmanager
def local_kafka() -> Iterator[LocalKafka]:
    with tempfile.TemporaryDirectory() as folder, LocalKafka(Path(folder)) as kafka:
        yield kafka


def new_graph(kafka: LocalKafka, input_topic: str | None = None) -> Cluster:
    return Cluster(kafka.address, f"bench-{uuid.uuid4().hex[:8]}", input_topic=input_topic)


def run_command(cluster: Cluster, *options: object) -> list[str]:
    command = [*EDDYLINE, "run", "--broker", cluster.broker, "--name", cluster.name]
    return [*command, "--input-topic", cluster.topic("transactions"), *map(str, options)]


def committed_rows(cluster: Cluster, role: str) -> int:
    """How far the topic's newest committed message reaches, in transfers."""
    with Reader(cluster, cluster.topic(role)) as reader:
        lasts = reader.lasts(range(cluster.partitions(reader.topic)))
    return max((Tag.of(message).end for message in lasts.values()), default=0)


def topic_table(cluster: Cluster, role: str) -> pa.Table:
    return pa.Table.from_batches(batch for batch in Tail(cluster, role).batches() if len(batch))


@contextmanager
def worker(
    cluster: Cluster, *options: object, until_it_ends: bool = False, until: str = "Running"
) -> Iterator[Started]:
    """Gives it once it has said `until`."""
    command = run_command(cluster, *options)
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            said = ""
            while until not in said:
                said += process.stderr.readline() or sys.exit(f"the worker failed: {said}")
            yield Started(time.perf_counter(), said, process)
            if until_it_ends:
                process.wait()
        finally:
            process.terminate()
            process.communicate()
