"""Detection of money laundering and fraud from the shape of payments."""

import importlib
from typing import TYPE_CHECKING, Any

from eddyline.errors import (
    BrokerError,
    EddylineError,
    EddylineWarning,
    InputError,
    MissingExtraError,
    PatternError,
    SettingsError,
    StateError,
)

if TYPE_CHECKING:
    __version__: str

    from eddyline.calls import enrich, read, score, train
    from eddyline.features.api import GraphFeatures
    from eddyline.features.settings import FeatureSettings
    from eddyline.graphs import (
        Graph,
        count_cliques,
        count_cycles,
        find_cliques,
        find_cycles,
        load_graph,
    )
    from eddyline.model.model import Model
    from eddyline.patterns.loading import load_patterns
    from eddyline.patterns.matching import count_matches, find_matches
    from eddyline.patterns.pattern import Pattern
    from eddyline.snapml import GraphFeaturePreprocessor

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "FeatureSettings": "features.settings",
    "Graph": "graphs",
    "GraphFeaturePreprocessor": "snapml",
    "GraphFeatures": "features.api",
    "Model": "model.model",
    "Pattern": "patterns.pattern",
    "count_cliques": "graphs",
    "count_cycles": "graphs",
    "count_matches": "patterns.matching",
    "find_cliques": "graphs",
    "find_cycles": "graphs",
    "find_matches": "patterns.matching",
    "load_graph": "graphs",
    **dict.fromkeys(("enrich", "read", "score", "train"), "calls"),
    "load_patterns": "patterns.loading",
}

__all__ = [
    "BrokerError",
    "EddylineError",
    "EddylineWarning",
    "FeatureSettings",
    "Graph",
    "GraphFeaturePreprocessor",
    "GraphFeatures",
    "InputError",
    "MissingExtraError",
    "Model",
    "Pattern",
    "PatternError",
    "SettingsError",
    "StateError",
    "count_cliques",
    "count_cycles",
    "count_matches",
    "enrich",
    "find_cliques",
    "find_cycles",
    "find_matches",
    "load_graph",
    "load_patterns",
    "read",
    "score",
    "train",
]


def __getattr__(name: str) -> Any:
    if name == "__version__":
        return importlib.import_module("importlib.metadata").version("eddyline")
    if name not in _HOMES:
        raise AttributeError(f"module 'eddyline' has no attribute {name!r}")
    return getattr(importlib.import_module(f"eddyline.{_HOMES[name]}"), name)
