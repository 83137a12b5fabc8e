"""`eddyline view`: the investigator's page on a file of alerts."""

import logging
from itertools import islice
from pathlib import Path
from typing import TYPE_CHECKING

import click

from eddyline.cli.case_option import case_window_option
from eddyline.cli.file_options import file_options
from eddyline.cli.paths import INPUT_FILE
from eddyline.cli.settings import subcommand
from eddyline.cli.web_options import web_options
from eddyline.errors import InputError
from eddyline.files.options import ReadOptions
from eddyline.web.address import Address

if TYPE_CHECKING:
    from eddyline.web.cases.casebook import History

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
@click.option(
    "--verdicts",
    type=click.Path(dir_okay=False, path_type=Path),
    help="Keep verdicts in this file of JSON lines. Without it, none can be given.",
)
@click.option(
    "--transfers",
    multiple=True,
    type=INPUT_FILE,
    help="The scored file, so that an account shows more than is in the evidence.",
)
@case_window_option
@web_options(port=0)
@file_options
def command(
    files: tuple[Path, ...],
    verdicts: Path | None,
    transfers: tuple[Path, ...],
    case_window: int,
    address: Address,
    read_options: ReadOptions,
) -> None:
    """Show a file's alerts and their cases, with their evidence drawn, on a local page."""
    from eddyline.files.text import open_text
    from eddyline.web.alert_list import AlertList
    from eddyline.web.cases.casebook import Casebook
    from eddyline.web.cases.verdict_file import VerdictFile
    from eddyline.web.page import page_app
    from eddyline.web.server import rest, serving, until_stopped

    alerts = AlertList(keep=None)
    alerts.loading = True
    history = _history(transfers, read_options) if transfers else None
    casebook = Casebook(alerts, case_window, history=history)
    if verdicts:
        casebook.submit = VerdictFile(verdicts, casebook.cases).append
    with until_stopped(), serving(page_app(address, alerts, casebook=casebook), address) as url:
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


def _history(paths: tuple[Path, ...], options: ReadOptions) -> "History":
    from eddyline.files.transfers import read_transfers
    from eddyline.transfers.schema import TRANSFER

    with read_transfers(paths, options) as transfers:
        batches = transfers.table().select(TRANSFER.names).to_batches(65_536)
    return lambda _: reversed(batches)
