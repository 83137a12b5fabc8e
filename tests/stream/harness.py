"""Drives the real commands against a real broker."""

import json
import re
import subprocess
import time
from itertools import count

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewPartitions

from eddyline.broker.local import free_port
from eddyline.clients.tail import Tail
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.simulation import simulate
from eddyline.wire.tags import Tag
from tests.support import EDDYLINE, eddyline, in_process
from tests.web.support import fetch


def wait_until(condition, seconds=180, every=0.1):
    deadline = time.monotonic() + seconds
    while not (result := condition()):
        assert time.monotonic() < deadline, "waited in vain"
        time.sleep(every)
    return result


class BrokerProcess:
    def __init__(self, folder, *options):
        port = free_port()
        self.address = f"127.0.0.1:{port}"
        self._command = [*EDDYLINE, "broker", "--port", str(port), "--dir", folder, *options]

    def __enter__(self):
        self.process = subprocess.Popen(self._command, stdout=subprocess.PIPE, text=True)
        assert self.address in self.process.stdout.readline()
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate()


class Worker(subprocess.Popen):
    def __init__(self, command, log):
        self._log = log
        with log.open("w") as file:
            super().__init__(command, stderr=file)

    def log(self):
        return self._log.read_text()

    def wait_for(self, text):
        wait_until(lambda: text in self.log() or self.poll() is not None)
        assert text in self.log(), self.log()
        return self

    def ends_with(self, status):
        assert self.wait(120) == status, self.log()
        assert "Traceback" not in self.log(), self.log()
        return self.log()

    def stop(self):
        self.terminate()
        return self.ends_with(0)

    def get(self, path):
        """The status and text from a worker that was given `--web-port`."""
        url = re.search(r"http://127\.0\.0\.1:\d+/", self.wait_for("Serving").log())[0]
        answer = fetch(url + path)
        return answer.status, answer.body.decode()

    def metric(self, name):
        lines = self.get("metrics")[1].splitlines()
        values = dict(line.rsplit(" ", 1) for line in lines if line[0] != "#")
        return float(values.get(f"eddyline_{name}", "nan"))

    def crash(self):
        assert self.poll() is None, self.log()
        self.kill()
        self.wait()


class Stream:
    """One `--name`, and the workers started on it."""

    def __init__(self, broker, name, folder, settings=None):
        self.cluster = Cluster(broker, name, settings or {})
        self.folder = folder
        self.state = folder / "state"
        self.options = ["--broker", broker, "--name", name]
        self.options += [f"-X{key}={value}" for key, value in self.cluster.settings.items()]
        self._workers, self._numbers = [], count()
        self._producer = self.cluster.producer()

    def __enter__(self):
        return self

    def __exit__(self, *_):
        for worker in self._workers:
            worker.kill()
            worker.wait()

    def command(self, *arguments, **options):
        return eddyline(*arguments, *self.options, **options)

    def start(self, *arguments):
        command = [*EDDYLINE, "run", *self.options, *map(str, arguments)]
        self._workers.append(Worker(command, self.folder / f"worker-{next(self._numbers)}.log"))
        return self._workers[-1]

    def run(self, *arguments, status=0):
        return self.start("--until-idle", "0.2", *arguments).ends_with(status)

    def send(self, messages, partition=0, partitions=1):
        topic = self.cluster.topic("transactions")
        self.cluster.ensure_topic(topic, partitions)
        for message in messages:
            value = json.dumps(message).encode() if isinstance(message, dict) else message
            self._producer.produce(topic, value, partition=partition)
        assert self._producer.flush(60) == 0

    def produce(self, table, *options):
        pq.write_table(table, path := self.folder / f"part-{next(self._numbers)}.parquet")
        in_process("produce", path, *options, *self.options)

    def table(self, topic):
        in_process("tail", topic, "-o", path := self.folder / f"{topic}.arrow", *self.options)
        return pa.ipc.open_file(pa.memory_map(str(path))).read_all()

    def records(self, topic):
        return list(map(json.loads, in_process("tail", topic, *self.options).splitlines()))

    def committed(self, topic="features"):
        """How far the newest committed message reaches, in transfers."""
        with Reader(self.cluster, self.cluster.topic(topic)) as reader:
            lasts = reader.lasts(range(self.cluster.partitions(reader.topic)))
            return max((Tag.of(message).end for message in lasts.values()), default=0)

    def rows(self, topic):
        """How many are committed, in all partitions."""
        return sum(Tag.of(message).rows for message in Tail(self.cluster, topic).messages())

    def ids(self, topic):
        return [record["id"] for record in self.records(topic)]

    def delete(self, topic):
        name = self.cluster.topic(topic)
        self.cluster.admin.delete_topics([name])[name].result()
        wait_until(lambda: not self.cluster.partitions(name))
        self._producer = self.cluster.producer()

    def add_partitions(self, topic, total):
        name = self.cluster.topic(topic)
        self.cluster.admin.create_partitions([NewPartitions(name, total)])[name].result()
        wait_until(lambda: self.cluster.partitions(name) == total)
        self._producer = self.cluster.producer()

    def open_transaction(self, messages, partition=0):
        """Gives the producer, for the test to commit or abort."""
        producer = self.cluster.producer({"transactional.id": f"{self.cluster.name}.upstream"})
        producer.list_topics(topic := self.cluster.topic("transactions"))
        producer.init_transactions()
        producer.begin_transaction()
        for message in messages:
            producer.produce(topic, json.dumps(message), partition=partition)
        producer.flush()
        return producer

    def remove_before(self, topic, offset):
        """As retention would. -1 is the end."""
        wanted = [TopicPartition(self.cluster.topic(topic), 0, offset)]
        for outcome in self.cluster.admin.delete_records(wanted).values():
            outcome.result()


def payments(rows, seed=0, **settings):
    """Simulated, with distinct timestamps."""
    table = pa.Table.from_batches(simulate(rows, seed=seed, **settings))
    times = table["timestamp"].cast("int64").to_numpy() + np.arange(rows)
    return table.set_column(3, "timestamp", pa.array(times, table["timestamp"].type))


def transfer(id_, second, source="a", target="b", **others):
    return {
        "id": id_,
        "source": source,
        "target": target,
        "timestamp": 1_700_000_000 + second,
        **others,
    }


def ring(name, second):
    """Three transfers that go round in time order, a second apart."""
    accounts = [f"{name}-{n}" for n in (0, 1, 2, 0)]
    return [transfer(f"{name}{n}", second + n, *accounts[n : n + 2]) for n in range(3)]


def from_file(command, table, folder, *options):
    pq.write_table(table, folder / "whole.parquet")
    in_process(command, folder / "whole.parquet", "-o", folder / f"{command}.arrow", *options)
    return pa.ipc.open_file(pa.memory_map(str(folder / f"{command}.arrow"))).read_all()


def assert_same(actual, expected, *, exactly=False):
    """Each row once and in order, in every column that the stream carries."""
    assert actual.num_rows == expected.num_rows
    shared = [name for name in actual.column_names if name in expected.column_names]
    assert {*actual.column_names} - {*shared} <= {"label", "model"}
    for name in shared:
        if not pa.types.is_floating(actual[name].type):
            assert actual[name].equals(expected[name]), name
            continue
        ours, theirs = actual[name].to_numpy(), expected[name].to_numpy()
        if not np.array_equal(ours, theirs, equal_nan=True):
            assert not exactly, name
            np.testing.assert_allclose(ours, theirs, rtol=3e-7, atol=1e-9, err_msg=name)
