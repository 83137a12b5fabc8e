"""From a backlog on Apache Kafka to committed scores, the broker sharing the cores."""

import json
import statistics
import subprocess
import sys
import time
from collections.abc import Callable, Iterator
from pathlib import Path

import lightgbm
import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from confluent_kafka import Message

from benchmarks.harness import check, print_table
from benchmarks.snap import paper_preprocessor
from benchmarks.streaming import KEPT, TIDE, local_kafka, new_graph, tide_model, worker
from benchmarks.workloads import as_array, public
from eddyline import FeatureSettings, GraphFeatures
from eddyline.clients.produce import produce
from eddyline.clients.tail import Tail
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.model.folder import save
from eddyline.model.model import Model
from eddyline.model.training import train
from eddyline.simulation import simulate
from eddyline.transfers.schema import TRANSFER
from eddyline.wire.tags import Tag

ROWS = 1_500_000
BASELINE_ROWS = 100_000
ROUNDS = 3
DENSE_ACCOUNTS = 100_000
DENSE_DAYS = 3
PAYMENTS_A_DAY = 20


def arrival_times(
    cluster: Cluster, rows: int, rows_of: Callable[[Message], int]
) -> list[tuple[float, int]]:
    """When each committed message of scores was seen, and the rows so far."""
    topic, seen = cluster.topic("scores"), [(time.perf_counter(), 0)]
    with Reader(cluster, topic) as reader:
        reader.assign(dict.fromkeys(range(cluster.partitions(topic)), 0))
        while seen[-1][1] < rows:
            for messages in reader.poll(1000, 0.02).values():
                seen.append((time.perf_counter(), seen[-1][1] + sum(map(rows_of, messages))))
            check(time.perf_counter() - seen[-1][0] < 60, "scores keep coming")
    return seen[1:]


def ours(cluster: Cluster, expected: np.ndarray, *options: object) -> float:
    with worker(cluster, *(options or ("--model", tide_model()))) as (start, *_):
        end, _ = arrival_times(cluster, ROWS, lambda message: Tag.of(message).rows)[-1]
    tail = Tail(cluster, "scores")
    scores = np.concatenate([tail.decode(message)["score"] for message in tail.messages()])
    check(np.array_equal(scores, expected), "the stream's scores equal those made in process")
    return ROWS / (end - start)


def baseline(cluster: Cluster, model_file: Path) -> float:
    """Timed from its first output, so that its start-up does not count against it."""
    cluster.ensure_topic(cluster.topic("scores"), 1)
    arguments = [cluster.broker, cluster.topic("transactions"), cluster.topic("scores"), model_file]
    with subprocess.Popen(
        [sys.executable, "-m", "benchmarks.baseline", *arguments], stdout=subprocess.DEVNULL
    ) as process:
        try:
            seen = arrival_times(
                cluster, BASELINE_ROWS, lambda message: len(json.loads(message.value()))
            )
        finally:
            process.kill()
    return (seen[-1][1] - seen[0][1]) / (seen[-1][0] - seen[0][0])


def fit_baseline_model(tide: pa.Table, path: Path) -> None:
    """With as many trees, and as many leaves at most, as the Tide model has."""
    trees = json.loads((tide_model() / "training.json").read_text())
    rows, preprocessor = as_array(tide[:200_000]), paper_preprocessor()
    features = np.vstack(
        [preprocessor.transform(part)[:, 4:] for part in np.array_split(rows, 100)]
    )
    parameters = {
        "objective": "binary",
        "num_leaves": trees["parameters"]["leaves"],
        "lambda_l2": 10,
        "verbose": -1,
    }
    data = lightgbm.Dataset(features, tide["label"][:200_000].to_numpy())
    lightgbm.train(parameters, data, trees["trees"]).save_model(path)


def scores_in_process(graph: GraphFeatures, model: Model, table: pa.Table) -> np.ndarray:
    enriched = (graph.transform(batch).to_batches()[0] for batch in table.to_batches(8192))
    return np.concatenate([model.score(batch) for batch in enriched])


def measure() -> Iterator[list[str]]:
    tide, model = public(TIDE, ROWS), Model.load(tide_model())
    graph = GraphFeatures.from_settings(model.features)
    expected = scores_in_process(graph, model, tide)
    with local_kafka() as kafka:
        fit_baseline_model(tide, model_file := kafka.folder / "baseline.txt")
        for topic in ("json", "arrow"):
            produce(new_graph(kafka, topic), tide.to_batches(8192), as_arrow=topic == "arrow")
        contenders = {
            "Faust take, Snap ML, predict; JSON": lambda: baseline(
                new_graph(kafka, "json"), model_file
            ),
            "Eddyline; a JSON message each": lambda: ours(new_graph(kafka, "json"), expected),
            "Eddyline; Arrow batches": lambda: ours(new_graph(kafka, "arrow"), expected),
        }
        rounds = [[run() for run in contenders.values()] for _ in range(ROUNDS)]
    rates = [statistics.median(runs) for runs in zip(*rounds, strict=True)]
    for name, rate in zip(contenders, rates, strict=True):
        yield [name, f"{rate:,.0f}", f"{rate / rates[0]:.1f}x"]


def dense_stream() -> Path:
    """A folder with a model, a history that fills the raw window, the rest, and its scores."""
    folder = KEPT / "dense-stream"
    if not (folder / "expected.npy").exists():
        folder.mkdir(parents=True, exist_ok=True)
        past, a_day = DENSE_DAYS * DENSE_ACCOUNTS * PAYMENTS_A_DAY, DENSE_ACCOUNTS * PAYMENTS_A_DAY
        rows = past + ROWS
        table = pa.Table.from_batches(simulate(rows, accounts=DENSE_ACCOUNTS, days=rows / a_day))
        table = table.select([*TRANSFER.names, "label"])
        pq.write_table(table[:past], folder / "history.parquet")
        pq.write_table(table[past:], folder / "stream.parquet")
        training = train(table[:400_000], FeatureSettings.of("live"), time_budget="20s")
        save(training, folder / "model")
        graph = GraphFeatures.from_settings(training.model.features).partial_fit(table[:past])
        np.save(folder / "expected.npy", scores_in_process(graph, training.model, table[past:]))
    return folder


def measure_dense() -> Iterator[list[str]]:
    folder = dense_stream()
    stream, expected = pq.read_table(folder / "stream.parquet"), np.load(folder / "expected.npy")
    options = ["--model", folder / "model", "--history", folder / "history.parquet"]
    with local_kafka() as kafka:
        for topic, name in [("json", "A JSON message each"), ("arrow", "Arrow batches")]:
            cluster = new_graph(kafka, topic)
            produce(cluster, stream.to_batches(8192), as_arrow=topic == "arrow")
            yield [name, f"{ours(cluster, expected, *options):,.0f}"]


def main() -> None:
    """`tide` or `dense` as an argument runs that part alone."""
    parts = sys.argv[1:] or ["tide", "dense"]
    if "tide" in parts:
        header = ["Pipeline", "Transfers/s", "Ratio"]
        print_table("Tide from a backlog to committed scores", header, measure())
    if "dense" in parts:
        title = f"`live` and a model, at {PAYMENTS_A_DAY} payments per account per day"
        print_table(title, ["Input", "Transfers/s"], measure_dense())


if __name__ == "__main__":
    main()
