"""Runs the files `isolated_*.py` where Dask can reach nothing but loopback."""

import os
import subprocess
import sys
from pathlib import Path

import pytest

from tests.support import ROOT

HERE = Path(__file__).parent
ISOLATED = [sys.executable, ROOT / "scripts" / "loopback_only.py"]


@pytest.mark.parametrize("file", sorted(HERE.glob("isolated_*.py")), ids=lambda file: file.stem)
def test_on_a_cluster(file, tmp_path):
    if subprocess.run([*ISOLATED, "true"], capture_output=True).returncode:
        pytest.skip("Dask is run only in a network namespace, and none can be made here")
    strays = tmp_path / "strays"
    strays.touch()
    path = os.pathsep.join([str(HERE / "watch"), os.environ.get("PYTHONPATH", str(ROOT))])
    result = subprocess.run(
        [
            *ISOLATED,
            sys.executable,
            "-m",
            "pytest",
            "-q",
            "--durations=5",
            f"--basetemp={tmp_path / 'inner'}",
            file,
        ],
        cwd=ROOT,
        env=os.environ | {"PYTHONPATH": path, "STRAY_ADDRESSES": str(strays)},
        capture_output=True,
        text=True,
    )
    print(result.stdout)
    assert result.returncode == 0, result.stderr
    assert strays.read_text() == ""
