"""`GraphFeaturePreprocessor`, with Snap ML's methods."""

import copy
import hashlib
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import ArrayLike

from eddyline.errors import InputError
from eddyline.snapml.graphs import Graphs, Matrix
from eddyline.snapml.params import Params, defaults, updated


class GraphFeaturePreprocessor:
    """Takes Snap ML's parameters and gives its columns, but no row ever sees a later one.

    Edges are rows of `[id, source, target, timestamp, *raw_features]`, in time order.
    """

    _fitted_on: bytes | None

    def __init__(self) -> None:
        self._params = defaults()
        self._clear()

    @property
    def params(self) -> Params:
        return self.get_params()

    def get_params(self, deep: bool = False) -> Params:
        return copy.deepcopy(self._params)

    def set_params(self, params: Mapping[str, Any] | None = None, **more: Any) -> Self:
        """Changes the parameters given, and clears the graph."""
        changed = updated(self._params, {**(params or {}), **more})
        self._graphs, self._params, self._fitted_on = Graphs(changed), changed, None
        return self

    def fit(self, features: ArrayLike, y: object = None) -> Self:
        """Clears the graph, and inserts the edges."""
        edges = _edges(features)
        self._clear()
        self._graphs.insert(edges)
        self._fitted_on = _digest(edges)
        return self

    def partial_fit(self, features: ArrayLike, y: object = None) -> Self:
        """Inserts the edges without computing their features."""
        self._graphs.insert(_edges(features))
        self._fitted_on = None
        return self

    def transform(self, features_in: ArrayLike) -> Matrix:
        """Inserts the edges, and gives them back with their features."""
        edges = _edges(features_in)
        # `fit(X)` and then `transform(X)` is a habit of Snap ML's users, and must count X once.
        if self._fitted_on and self._fitted_on == _digest(edges):
            self._clear()
        features = self._graphs.transform(edges)
        self._fitted_on = None
        return features

    def fit_transform(self, features_in: ArrayLike, y: object = None) -> Matrix:
        self._clear()
        return self.transform(features_in)

    def __sklearn_clone__(self) -> Self:
        return type(self)().set_params(self._params)

    def _clear(self) -> None:
        self._graphs = Graphs(self._params)
        self._fitted_on = None


def _edges(features: ArrayLike) -> Matrix:
    try:
        return np.ascontiguousarray(features, np.float64)
    except (TypeError, ValueError) as error:
        raise InputError(f"expected an array of numbers: {error}") from error


def _digest(edges: Matrix) -> bytes:
    return hashlib.sha256(edges.data).digest()
