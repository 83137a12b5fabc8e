"""What many tests need: the command line, and the public data."""

import os
import subprocess
import sys
from pathlib import Path

import pytest
from click.testing import CliRunner

from eddyline.cli import main

ROOT = Path(__file__).resolve().parent.parent
DATA = ROOT.parent / "shared" / "data"
EDDYLINE = [sys.executable, "-m", "eddyline"]


def public_data(name):
    if not (DATA / name).exists():
        pytest.skip(f"the public data file {name} is not in ../shared/data")
    return DATA / name


def eddyline(*arguments, status=0, env=None, **options):
    """Runs the command, and checks its exit status and that it printed no traceback."""
    result = subprocess.run(
        [*EDDYLINE, *map(str, arguments)],
        capture_output=True,
        text=True,
        env=os.environ | (env or {}),
        **options,
    )
    assert "Traceback" not in result.stderr, result.stderr
    assert result.returncode == status, result.stderr
    return result


def in_process(*arguments):
    """The standard output of a command that only sets a test up, or reads its result."""
    result = CliRunner().invoke(main.eddyline, list(map(str, arguments)), catch_exceptions=False)
    assert result.exit_code == 0, result.stderr
    return result.stdout
