"""The core's tree evaluator beside LightGBM's `predict`, on 300 trees fitted to Tide."""

from functools import partial

import lightgbm
import numpy as np
import pyarrow as pa

from benchmarks.harness import check, print_table, race
from benchmarks.workloads import public
from eddyline import FeatureSettings, GraphFeatures
from eddyline.model.boosters import Parameters, fitter
from eddyline.model.model import Model
from eddyline.model.options import TrainingOptions
from eddyline.model.sampling import draw_samples
from eddyline.model.screening import choose_inputs
from eddyline.model.split import Split

TREES = Parameters(leaves=31, most_rounds=300, learning_rate=0.03, least_leaf_weight=0.01)
# Batch size, rows scored, threads.
RUNS = [(1, 2048, 1), (128, 65_536, 1), (2048, 65_536, 1), (16_384, 131_072, 2)]


def fitted() -> tuple[Model, lightgbm.Booster, pa.RecordBatch]:
    transfers, features = public("transactions/tide.parquet", 400_000), FeatureSettings.of()
    split = Split.of(transfers)
    inputs, _ = choose_inputs(transfers, features, split, TrainingOptions())
    enriched = GraphFeatures.from_settings(features).transform(transfers)
    sample = draw_samples(enriched.to_batches(), inputs, split, seed=0).train
    fit = fitter("lightgbm")(sample, None, inputs, TREES, seed=0, must_stop=lambda: False)
    check(fit.rounds == TREES.most_rounds, "the model has all its trees")
    (unseen,) = enriched[-131_072:].combine_chunks().to_batches()
    booster = lightgbm.Booster(model_str=fit.native_file[1])
    return Model(features, inputs, fit.trees, 0.5), booster, unseen


def in_turn(work, pieces) -> np.ndarray:
    return np.concatenate([work(piece) for piece in pieces])


def compare(model, booster, enriched, size, rows, threads) -> list[str]:
    batches = [enriched.slice(start, size) for start in range(0, rows, size)]
    score = partial(model.score, threads=threads)
    if size == 1:
        batches, score = enriched[:rows].to_pylist(), lambda row: [model.score_one(row)]
    # LightGBM gets its quickest input, made outside the timing.
    matrices = np.split(np.ascontiguousarray(model.inputs.matrix(enriched[:rows])), len(batches))
    seconds, scores = race(
        {
            "ours": partial(in_turn, score, batches),
            "theirs": partial(in_turn, partial(booster.predict, num_threads=threads), matrices),
        }
    )
    difference = np.abs(scores["ours"] - scores["theirs"]).max()
    check(difference <= 1e-6, "scores are within 1e-6 of LightGBM's")
    rates = [f"{rows / seconds[name]:,.0f}" for name in ("ours", "theirs")]
    ratio = seconds["theirs"] / seconds["ours"]
    return [f"{size:,}", str(threads), *rates, f"{ratio:.1f}x", f"{difference:.0e}"]


def explain(model, booster, enriched) -> list[str]:
    alerts = enriched.take(np.argsort(model.score(enriched))[-1000:])
    matrix = model.inputs.matrix(alerts)
    seconds, answers = race(
        {
            "ours": partial(model.reasons, alerts),
            "theirs": partial(booster.predict, matrix, pred_contrib=True, num_threads=1),
        }
    )
    leading = [model.inputs.names[row[:-1].argmax()] for row in answers["theirs"]]
    shown = [{reason["feature"] for reason in reasons} for reasons in answers["ours"]]
    agreed = np.mean([name in names for name, names in zip(leading, shown, strict=True)])
    check(agreed > 0.8, "the reasons mostly hold the input with the largest Shapley value")
    return [
        *(f"{len(alerts) / seconds[name]:,.0f}" for name in ("ours", "theirs")),
        f"{agreed:.0%}",
    ]


def main() -> None:
    subjects = fitted()
    print_table(
        "Scoring with 300 trees of 31 leaves, rows a second",
        [
            "Batch",
            "Threads",
            "Eddyline, from Arrow or one dictionary",
            "LightGBM, from NumPy",
            "Ratio",
            "Largest difference",
        ],
        (compare(*subjects, *run) for run in RUNS),
    )
    print_table(
        "Reasons for the 1,000 highest scores, rows a second on one thread",
        ["Eddyline", "LightGBM's Shapley values", "Largest Shapley value among the reasons"],
        [explain(*subjects)],
    )


if __name__ == "__main__":
    main()
