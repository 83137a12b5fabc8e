"""`eddyline view`: the investigator's page on a file of alerts."""

import logging
from itertools import islice
from pathlib import Path

import click

from eddyline.cli.settings import subcommand
from eddyline.cli.web_options import web_options
from eddyline.errors import InputError
from eddyline.web.address import Address

log = logging.getLogger(__name__)

_LINES_AT_ONCE = 1000


@subcommand("view", example="eddyline view alerts.jsonl")
@click.argument(
    "files",
    nargs=-1,
    required=True,
    metavar="ALERTS...",
    type=click.Path(exists=True, dir_okay=False, allow_dash=True, path_type=Path),
)
@web_options(port=0)
def command(files: tuple[Path, ...], address: Address) -> None:
    """Show a file's alerts, with their evidence drawn, on a local page."""
    from eddyline.files.text import open_text
    from eddyline.web.alert_list import AlertList
    from eddyline.web.page import page_app
    from eddyline.web.server import rest, serving, until_stopped

    alerts = AlertList(keep=None)
    alerts.loading = True
    with until_stopped(), serving(page_app(address, alerts), address) as url:
        click.echo(f"The alerts are at {url} (Ctrl-C stops)")
        for path in files:
            with open_text(path) as stream:
                lines = filter(None, map(bytes.strip, stream))
                while batch := list(islice(lines, _LINES_AT_ONCE)):
                    alerts.add(batch)
        if alerts.unreadable and not alerts.received:
            raise InputError(
                f"{files[0]} holds no alerts; they are JSON lines, from `eddyline score --alerts`"
                " or `eddyline tail alerts`"
            )
        if alerts.unreadable:
            log.warning("warning: lines that are no alerts were left out: %d", alerts.unreadable)
        alerts.loading = False
        rest()
