"""Snap ML's parameter dictionary: its defaults, its checks, and its windows."""

import math
import warnings
from collections.abc import Mapping
from numbers import Real
from typing import Any

from eddyline.errors import SettingsError

Params = dict[str, Any]

# In the order of their columns.
FAMILIES = ("fan", "degree", "scatter-gather", "temp-cycle", "lc-cycle", "vertex_stats")
STATISTICS = (
    "fan",
    "degree",
    "ratio",
    "mean",
    "sum",
    "min",
    "max",
    "median",
    "var",
    "skew",
    "kurtosis",
)

_HOUR, _DAY = 3600, 86_400


class UnknownParameterError(SettingsError, KeyError):
    """Also a `KeyError`, which is what Snap ML raises."""


def defaults() -> Params:
    params: Params = {
        "num_threads": 12,
        "time_window": -1,
        "max_no_edges": -1,
        "vertex_stats": True,
        "vertex_stats_tw": 20 * _DAY,
        "vertex_stats_cols": [3],
        "vertex_stats_feats": [0, 1, 2, 3, 4, 8, 9, 10],
        "lc-cycle_len": 10,
    }
    for family, window, last_bin in [
        ("fan", 12 * _HOUR, 30),
        ("degree", 12 * _HOUR, 30),
        ("scatter-gather", 5 * _DAY, 30),
        ("temp-cycle", 20 * _DAY, 30),
        ("lc-cycle", 10 * _DAY, 10),
    ]:
        params[family] = family == "fan"
        params[f"{family}_tw"] = window
        params[f"{family}_bins"] = list(range(2, last_bin + 1))
    return params


def updated(params: Params, changes: Mapping[str, Any]) -> Params:
    if unknown := changes.keys() - params.keys():
        raise UnknownParameterError(f"there is no parameter {min(unknown)!r}")
    params = params | {key: _plain(key, value, params[key]) for key, value in changes.items()}
    if not set(params["vertex_stats_feats"]) <= set(range(len(STATISTICS))):
        raise SettingsError(f"vertex_stats_feats must be from 0 to {len(STATISTICS) - 1}")
    if min(params["vertex_stats_cols"], default=0) < 0:
        raise SettingsError("vertex_stats_cols must not be negative")
    for family, window in windows(params).items():
        if not 0 < window < math.inf:
            raise SettingsError(f"{family}_tw and time_window must give a window above 0")
    if changes.get("max_no_edges", -1) > 0:
        warnings.warn(
            "max_no_edges is ignored: only the time windows bound the graph", stacklevel=3
        )
    return params


def windows(params: Params) -> dict[str, float]:
    """Of each family that is switched on, in the user's unit of time."""
    longest = params["time_window"] if params["time_window"] >= 0 else math.inf
    return {family: min(params[f"{family}_tw"], longest) for family in FAMILIES if params[family]}


def _plain(key: str, value: Any, former: Any) -> Any:
    """NumPy's numbers and arrays as Python's own."""
    try:
        if isinstance(former, list):
            return [int(item) for item in value]
        if isinstance(former, bool):
            return bool(value)
        if isinstance(value, Real):
            return int(float(value)) if float(value).is_integer() else float(value)
    except (TypeError, ValueError):
        pass
    kind = "a list of whole numbers" if isinstance(former, list) else "a number"
    raise SettingsError(f"{key} must be {kind}, not {value!r}")
