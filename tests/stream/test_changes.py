"""A standby, a change of settings in place, and erasure."""

import shutil
import signal

import pyarrow.compute as pc
import pyarrow.parquet as pq
import pytest

from eddyline import FeatureSettings
from eddyline.features.snapshot import Snapshot
from tests.stream.harness import assert_same, from_file, payments, ring, transfer, wait_until
from tests.stream.test_failures import RULE, assert_undisturbed, shares, trickling
from tests.support import in_process


@pytest.mark.parametrize(
    "signals",
    [
        [signal.SIGTERM],
        pytest.param([signal.SIGKILL, signal.SIGSTOP, signal.SIGTERM], marks=pytest.mark.full_size),
    ],
)
def test_a_standby_takes_over_and_nothing_is_lost_or_repeated(stream, signals):
    table, options = payments(12_000), [*RULE, "--standby", "--web-port", 0]
    leader = stream.start(*options).wait_for("Running")
    for number, share in zip(signals, shares(table, len(signals)), strict=True):
        standby = stream.start(*options).wait_for("Standing by")
        before = stream.committed("ledger")
        with trickling(stream, share, seconds=2):
            wait_until(lambda: standby.metric("graph_transfers") > before)  # noqa: B023
            assert (leader.metric("leader"), standby.metric("leader")) == (1, 0)
            assert standby.get("readyz") == (200, "ready")
            leader.send_signal(number)
        standby.wait_for("Running")
        if number == signal.SIGSTOP:
            leader.send_signal(signal.SIGCONT)
            wait_until(lambda: leader.log().count("Standing by") == 2)  # noqa: B023
            leader.stop()
        assert "Starting over" not in standby.log()
        leader = standby
    wait_until(lambda: stream.rows("scores") >= len(table))
    leader.stop()
    assert_undisturbed(stream, table)


def test_settings_change_in_place(stream):
    table, state = payments(9000, days=30), ["--state", stream.state, "--batch-size", 500]
    old, new = [*RULE, "--preset", "paper", *state], ["--rule", "flow_cycle_3+", "--preset", "live"]
    stream.produce(table[:3000])
    worker = stream.start(*old)
    wait_until(lambda: stream.committed() == 3000)
    assert "--rebuild" in stream.run(*new, status=1)
    worker.stop()
    stream.produce(table[3000:6000])
    log = stream.run(*new, *state, "--rebuild")
    assert "Changed the stream's settings" in log
    assert "too short for the new window" not in log
    stream.produce(table[6000:])
    assert "from a snapshot" in stream.run(*new, *state)

    expected = from_file("enrich", table, stream.folder, "--preset", "live")
    features = stream.table("features")[3000:]
    assert_same(features.select(["id", *FeatureSettings.of("live").columns]), expected[3000:])
    alerting = [
        from_file("score", table, stream.folder, *options[:4])[rows].filter(pc.field("alert"))["id"]
        for options, rows in [(old, slice(3000)), (new, slice(3000, None))]
    ]
    assert all(map(len, alerting))
    assert stream.ids("alerts") == [id_ for ids in alerting for id_ in ids.to_pylist()]

    in_process("tail", "ledger", "-o", export := stream.folder / "ledger.csv", *stream.options)
    in_process("enrich", export, "-o", again := stream.folder / "again.parquet", "--preset", "live")
    assert_same(pq.read_table(again), expected)

    stream.remove_before("ledger", 4)
    assert "too short for the new window of 90d" in stream.run("--rebuild")


def test_a_forgotten_account_is_gone_from_every_replica_and_rebuild(stream):
    name, others = "r-1", ring("s", 0)
    first, second = (
        ["--replicas", 2, "--replica", n, "--state", stream.state / str(n), "--preset", "live"]
        for n in (0, 1)
    )
    stream.send([*ring("r", 0)[:2], *others[:2]])
    workers = [
        stream.start(*r, "--batch-size", 1, "--snapshot-interval", 0) for r in (first, second)
    ]
    wait_until(lambda: stream.committed("ledger") and stream.rows("features") == 4)
    assert "Erased 1 account" in stream.command("forget", name, "--wait", "2m")

    def is_in_no_snapshot():
        try:
            graphs = [Snapshot.open(p).restore() for p in stream.state.glob("*/*.snapshot")]
        except FileNotFoundError:
            return False
        return len(graphs) >= 2 and not any(graph.forget(name) for graph in graphs)

    wait_until(is_in_no_snapshot)
    for worker in workers:
        worker.stop()
    assert not any(name.encode() in path.read_bytes() for path in stream.state.glob("*/*.snapshot"))

    shutil.rmtree(stream.state)
    stream.send([ring("r", 0)[2], others[2], transfer("anew", 3, name, "z")])
    stream.run("--preset", "live", "--rule", "flow_cycle_3+")
    assert stream.ids("alerts") == ["s2"]
    assert stream.table("features")["source_out_degree"][-1].as_py() == 1
    assert stream.ids("ledger") == ["s0", "s1", "r2", "s2", "anew"]
