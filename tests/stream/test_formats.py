"""Topics as banks have them, from real Kafka to features."""

import io
import json
import signal
from datetime import datetime

import fastavro
import pyarrow as pa
import pytest

from eddyline.kafka.reader import Reader
from eddyline.transfers.schema import TRANSFER
from tests.stream.harness import assert_same, from_file, payments, ring, wait_until
from tests.support import in_process
from tests.wire.producers import FORMATS, OPTIONS, change_event, payment, send, serializer
from tests.wire.registry import RealRegistry, StandInRegistry


@pytest.mark.parametrize(
    "kind", [StandInRegistry, pytest.param(RealRegistry, marks=pytest.mark.full_size)]
)
def test_each_format_gives_a_files_features_across_a_schema_change_and_a_restart(stream, kind):
    """The formats take turns in three topics, so the features are right only if all are."""
    table = payments(1200).select(TRANSFER.names)
    table = table.set_column(
        4, "amount", pa.array([round(a, 2) for a in table["amount"].to_pylist()])
    )
    rows, registry = [payment(row) for row in table.to_pylist()], kind()
    topics = {name: f"{stream.cluster.name}.{name}" for name in FORMATS}
    options = [*OPTIONS, "--schema-registry", registry.url, "--where", "status = 'SETTLED'"]

    def write(version, part):
        messages = {}
        for turn, (name, topic) in enumerate(topics.items()):
            write = serializer(name, registry.url, topic, version)
            pending = write(part[0] | {"id": "pending", "status": "PENDING"})
            messages[topic] = [pending, pending[:9], *map(write, part[turn::3])]
        return messages

    with registry:
        before, after = write(1, rows[:600]), write(2, rows[600:])
        for topic, messages in before.items():
            send(stream.cluster, topic, messages)
        stream.run(*options, *(f"--input-topic={topic}" for topic in topics.values()))
    for topic, messages in after.items():
        send(stream.cluster, topic, messages)
    worker = stream.start(*options, "--input-topic", ",".join(reversed(topics.values())))
    worker.wait_for("Waiting for the schema registry")
    assert len(stream.records("rejected")) == 3
    # The real one comes back empty: until it is filled again, the worker must not ask it.
    worker.send_signal(signal.SIGSTOP)
    with registry:
        assert (write(1, rows[:600]), write(2, rows[600:])) == (before, after)
        worker.send_signal(signal.SIGCONT)
        wait_until(lambda: stream.committed() == len(rows))
        assert "Passed over: filtered 3" in worker.stop()
    assert_same(stream.table("features"), from_file("enrich", table, stream.folder))
    origins = [reject["origin"] for reject in stream.records("rejected")]
    expected = [(topic, 0, offset) for topic in topics.values() for offset in (1, 203)]
    assert sorted((o["topic"], o["partition"], o["offset"]) for o in origins) == sorted(expected)


def test_change_events_with_alerts_in_avro(stream):
    first, second, third = (row | {"status": "SETTLED"} for row in ring("r", 0))
    events = [
        change_event("r", first),
        change_event("c", second | {"status": "PENDING"}),
        change_event("u", second),
        change_event("u", second | {"memo": "edited"}),
        change_event("d", None, first),
        None,
        change_event("c", third),
    ]
    stream.send(events)
    topic = stream.cluster.topic("avro")
    with StandInRegistry() as registry:
        options = ["--schema-registry", registry.url, "--avro-alerts", topic, "--rule", "cycle"]
        log = stream.run("--where", "status = 'SETTLED'", *options)
    assert stream.ids("features") == ["r0", "r1", "r2"]
    assert not stream.records("rejected")
    assert all(f"{what} 1" in log for what in ("filtered", "update", "delete", "tombstone"))
    with Reader(stream.cluster, topic) as reader:
        message = reader.last(0).value()
    (registered,), (alert,) = registry.subjects[f"{topic}-value"], stream.records("alerts")
    assert message[:5] == b"\0" + registered["id"].to_bytes(4)
    found = fastavro.schemaless_reader(io.BytesIO(message[5:]), json.loads(registered["schema"]))
    assert (found["id"], found["score"]) == ("r2", alert["score"])
    assert found["timestamp"] == datetime.fromisoformat(alert["timestamp"])
    assert [row["id"] for row in found["evidence"][0]["transfers"]] == ["r0", "r1", "r2"]


def test_a_wrong_name_is_said_loudly_and_inspect_writes_nothing(stream):
    topic = f"{stream.cluster.name}.payments"
    rows = [
        {"payer": "a", "payee": "b", "timestamp": 1_700_000_000 + 60 * n, "value": 50_000}
        for n in range(9)
    ]
    send(stream.cluster, topic, rows, key="k", headers={"ref": "h"}, timestamp=1_709_283_600_000)
    named = ["--input-topic", topic, "--source-column=payer", "--target-column=payee"]

    def inspect(*options):
        return json.loads(in_process("inspect", "--json", *stream.options, *named, *options))

    report = inspect("--id-column=kafka:key+kafka:header:ref")
    assert (report["formats"], report["per_day"], report["accounts"]) == (["JSON"], 1440, 2)
    assert (report["first"][0]["id"], report["suggestions"]) == ("k/h", {"amount": "value"})
    assert (
        inspect("--timestamp-column=kafka:timestamp")["first"][0]["timestamp"]
        == "2024-03-01T09:00:00.000000Z"
    )
    assert f"there is {topic}" in stream.run("--input-topic", topic[:-1], status=1)
    topics = stream.cluster.admin.list_topics(timeout=10).topics
    assert [name for name in topics if name.startswith(stream.cluster.name)] == [topic]

    log = stream.run(*named, "--amount-column=amt")
    assert "warning: 9 of the last 9 rows" in log
    assert "'amt is missing'" in log
    assert "['payer', 'payee', 'timestamp', 'value']" in log
