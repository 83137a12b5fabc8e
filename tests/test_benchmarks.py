"""The benchmarks take too long to run here, but a name that they import must not go missing."""

import subprocess
import sys

from tests.support import ROOT


def test_every_benchmark_loads():
    names = [f"benchmarks.{path.stem}" for path in ROOT.glob("benchmarks/[!_]*.py")]
    command = [sys.executable, "-c", f"import {', '.join(names)}"]
    result = subprocess.run(command, cwd=ROOT, capture_output=True, text=True)
    assert result.returncode == 0, result.stderr
