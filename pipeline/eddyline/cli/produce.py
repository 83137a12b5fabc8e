"""`eddyline produce`."""

from pathlib import Path
from typing import Any

import click

from eddyline.cli.convention_options import CONVENTIONS
from eddyline.cli.file_options import file_options
from eddyline.cli.kafka_options import KafkaOptions, kafka_options
from eddyline.cli.paths import files_argument
from eddyline.cli.settings import option_group, subcommand
from eddyline.cli.verdict_options import LABEL_TIMING
from eddyline.files.options import ReadOptions

_LARGEST_BATCH = 8192
_PACED_BATCHES_A_SECOND = 100


@subcommand("produce", example="eddyline produce payments.csv --rate 1000")
@files_argument
@click.option(
    "--format",
    "message_format",
    type=click.Choice(["json", "arrow"]),
    default="json",
    show_default=True,
    help="A JSON message for each transfer, or Arrow batches.",
)
@click.option(
    "--rate",
    type=click.FloatRange(0, min_open=True),
    help="Transfers a second.  [default: no limit]",
)
@click.option(
    "--input-partitions",
    type=click.IntRange(min=1),
    default=1,
    show_default=True,
    help="If the topic is missing.",
)
@option_group(
    *LABEL_TIMING.values(),
    click.option(
        "--verdicts-only",
        is_flag=True,
        help="Send no transfers: confirm each row, or clear it if its label is 0.",
    ),
    title="Verdicts",
)
@option_group(*CONVENTIONS.values(), title="The worker's conventions, for the accounts of verdicts")
@kafka_options
@file_options
def command(
    files: tuple[Path, ...],
    message_format: str,
    rate: float | None,
    input_partitions: int,
    kafka: KafkaOptions,
    read_options: ReadOptions,
    label_delay: str | None,
    label_time_column: str | None,
    verdicts_only: bool,
    **conventions: Any,
) -> None:
    """Send a file's transfers to Kafka, in time order."""
    from tqdm import tqdm

    from eddyline.clients.produce import produce
    from eddyline.clients.verdicts import VerdictSender
    from eddyline.durations import parse_duration
    from eddyline.features.labels import LabelTiming
    from eddyline.files.transfers import read_transfers
    from eddyline.transfers.conventions import Conventions

    timing = LabelTiming(parse_duration(label_delay) if label_delay else None, label_time_column)
    named = Conventions(**{name: value for name, value in conventions.items() if value})
    if any(conventions.values()) and not (timing or verdicts_only):
        raise click.UsageError("transfers are sent as written: give conventions to the worker")
    cluster = kafka.connect()
    size = (
        int(min(max(rate / _PACED_BATCHES_A_SECOND, 1), _LARGEST_BATCH)) if rate else _LARGEST_BATCH
    )
    with (
        read_transfers(files, read_options) as transfers,
        tqdm(
            total=transfers.rows, unit=" transfers", unit_scale=True, delay=1, disable=None
        ) as progress,
    ):
        if timing and "label" not in transfers.schema.names:
            raise click.UsageError("verdicts need a 'label' column; name yours with --label-column")
        batches = transfers.batches(size)
        if sender := VerdictSender(cluster) if timing or verdicts_only else None:
            batches = sender.ahead_of(batches, timing, named)
        if verdicts_only:
            for batch in batches:
                progress.update(batch.num_rows)
        else:
            sent = produce(
                cluster,
                batches,
                as_arrow=message_format == "arrow",
                rate=rate,
                partitions=input_partitions,
                on_sent=progress.update,
            )
    if not verdicts_only:
        click.echo(f"Sent {sent:,} transfers to {cluster.topic('transactions')}.", err=True)
    if sender:
        click.echo(f"Sent {sender.sent:,} verdicts to {cluster.topic('verdicts')}.", err=True)
