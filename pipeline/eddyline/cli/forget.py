"""`eddyline forget`."""

import click

from eddyline.cli.kafka_options import KafkaOptions, kafka_options
from eddyline.cli.settings import subcommand
from eddyline.durations import SECOND, parse_duration


@subcommand("forget", example="eddyline forget CH9300762011623852957 --name eddyline")
@click.argument("accounts", nargs=-1, required=True, metavar="ACCOUNT...")
@click.option(
    "--wait",
    type=parse_duration,
    metavar="TIME",
    default="10s",
    show_default=True,
    help="How long to wait for the worker to confirm. The request stands either way.",
)
@kafka_options
def command(accounts: tuple[str, ...], wait: int, kafka: KafkaOptions) -> None:
    """Erase accounts from a stream's graph, its summaries and its snapshots.

    Name each account as alerts show it. What is in the topics stays until it expires.
    """
    from eddyline.clients.forget import await_erasure, request_erasure

    cluster = kafka.connect()
    end = request_erasure(cluster, accounts)
    counted = "1 account" if len(accounts) == 1 else f"{len(accounts):,} accounts"
    if await_erasure(cluster, end, wait / SECOND):
        click.echo(f"Erased {counted}.", err=True)
    else:
        click.echo(
            f"warning: no worker has confirmed the erasure of {counted} yet (--wait). The request "
            "stands, and takes effect once the worker has read what was sent before it",
            err=True,
        )
