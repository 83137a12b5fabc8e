"""Detection of money laundering and fraud from the shape of payments."""

import importlib
from typing import TYPE_CHECKING, Any

from eddyline.errors import (
    BrokerError,
    EddylineError,
    InputError,
    MissingExtraError,
    SettingsError,
    StateError,
)

if TYPE_CHECKING:
    from eddyline.features.api import GraphFeatures
    from eddyline.features.settings import FeatureSettings

# Imported on first use, so that the command line starts at once.
_HOMES = {
    "FeatureSettings": "features.settings",
    "GraphFeatures": "features.api",
}

__all__ = [
    "BrokerError",
    "EddylineError",
    "FeatureSettings",
    "GraphFeatures",
    "InputError",
    "MissingExtraError",
    "SettingsError",
    "StateError",
]


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module 'eddyline' has no attribute {name!r}")
    return getattr(importlib.import_module(f"eddyline.{_HOMES[name]}"), name)
