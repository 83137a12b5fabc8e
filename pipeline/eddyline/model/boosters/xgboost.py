"""Fits trees with XGBoost, and translates them for the core."""

import json
import math
from collections.abc import Callable
from typing import Any

import numpy as np
import xgboost

from eddyline.model.boosters import Fit, Node, Parameters, boost, forest_text, split_node
from eddyline.model.inputs import Inputs
from eddyline.model.sampling import Sample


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
        "objective": "binary:logistic",
        "eval_metric": "aucpr",
        "learning_rate": parameters.learning_rate,
        "grow_policy": "lossguide",
        "max_depth": 0,
        "max_leaves": parameters.leaves,
        "reg_lambda": parameters.l2,
        "min_child_weight": parameters.least_leaf_weight,
        "colsample_bytree": parameters.column_share,
        "scale_pos_weight": parameters.positive_weight,
        "max_delta_step": 3,
        "seed": seed,
        "nthread": 1,
    }

    def dataset(sample: Sample) -> xgboost.DMatrix:
        return xgboost.DMatrix(
            sample.matrix,
            sample.labels,
            weight=sample.weights,
            feature_types=["c" if name in inputs.categories else "q" for name in inputs.names],
            enable_categorical=True,
            nthread=1,
        )

    datasets = [dataset(sample) for sample in (train, validation) if sample]
    booster = xgboost.Booster(settings, datasets)

    def grow() -> bool:
        booster.update(datasets[0], booster.num_boosted_rounds())
        return True

    def judge() -> float:
        return float(booster.eval(datasets[1]).rpartition(":")[2])

    rounds, average_precision = boost(
        grow, judge if validation else None, parameters.most_rounds, must_stop
    )
    booster = booster[:rounds]
    gains = booster.get_score(importance_type="total_gain")
    return Fit(
        parameters,
        average_precision,
        rounds,
        translate(booster),
        np.array([gains.get(f"f{index}", 0.0) for index in range(len(inputs.names))]),
        ("xgboost.json", booster.save_raw("json").decode()),
    )


def translate(booster: xgboost.Booster) -> str:
    learner = json.loads(booster.save_raw("json"))["learner"]
    prior = float(np.float32(learner["learner_model_param"]["base_score"].strip("[]")))
    trees = learner["gradient_booster"]["model"]["trees"]
    return forest_text([_subtree(tree, 0) for tree in trees], math.log(prior / (1 - prior)))


def _subtree(tree: dict[str, Any], node: int) -> list[Node]:
    children = [tree["left_children"][node], tree["right_children"][node]]
    # A leaf keeps its output where a split keeps its threshold.
    number = np.float32(tree["split_conditions"][node])
    if children[0] < 0:
        return [{"value": float(number)}]
    missing_left = bool(tree["default_left"][node])
    left_if: dict[str, Any]
    if tree["split_type"][node]:
        # XGBoost sends the listed categories right, and the core sends them left.
        entry = tree["categories_nodes"].index(node)
        start, size = tree["categories_segments"][entry], tree["categories_sizes"][entry]
        left_if = {"one_of": tree["categories"][start : start + size]}
        children, missing_left = children[::-1], not missing_left
    else:
        # Just below 0 lies a subnormal, which reads as 0 once a library turns on fast math.
        below = np.nextafter(number, -np.inf) if number else -np.finfo(np.float32).tiny
        left_if = {"at_most": float(np.nan_to_num(below))}
    left, right = (_subtree(tree, child) for child in children)
    weights = [tree["sum_hessian"][child] for child in children]
    mean = float(np.average([left[0]["value"], right[0]["value"]], weights=weights))
    return [split_node(mean, tree["split_indices"][node], left_if, missing_left), *left, *right]
