"""Drops the groups of features that a model and rules never read."""

import json
from collections.abc import Collection
from dataclasses import replace
from typing import Any

from eddyline.alerts.detector import Detector
from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.model.model import TREES_FILE, Model


def pruned(detector: Detector) -> Detector:
    """It gives the same scores and reasons from fewer groups."""
    model, rules = detector.model, detector.rules
    read = {column for rule in rules for column in rule.columns}
    if model:
        read |= {model.inputs.names[split["input"]] for split in _splits(_forest_of(model))}
    settings = _with_groups_of(read, detector.settings)
    return Detector(settings, model and _on(settings, model), [rule.text for rule in rules])


def _forest_of(model: Model) -> Any:
    return json.loads(model.files()[TREES_FILE])


def _splits(forest: Any) -> list[dict[str, Any]]:
    return [node["split"] for tree in forest["trees"] for node in tree if node.get("split")]


def _with_groups_of(columns: Collection[str], settings: FeatureSettings) -> FeatureSettings:
    used = [group for group, own in settings.groups.items() if not set(own).isdisjoint(columns)]
    if not used:
        raise SettingsError("--prune-groups leaves no group, as nothing reads a feature")
    changes: dict[str, object] = {"enabled": used}
    if "statistics" not in used:
        changes["stats_fields"] = ()
    if "pattern" not in used:
        changes["patterns"] = ()
    if "feedback" not in used:
        changes |= {"label_delay": None, "label_time_column": None}
    return FeatureSettings.from_dict(settings.to_dict() | changes)


def _on(settings: FeatureSettings, model: Model) -> Model:
    """The same trees, with their inputs numbered anew."""
    features = [name for name in model.inputs.features if name in settings.columns]
    inputs, forest = replace(model.inputs, features=features), _forest_of(model)
    for split in _splits(forest):
        split["input"] = inputs.names.index(model.inputs.names[split["input"]])
    narrower = Model(settings, inputs, json.dumps(forest), model.threshold)
    narrower.name = model.name
    return narrower
