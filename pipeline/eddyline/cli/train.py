"""`eddyline train`."""

import json
from pathlib import Path
from typing import Any

import click

from eddyline.cli.feature_options import FeatureOptions, feature_options
from eddyline.cli.file_options import file_options
from eddyline.cli.kafka_options import KafkaOptions, kafka_options
from eddyline.cli.memory_option import memory_option
from eddyline.cli.paths import FILE_OR_FOLDER, FOLDER
from eddyline.cli.settings import subcommand
from eddyline.files.options import ReadOptions
from eddyline.model.options import LIBRARIES, TrainingOptions

_DEFAULTS = TrainingOptions()
_MEASURES = ("f1", "precision", "recall", "average_precision")


def _names(_: click.Context, __: click.Parameter, values: tuple[str, ...]) -> list[str]:
    return [name.strip() for value in values for name in value.split(",") if name.strip()]


@subcommand("train", example="eddyline train payments.parquet -o model")
@click.argument("files", nargs=-1, type=FILE_OR_FOLDER)
@click.option(
    "-o",
    "--output",
    type=FOLDER,
    required=True,
    help="The model folder to write.",
)
@click.option(
    "--from-ledger",
    is_flag=True,
    help="In place of files, learn from a stream's ledger and the verdicts in it.",
)
@click.option(
    "--current",
    type=FOLDER,
    help="A model to compare with, on the same test rows.  [default with --from-ledger: any in -o]",
)
@click.option(
    "--alert-rate",
    type=float,
    help="Set the threshold so that this share of transfers alerts.  [default: the best F1]",
)
@click.option(
    "--exclude",
    multiple=True,
    callback=_names,
    metavar="COLUMN",
    help="Keep a column or feature from the model. Repeatable; * matches anything.",
)
@click.option(
    "--include",
    multiple=True,
    callback=_names,
    metavar="COLUMN",
    help="Read an extra column although it looks like an id or a time. Repeatable.",
)
@click.option(
    "--time-budget",
    default=_DEFAULTS.time_budget,
    show_default=True,
    metavar="DURATION",
    help="The most time to spend on fitting trees.",
)
@click.option(
    "--candidates",
    default=_DEFAULTS.candidates,
    show_default=True,
    help="How many sets of parameters the search starts with.",
)
@click.option(
    "--library",
    type=click.Choice(LIBRARIES),
    default=_DEFAULTS.library,
    show_default=True,
    help="What fits the trees.",
)
@click.option(
    "--seed", default=_DEFAULTS.seed, show_default=True, help="The same seed gives the same model."
)
@click.option("--json", "as_json", is_flag=True, help="Print the results as JSON.")
@memory_option
@feature_options
@file_options
@kafka_options
def command(
    files: tuple[Path, ...],
    output: Path,
    from_ledger: bool,
    current: Path | None,
    as_json: bool,
    kafka: KafkaOptions,
    features: FeatureOptions,
    read_options: ReadOptions,
    **choices: Any,
) -> None:
    """Train a model on labelled transfers: enrich, tune, fit and evaluate."""
    from eddyline.files.transfers import read_transfers
    from eddyline.model.folder import REPORT_FILE, check_destination, save
    from eddyline.model.ledger import read_ledger
    from eddyline.model.model import MANIFEST_FILE, Model
    from eddyline.model.training import accepted_table, train

    # Mistakes are reported before the long work.
    if bool(files) == from_ledger:
        raise click.UsageError("give either FILES or --from-ledger")
    TrainingOptions(**choices)
    settings = features.settings()
    check_destination(output)
    if from_ledger and current is None and (output / MANIFEST_FILE).exists():
        current = output
    choices |= {"threads": features.threads, "current": current and Model.load(current)}

    if from_ledger:
        data = read_ledger(kafka.connect(), settings if features.given else None)
        training = train(data.transfers, data.settings, feedback=data.feedback, **choices)
    else:
        with read_transfers(files, read_options, output=output) as transfers:
            table = accepted_table(transfers, settings, choices["max_memory"])
        training = train(table, settings, **choices)
    save(training, output)
    summary = training.summary()
    if as_json:
        click.echo(json.dumps(summary, indent=2))
    else:
        click.echo(_results(summary))
        click.echo(f"Wrote model {summary['model']} to {output}. Report: {output / REPORT_FILE}")


def _results(summary: dict[str, Any]) -> str:
    rows = {
        "Validation": summary["validation"],
        "Test": summary["test"],
        "Test, no graph features": summary["without_graph_features"]["test"],
    }
    if current := summary.get("current"):
        rows["Test, current model"] = current["test"]
    lines = [f"{'':23}{'F1':>11}{'Precision':>11}{'Recall':>11}{'Avg prec.':>11}{'Alerts':>11}"]
    for name, row in rows.items():
        figures = "".join(f"{row[measure]:11.3f}" for measure in _MEASURES)
        lines.append(f"{name:23}{figures}{row['alerts']:11,}")
    test = summary["test"]
    lines.append(
        f"\nThe test rows are the latest {test['rows']:,}, with {test['positives']:,} positives. "
        f"The threshold is {summary['threshold']:.4g}."
    )
    review = summary["review"]
    lines.append(
        f"Their alerts make {review['cases']:,} cases, which catch {review['schemes_caught']:,} of "
        f"{review['schemes']:,} schemes: {review['schemes_per_100_cases']:.0f} for each 100 cases."
    )
    return "\n".join(lines)
