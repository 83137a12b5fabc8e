"""How much laundering the default training catches, and which features it owes that to.

`python -m benchmarks.detection [default] [presets] [peer] [shuffled] [ablation]` runs those parts
alone.
"""

import statistics
import sys
import time
from collections.abc import Iterator, Sequence
from dataclasses import replace
from functools import partial

import numpy as np
import pyarrow as pa

from benchmarks.harness import check, print_table, timed
from benchmarks.workloads import as_array, public
from eddyline import FeatureSettings, GraphFeatures
from eddyline.features.presets import GROUPS, PAPER, PRESETS
from eddyline.model.halving import Budget
from eddyline.model.learning import Learned, learn
from eddyline.model.options import TrainingOptions
from eddyline.model.screening import choose_inputs
from eddyline.model.split import Split
from eddyline.model.training import Training, train
from eddyline.simulation import simulate

PUBLIC = {"Tide": "transactions/tide.parquet", "AMLSim": "transactions/amlsim.csv.gz"}
FURTHER = {
    "Handbook": "transactions/handbook.parquet",
    "AMLGentex": "transactions/amlgentex.parquet",
    "Bitcoin OTC": "transactions/bitcoin_otc.parquet",
}
SEEDS = (0, 1, 2)
BATCH_ROWS = 16_384
HOUR = 3600
AMPLE_SECONDS = 10 * HOUR
SNAP_ML_PATTERNS = {"scatter-gather": 6 * HOUR, "temp-cycle": 24 * HOUR, "lc-cycle": 24 * HOUR}
SNAP_ML_PAPER = {
    "num_threads": 1,
    "fan": False,
    "time_window": 24 * HOUR,
    "vertex_stats_cols": [3, 4],
    "vertex_stats_feats": list(range(11)),
    **dict.fromkeys(SNAP_ML_PATTERNS, True),
    **{f"{name}_tw": window for name, window in SNAP_ML_PATTERNS.items()},
    **{f"{name}_bins": list(range(2, 11)) for name in SNAP_ML_PATTERNS},
}


def train_by_default(transfers: pa.Table, seed: int = 0) -> Training:
    """With time to spare, so that a busy machine gives the models of an idle one."""
    return train(transfers, FeatureSettings.of(), seed=seed, time_budget=AMPLE_SECONDS)


def learn_from(enriched: pa.Table, features: Sequence[str], **choices) -> Learned:
    """The training of `eddyline train`, on features that are already worked out."""
    options, split = TrainingOptions(**choices), Split.of(enriched)
    fields = enriched.select(
        [field.name for field in enriched.schema if field.type != pa.float32()]
    )
    inputs, _ = choose_inputs(fields, FeatureSettings.of(), split, options)
    batches = enriched.to_batches(BATCH_ROWS)
    return learn(
        lambda: batches, replace(inputs, features=features), split, options, Budget(AMPLE_SECONDS)
    )


def spread(runs: Sequence[Learned]) -> list[str]:
    tests = [run.measures()["test"] for run in runs]
    columns = ([test[name] for test in tests] for name in ("f1", "average_precision"))
    return [f"{statistics.mean(values):.3f} ± {statistics.stdev(values):.3f}" for values in columns]


def default() -> Iterator[list[str]]:
    for name, path in PUBLIC.items():
        transfers = public(path)
        runs = [timed(partial(train_by_default, transfers, seed=seed)) for seed in SEEDS]
        seconds, trainings = zip(*runs, strict=True)
        check(not any(training.warnings for training in trainings), "training gives no warning")
        yield [name, "None", *spread([training.baseline for training in trainings]), ""]
        learned = [training.learned for training in trainings]
        yield [name, "`default`", *spread(learned), f"{max(seconds):.0f}"]


def presets() -> Iterator[list[str]]:
    for name, path in (PUBLIC | FURTHER).items():
        transfers, figures = public(path), []
        for preset in ("default", "live"):
            training = train(transfers, FeatureSettings.of(preset), time_budget=AMPLE_SECONDS)
            test = training.summary()["test"]
            check(test["average_precision"] > test["positives"] / test["rows"], "it beats chance")
            figures.append(f"{test['f1']:.3f} / {test['average_precision']:.3f}")
        yield [name, *figures]


def peer() -> Iterator[list[str]]:
    from snapml import GraphFeaturePreprocessor

    for name, path in PUBLIC.items():
        enriched, preprocessor = public(path), GraphFeaturePreprocessor()
        preprocessor.set_params(SNAP_ML_PAPER)
        edges, features = as_array(enriched), np.empty((103, len(enriched)), np.float32)
        for start in range(0, len(edges), 128):
            batch = slice(start, start + 128)
            features[:, batch] = preprocessor.transform(edges[batch])[:, 5:].T
        names = [f"snap_{index}" for index in range(len(features))]
        for column, values in zip(names, features, strict=True):
            enriched = enriched.append_column(column, [values])
        yield [name, *spread([learn_from(enriched, names, seed=seed) for seed in SEEDS])]


def shuffled() -> Iterator[list[str]]:
    for name, path in PUBLIC.items():
        transfers = public(path)
        labels = np.random.default_rng(0).permutation(transfers["label"].to_numpy())
        transfers = transfers.drop_columns("label").append_column("label", [labels])
        test = train_by_default(transfers).summary()["test"]
        chance = test["positives"] / test["rows"]
        check(test["average_precision"] < 2 * chance, "shuffled labels cannot be learnt")
        yield [name, *(f"{value:.4f}" for value in (test["f1"], test["average_precision"], chance))]


def variants() -> dict[str, Sequence[str]]:
    ours = PRESETS["default"]
    removed = {"the paper's": PAPER} | {
        f"`{group}`": [group] for group in ours if group not in PAPER
    }
    added = {
        "`gather_scatter`, `biclique`, `clique`": ["gather_scatter", "biclique", "clique"],
        "both histograms": ["fan_histogram", "degree_histogram"],
    }
    return {
        "`paper`": PAPER,
        "`default`": ours,
        **{f"without {name}": set(ours) - set(groups) for name, groups in removed.items()},
        **{f"with {name}": [*ours, *groups] for name, groups in added.items()},
    }


def ablation() -> Iterator[list[str]]:
    simulated = pa.Table.from_batches(simulate(200_000, seed=1, accounts=10_000, days=30))
    data = [*map(public, PUBLIC.values()), simulated]
    rows = {name: [name, microseconds(data[0], groups)] for name, groups in variants().items()}
    for transfers in data:
        enriched = GraphFeatures(groups=GROUPS).transform(transfers)
        for name, groups in variants().items():
            columns = FeatureSettings.of(groups=groups).columns
            # One fit, and an alert rate so that there is no refit: only validation is shown.
            curve = learn_from(enriched, columns, candidates=1, alert_rate=0.01).validation
            rows[name].append(f"{curve.f1.max():.3f} / {curve.average_precision:.3f}")
    yield from rows.values()


def microseconds(transfers: pa.Table, groups: Sequence[str], rows: int = 500_000) -> str:
    graph, start = GraphFeatures(groups=groups, threads=1), time.process_time()
    for batch in transfers[:rows].to_batches(2048):
        graph.transform(batch)
    return f"{(time.process_time() - start) / rows * 1e6:.1f}"


TABLES = {
    default: (
        "Default training: test rows, mean ± standard deviation over three seeds",
        ["Data", "Graph features", "F1", "Average precision", "Slowest run, s"],
    ),
    presets: (
        "The presets: F1 / average precision on the test rows, seed 0",
        ["Data", "`default`", "`live`"],
    ),
    peer: (
        "The same training on Snap ML's 103 features, at the paper's windows and batch 128",
        ["Data", "F1", "Average precision"],
    ),
    shuffled: (
        "Default training with the labels shuffled: test rows",
        ["Data", "F1", "Average precision", "Share of positives"],
    ),
    ablation: (
        "Ablation: best F1 / average precision on the validation rows",
        ["Features", "CPU µs a row on Tide", *PUBLIC, "Simulated"],
    ),
}


def main(parts: Sequence[str] = ()) -> None:
    for measure, (title, header) in TABLES.items():
        if not parts or measure.__name__ in parts:
            print_table(title, header, measure())


if __name__ == "__main__":
    main(sys.argv[1:])
