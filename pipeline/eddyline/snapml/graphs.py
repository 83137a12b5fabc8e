"""Eddyline's graphs, set up and read out to give Snap ML's columns."""

import math
from collections import defaultdict
from collections.abc import Iterator
from typing import Any

import numpy as np
from numpy.typing import NDArray

from eddyline.cpus import available_cpus
from eddyline.durations import SECOND
from eddyline.errors import InputError
from eddyline.features.api import GraphFeatures
from eddyline.snapml.params import STATISTICS, Params, windows

Matrix = NDArray[np.float64]

_TIME = 3
_SIDES = ("source_out", "source_in", "target_out", "target_in")
_COUNTS = STATISTICS[:3]
_PATTERNS = {
    "scatter-gather": "scatter_gather",
    "temp-cycle": "temporal_cycle",
    "lc-cycle": "cycle",
}
# A longer window is taken to be in a finer unit, and is scaled down so that times stay in range.
_LONGEST_WINDOW_SECONDS = 1e7


class Graphs:
    """One graph has one window for its statistics, so `fan` and `degree` may need their own."""

    def __init__(self, params: Params) -> None:
        self._params = params
        self._windows = windows(params)
        self._statistics = [STATISTICS[code] for code in sorted(set(params["vertex_stats_feats"]))]
        measured = sorted(set(params["vertex_stats_cols"])) if params["vertex_stats"] else []
        # The core knows times as ages, the first other column as the amount, the rest as fields.
        self._fields = {column: f"column{column}" for column in measured if column != _TIME}
        self._fields |= dict.fromkeys(list(self._fields)[:1], "amount")
        self._measured = {column: self._fields.get(column, "age") for column in measured}

        excess = max(self._windows.values(), default=1) / _LONGEST_WINDOW_SECONDS
        self._seconds_per_unit = 0.1 ** max(math.ceil(math.log10(excess)), 0)
        self._origin: float | None = None
        self._clock = -math.inf
        threads = min(max(int(params["num_threads"]), 1), available_cpus())
        self._graphs = [
            (families, GraphFeatures(threads=threads, exact=True, **self._settings(families)))
            for families in self._families_by_graph()
        ]

    def insert(self, edges: Matrix) -> None:
        rows = self._rows(edges)
        for _, graph in self._graphs:
            graph.partial_fit(rows[:, : 5 + len(graph.settings.stats_fields)])
        self._advance(edges)

    def transform(self, edges: Matrix) -> Matrix:
        """The edges' own columns, then the features."""
        rows = self._rows(edges)
        found: dict[str, tuple[GraphFeatures, NDArray[np.float32]]] = {}
        for families, graph in self._graphs:
            features = graph.transform_array(rows[:, : 5 + len(graph.settings.stats_fields)])
            found |= dict.fromkeys(families, (graph, features))
        times = self._advance(edges)
        blocks: list[NDArray[np.floating]] = [edges]
        for family in self._windows:
            graph, features = found[family]
            position = {name: index for index, name in enumerate(graph.settings.columns)}
            if family == "vertex_stats":
                blocks.extend(self._vertex_stats(features, position, times))
            else:
                names = graph.settings.groups[_group(family)]
                blocks.append(features[:, [position[name] for name in names]])
        return np.hstack(blocks)

    def _families_by_graph(self) -> list[list[str]]:
        by_window = defaultdict(list)
        for family, window in self._windows.items():
            if family not in _PATTERNS:
                by_window[window].append(family)
        first, *others = list(by_window.values()) or [[]]
        first += [family for family in self._windows if family in _PATTERNS]
        return [first, *others] if first else []

    def _settings(self, families: list[str]) -> dict[str, Any]:
        settings: dict[str, Any] = {"groups": set(map(_group, families))}
        for family in families:
            micros = round(self._windows[family] * self._seconds_per_unit * SECOND)
            # Our windows hold their far edge. In Snap ML only those of the patterns do.
            window = f"{micros if family in _PATTERNS else micros - 1}us"
            name = _PATTERNS.get(family, family)
            settings[f"{name}_window" if family in _PATTERNS else "statistics_window"] = window
            if family == "vertex_stats":
                settings["stats_fields"] = list(self._fields.values())[1:]
            else:
                settings[f"{name}_bins"] = self._params[f"{family}_bins"]
        if "statistics_window" in settings:
            settings["groups"].add("statistics")
        return settings | {"max_cycle_length": self._params["lc-cycle_len"]}

    def _rows(self, edges: Matrix) -> Matrix:
        needed = max([_TIME, *self._fields]) + 1
        if edges.ndim != 2 or edges.shape[1] < needed:
            raise InputError(
                f"expected rows of [id, source, target, timestamp, ...] with at least {needed} "
                f"columns, not an array of shape {edges.shape}"
            )
        values = edges[:, list(self._fields)] if self._fields else np.ones((len(edges), 1))
        origin = edges[:1, _TIME] if self._origin is None else self._origin
        seconds = (edges[:, _TIME] - origin) * self._seconds_per_unit
        return np.column_stack([edges[:, :_TIME], seconds, values])

    def _advance(self, edges: Matrix) -> Matrix:
        """The time at which each edge was applied."""
        times = np.maximum.accumulate(np.maximum(edges[:, _TIME], self._clock))
        if len(times):
            self._origin = times[0] if self._origin is None else self._origin
            self._clock = times[-1]
        return times

    def _vertex_stats(
        self, features: NDArray[np.float32], position: dict[str, int], times: Matrix
    ) -> Iterator[Matrix]:
        counts = [name for name in self._statistics if name in _COUNTS]
        wanted = self._statistics[len(counts) :]

        def read(*parts: str) -> Matrix:
            """For all four sides at once."""
            names = ("_".join([side, *parts]) for side in _SIDES)
            return features[:, [position[name] for name in names]].astype(np.float64)

        def of_times(statistic: str) -> Matrix:
            opposite = {"min": "max", "max": "min"}.get(statistic, statistic)
            ages, unit = read("age", opposite), self._seconds_per_unit
            if statistic in ("var", "skew", "kurtosis"):
                return ages * {"var": unit**-2, "skew": -1, "kurtosis": 1}[statistic]
            return times[:, None] * (read("degree") if statistic == "sum" else 1) - ages / unit

        columns = [read(name) for name in counts]
        for field in self._measured.values():
            for statistic in wanted:
                values = of_times(statistic) if field == "age" else read(field, statistic)
                # Snap ML's kurtosis is Pearson's, and ours the excess.
                columns.append(values + 3 if statistic == "kurtosis" else values)
        if columns:
            by_side = np.stack(columns, axis=2).reshape(len(features), len(_SIDES) * len(columns))
            yield np.where(np.isnan(by_side), 0, by_side)


def _group(family: str) -> str:
    return (_PATTERNS | {"vertex_stats": "statistics"}).get(family, f"{family}_histogram")
