"""`eddyline serve`: scoring over HTTP, without a broker."""

import gc
import logging
from contextlib import ExitStack, closing
from pathlib import Path
from typing import TYPE_CHECKING

import click

from eddyline.cli.case_option import case_window_option
from eddyline.cli.detector_options import detector_options, load_detector, prune_option
from eddyline.cli.feature_options import FeatureOptions, feature_options
from eddyline.cli.file_options import column_options
from eddyline.cli.memory_option import memory_option
from eddyline.cli.message_options import envelope_option
from eddyline.cli.paths import FOLDER, INPUT_FILE
from eddyline.cli.settings import subcommand
from eddyline.cli.web_options import web_options
from eddyline.durations import parse_duration
from eddyline.files.options import ReadOptions
from eddyline.web.address import Address

if TYPE_CHECKING:
    from eddyline.web.scoring.service import Service

log = logging.getLogger(__name__)


@subcommand("serve", example="eddyline serve --model model --port 8080 --state state")
@detector_options
@prune_option
@web_options(port=8080)
@click.option("--state", type=FOLDER, help="A folder that keeps what was answered across a crash.")
@click.option(
    "--history", multiple=True, type=INPUT_FILE, help="Earlier transfers to start the graph with."
)
@click.option(
    "--max-future",
    type=parse_duration,
    metavar="TIME",
    default="10m",
    show_default=True,
    help="Timestamps further ahead of the clock are refused.",
)
@click.option(
    "--snapshot-interval",
    type=parse_duration,
    metavar="TIME",
    default="1m",
    show_default=True,
    help="The least time between snapshots, which speed up a restart.",
)
@case_window_option
@memory_option
@column_options
@envelope_option
@feature_options
def command(
    model: Path | None,
    rules: tuple[str, ...],
    prune_groups: bool,
    address: Address,
    state: Path | None,
    history: tuple[Path, ...],
    max_future: int,
    snapshot_interval: int,
    case_window: int,
    max_memory: int | None,
    features: FeatureOptions,
    time_unit: str | None,
    where: str | None,
    envelope: str | None,
    **columns: str | None,
) -> None:
    """Answer POST /score with scores and alerts, and show the alerts on a page."""
    from eddyline.processing.memory import MemoryLimit
    from eddyline.web.alert_list import AlertList
    from eddyline.web.scoring.app import scoring_app
    from eddyline.web.scoring.journal import Journal
    from eddyline.web.scoring.service import Service
    from eddyline.web.server import rest, serving, until_stopped
    from eddyline.wire.mapping import FieldMapping

    detector = load_detector(model, rules, features, prune=prune_groups)
    if detector is None:
        raise click.UsageError("give --model DIR, --rule RULE or --pattern PATTERN")
    renamed = {option.removesuffix("_column"): name for option, name in columns.items() if name}
    mapping = FieldMapping(renamed, detector.extra_columns, time_unit, envelope, where)
    alerts = AlertList()
    with until_stopped(), ExitStack() as stack:
        journal = stack.enter_context(closing(Journal(state, detector.settings)))
        service = Service(
            detector,
            journal,
            max_future=max_future,
            threads=features.threads,
            snapshot_interval=snapshot_interval,
            memory=MemoryLimit(max_memory),
        )
        stack.callback(service.close)
        if history:
            options = ReadOptions(time_unit=time_unit, where=where, **columns)  # type: ignore[arg-type]
            _warm(service, history, options, features.batch_size)
        for raised in journal.alerts():
            alerts.add(raised)
        # Otherwise a full collection walks every module, and some request waits for it.
        gc.freeze()
        failures: list[Exception] = []
        app = scoring_app(
            address,
            service,
            mapping,
            alerts,
            on_full=failures.append,
            journal=journal,
            case_window=case_window,
        )
        with serving(app, address) as url:
            click.echo(f"POST transactions to {url}score; the alerts are at {url} (Ctrl-C stops)")
            rest(failures)


def _warm(service: "Service", paths: tuple[Path, ...], options: ReadOptions, size: int) -> None:
    from eddyline.features.enrich import accepted_batches
    from eddyline.files.transfers import read_transfers

    if service.processor.graph.next_sequence:
        log.info("The graph has been started already, so --history is not read")
        return
    with read_transfers(paths, options) as transfers:
        service.warm(accepted_batches(transfers, service.processor, size))
