"""The libraries that fit trees, behind one interface. Only `fitter` imports them."""

import importlib
import json
import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, Protocol

import numpy as np
from numpy.typing import NDArray

from eddyline.errors import MissingExtraError
from eddyline.model.inputs import Inputs
from eddyline.model.sampling import Sample

Node = dict[str, Any]

# Rounds without a better average precision on validation rows, after which a fit ends.
_PATIENCE = 40


@dataclass(frozen=True)
class Parameters:
    """The defaults are regularised for rare positives, on which the libraries' own diverge."""

    learning_rate: float = 0.08
    leaves: int = 20
    l2: float = 10.0
    least_leaf_weight: float = 1.0
    """The smallest sum of Hessians in a leaf."""
    column_share: float = 0.3
    positive_weight: float = 2.0
    most_rounds: int = 600


@dataclass(frozen=True)
class Fit:
    parameters: Parameters
    average_precision: float
    """On the validation sample, or NaN without one."""
    rounds: int
    trees: str
    """In the form that the core evaluates."""
    gains: NDArray[np.float64]
    """By input, how much the splits on it lowered the loss."""
    native_file: tuple[str, str]
    """The name and text of the library's own file of the same trees."""


class Fitter(Protocol):
    def __call__(
        self,
        train: Sample,
        validation: Sample | None,
        inputs: Inputs,
        parameters: Parameters,
        *,
        seed: int,
        must_stop: Callable[[], bool],
    ) -> Fit:
        """Fits on one thread, so that the result does not depend on the machine's cores."""


def fitter(library: str) -> Fitter:
    try:
        fit: Fitter = importlib.import_module(f"{__name__}.{library}").fit
    except ModuleNotFoundError as error:
        if error.name == "xgboost":
            raise MissingExtraError("Training with XGBoost", "xgboost") from error
        raise
    return fit


def boost(
    grow: Callable[[], bool],
    judge: Callable[[], float] | None,
    most_rounds: int,
    must_stop: Callable[[], bool],
) -> tuple[int, float]:
    """Grows trees while `grow` can and `judge` improves. Gives the best count, and its mark."""
    best, best_mark = 1, -math.inf
    for rounds in range(1, most_rounds + 1):
        has_grown = grow()
        mark = judge() if judge else math.nan
        if not judge or mark > best_mark:
            best, best_mark = rounds, mark
        if not has_grown or must_stop() or rounds - best >= _PATIENCE:
            break
    return best, best_mark


def split_node(value: float, index: int, left_if: dict[str, Any], missing_left: bool) -> Node:
    split = {"input": index, "left_if": left_if, "missing_left": missing_left}
    return {"value": value, "split": split}


def forest_text(trees: list[list[Node]], bias: float = 0) -> str:
    """Each tree lists a split, then its left subtree, then its right one."""
    return json.dumps({"bias": bias, "trees": trees}, separators=(",", ":"), allow_nan=False)
