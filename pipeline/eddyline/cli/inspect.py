"""`eddyline inspect`."""

import json
import shlex
from collections.abc import Iterator
from pathlib import Path
from typing import Any

import click

from eddyline.cli.file_options import file_options
from eddyline.cli.kafka_options import KafkaOptions, kafka_options
from eddyline.cli.message_options import MessageOptions, message_options
from eddyline.cli.paths import INPUT_FILE
from eddyline.cli.settings import subcommand
from eddyline.errors import InputError
from eddyline.files.options import ReadOptions

_SHOWN = 5


@subcommand("inspect", example="eddyline inspect --input-topic payments --schema-registry URL")
@click.argument("files", nargs=-1, type=INPUT_FILE)
@click.option(
    "--sample",
    type=click.IntRange(min=1),
    default=10_000,
    show_default=True,
    help="How many of a topic's newest messages, or at least how many of a file's first rows.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the report as JSON.")
@kafka_options
@message_options
@file_options
def command(
    files: tuple[Path, ...],
    sample: int,
    as_json: bool,
    kafka: KafkaOptions,
    messages: MessageOptions,
    read_options: ReadOptions,
) -> None:
    """Show how the input topics, or FILES, would be read. Nothing is written."""
    from eddyline.clients.inspect import sample_files, sample_topics
    from eddyline.files.rendering import json_records

    if files:
        found = sample_files(files, read_options, sample)
    else:
        found = sample_topics(kafka.connect(), messages.mapping(read_options, {}), sample)
    transfers = found.transfers
    report = {
        "formats": [name for name, _ in found.formats.most_common()],
        "fields": list(found.fields),
        "mapping": found.mapping,
        "suggestions": found.suggestions(),
        "transfers": transfers.num_rows,
        "rejected": dict(found.rejected.most_common()),
        "passed_over": dict(found.passed_over),
        "first": [
            json.loads(row) for b in transfers[:_SHOWN].to_batches() for row in json_records(b)
        ],
        "per_day": round(found.per_day),
        "accounts": found.accounts,
        "is_whole": found.is_whole,
    }
    if as_json:
        click.echo(json.dumps(report, indent=2))
    for heading, text in [] if as_json else _lines(report):
        # Producers' text must not command the terminal.
        click.echo(f"{heading:13}{''.join(c if c.isprintable() else ' ' for c in text)}")
    if not transfers.num_rows and (found.rejected or found.passed_over):
        raise InputError("nothing in the sample is read as a transfer")


def _lines(report: dict[str, Any]) -> Iterator[tuple[str, str]]:
    yield "Format", "; ".join(report["formats"]) or "unknown, as there are no messages"
    yield "Fields", ", ".join(report["fields"])
    yield "Mapping", ", ".join(f"{own} = {name}" for own, name in report["mapping"].items())
    if suggested := report["suggestions"].items():
        yield "Try", " ".join(f"--{own}-column {shlex.quote(name)}" for own, name in suggested)
    yield "Transfers", f"{report['transfers']:,} in {'all' if report['is_whole'] else 'the sample'}"
    for transfer in report["first"]:
        yield "", json.dumps(transfer, ensure_ascii=False)
    for heading, counts in [("Rejected", "rejected"), ("Passed over", "passed_over")]:
        for what, count in list(report[counts].items())[:_SHOWN]:
            yield heading, f"{count:,}: {what}"
    if per_day := report["per_day"]:
        accounts, least = report["accounts"], "" if report["is_whole"] else "at least "
        yield "Traffic", f"{per_day:,} transfers a day, among {least}{accounts:,} accounts"
        yield "", f"eddyline size --per-day {per_day} --accounts {accounts}"
