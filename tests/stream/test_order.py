"""Partitions, disorder, duplicates and bad input, on a real broker."""

import base64
import json
import time

import pyarrow as pa
import pytest

from eddyline.files.rendering import json_lines
from tests.formats import validator
from tests.stream.harness import assert_same, from_file, payments, transfer, wait_until


def test_a_backlog_on_six_partitions_gives_the_features_of_the_sorted_file(stream):
    table = payments(30_000)
    lines = bytes(json_lines(table.combine_chunks().to_batches()[0])).splitlines()
    # Uneven shares: one partition has most rows, and one has only the last.
    partition_of = [5 if row > 29_000 else max(0, row % 9 - 4) for row in range(len(lines))]
    for partition in range(6):
        own = [
            line for line, chosen in zip(lines, partition_of, strict=True) if chosen == partition
        ]
        stream.send(own, partition, partitions=6)
    stream.run("--idle-wait", "0", "--batch-size", 1000)
    assert_same(stream.table("features"), from_file("enrich", table, stream.folder), exactly=True)


def test_an_idle_partition_holds_up_the_others_only_for_a_while(stream):
    stream.send([transfer(1, 10)], partitions=2)
    worker = stream.start("--idle-wait", "300ms")
    wait_until(lambda: stream.committed() == 1)
    stream.send([transfer(2, 4)], partition=1)
    wait_until(lambda: stream.committed() == 2)
    worker.stop()
    assert stream.table("features")["late_seconds"].to_pylist() == [0, 6]


@pytest.mark.parametrize("noise", [[], [b"ping"]], ids=["silent", "only rejects"])
def test_sparse_traffic_does_not_renew_the_wait_for_ever(stream, noise):
    stream.send([], partitions=2)
    stream.start("--idle-wait", "400ms").wait_for("Running")
    for second in range(240):
        stream.send([transfer(second, second)])
        stream.send(noise, partition=1)
        time.sleep(0.25)
        if second % 4 == 3 and stream.committed():
            return
    pytest.fail("nothing came out while the traffic lasted")


def test_a_held_transfer_that_new_settings_cannot_use_is_rejected(stream):
    stream.send([transfer(1, 0), transfer(2, 7200, fee="free")])
    worker = stream.start("--reorder-delay", "1h")
    wait_until(lambda: stream.committed() == 1)
    worker.stop()
    assert "1 rejected" in stream.run("--keep", "fee:number")


def test_the_reorder_delay_absorbs_small_disorder(stream):
    stream.send([transfer(second, second) for second in (10, 8, 20, 16, 30, 5)])
    stream.run("--reorder-delay", "5s")
    features = stream.table("features")
    assert features["id"].to_pylist() == ["8", "10", "16", "20", "5", "30"]
    assert features["late_seconds"].to_pylist() == [0, 0, 0, 0, 15, 0]


def test_duplicates_are_rejected_within_the_window_even_across_a_restart(stream):
    options = ["--preset", "paper", "--window", "100s"]
    stream.send([transfer("x", 0), transfer("x", 1), transfer("twin", 0)])
    stream.run(*options)
    stream.send([transfer("x", 100), transfer("x", 101)])
    stream.run(*options)
    assert stream.table("features")["id"].to_pylist() == ["x", "twin", "x"]
    rejects = stream.records("rejected")
    assert [(reject["reason"], reject["origin"]["offset"]) for reject in rejects] == [
        ("duplicate id", 1),
        ("duplicate id", 3),
    ]
    assert json.loads(base64.b64decode(rejects[1]["bytes"])) == transfer("x", 100)


def test_bad_messages_are_rejected_and_their_neighbours_carry_on(stream):
    bomb = pa.BufferOutputStream()
    zeros = pa.record_batch({"source": pa.repeat(0, 20_000_000)})
    with pa.ipc.new_stream(
        bomb, zeros.schema, options=pa.ipc.IpcWriteOptions(compression="zstd")
    ) as writer:
        for _ in range(15):
            writer.write_batch(zeros)
    future = json.dumps(transfer("f", 0) | {"timestamp": time.time() + 700}).encode()
    bad = [b'{"source": ', None, b"\xff\xfe", future, bomb.getvalue().to_pybytes(), b"x" * 990_000]
    stream.send(
        [message for index, one in enumerate(bad) for message in (one, transfer(index, index))]
    )
    stream.run()
    features = stream.table("features")
    assert features["id"].to_pylist() == [str(index) for index in range(len(bad))]
    assert not any(features["late_seconds"].to_pylist())
    rejects = sorted(stream.records("rejected"), key=lambda reject: reject["origin"]["offset"])
    words = [
        "broken JSON",
        "tombstone",
        "UTF-8",
        "future",
        "expands to 2,400,000,000",
        "not a JSON",
    ]
    for reject, original, word in zip(rejects, bad, words, strict=True):
        validator("reject").validate(reject)
        assert word in reject["reason"]
        assert (reject["bytes"] and base64.b64decode(reject["bytes"])) == (
            original and original[:600_000]
        )
    assert (rejects[-1]["cut"], rejects[-1]["size"]) == (True, 990_000)
