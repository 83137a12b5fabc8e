"""Runs the benchmarks, each in a process of its own: `python -m benchmarks [NAME...]`."""

import subprocess
import sys

from benchmarks.harness import DATA

USUAL = ("core", "live", "scoring", "memory", "pipeline", "latency", "serve")
USUAL += ("cycles", "cliques", "motifs")
LONG = ("formats", "recovery", "files", "detection", "feedback", "patterns")
LONG += ("standby", "faults", "cluster", "gpu")

if unknown := set(sys.argv[1:]) - {*USUAL, *LONG}:
    sys.exit(f"there is no benchmark {min(unknown)}; there are {', '.join(USUAL + LONG)}")
if not DATA.is_dir():
    sys.exit("the benchmarks need the public data in ../shared/data: see docs/benchmarks.md")
statuses = [
    subprocess.call([sys.executable, "-m", f"benchmarks.{name}"]) for name in sys.argv[1:] or USUAL
]
sys.exit(any(statuses))
