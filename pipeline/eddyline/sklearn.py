"""Graph features as a step of a scikit-learn pipeline."""

import copy
import math
import warnings
from collections.abc import Mapping
from typing import Any, Self

import numpy as np
from numpy.typing import NDArray

from eddyline.durations import Duration
from eddyline.errors import MissingExtraError
from eddyline.features.api import GraphFeatures

try:
    from sklearn.base import BaseEstimator, TransformerMixin
except ModuleNotFoundError as error:
    raise MissingExtraError("eddyline.sklearn", "sklearn") from error


class GraphFeatureTransformer(TransformerMixin, BaseEstimator):  # type: ignore[misc]
    """Turns transfers in time order into a float32 matrix of their graph features.

    It takes an Arrow, pandas or Polars table, whose columns are recognised as a file's are,
    or NumPy rows of `[id, source, target, seconds, amount]`.

    `transform` inserts its rows, so that later ones see them. With `remember=False` it works on a
    copy of the graph instead, and the same rows can be transformed again. `settings` holds any
    further arguments of `GraphFeatures`.
    """

    def __init__(
        self,
        preset: str = "default",
        *,
        window: Duration | None = None,
        max_cycle_length: int | None = None,
        exact: bool = False,
        settings: Mapping[str, Any] | None = None,
        remember: bool = True,
        threads: int | None = None,
    ) -> None:
        self.preset = preset
        self.window = window
        self.max_cycle_length = max_cycle_length
        self.exact = exact
        self.settings = settings
        self.remember = remember
        self.threads = threads

    def fit(self, X: Any, y: object = None) -> Self:
        """Clears the graph, and inserts the rows."""
        self._start()
        return self.partial_fit(X)

    def partial_fit(self, X: Any, y: object = None) -> Self:
        """Inserts the rows without computing their features."""
        self._graph().partial_fit(X if _is_table(X) else np.asarray(X))
        self._note_times(X)
        return self

    def fit_transform(self, X: Any, y: object = None) -> NDArray[np.float32]:
        """Clears the graph, and inserts each row once while computing its features."""
        self._start()
        features = self._features_of(self.graph_, X)
        self._note_times(X)
        return features

    def transform(self, X: Any) -> NDArray[np.float32]:
        """Gives the features of the rows, and inserts them unless `remember` is off."""
        if not self.remember:
            return self._features_of(copy.deepcopy(self._graph()), X)
        features = self._features_of(self._graph(), X)
        self._note_times(X)
        return features

    def get_feature_names_out(self, input_features: object = None) -> NDArray[np.object_]:
        graph = self.graph_ if hasattr(self, "graph_") else self._empty_graph()
        return np.array(graph.feature_names, dtype=object)

    def __sklearn_tags__(self) -> Any:
        tags = super().__sklearn_tags__()
        # An empty graph is a valid start.
        tags.requires_fit = False
        tags.transformer_tags.preserves_dtype = ["float32"]
        return tags

    def _empty_graph(self) -> GraphFeatures:
        named = {"window": self.window, "max_cycle_length": self.max_cycle_length}
        settings = {**named, "exact": self.exact, **(self.settings or {})}
        return GraphFeatures(self.preset, threads=self.threads, **settings)

    def _start(self) -> None:
        self.graph_, self._latest_seconds = self._empty_graph(), -math.inf

    def _graph(self) -> GraphFeatures:
        if not hasattr(self, "graph_"):
            self._start()
        return self.graph_

    def _note_times(self, X: Any) -> None:
        if not _is_table(X):
            self._latest_seconds = _seconds(X).max(initial=self._latest_seconds)

    def _features_of(self, graph: GraphFeatures, X: Any) -> NDArray[np.float32]:
        had_warned = graph._has_warned_of_order
        if _is_table(X):
            table = graph.transform(X)
            features = np.stack([table[name].to_numpy() for name in graph.feature_names]).T
            is_late = table["late_seconds"].to_numpy() > 0
        else:
            features = graph.transform_array(X)
            is_late = _seconds(X) < self._latest_seconds
        is_told = graph._has_warned_of_order and not had_warned
        if len(is_late) > 1 and is_late.mean() > 0.5 and not is_told:
            warnings.warn(
                "most of these transfers are older than ones already in the graph; give each row "
                "once and in time order, or set remember=False to transform new rows repeatedly",
                stacklevel=2,
            )
        return features


def _is_table(X: Any) -> bool:
    return isinstance(X, Mapping) or hasattr(X, "columns") or hasattr(X, "__arrow_c_stream__")


def _seconds(X: Any) -> NDArray[np.float64]:
    return np.asarray(X)[:, 3].astype(np.float64)
