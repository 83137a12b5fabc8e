"""Writes a sample of every stored format, as the installed release does.

    python tests/stored/write.py BROKER FOLDER

It uses only what the first release had. `test_stored.py` checks that each sample carries on.
"""

import json
import pickle
import random
import re
import shutil
import subprocess
import sys
import tempfile
import urllib.request
from pathlib import Path

import pyarrow as pa
import pyarrow.parquet as pq
from confluent_kafka import TopicPartition

import eddyline
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader, header_of

RULE = ["--rule", "temporal_cycle_3+"]
SCORED, ENRICHED = 60, 90
"""The stored stream has scored this many of `transfers`, and enriched this many."""


def transfers(count=120):
    rng = random.Random(1)
    rows = []
    for number in range(count):
        source, target = rng.sample("abcdefghijkl", 2)
        amount = rng.randrange(90, 101)
        rows.append(
            {"id": f"t{number}", "source": source, "target": target, "amount": amount}
            | {"timestamp": 1_700_000_000 + 3600 * number}
        )
    return rows


def command(*arguments):
    return [sys.executable, "-m", "eddyline", *map(str, arguments)]


def run(*arguments):
    subprocess.run(command(*arguments), check=True)


def write_model(folder):
    with tempfile.TemporaryDirectory() as scratch:
        run("simulate", "--rows", 3000, "-o", payments := Path(scratch, "payments.parquet"))
        run("train", payments, "-o", folder / "model", "--time-budget", "1s")
        pq.write_table(pq.read_table(payments)[:300], folder / "payments.parquet")
    run("score", folder / "payments.parquet", "--model", folder / "model", "-o", folder / "s.arrow")
    scores = pa.ipc.open_file(folder / "s.arrow").read_all()["score"].to_pylist()
    (folder / "s.arrow").unlink()
    shutil.make_archive(folder / "model", "xztar", folder, "model")
    shutil.rmtree(folder / "model")
    (folder / "scores.json").write_text(json.dumps(scores))


def write_pickle(folder):
    graph = eddyline.GraphFeatures()
    graph.partial_fit(pa.Table.from_pylist(transfers()[:ENRICHED]))
    (folder / "graph.pickle").write_bytes(pickle.dumps(graph))


def write_journal(folder):
    serve = command("serve", *RULE, "--state", folder / "serve", "--port", 0)
    with subprocess.Popen(serve, stdout=subprocess.PIPE, text=True) as process:
        url = re.search(r"http://\S+score", process.stdout.readline())[0]
        for first in range(0, ENRICHED, 30):
            body = json.dumps(transfers()[first : first + 30]).encode()
            answer = urllib.request.urlopen(url, body).read()
        process.terminate()
    (folder / "last-answer.json").write_bytes(answer)


def write_stream(broker, folder):
    cluster = Cluster(broker, "stored")
    worker = ["run", "--broker", broker, "--name", "stored", "--state", folder / "worker"]
    worker += ["--partitions", 2, "--batch-size", 16, "--until-idle", 1]
    producer = cluster.producer()
    cluster.ensure_topic(cluster.topic("transactions"), 1)
    messages = [json.dumps(row).encode() for row in transfers()]
    for part, options in [
        ([*messages[:SCORED], b"junk", messages[0]], RULE),
        (messages[SCORED:ENRICHED], ["--stage", "enrich"]),
    ]:
        for message in part:
            producer.produce(cluster.topic("transactions"), message)
        producer.flush()
        run(*worker, *options)

    records, places = [], []
    for role in ("transactions", "ledger", "features", "scores", "alerts", "rejected"):
        with Reader(cluster, cluster.topic(role)) as reader:
            for partition in range(cluster.partitions(reader.topic)):
                places.append(TopicPartition(reader.topic, partition))
                records += [
                    {"role": role, "partition": partition, "offset": message.offset()}
                    | {"header": header_of(message, "eddyline"), "value": message.value()}
                    for message in reader.read(partition, *reader.bounds(partition))
                ]
    pq.write_table(pa.Table.from_pylist(records), folder / "topics.parquet", compression="zstd")
    offsets = {
        group: [
            [place.topic.removeprefix("stored."), place.partition, place.offset]
            for place in cluster.consumer(f"stored.{group}").committed(places, 10)
            if place.offset >= 0
        ]
        for group in ("enrich-0", "score")
    }
    (folder / "offsets.json").write_text(json.dumps(offsets))


if __name__ == "__main__":
    (destination := Path(sys.argv[2])).mkdir()
    write_model(destination)
    write_pickle(destination)
    write_journal(destination)
    write_stream(sys.argv[1], destination)
