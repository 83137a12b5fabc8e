"""`eddyline size`. How near it comes is measured in benchmarks/live.py."""

import json

from tests.support import in_process


def size(*options, per_day=1_000_000, accounts=200_000):
    traffic = ["--per-day", per_day, "--accounts", accounts]
    return json.loads(in_process("size", *traffic, "--json", *options))


def test_it_follows_the_windows_and_the_traffic():
    live = size("--preset", "live")
    assert live["transfers_held"] == 3_000_000
    assert size()["transfers_held"] == 90_000_000
    assert size("--preset", "live", "--flow-cycle-window", "9d")["transfers_held"] == 9_000_000
    assert size("--preset", "live", "--days", 2)["transfers_held"] == 2_000_000
    assert live["memory_bytes"] < size("--preset", "live", accounts=400_000)["memory_bytes"]
    assert live["memory_bytes"] < size()["memory_bytes"] / 5
    assert live["snapshot_recovery_seconds"] < live["ledger_recovery_seconds"]


def test_the_features_topic_has_a_retention_of_its_own():
    week, day = (size("--features-retention", kept)["topic_bytes"] for kept in ("7d", "1d"))
    assert (week["features"], week["ledger"]) == (7 * day["features"], day["ledger"])


def test_it_reads_as_a_table():
    text = in_process("size", "--preset", "live", "--per-day", 1000, "--accounts", 100)
    assert "3,000 transfers of the last 3d" in text
