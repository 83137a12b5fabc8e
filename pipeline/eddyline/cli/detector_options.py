"""The options that say what alerts."""

from collections.abc import Sequence
from pathlib import Path
from typing import TYPE_CHECKING

import click

from eddyline.cli.feature_options import FeatureOptions
from eddyline.cli.paths import FOLDER
from eddyline.cli.settings import option_group

if TYPE_CHECKING:
    from eddyline.alerts.detector import Detector

detector_options = option_group(
    click.option("--model", type=FOLDER, help="A folder that `eddyline train` wrote."),
    click.option(
        "--rule",
        "--rules",
        "rules",
        multiple=True,
        metavar="RULE",
        help="Alert where this holds, such as 'temporal_cycle_3+'. May be repeated.",
    ),
    title="What alerts",
)


def load_detector(
    model: Path | None, rules: Sequence[str], features: FeatureOptions
) -> "Detector | None":
    from eddyline.alerts.detector import Detector
    from eddyline.model.model import Model

    if model is None and not rules and features.given.get("patterns"):
        # Patterns alone are their own rules.
        rules = features.settings().groups["pattern"]
    if model is None and not rules:
        return None
    loaded = Model.load(model) if model else None
    return Detector(features.settings(loaded.features if loaded else None), loaded, rules)
