"""What the benchmarks on Kafka share."""

import subprocess
import sys
import tempfile
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path

from benchmarks.harness import DATA
from eddyline.broker.local import LocalKafka
from eddyline.kafka.cluster import Cluster

TIDE = "transactions/tide.parquet"
EDDYLINE = [sys.executable, "-m", "eddyline"]
_KEPT = Path(__file__).resolve().parent.parent / "target" / "benchmarks"


def tide_model() -> Path:
    """Trained with default settings, once."""
    folder = _KEPT / "tide-model"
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


@contextmanager
def worker(
    cluster: Cluster, *options: object, until_it_ends: bool = False
) -> Iterator[tuple[float, str]]:
    """Gives the moment at which it was running, and what it had said by then."""
    command = [*EDDYLINE, "run", "--broker", cluster.broker, "--name", cluster.name]
    command += ["--input-topic", cluster.topic("transactions"), *map(str, options)]
    with subprocess.Popen(command, stderr=subprocess.PIPE, text=True) as process:
        try:
            said = ""
            while "Running" not in said:
                said += process.stderr.readline() or sys.exit(f"the worker failed: {said}")
            yield time.perf_counter(), said
            if until_it_ends:
                process.wait()
        finally:
            process.terminate()
            process.communicate()
