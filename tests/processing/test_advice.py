"""What a long or hopeless job says while it runs."""

import logging

import numpy as np
import pyarrow as pa

from eddyline import progress
from tests.stream.harness import from_file, payments


def test_truncated_rows_and_a_rule_that_fires_too_often_are_warned_of_once(tmp_path, caplog):
    rng = np.random.default_rng(0)
    accounts = {end: rng.integers(100, size=12_000) for end in ("source", "target")}
    dense = pa.table(accounts | {"timestamp": 1_700_000_000 + np.arange(12_000)})
    rules = ["--rule", "amount > 0", "--rule", "amount > 5", "--batch-size", 500]
    from_file("score", dense, tmp_path, *rules, "--preset", "paper", "--budget", 20)
    truncated, common = sorted(m for m in caplog.messages if "of the last" in m)[::-1]
    assert "--preset live" in truncated
    assert "'amount > 0'" in common


def test_a_thin_stream_gets_no_such_warning(tmp_path, caplog):
    from_file("score", payments(12_000), tmp_path, "--rule", "temporal_cycle_3+")
    assert not [message for message in caplog.messages if "of the last" in message]


def test_without_a_terminal_progress_is_a_few_lines_with_the_recent_rate(monkeypatch, caplog):
    caplog.set_level(logging.INFO)
    clock = [0]
    monkeypatch.setattr(progress, "time", type("Time", (), {"monotonic": lambda: clock[0]}))
    with progress.progress(1_000_000, "transfers") as count_done:
        for clock[0] in range(1, 41):
            count_done(10_000 if clock[0] <= 5 else 100)
    assert caplog.messages == [
        "50,000 of 1,000,000 transfers (5%), at 10,000 a second: about 95 seconds left",
        "53,000 of 1,000,000 transfers (5%), at 100 a second: about 3 hours left",
    ]
