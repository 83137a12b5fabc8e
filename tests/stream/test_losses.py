"""Nothing goes wrong without a word, and no loss is reported where there is none."""

import shutil

import pyarrow.parquet as pq
import pytest

from eddyline.files.rendering import json_lines
from eddyline.kafka.publisher import TransactionalPublisher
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
YEAR = 365 * 86_400


def without_ids(seconds):
    return [transfer(None, second) for second in seconds]


def test_one_bad_clock_changes_nothing_among_other_accounts(stream):
    """Each ring has its hops in different partitions, one of which also has the bad clocks."""
    hops = [hop for number in range(20) for hop in ring(f"r{number}", 10 + 3 * number)]
    own = hops[::2]
    own.insert(12, transfer("year", YEAR, "x", "y"))
    own.insert(2, transfer("fast", 540, "x", "y"))
    stream.send(own, partition=0, partitions=2)
    stream.send(hops[1::2], partition=1)
    stream.run(*RINGS)
    assert stream.ids("alerts") == [f"r{number}2" for number in range(20)]
    assert "fast" in stream.ids("scores")
    (reject,) = stream.records("rejected")
    assert reject["reason"] == "timestamp is more than 10m ahead of the transfers around it"


def test_an_input_topic_made_again_is_noticed_and_its_offsets_give_new_ids(stream):
    stream.send(without_ids(range(100)))
    stream.run()
    stream.delete("transactions")
    stream.send(without_ids(range(100, 250)))
    assert "deleted or made again" in stream.run(status=1)
    worker = stream.start("--accept-loss")
    wait_until(lambda: stream.committed() == 250)
    assert len(set(stream.ids("features"))) == 250
    stream.delete("transactions")
    stream.send(without_ids([250]))
    assert "--accept-loss" in worker.ends_with(1)


@pytest.mark.full_size
def test_an_input_that_was_truncated_and_has_grown_again_is_noticed(own_broker, tmp_path):
    broker, log = own_broker(), tmp_path / "kafka/data/cut.transactions-0"
    with Stream(broker.address, "cut", tmp_path) as stream:
        with broker:
            stream.send(without_ids(range(50)))
        shutil.copytree(log, tmp_path / "shorter")
        with broker:
            stream.send(without_ids(range(50, 100)))
            stream.run()
        shutil.rmtree(log)
        shutil.copytree(tmp_path / "shorter", log)
    with Stream(broker.address, "cut", tmp_path) as stream, broker:
        stream.send(without_ids(range(100, 250)))
        assert "truncated" in stream.run(status=1)
        assert "150 accepted, 0 rejected" in stream.run("--accept-loss")


def test_a_deleted_ledger_is_no_fresh_start(stream):
    stream.send([transfer(1, 1)])
    stream.run(*RINGS)
    stream.delete("ledger")
    stream.send([transfer(2, 2)])
    assert "every transfer" in stream.run(*RINGS, status=1)
    stream.run(*RINGS, "--accept-loss")
    assert stream.ids("scores") == ["1", "2"]


def test_a_partition_behind_an_open_transaction_is_waited_for_and_shown(stream):
    stream.send([transfer("later", 100)], partition=1, partitions=2)
    upstream = stream.open_transaction(ring("r", 0))
    worker = stream.start(*RINGS, "--idle-wait", "100ms", "--max-wait", "1s", "--web-port", 0)
    wait_until(lambda: "end its transaction" in worker.get("readyz")[1] or stream.committed())
    assert worker.get("readyz")[0] == 503
    assert worker.metric('lag_messages{stage="enrich"}') == 4
    assert worker.metric('lag_seconds{stage="enrich"}') > 4
    upstream.commit_transaction()
    wait_until(lambda: stream.committed() == 4)
    assert stream.table("features")["late_seconds"].to_pylist() == [0] * 4
    wait_until(lambda: worker.metric('lag_messages{stage="enrich"}') == 0)
    assert worker.get("readyz") == (200, "ready")


@pytest.mark.parametrize("start_at", [False, True])
def test_history_that_overlaps_an_input_without_ids_counts_once(stream, start_at):
    table = payments(3000, days=200).drop_columns("id")
    pq.write_table(table[:2000], history := stream.folder / "history.parquet")
    stream.send(rows_of(table))
    options = ["--start-at", table["timestamp"][2000].as_py().isoformat()] * start_at
    log = stream.run("--history", history, "--batch-size", 150, *options)
    assert ("overlaps the history" in log) != start_at
    assert len(stream.records("rejected")) == (0 if start_at else 2000)
    expected = from_file("enrich", table, stream.folder)[2000:]
    assert_same(stream.table("features").drop_columns("id"), expected)


def rows_of(table):
    return bytes(json_lines(table.combine_chunks().to_batches()[0])).splitlines()


def test_a_new_graph_can_start_at_the_end_of_its_input(stream):
    stream.send([transfer(1, 1)])
    stream.run("--start-at", "latest")
    stream.send([transfer(2, 2)])
    stream.run("--start-at", "latest")
    assert stream.ids("features") == ["2"]


@pytest.mark.full_size
def test_a_history_whose_loading_was_cut_short_is_finished(stream):
    table = payments(200_000, days=60)
    pq.write_table(table[:-1000], history := stream.folder / "history.parquet")
    options = ["--history", history, "--batch-size", 20]
    worker = stream.start(*options)
    wait_until(lambda: stream.committed("ledger"), every=0)
    worker.crash()
    assert "cut short" in stream.run(status=1)
    stream.produce(table[-1000:])
    assert "199,000 past transfers" in stream.run("--history", history)
    assert_same(stream.table("features"), from_file("enrich", table, stream.folder)[-1000:])


def test_one_lost_message_of_features_is_not_taken_for_a_marker(stream):
    common = ["--guarantee", "at-least-once", "--partitions", 1]
    score = ["--stage", "score", *RINGS, *common]
    stream.send([transfer(1, 1)])
    stream.run(*RINGS, *common)
    stream.send([transfer(2, 2)])
    stream.run(*common)
    stream.remove_before("features", -1)
    assert "--accept-loss" in stream.run(*score, status=1)


@pytest.mark.parametrize("stage", [[], ["--stage", "score"]], ids=["one process", "scorer"])
def test_a_restart_without_rescore_repeats_no_alert(stream, stage):
    stream.send(ring("a", 0))
    stream.run("--rule", "amount > 5")
    stream.send(ring("b", 10))
    if stage:
        stream.run()
    assert "6 scored" in stream.run(*stage, *RINGS, "--rescore")
    assert "nothing came" in stream.run(*stage, *RINGS)
    assert stream.ids("alerts") == ["a2", "b2"]


def test_the_expiry_of_aborted_records_is_no_loss(stream):
    stream.send([transfer(1, 1)])
    stream.run(*RINGS, "--state", stream.state, "--partitions", 1)
    stream.open_transaction([transfer(2, 2), transfer(3, 3)]).abort_transaction()
    crashed = TransactionalPublisher(stream.cluster, f"{stream.cluster.name}.enrich-0", 60_000)
    for role in ("ledger", "features") * 3:
        crashed.send((stream.cluster.topic(role), 0), b"never committed")
    crashed.flush()
    stream.run("--state", stream.state)
    for role in ("transactions", "ledger", "features"):
        stream.remove_before(role, -1)
    stream.send([transfer(4, 4)])
    assert "1 scored" in stream.run(*RINGS, "--state", stream.state)
    assert stream.ids("scores") == ["1", "4"]
