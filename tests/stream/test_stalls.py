"""No wait is endless or silent, and no exit is needless."""

import time
from itertools import count

import pyarrow as pa
import pyarrow.parquet as pq
import pytest

from eddyline import FeatureSettings
from eddyline.durations import DAY
from eddyline.kafka.metadata import topic_configs
from eddyline.worker.options import WorkerOptions
from eddyline.worker.topics import retention_of
from tests.stream.harness import (
    Stream,
    assert_same,
    from_file,
    payments,
    ring,
    transfer,
    wait_until,
)

RINGS = ["--rule", "temporal_cycle_3+"]


def properties(**settings):
    return [f"--property={key.replace('_', '.')}={value}" for key, value in settings.items()]


def test_an_added_partition_is_read_at_once(stream):
    stream.send([transfer(1, 1)])
    stream.start("--idle-wait", "100ms")
    wait_until(stream.committed)
    stream.add_partitions("transactions", 2)
    stream.send([transfer(2, 2)], partition=1)
    stream.send([transfer(3, 3)], partition=0)
    # A consumer would learn of it by itself only after minutes.
    wait_until(lambda: stream.committed() == 3, seconds=100)
    assert sorted(stream.ids("features")) == ["1", "2", "3"]


@pytest.mark.parametrize(
    "options", [["--max-wait", "500ms"], pytest.param([], marks=pytest.mark.full_size)]
)
def test_neither_a_slow_partition_nor_a_fast_clock_holds_transfers_for_long(stream, options):
    stream.send([], partitions=3)
    worker, numbers = stream.start("--idle-wait", "1m" if options else "5s", *options), count()
    worker.wait_for("Running")

    def flow(offsets):
        for partition, offset in enumerate(offsets):
            row = transfer(f"{partition}-{next(numbers)}", 0) | {"timestamp": time.time() + offset}
            stream.send([row], partition)

    def keeps_flowing_until_out(id_, offsets):
        wait_until(lambda: flow(offsets) or id_ in stream.ids("ledger"), seconds=50)

    keeps_flowing_until_out("0-0", [0, 0, -3600])
    assert "partition 2 has held up the others" in worker.log()
    flow([540, 0, -3600])
    stream.send([transfer("next", 0) | {"timestamp": time.time()}])
    keeps_flowing_until_out("next", [0, 0, -3600])


def test_refused_settings_leave_the_healthy_worker_alone(stream):
    stream.send([transfer(1, 1)])
    healthy = stream.start(*RINGS)
    wait_until(stream.committed)
    assert "other feature settings" in stream.run("--window", "2h", status=1)
    stream.cluster.ensure_topic(f"{stream.cluster.name}.other", 1)
    assert "was fed from" in stream.run("--input-topic", f"{stream.cluster.name}.other", status=1)
    stream.send([transfer(2, 2)])
    wait_until(lambda: stream.committed() == 2 or healthy.has_ended())
    assert "2 scored" in healthy.stop()


def test_topics_are_checked_and_messages_fit_them(stream):
    cluster, table = stream.cluster, payments(3000)
    cluster.ensure_topic(cluster.topic("ledger"), 1, {"cleanup.policy": "compact"})
    assert "is compacted" in stream.run(status=1)
    stream.delete("ledger")
    short = {"retention.ms": "3600000", "retention.bytes": "1000000000"}
    cluster.ensure_topic(cluster.topic("ledger"), 1, short)
    stream.delete("rejected")
    cluster.ensure_topic(cluster.topic("rejected"), 1, {"max.message.bytes": "100000"})
    stream.delete("features")
    cluster.ensure_topic(cluster.topic("features"), 1, {"max.message.bytes": "100000"})
    stream.produce(table)
    stream.send([b"x" * 500_000, transfer("wordy", 10**7, memo="x" * 200_000)])
    log = stream.run(*RINGS, "--keep", "memo", "-X", "isolation.level=read_uncommitted")
    assert "ledger keeps messages for 1h" in log
    assert "ledger is limited in size" in log
    assert "isolation.level is ignored" in log
    features = stream.table("features").drop_columns("memo")
    assert_same(features, from_file("enrich", table, stream.folder))
    assert [reject["cut"] for reject in stream.records("rejected")] == [True, True]


def test_at_its_memory_limit_a_worker_stops_with_its_state_intact(stream):
    """This also shows how long the topics that it made keep their messages."""
    stream.send(ring("r", 0))
    assert "error: out of memory" in stream.run(*RINGS, "--max-memory", "1MB", status=1)
    assert "3 scored, 1 alerts" in stream.run(*RINGS)
    configs = topic_configs(stream.cluster, map(stream.cluster.topic, ["features", "ledger"]))
    days = {name.split(".")[1]: int(c["retention.ms"]) / 86_400_000 for name, c in configs.items()}
    assert days == {"features": 7, "ledger": 97}


@pytest.mark.parametrize(
    ("groups", "days"), [(None, [372, 97, 7]), (["feedback"], [372, 7, 7])], ids=["live", "alone"]
)
def test_only_the_ledger_is_kept_as_long_as_verdicts(groups, days):
    settings = FeatureSettings.of("live", groups=groups, add_groups=["feedback"])
    kept = [retention_of(r, settings, WorkerOptions()) for r in ("ledger", "alerts", "features")]
    assert [length // DAY for length in kept] == days


@pytest.mark.full_size
def test_a_strict_broker_that_forgets_idle_transactional_ids(own_broker, tmp_path):
    strict = properties(
        transaction_max_timeout_ms=45_000,
        transactional_id_expiration_ms=2000,
        transaction_remove_expired_transaction_cleanup_interval_ms=500,
    )
    with own_broker(*strict) as broker, Stream(broker.address, "strict", tmp_path) as stream:
        stream.send([transfer(0, 0)])
        refusal = stream.run("-Xtransaction.timeout.ms=50000", status=1)
        assert "transaction.max.timeout.ms" in refusal
        workers = [stream.start(), stream.start("--stage", "score", *RINGS, "--scorer", "named")]
        for number in (1, 2):
            wait_until(lambda: stream.committed("scores") == number, seconds=60)  # noqa: B023
            # No client can ask whether an id has expired, so this waits for twice its time.
            time.sleep(5)
            stream.send([transfer(number, number)])
        wait_until(lambda: stream.committed("scores") == 3, seconds=60)
        assert all("forgotten" in worker.stop() for worker in workers)
        assert stream.ids("scores") == ["0", "1", "2"]


@pytest.mark.full_size
def test_without_a_transaction_coordinator(own_broker, tmp_path):
    broker = own_broker(*properties(transaction_state_log_replication_factor=3))
    with broker, Stream(broker.address, "alone", tmp_path) as stream:
        stream.send(ring("r", 0))
        worker = stream.start("--web-port", 0)
        wait_until(lambda: "Waiting for the transaction coordinator" in worker.log(), seconds=40)
        assert "transaction coordinator" in worker.get("readyz")[1]
        assert worker.metric("waiting_seconds") >= 5
        worker.process.terminate()
        assert "stopped while waiting" in worker.ends_with(1)

        pq.write_table(
            pa.Table.from_pylist([transfer("old", -1)]), past := tmp_path / "old.parquet"
        )
        for options in (["--history", past], [], ["--stage", "score"]):
            stream.run(*RINGS, "--guarantee", "at-least-once", *options)
        assert stream.ids("alerts") == ["r2"]
