"""What verdicts add to `live`, when they come seven days late.

`python -m benchmarks.feedback [--candidates N] [DATA SET...]`
"""

import argparse
from collections.abc import Iterator

import numpy as np
import pyarrow as pa

from benchmarks.detection import AMPLE_SECONDS, FURTHER, PUBLIC
from benchmarks.harness import check, print_table
from benchmarks.workloads import public
from eddyline import FeatureSettings
from eddyline.durations import DAY
from eddyline.model.split import times_of
from eddyline.model.training import train

DATA_SETS = FURTHER | PUBLIC
DELAY = 7 * DAY


def half_confirmed(transfers: pa.Table) -> pa.Table:
    """The other half is known to neither the features nor the fit, but still counts in the test."""
    is_missed = np.random.default_rng(0).random(len(transfers)) < 0.5
    known = pa.array(times_of(transfers) + DELAY, transfers["timestamp"].type, mask=is_missed)
    return transfers.append_column("confirmed_at", known)


def figures(name: str, candidates: int) -> Iterator[str]:
    transfers = public(DATA_SETS[name])
    runs = [
        (transfers, FeatureSettings.of("live")),
        (transfers, FeatureSettings.of("live", label_delay="7d")),
        (half_confirmed(transfers), FeatureSettings.of("live", label_time_column="confirmed_at")),
    ]
    for table, settings in runs:
        training = train(table, settings, candidates=candidates, time_budget=AMPLE_SECONDS)
        test = training.summary()["test"]
        check(test["average_precision"] > test["positives"] / test["rows"], "it beats chance")
        yield f"{test['f1']:.3f} / {test['average_precision']:.3f}"


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("names", nargs="*", default=list(DATA_SETS))
    parser.add_argument("--candidates", type=int, default=8)
    given = parser.parse_args()
    print_table(
        "Test F1 / average precision",
        ["Data", "No verdicts", "All confirmed", "Half confirmed"],
        ([name, *figures(name, given.candidates)] for name in given.names),
    )
