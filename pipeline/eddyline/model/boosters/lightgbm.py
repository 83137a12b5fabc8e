"""Fits trees with LightGBM, and translates them for the core."""

from collections.abc import Callable
from typing import Any

import lightgbm
import numpy as np

from eddyline.model.boosters import (
    Fit,
    Node,
    Parameters,
    boost,
    forest_text,
    split_node,
)
from eddyline.model.inputs import Inputs
from eddyline.model.sampling import Sample

# Finer histograms find no more in graph features, and take far longer on a small file.
_FEATURE_BINS = 63
# LightGBM reads anything up to this size as zero.
_ZERO = np.float32(1e-35)
_LARGEST = float(np.finfo(np.float32).max)


def fit(
    train: Sample,
    validation: Sample | None,
    inputs: Inputs,
    parameters: Parameters,
    *,
    seed: int,
    must_stop: Callable[[], bool],
) -> Fit:
    settings = {
        "objective": "binary",
        "metric": "average_precision",
        "learning_rate": parameters.learning_rate,
        "num_leaves": parameters.leaves,
        "lambda_l2": parameters.l2,
        "min_sum_hessian_in_leaf": parameters.least_leaf_weight,
        "min_data_in_leaf": 1,
        "feature_fraction": parameters.column_share,
        "scale_pos_weight": parameters.positive_weight,
        "max_delta_step": 3,
        "max_bin_by_feature": [
            _FEATURE_BINS if n in inputs.features else 255 for n in inputs.names
        ],
        "seed": seed,
        "deterministic": True,
        "force_col_wise": True,
        "num_threads": 1,
        "verbosity": -1,
    }

    def dataset(sample: Sample, reference: lightgbm.Dataset | None = None) -> lightgbm.Dataset:
        return lightgbm.Dataset(
            sample.matrix,
            sample.labels,
            weight=sample.weights,
            reference=reference,
            categorical_feature=[inputs.names.index(name) for name in inputs.categories],
            params=settings,
        )

    binned = dataset(train)
    booster = lightgbm.Booster(settings, binned)
    if validation:
        booster.add_valid(dataset(validation, binned), "validation")
    rounds, average_precision = boost(
        lambda: not booster.update(),
        (lambda: booster.eval_valid()[0][2]) if validation else None,
        parameters.most_rounds,
        must_stop,
    )
    return Fit(
        parameters,
        average_precision,
        rounds,
        translate(booster, rounds),
        booster.feature_importance("gain", rounds).astype(np.float64),
        ("lightgbm.txt", booster.model_to_string(rounds)),
    )


def translate(booster: lightgbm.Booster, rounds: int | None = None) -> str:
    trees = booster.dump_model(rounds)["tree_info"]
    return forest_text([_subtree(tree["tree_structure"])[0] for tree in trees])


def _subtree(node: dict[str, Any]) -> tuple[list[Node], float]:
    """Its nodes, and the weight of the training rows that reached it."""
    if "leaf_value" in node:
        return [{"value": node["leaf_value"]}], node.get("leaf_count") or 1
    (left, left_weight), (right, right_weight) = (
        _subtree(node[side]) for side in ("left_child", "right_child")
    )
    weight = left_weight + right_weight
    mean = (left[0]["value"] * left_weight + right[0]["value"] * right_weight) / weight
    return [split_node(mean, node["split_feature"], *_test(node)), *left, *right], weight


def _test(node: dict[str, Any]) -> tuple[dict[str, Any], bool]:
    """Which values go left, and whether a missing one does."""
    threshold = node["threshold"]
    if node["decision_type"] == "==":
        return {"one_of": [int(category) for category in str(threshold).split("||")]}, False
    # An input that had no missing value in training has one read as zero.
    missing_left = {"NaN": node["default_left"], "None": threshold >= 0}[node["missing_type"]]
    at_most = np.float32(np.clip(threshold, -_LARGEST, _LARGEST))
    if float(at_most) > threshold or at_most == -_ZERO:
        at_most = np.nextafter(at_most, np.float32(-np.inf))
    return {"at_most": float(at_most)}, missing_left
