"""`eddyline size`."""

import json
from dataclasses import asdict
from pathlib import Path

import click

from eddyline.cli.feature_options import FeatureOptions, feature_options
from eddyline.cli.paths import FOLDER
from eddyline.cli.settings import subcommand
from eddyline.durations import DAY, format_duration, parse_duration
from eddyline.sizes import format_size
from eddyline.worker.options import WorkerOptions

# A transfer's own fields in an Arrow message, with names and an id of a dozen characters.
_ROW_BYTES = 66
_SCORE_BYTES = 34


@subcommand("size", example="eddyline size --preset live --per-day 10000000 --accounts 2000000")
@click.option("--per-day", type=click.IntRange(1, 10**15), required=True, help="Transfers a day.")
@click.option(
    "--accounts", type=click.IntRange(1, 10**15), required=True, help="Accounts that take part."
)
@click.option(
    "--days",
    type=click.FloatRange(0, min_open=True),
    help="After this many days.  [default: once every window is full]",
)
@click.option("--model", type=FOLDER, help="Take the features of this model.")
@click.option(
    "--retention",
    type=parse_duration,
    metavar="TIME",
    default=format_duration(WorkerOptions.retention),
    show_default=True,
    help="As for `run`.",
)
@click.option("--features-retention", type=parse_duration, metavar="TIME", help="As for `run`.")
@click.option("--json", "as_json", is_flag=True, help="Print the figures as JSON.")
@feature_options
def command(
    per_day: int,
    accounts: int,
    days: float | None,
    model: Path | None,
    retention: int,
    features_retention: int | None,
    as_json: bool,
    features: FeatureOptions,
) -> None:
    """Estimate the memory, disk and recovery time that some traffic needs."""
    from eddyline.features.sizing import Traffic, size
    from eddyline.model.model import Model
    from eddyline.worker.topics import retention_of

    settings = features.settings(Model.load(model).features if model else None)
    traffic = Traffic(per_day, accounts, days or float("inf"))
    sizing = size(settings, traffic)
    options = WorkerOptions(retention=retention, features_retention=features_retention)
    row = _ROW_BYTES + 12 * len(settings.extra_columns)
    rows = {
        "ledger": row,
        "features": row + 4 * len(settings.columns),
        "scores": row + _SCORE_BYTES,
    }
    kept = {role: retention_of(role, settings, options) for role in rows}
    topics = {role: round(rows[role] * traffic.transfers_within(kept[role])) for role in rows}
    if as_json:
        disk = {"disk_bytes": sum(topics.values()), "topic_bytes": topics}
        click.echo(json.dumps(asdict(sizing) | disk, indent=2))
        return
    held = f"{sizing.transfers_held:,} transfers of the last {format_duration(settings.raw_window)}"
    lines = {
        "Memory, for each worker": f"{format_size(sizing.memory_bytes)}, holding {held}",
        "A snapshot": format_size(sizing.snapshot_bytes),
        **{
            f"Kafka, one replica of {role}": f"{format_size(total)} over {kept[role] // DAY} days"
            for role, total in topics.items()
        },
        "Recovery from a snapshot": _time(sizing.snapshot_recovery_seconds),
        "Recovery from the ledger alone": _time(sizing.ledger_recovery_seconds),
    }
    for name, figure in lines.items():
        click.echo(f"{name:32}{figure}")
    click.echo("These are estimates, for two cores and ids of about a dozen characters.")


def _time(seconds: float) -> str:
    return f"{seconds:.0f} s" if seconds < 120 else f"{seconds / 60:,.0f} min"
