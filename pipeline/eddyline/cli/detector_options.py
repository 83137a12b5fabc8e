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
prune_option = click.option(
    "--prune-groups",
    is_flag=True,
    help="Compute only the groups of features that the model and rules read.",
)


def load_detector(
    model: Path | None, rules: Sequence[str], features: FeatureOptions, *, prune: bool = False
) -> "Detector | None":
    from eddyline.alerts.detector import Detector
    from eddyline.alerts.pruning import pruned
    from eddyline.model.model import Model

    if model is None and not rules and features.given.get("patterns"):
        # Patterns alone are their own rules.
        rules = features.settings().groups["pattern"]
    if model is None and not rules:
        if prune:
            raise click.UsageError("--prune-groups needs --model, --rule or --pattern")
        return None
    loaded = Model.load(model) if model else None
    detector = Detector(features.settings(loaded.features if loaded else None), loaded, rules)
    if prune:
        detector = pruned(detector)
        click.echo(f"Computing the groups {', '.join(detector.settings.enabled)}", err=True)
    return detector
