"""How long a worker takes to get a window of five million transfers back."""

import re
import time
from collections.abc import Iterator

from benchmarks.harness import check, print_table
from benchmarks.streaming import local_kafka, new_graph, worker
from eddyline.clients.produce import produce
from eddyline.simulation import simulate

ROWS = 5_000_000
# Recovery runs no search, so the least budget only shortens the filling of the ledger.
FEATURES = ("--preset", "paper", "--budget", 1)


def measure() -> Iterator[list[str]]:
    with local_kafka() as kafka:
        cluster, state = new_graph(kafka), ["--state", kafka.folder / "state"]
        produce(cluster, simulate(ROWS, seed=1, accounts=500_000, days=0.99), as_arrow=True)
        with worker(cluster, *FEATURES, *state, "--until-idle", 1, until_it_ends=True):
            pass
        for source, options in [("a snapshot", state), ("the ledger", [])]:
            launched = time.perf_counter()
            with worker(cluster, *FEATURES, *options) as (running, said, _):
                found = re.search(rf"Recovered {ROWS:,} transfers from {source} in (\S+) s", said)
            check(found is not None, f"the whole window comes back from {source}")
            yield [source, found[1], f"{running - launched:.1f}"]


def main() -> None:
    header = ["From", "Recovery, s", "Launch to running, s"]
    print_table("Recovering 5,000,000 transfers among 500,000 accounts", header, measure())


if __name__ == "__main__":
    main()
