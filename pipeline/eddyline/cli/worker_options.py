"""The options that say how a worker runs."""

import dataclasses
import functools
from collections.abc import Callable
from datetime import UTC, datetime, timedelta
from typing import Any

import click
from click.core import ParameterSource

from eddyline.cli.case_option import case_window_option
from eddyline.cli.memory_option import memory_option
from eddyline.cli.paths import FOLDER
from eddyline.cli.settings import Decorator, option_group
from eddyline.durations import format_duration, parse_duration
from eddyline.worker.options import AT_LEAST_ONCE_PACE, WorkerOptions


def _time(flag: str, help: str) -> Decorator:
    default = getattr(WorkerOptions, flag.lstrip("-").replace("-", "_"))
    shown = None if default is None else format_duration(default)
    return click.option(
        flag, type=parse_duration, metavar="TIME", default=shown, show_default=True, help=help
    )


def _count(flag: str, least: int, help: str) -> Decorator:
    default = getattr(WorkerOptions, flag.lstrip("-"))
    return click.option(
        flag, type=click.IntRange(min=least), default=default, show_default=True, help=help
    )


def _start(text: str) -> int | str:
    if text in ("earliest", "latest"):
        return text
    try:
        time = datetime.fromisoformat(text)
    except ValueError:
        raise ValueError(
            f"{text!r} is not earliest, latest or a time such as 2024-03-01T09:00Z"
        ) from None
    since_epoch = time.replace(tzinfo=time.tzinfo or UTC) - datetime.fromtimestamp(0, UTC)
    return since_epoch // timedelta(microseconds=1)


_STATE = option_group(
    click.option("--state", type=FOLDER, help="A folder for snapshots, which speed up a restart."),
    _time("--snapshot-interval", "The least time between snapshots."),
    click.option(
        "--guarantee",
        type=click.Choice(["exactly-once", "at-least-once"]),
        default="exactly-once",
        show_default=True,
        help="At least once is quicker, and may repeat output after a crash.",
    ),
    click.option(
        "--start-at",
        type=_start,
        metavar="WHEN",
        default="earliest",
        show_default=True,
        help="Where a new graph starts in the input: earliest, latest, or at the transfers "
        "stamped from an ISO time on.",
    ),
    _time("--until-idle", "Stop once all is done and nothing has come for this long, in seconds."),
    click.option(
        "--rebuild",
        is_flag=True,
        help="Change the stream's feature settings to these: rebuild from the ledger, and go on.",
    ),
    click.option("--rescore", is_flag=True, help="Score the features topic anew with this model."),
    click.option(
        "--accept-loss", is_flag=True, help="Go on though data that was needed has been removed."
    ),
    memory_option,
    title="State and recovery",
)
_ORDER = option_group(
    _time("--reorder-delay", "How far out of order a partition may be and still be sorted."),
    _time("--idle-wait", "How long a silent partition holds up the others."),
    _time("--max-wait", "How long one that flows, but behind, holds them up.  [default: 10s]"),
    _time(
        "--max-future",
        "Timestamps further ahead of the clock, or of their neighbours, are rejected.",
    ),
    title="Order",
)
_SCALE = option_group(
    click.option(
        "--standby",
        is_flag=True,
        help="Of all such workers with this name and replica, one works and the rest keep warm.",
    ),
    _count("--replicas", 1, "How many workers share the enriching."),
    _count("--replica", 0, "Which of them this is. Replica 0 reads the input."),
    click.option("--scorer", metavar="NAME", help="A scorer's lasting name, for a quick takeover."),
    title="Several workers",
)
_TUNING = option_group(
    _time("--batch-wait", "The longest that a batch waits to fill."),
    _time("--commit-interval", "How long output waits for its commit, unless in a backlog."),
    _count("--partitions", 1, "Of the features and scores topics, if they are missing."),
    _time("--retention", "How long new topics keep messages, beyond the longest window."),
    _time("--features-retention", "How long a new features topic does.  [default: --retention]"),
    click.option(
        "--features-sample",
        type=click.FloatRange(0, 1),
        metavar="SHARE",
        default=WorkerOptions.features_sample,
        help="Write the features of alerts, and only this share of the rest.  [default: all]",
    ),
    click.option("--compression", type=click.Choice(["lz4", "zstd"]), help="Of features messages."),
    title="Batches and topics",
)
_OPTIONS = option_group(case_window_option, _STATE, _ORDER, _SCALE, _TUNING)


def worker_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Passes the command one argument, `options`. It must stand below `feature_options`."""

    @_OPTIONS
    @functools.wraps(command)
    def bundled(*, guarantee: str, **others: Any) -> Any:
        own = {
            f.name: others.pop(f.name)
            for f in dataclasses.fields(WorkerOptions)
            if f.name in others
        }
        features, source_of = others["features"], click.get_current_context().get_parameter_source
        for name, pace in AT_LEAST_ONCE_PACE.items():
            if guarantee == "at-least-once" and source_of(name) == ParameterSource.DEFAULT:
                own[name] = pace
        options = WorkerOptions(
            exactly_once=guarantee == "exactly-once",
            batch_size=features.batch_size,
            threads=features.threads,
            **own,
        )
        return command(options=options, **others)

    return bundled
