"""`eddyline broker`."""

import signal
from contextlib import suppress
from pathlib import Path

import click

from eddyline.cli.paths import FOLDER
from eddyline.cli.settings import pairs, subcommand


@subcommand("broker", example="eddyline broker --port 9092 --dir kafka-data")
@click.option(
    "--port",
    type=click.IntRange(0, 65535),
    default=9092,
    show_default=True,
    help="0 takes a free one.",
)
@click.option(
    "--dir",
    "folder",
    type=FOLDER,
    default="kafka-data",
    show_default=True,
    help="For its data and log.",
)
@click.option(
    "--property",
    "properties",
    multiple=True,
    callback=pairs,
    metavar="KEY=VALUE",
    help="A broker setting.",
)
def command(port: int, folder: Path, properties: dict[str, str]) -> None:
    """Run a one-node Apache Kafka on loopback, until Ctrl-C."""
    from eddyline.broker.local import LocalKafka

    signal.signal(signal.SIGTERM, signal.default_int_handler)
    with suppress(KeyboardInterrupt), LocalKafka(folder, port, properties) as kafka:
        click.echo(f"Apache Kafka is ready at {kafka.address}")
        kafka.wait()
