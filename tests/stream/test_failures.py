"""Nothing lost and nothing twice, whatever fails."""

import random
import shutil
import signal
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import closing, contextmanager

import pytest

from eddyline.clients.produce import produce
from tests.stream.harness import Stream, assert_same, from_file, payments, transfer, wait_until

RULE = ["--rule", "temporal_cycle_3+"]


def assert_undisturbed(stream, table):
    assert_same(stream.table("features"), from_file("enrich", table, stream.folder))
    scores = from_file(
        "score", table, stream.folder, *RULE, "--alerts", stream.folder / "alerts.jsonl"
    )
    assert_same(stream.table("scores"), scores)
    alerts = stream.records("alerts")
    assert sorted(alert["id"] for alert in alerts) == sorted(
        scores.filter(scores["alert"])["id"].to_pylist()
    )
    assert alerts
    assert all(alert["evidence"][0]["pattern"] == "temporal_cycle" for alert in alerts)
    assert stream.records("rejected") == []


@contextmanager
def trickling(stream, table, seconds):
    """Produces in the background, so that work is under way whenever something fails."""
    with ThreadPoolExecutor(1) as background:
        batches, rate = table.to_batches(200), len(table) / seconds
        sent = background.submit(produce, stream.cluster, batches, rate=rate)
        yield
        assert sent.result() == len(table)


def shares(table, count):
    size = -(-len(table) // count)
    return [table[first : first + size] for first in range(0, len(table), size)]


@pytest.mark.parametrize(
    ("rows", "kills"), [(30_000, 5), pytest.param(1_000_000, 20, marks=pytest.mark.full_size)]
)
def test_kills_at_random_moments(stream, rows, kills):
    table, rng = payments(rows, days=120), random.Random(rows)
    options = [*RULE, "--state", stream.state, "--snapshot-interval", "200ms", "--idle-wait", "1h"]
    stream.cluster.ensure_topic(stream.cluster.topic("transactions"), 3)
    reached = []
    for kill, share in enumerate(shares(table, kills)):
        before = stream.committed("ledger")
        worker = stream.start(*options).wait_for("Running")
        with trickling(stream, share, seconds=1.2):
            if kill % 2:
                # On a slow machine, the kills could otherwise all come before the first commit.
                wait_until(lambda: stream.committed("ledger") > before)  # noqa: B023
            time.sleep(rng.uniform(0, 0.8))
            worker.crash()
        reached.append(stream.committed("ledger"))
    stream.run(*options)
    assert any(0 < count < rows for count in reached)
    assert_undisturbed(stream, table)


def test_a_frozen_worker_is_fenced(stream):
    table = payments(6000)
    options = [*RULE, "--state", stream.state]
    stream.produce(table[:2000])
    frozen = stream.start(*options, "--commit-interval", "2s").wait_for("Running")
    wait_until(lambda: stream.committed() == 2000)
    stream.produce(table[2000:4000])
    frozen.send_signal(signal.SIGSTOP)
    replacement = stream.start(*options).wait_for("Running")
    frozen.send_signal(signal.SIGCONT)
    stream.produce(table[4000:])
    assert "fenced" in frozen.ends_with(1)
    wait_until(lambda: stream.rows("scores") >= 6000, every=0.5)
    replacement.stop()
    assert_undisturbed(stream, table)


def test_a_broker_restart_is_waited_out(own_broker, tmp_path):
    table, broker = payments(20_000), own_broker()
    with Stream(broker.address, "restart", tmp_path) as stream:
        with broker:
            stream.produce(table[:15_000])
            worker = stream.start(*RULE, "--batch-size", 50).wait_for("Running")
            wait_until(stream.committed)
        worker.wait_for("Waiting for the broker")
        with broker:
            stream.produce(table[15_000:])
            wait_until(lambda: stream.committed("scores") == 20_000 or worker.has_ended())
            worker.stop()
            assert_undisturbed(stream, table)


def test_a_scorer_that_loses_its_place_in_the_group_takes_it_again(stream):
    """A restarted broker may do this to a member that nobody has replaced."""
    table = payments(6000)
    stream.start("--stage", "enrich")
    worker = stream.start(*RULE, "--stage", "score", "--scorer", "named").wait_for("Running")
    with trickling(stream, table, seconds=6):
        wait_until(lambda: stream.committed("scores"))
        same_name = {"group.instance.id": "named", "partition.assignment.strategy": "roundrobin"}
        with closing(stream.cluster.consumer(f"{stream.cluster.name}.score", same_name)) as other:
            other.subscribe([stream.cluster.topic("features")])
            wait_until(lambda: other.poll(0.1) or other.assignment())
    worker.wait_for("Starting over")
    wait_until(lambda: stream.rows("scores") >= len(table), every=0.5)
    worker.stop()
    assert stream.table("scores")["id"] == table["id"]


def test_sigterm_then_a_snapshot_a_damaged_one_and_none(stream):
    table, options = (
        payments(10_000, days=200),
        [*RULE, "--state", stream.state, "--batch-size", 500],
    )
    stream.produce(table[:2500])
    worker = stream.start(*options).wait_for("Running")
    worker.stop()
    stream.run(*options)

    stream.produce(table[2500:5000])
    assert "from a snapshot" in stream.run(*options)

    stream.produce(table[5000:7500])
    for path in stream.state.iterdir():
        path.write_bytes(path.read_bytes()[:-100] + bytes(100))
    log = stream.run(*options)
    assert "is damaged" in log
    assert "from the ledger" in log

    stream.produce(table[7500:])
    shutil.rmtree(stream.state)
    assert "from the ledger" in stream.run(*options)
    assert_undisturbed(stream, table)


def test_at_least_once_loses_nothing(stream):
    table, options = payments(12_000), [*RULE, "--guarantee", "at-least-once", "--batch-size", 100]
    stream.produce(table)
    for _ in range(2):
        before = stream.committed("ledger")
        worker = stream.start(*options).wait_for("Running")
        wait_until(lambda: stream.committed("ledger") > min(before, 11_999), every=0)  # noqa: B023
        worker.crash()
    stream.run(*options)
    expected = from_file("enrich", table, stream.folder)
    features = stream.table("features")
    row_of = {id_: row for row, id_ in enumerate(features["id"].to_pylist())}
    assert_same(features.take([row_of[id_] for id_ in table["id"].to_pylist()]), expected)
    scores = stream.table("scores")
    assert set(scores["id"].to_pylist()) == row_of.keys()
    alerting = set(scores.filter(scores["alert"])["id"].to_pylist())
    assert {alert["id"] for alert in stream.records("alerts")} == alerting != set()


def test_two_replicas_and_two_scorers_give_one_workers_output(stream):
    table = payments(24_000, days=120)
    replicas = [
        ["--stage", "enrich", "--replicas", 2, "--replica", n, "--state", stream.state / str(n)]
        for n in (0, 1)
    ]
    scorers = [["--stage", "score", *RULE, "--scorer", "named"], ["--stage", "score", *RULE]]
    roles = [*replicas, *scorers]
    workers = [stream.start(*role) for role in roles]
    for worker in workers:
        worker.wait_for("Running")
    for role, share in zip([1, 2, 0, 3], shares(table, 4), strict=True):
        before = stream.committed("ledger")
        with trickling(stream, share, seconds=2):
            wait_until(lambda: stream.committed("ledger") > before + 1000)  # noqa: B023
            workers[role].crash()
            workers[role] = stream.start(*roles[role])
    # Idleness is no sign of the end here: a worker is also idle while another is restarted.
    wait_until(lambda: stream.rows("scores") >= len(table), every=0.5)
    for worker in workers:
        worker.wait_for("Running").process.terminate()
    logs = [worker.ends_with(0) for worker in workers]
    assert all("enriched" in log for log in logs[:2])
    assert_undisturbed(stream, table)


def test_forgotten_group_offsets_repeat_nothing(stream):
    table, options = payments(6000), ["--stage", "enrich", "--batch-size", 300]
    stream.produce(table[:3000])
    stream.run(*options)
    stream.run("--stage", "score", *RULE)
    groups = [f"{stream.cluster.name}.{name}" for name in ("enrich-0", "score")]
    for outcome in stream.cluster.admin.delete_consumer_groups(groups).values():
        outcome.result()
    stream.produce(table[3000:])
    stream.run(*RULE)
    assert_undisturbed(stream, table)


def test_features_that_expire_after_being_scored_are_no_loss(stream):
    stream.send([transfer(1, 1)])
    stream.run(*RULE)
    stream.remove_before("features", -1)
    stream.send([transfer(2, 2)])
    assert "1 scored" in stream.run(*RULE)
    stream.remove_before("ledger", -1)
    stream.send([transfer(3, 3)])
    assert "1 accepted" in stream.run("--accept-loss")


def test_a_cut_ledger_needs_a_snapshot_or_consent(stream):
    table = payments(3000)
    stream.produce(table[:1000])
    stream.run("--state", stream.state)
    stream.remove_before("ledger", -1)
    assert "--accept-loss" in stream.run(status=1)
    stream.produce(table[1000:2000])
    stream.run("--state", stream.state)
    assert_same(stream.table("features"), from_file("enrich", table[:2000], stream.folder))

    stream.produce(table[2000:])
    assert "transfers 0 to 999" in stream.run(status=1)
    assert "1,000 enriched" in stream.run("--accept-loss")


def test_input_that_is_gone_is_not_skipped_in_silence(stream):
    stream.send([transfer(1, 1)])
    stream.run()
    stream.send([transfer(2, 2), transfer(3, 3)])
    stream.remove_before("transactions", 2)
    assert "saved offset 1" in stream.run(status=1)
    stream.run("--accept-loss")
    assert stream.table("features")["id"].to_pylist() == ["1", "3"]


def test_other_settings_and_another_streams_state_are_refused(stream, broker):
    stream.send([transfer(1, 1)])
    stream.run("--state", stream.state)
    log = stream.run("--window", "2h", status=1)
    assert "window is 1d, not 2h" in log
    assert "new --name" in log
    with Stream(broker, f"{stream.cluster.name}-other", stream.folder) as other:
        assert "another stream" in other.run("--state", stream.state, status=1)


def test_sasl_works_and_its_secret_reaches_no_log(own_broker, tmp_path):
    """A broker is slow to start, so this also shows that it does not outlive its parent."""
    secret, login = (
        "correct-horse-battery",
        "org.apache.kafka.common.security.plain.PlainLoginModule",
    )
    properties = {
        "listener.security.protocol.map": "CLIENT:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT",
        "sasl.enabled.mechanisms": "PLAIN",
        "sasl.mechanism.inter.broker.protocol": "PLAIN",
        "listener.name.client.plain.sasl.jaas.config": (
            f'{login} required username="bank" password="{secret}" user_bank="{secret}";'
        ),
    }
    client = {
        "security.protocol": "sasl_plaintext",
        "sasl.mechanism": "PLAIN",
        "sasl.username": "bank",
    }
    with (
        own_broker(*(f"--property={key}={value}" for key, value in properties.items())) as broker,
        Stream(broker.address, "sasl", tmp_path, client | {"sasl.password": secret}) as stream,
    ):
        stream.produce(payments(1000))
        log = stream.run(*RULE, "-Xdebug=security,conf")
        assert "1,000 scored" in log
        assert secret not in log
        refusal = stream.run("-Xsasl.password=not-" + secret, status=1)
        assert "authentication" in refusal.lower()
        assert secret not in refusal

        assert broker.is_listening()
        broker.process.kill()
        wait_until(lambda: not broker.is_listening())
