"""Seeded faults against two supervised standbys on three brokers, with a replication of three.

python -m benchmarks.faults [FAULTS [SEED]]
"""

import random
import signal
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import ExitStack, contextmanager
from pathlib import Path

import numpy as np
import pyarrow as pa
from confluent_kafka.admin import NewPartitions

from benchmarks.harness import check, print_table
from benchmarks.streaming import committed_rows, run_command, topic_table
from eddyline import GraphFeatures
from eddyline.broker.local import HOST, LocalKafka, free_port, new_cluster_id
from eddyline.clients.tail import Tail
from eddyline.files.rendering import json_lines
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.retrying import retry
from eddyline.simulation import simulate
from eddyline.transfers.schema import TRANSFER

RATE = 200
WEIGHTS = {"worker killed": 50, "worker frozen": 36, "broker killed": 9, "partition added": 5}
# Some end within a session, and some outlast it.
SECONDS_FROZEN = (0.5, 2, 9)
SECONDS_TO_RECOVER = 600


@contextmanager
def three_brokers(folder: Path) -> Iterator[list[LocalKafka]]:
    controllers = {node: f"{HOST}:{free_port()}" for node in (1, 2, 3)}
    common = {
        "controller.quorum.voters": ",".join(f"{n}@{at}" for n, at in controllers.items()),
        "default.replication.factor": "3",
        "min.insync.replicas": "2",
        "offsets.topic.replication.factor": "3",
        "transaction.state.log.replication.factor": "3",
        "transaction.state.log.min.isr": "2",
    }
    cluster_id, brokers = new_cluster_id(), []
    for node, controller in controllers.items():
        port = free_port()
        listeners = f"CLIENT://{HOST}:{port},CONTROLLER://{controller}"
        settings = common | {"node.id": str(node), "listeners": listeners}
        brokers.append(LocalKafka(folder / f"kafka-{node}", port, settings, cluster_id))
    with ExitStack() as stack, ThreadPoolExecutor(3) as starting:
        # None is up before a quorum is.
        for broker, _ in zip(brokers, starting.map(LocalKafka.start, brokers), strict=True):
            stack.callback(broker.kill)
        yield brokers


class Supervised:
    """A worker that is started again whenever it ends."""

    def __init__(self, command: list[str], log: Path) -> None:
        self._command, self._log = command, log
        self.own_exits = 0
        self._start()

    def _start(self) -> None:
        with self._log.open("a") as log:
            self.process = subprocess.Popen(self._command, stderr=log)

    def revive(self) -> None:
        if (status := self.process.poll()) is not None:
            self.own_exits += status != -signal.SIGKILL
            self._start()

    def end(self) -> None:
        self.process.kill()
        self.process.wait()


class Run:
    def __init__(self, cluster: Cluster, brokers: list[LocalKafka], workers: list[Supervised]):
        self.cluster, self.brokers, self.workers = cluster, brokers, workers
        self.partitions, self.sent, self.is_over = 1, 0, threading.Event()
        self._restarting: Future[None] | None = None
        self._background = ThreadPoolExecutor(1)

    def send(self, payments: pa.Table) -> None:
        producer = self.cluster.producer(
            {"message.timeout.ms": 0, "topic.metadata.refresh.interval.ms": 1000}
        )
        topic, failures = self.cluster.topic("transactions"), []
        for batch in payments.to_batches(RATE // 10):
            for number, line in enumerate(bytes(json_lines(batch)).splitlines()):
                producer.produce(
                    topic, line, str(number), on_delivery=lambda e, _: e and failures.append(e)
                )
            producer.poll(0)
            self.sent += len(batch)
            if self.is_over.wait(0.1):
                break
        check(producer.flush(SECONDS_TO_RECOVER) == 0 and not failures, "the input is delivered")

    def inject(self, fault: str, rng: random.Random) -> None:
        worker, broker = rng.choice(self.workers), rng.choice(self.brokers)
        if fault == "worker killed":
            worker.end()
        elif fault == "worker frozen":
            worker.process.send_signal(signal.SIGSTOP)
            time.sleep(rng.choice(SECONDS_FROZEN))
            worker.process.send_signal(signal.SIGCONT)
        elif fault == "broker killed":
            self.await_brokers()
            broker.kill()
            self._restarting = self._background.submit(broker.start)
        else:
            self.partitions += 1
            topic = self.cluster.topic("transactions")
            self.await_brokers()
            wanted = [NewPartitions(topic, self.partitions)]
            self.cluster.admin.create_partitions(wanted)[topic].result()

    def await_brokers(self) -> None:
        """With two of three out of step, a loss would be Kafka's own."""
        if self._restarting:
            self._restarting.result()
        while True:
            topics = retry(lambda: self.cluster.admin.list_topics(timeout=5), "a broker").topics
            if all(len(p.isrs) == 3 for t in topics.values() for p in t.partitions.values()):
                return
            time.sleep(0.5)

    def await_scores(self, rows: int) -> None:
        deadline = time.monotonic() + SECONDS_TO_RECOVER
        while committed_rows(self.cluster, "scores") < rows:
            check(time.monotonic() < deadline, "scoring goes on")
            self.revive()
            time.sleep(0.5)

    def revive(self) -> None:
        for worker in self.workers:
            worker.revive()


def verify(cluster: Cluster, sent: pa.Table) -> int:
    """Gives the number of values that a restart has rounded the other way."""
    ledger, features, scores = (topic_table(cluster, r) for r in ("ledger", "features", "scores"))
    ids = ledger["id"].to_pylist()
    check(sorted(ids) == sorted(sent["id"].to_pylist()), "each transfer is in the ledger once")
    check(features["id"].to_pylist() == scores["id"].to_pylist() == ids, "each is scored once")
    check(not any(Tail(cluster, "rejected").messages()), "nothing is rejected")
    graph = GraphFeatures("live")
    expected = graph.transform(ledger.select(TRANSFER.names))
    statistics, rounded = graph.settings.groups["statistics"], 0
    for name in graph.feature_names:
        ours, theirs = features[name].to_numpy(), expected[name].to_numpy()
        differs = (ours != theirs) & ~(np.isnan(ours) & np.isnan(theirs))
        ours, theirs = ours[differs], theirs[differs]
        is_rounding = name in statistics and ("_amount_" in name or "_age_" in name)
        is_same = not len(ours) or (is_rounding and np.allclose(ours, theirs, 3e-7, 1e-9))
        check(is_same, f"{name} is that of the ledger: {theirs[:5]}, not {ours[:5]}")
        rounded += len(ours)
    alerts = sum(1 for _ in Tail(cluster, "alerts").messages())
    check(alerts == np.count_nonzero(scores["alert"]) > 0, "each alert comes once")
    return rounded


def measure(folder: Path, faults: int, seed: int) -> Iterator[list[object]]:
    rng = random.Random(seed)
    plan = rng.choices(list(WEIGHTS), list(WEIGHTS.values()), k=faults)
    payments = pa.Table.from_batches(simulate(RATE * 20 * faults, seed=seed)).select(TRANSFER.names)
    with three_brokers(folder) as brokers, ExitStack() as stack:
        cluster = Cluster(",".join(broker.address for broker in brokers))
        options = ["--standby", "--preset", "live", "--rule", "cycle", "--snapshot-interval", "5s"]
        subprocess.run(run_command(cluster, *options, "--create-topics-only"), check=True)
        workers = [
            Supervised(run_command(cluster, *options, "--state", folder / n), folder / f"{n}.log")
            for n in ("first", "second")
        ]
        for worker in workers:
            stack.callback(worker.end)
        run = Run(cluster, brokers, workers)
        sending = stack.enter_context(ThreadPoolExecutor(1)).submit(run.send, payments)
        stack.callback(run.is_over.set)
        for number, fault in enumerate(plan):
            # Faults may overlap, but the stream must get on between every few.
            if number % 5 == 0 and not sending.done():
                run.await_scores(run.sent)
            print(f"{number + 1}: {fault}", file=sys.stderr)
            run.inject(fault, rng)
            time.sleep(rng.uniform(0, 2))
            run.revive()
        run.is_over.set()
        sending.result()
        run.await_brokers()
        run.await_scores(run.sent)
        rounded = verify(cluster, payments[: run.sent])
    yield from map(list, Counter(plan).items())
    yield ["exits that no fault forced", sum(worker.own_exits for worker in workers)]
    yield ["transfers, each once", f"{run.sent:,}"]
    yield ["statistics that differ within float32 precision", f"{rounded:,}"]


def main() -> None:
    faults = int(sys.argv[1]) if sys.argv[1:] else 200
    seed = int(sys.argv[2]) if sys.argv[2:] else 1
    with tempfile.TemporaryDirectory(prefix="eddyline-faults-") as folder:
        try:
            print_table(
                f"{faults} faults, seed {seed}",
                ["What", "Count"],
                measure(Path(folder), faults, seed),
            )
        except BaseException:
            for log in Path(folder).glob("*.log"):
                print(log.name, *log.read_text().splitlines()[-30:], sep="\n", file=sys.stderr)
            raise


if __name__ == "__main__":
    main()
