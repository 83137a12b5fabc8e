"""`eddyline produce`."""

from pathlib import Path

import click

from eddyline.cli.file_options import file_options
from eddyline.cli.kafka_options import KafkaOptions, kafka_options
from eddyline.cli.paths import files_argument
from eddyline.cli.settings import subcommand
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
@kafka_options
@file_options
def command(
    files: tuple[Path, ...],
    message_format: str,
    rate: float | None,
    input_partitions: int,
    kafka: KafkaOptions,
    read_options: ReadOptions,
) -> None:
    """Send a file's transfers to Kafka, in time order."""
    from tqdm import tqdm

    from eddyline.clients.produce import produce
    from eddyline.files.transfers import read_transfers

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
        sent = produce(
            cluster,
            transfers.batches(size),
            as_arrow=message_format == "arrow",
            rate=rate,
            partitions=input_partitions,
            on_sent=progress.update,
        )
    click.echo(f"Sent {sent:,} transfers to {cluster.topic('transactions')}.", err=True)
