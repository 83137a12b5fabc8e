import json
import os
import pty
import signal
import subprocess
import termios
from itertools import permutations

import pyarrow.parquet as pq
import pytest

from tests.support import EDDYLINE, eddyline

PAYMENTS = """id,source,target,timestamp,amount
t1,007,"Lee, Ann",2024-03-01T09:00:00Z,10
t2,"Lee, Ann",7,2024-03-01T10:00:00Z,9
t3,7,007,2024-03-01T11:00:00Z,8
t4,007,7,2024-03-05T11:00:00Z,1
"""


@pytest.fixture
def payments(tmp_path):
    (tmp_path / "payments.csv").write_text(PAYMENTS)
    return tmp_path / "payments.csv"


def test_counts_by_length(payments):
    words = eddyline("cycles", payments).stdout.split()
    assert words == ["length", "cycles", "2", "1", "3", "1", "total", "2"]


@pytest.mark.parametrize(
    ("options", "by_size"),
    [
        (["--window", "2h"], {"3": 1}),
        (["--through", "Lee, Ann"], {"3": 1}),
        (["--through", "Lee, Ann,7"], {"3": 1}),
        (["--through", "007,7"], {"2": 1}),
        (["--since", "2024-03-01T11:00"], {"2": 1}),
    ],
)
def test_json(payments, options, by_size):
    answer = json.loads(eddyline("cycles", payments, "--json", *options).stdout)
    assert answer == {"total": 1, "by_size": by_size, "truncated": False}


def test_listing_to_a_file(payments, tmp_path):
    eddyline("cycles", payments, "--temporal", "--window", "1d", "--list", tmp_path / "out.parquet")
    (row,) = pq.read_table(tmp_path / "out.parquet").to_pylist()
    assert (row["accounts"], row["ids"]) == (["007", "Lee, Ann", "7"], ["t1", "t2", "t3"])
    assert [time.hour for time in row["times"]] == [9, 10, 11]


def test_from_a_pipe_to_a_pipe_with_a_limit():
    result = eddyline("cycles", "-", "--list", "-", "--limit", 1, input="1 2\n2 1\n2 3\n3 2\n")
    assert len(result.stdout.splitlines()) == 2
    assert "cut at the limit of 1" in result.stderr


def test_mistakes_get_one_line(payments):
    assert "no account '8'" in eddyline("cycles", payments, "--through", 8, status=1).stderr
    assert "is an input" in eddyline("cycles", payments, "--list", payments, status=1).stderr
    assert payments.read_text() == PAYMENTS


@pytest.mark.parametrize("options", [[], ["--algorithm", "t-fec"], ["--list", "out.parquet"]])
def test_an_endless_search_shows_progress_and_heeds_ctrl_c(tmp_path, options):
    (tmp_path / "full").write_text("".join(f"{a} {b}\n" for a, b in permutations(range(40), 2)))
    screen, terminal = pty.openpty()
    termios.tcsetwinsize(terminal, (24, 80))
    command = [*EDDYLINE, "cycles", "full", *options]
    with subprocess.Popen(command, cwd=tmp_path, stderr=terminal) as process:
        os.close(terminal)
        try:
            shown = b""
            while b"found" not in shown:
                shown += os.read(screen, 1024)
            process.send_signal(signal.SIGINT)
            assert process.wait(timeout=20) == 130
        finally:
            process.kill()
            os.close(screen)
    assert [path.name for path in tmp_path.iterdir()] == ["full"]
