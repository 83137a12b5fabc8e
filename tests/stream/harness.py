"""Drives the real commands against a real broker."""

import json
import os
import re
import socket
import subprocess
import time
from itertools import count

import numpy as np
import pyarrow as pa
import pyarrow.parquet as pq
from confluent_kafka import TopicPartition
from confluent_kafka.admin import NewPartitions

from eddyline.broker.local import free_port
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader
from eddyline.simulation import simulate
from eddyline.wire.tags import Tag
from tests.forked import fork
from tests.support import EDDYLINE, in_process
from tests.web.support import fetch


def wait_until(condition, seconds=180, every=0.1):
    deadline = time.monotonic() + seconds
    while True:
        asked_at = time.monotonic()
        if result := condition():
            return result
        assert asked_at < deadline, "waited in vain"
        # On a busy machine, asking must not take the CPU from what is waited for.
        time.sleep(every and max(every, min(time.monotonic() - asked_at, 1)))


class BrokerProcess:
    def __init__(self, folder, *options):
        self._port = port = free_port()
        self.address = f"127.0.0.1:{port}"
        self._command = [*EDDYLINE, "broker", "--port", str(port), "--dir", folder, *options]

    def __enter__(self):
        self.process = subprocess.Popen(self._command, stdout=subprocess.PIPE, text=True)
        assert self.address in self.process.stdout.readline()
        return self

    def __exit__(self, *_):
        self.process.terminate()
        self.process.communicate()

    def is_listening(self):
        with socket.socket() as probe:
            return probe.connect_ex(("127.0.0.1", self._port)) == 0


class Worker:
    def __init__(self, arguments, log, prepare=None):
        self.process, self._log = fork(arguments, log, prepare), log

    def has_ended(self):
        return not self.process.is_alive()

    def send_signal(self, number):
        os.kill(self.process.pid, number)

    def log(self):
        return self._log.read_text()

    def wait_for(self, text):
        wait_until(lambda: text in self.log() or self.has_ended(), every=0.02)
        assert text in self.log(), self.log()
        return self

    def ends_with(self, status):
        self.process.join(120)
        assert self.process.exitcode == status, self.log()
        assert "Traceback" not in self.log(), self.log()
        return self.log()

    def stop(self):
        self.process.terminate()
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
        assert not self.has_ended(), self.log()
        self.process.kill()
        self.process.join()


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
            worker.process.kill()
            worker.process.join()

    def command(self, name, *arguments, status=0):
        """Gives all that it printed."""
        return self.start(*arguments, command=name).ends_with(status)

    def start(self, *arguments, command="run", prepare=None):
        log = self.folder / f"worker-{next(self._numbers)}.log"
        self._workers.append(Worker([command, *self.options, *arguments], log, prepare))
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
            lasts = reader.lasts(self._partitions(topic))
            return max((Tag.of(message).end for message in lasts.values()), default=0)

    def rows(self, topic):
        """How many are committed, in all partitions."""
        with Reader(self.cluster, self.cluster.topic(topic)) as reader:
            parts = (reader.read(p, *reader.bounds(p)) for p in self._partitions(topic))
            return sum(Tag.of(message).rows for part in parts for message in part)

    def _partitions(self, topic):
        return range(self.cluster.partitions(self.cluster.topic(topic)))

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
