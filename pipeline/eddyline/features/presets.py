"""The groups of feature columns, and which of them each preset has."""

from typing import Any

from eddyline.features.catalogue import GROUPS

__all__ = ["GROUPS", "PAPER", "PRESETS", "PRESET_SETTINGS"]

PAPER = ("cycle", "temporal_cycle", "scatter_gather", "statistics")
PRESETS = {
    "default": (*PAPER, "history", "pair", "flow", "habit"),
    "paper": PAPER,
    "live": (
        *("cycle", "scatter_gather", "statistics", "flow", "flow_cycle"),
        *("long_history", "long_pair", "long_habit", "long_flow"),
    ),
}
PRESET_SETTINGS: dict[str, dict[str, Any]] = {
    "live": {
        "budget": 4000,
        "cycle_window": "6h",
        "scatter_gather_window": "1h",
        "max_cycle_length": 3,
        "cycle_bins": (2, 3),
        "flows": ((0.9, "3d"),),
        "chain_window": "3d",
    },
}
"""Where a preset departs from the settings' own defaults."""
