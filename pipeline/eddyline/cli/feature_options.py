"""The options that choose features, shared by every command that computes them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from eddyline.cli.settings import option_group, pairs
from eddyline.errors import SettingsError
from eddyline.features.presets import GROUPS, PRESETS

if TYPE_CHECKING:
    from eddyline.features.settings import FeatureSettings


@dataclass(frozen=True)
class FeatureOptions:
    given: dict[str, Any]
    batch_size: int
    threads: int | None

    def settings(self, of_model: "FeatureSettings | None" = None) -> "FeatureSettings":
        """A model's own settings win, and options that contradict them are an error."""
        from eddyline.features.settings import FeatureSettings

        chosen = FeatureSettings.of(**self.given)
        if of_model is not None and self.given and chosen != of_model:
            raise SettingsError(
                f"the model was trained on other features ({of_model.differences(chosen)}): "
                "leave out the feature options, or train again with them"
            )
        return of_model or chosen


def _listed(convert: Callable[[str], Any]) -> Callable[[str], list[Any]]:
    def items(text: str) -> list[Any]:
        return [convert(item.strip()) for item in text.split(",") if item.strip()]

    return items


def _flow(text: str) -> tuple[float, str]:
    share, colon, window = text.partition(":")
    if not colon:
        raise ValueError(f"{text!r} is not SHARE:WINDOW, such as 0.9:3d")
    return float(share), window


def _time(flag: str, help: str) -> Any:
    return click.option(flag, metavar="TIME", help=help)


def _list(flag: str, convert: Callable[[str], Any], help: str) -> Any:
    return click.option(flag, type=_listed(convert), metavar="A,B", help=help)


_SETTINGS = {
    "preset": click.option("--preset", type=click.Choice(list(PRESETS)), help="Which features."),
    "window": _time("--window", "The window of all the paper's columns, such as 90m."),
    "max_cycle_length": click.option("--max-cycle-length", type=int, help="In hops. [default: 10]"),
    "exact": click.option("--exact", is_flag=True, help="Lift the step budget."),
    "budget": click.option("--budget", type=int, help="Steps for each search of each transfer."),
    "add_groups": _list("--add-groups", str, f"Groups to add, of: {', '.join(GROUPS)}."),
    "drop_groups": _list("--drop-groups", str, "Groups to leave out."),
    "statistics_window": _time("--statistics-window", "The window of the statistics alone."),
    "cycle_window": _time("--cycle-window", "That of the cycles."),
    "temporal_cycle_window": _time("--temporal-cycle-window", "That of the temporal cycles."),
    "scatter_gather_window": _time("--scatter-gather-window", "That of the scatter-gathers."),
    "history_windows": _list("--history-windows", str, "[default: 1d,7d,30d]"),
    "flows": _list("--flows", _flow, "Least share and window. [default: 0.9:3d,0.7:7d]"),
    "chain_window": _time("--chain-window", "How far back a chain of flows goes. [default: 30d]"),
    "habit_window": _time("--habit-window", "How far back habits go. [default: 90d]"),
    **{
        f"{name}_bins": _list(f"--{name.replace('_', '-')}-bins", int, "Lower edges of the bins.")
        for name in ("cycle", "temporal_cycle", "scatter_gather", "fan", "degree")
    },
    "stats_fields": _list("--stats-fields", str, "Further numeric fields to take statistics of."),
    "rates": click.option(
        "--rates", multiple=True, callback=pairs, metavar="CODE=RATE", help="An exchange rate."
    ),
    "currency_column": click.option("--currency-column", help="For --rates. [default: currency]"),
}


def feature_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Passes the command one argument, `features`."""

    @option_group(
        *_SETTINGS.values(),
        click.option(
            "--batch-size",
            type=click.IntRange(min=1),
            default=8192,
            show_default=True,
            help="Transfers at a time. No result depends on it.",
        ),
        click.option("--threads", type=click.IntRange(1, 1024), help="[default: one a core]"),
    )
    @functools.wraps(command)
    def bundled(*, batch_size: int, threads: int | None, **options: Any) -> Any:
        values = {name: options.pop(name) for name in _SETTINGS}
        given = {name: value for name, value in values.items() if value or type(value) is int}
        return command(features=FeatureOptions(given, batch_size, threads), **options)

    return bundled
