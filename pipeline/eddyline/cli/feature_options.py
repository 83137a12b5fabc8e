"""The options that choose features, shared by every command that computes them."""

import functools
from collections.abc import Callable
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any

import click

from eddyline.cli.convention_options import CONVENTIONS
from eddyline.cli.pattern_options import parameter_option, pattern_option
from eddyline.cli.settings import Decorator, option_group, pairs
from eddyline.cli.verdict_options import LABEL_TIMING
from eddyline.features.catalogue import GROUP_SETTINGS, GROUPS, Setting, listed
from eddyline.features.presets import PRESETS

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

        return of_model.with_options(self.given) if of_model else FeatureSettings.of(**self.given)


def _declared(setting: Setting) -> Decorator:
    return click.option(
        f"--{setting.name.replace('_', '-')}",
        type=setting.kind.from_text,
        metavar=setting.kind.metavar,
        help=f"{setting.help}  [default: {setting.default_text}]",
    )


def _names(flag: str, help: str) -> Decorator:
    return click.option(flag, type=listed(str), metavar="A,B", help=help)


_COMMON = {
    "preset": click.option(
        "--preset",
        type=click.Choice(list(PRESETS)),
        help="Which features. `live` is for real traffic, and has some defaults of its own.",
    ),
    "add_groups": _names("--add-groups", f"Groups to add, of: {', '.join(GROUPS)}."),
    "drop_groups": _names("--drop-groups", "Groups to leave out."),
    "patterns": pattern_option("Adds the column pattern_NAME."),
    "parameters": parameter_option,
    "window": click.option(
        "--window", metavar="TIME", help="The window of all the paper's columns, such as 90m."
    ),
    "statistics_window": click.option(
        "--statistics-window", metavar="TIME", help="The window of the statistics alone."
    ),
    "budget": click.option("--budget", type=int, help="Steps for each search of each transfer."),
    "exact": click.option("--exact", is_flag=True, help="Lift the step budget."),
    "stats_fields": _names("--stats-fields", "Further numeric fields to take statistics of."),
    "rates": click.option(
        "--rates", multiple=True, callback=pairs, metavar="CODE=RATE", help="An exchange rate."
    ),
    "currency_column": click.option("--currency-column", help="For --rates. [default: currency]"),
    **LABEL_TIMING,
}


def feature_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Passes the command one argument, `features`."""

    @option_group(
        option_group(*_COMMON.values(), title="Features"),
        option_group(*CONVENTIONS.values(), title="Accounts and amounts"),
        option_group(*map(_declared, GROUP_SETTINGS.values()), title="Single feature groups"),
        click.option(
            "--batch-size",
            type=click.IntRange(min=1),
            default=8192,
            show_default=True,
            help="Transfers at a time. No result depends on it.",
        ),
        click.option("--threads", type=click.IntRange(1, 1024), help="[default: one a core]"),
        title="Speed",
    )
    @functools.wraps(command)
    def bundled(*, batch_size: int, threads: int | None, **options: Any) -> Any:
        values = {name: options.pop(name) for name in (*_COMMON, *CONVENTIONS, *GROUP_SETTINGS)}
        given = {
            name: value for name, value in values.items() if value or type(value) in (int, float)
        }
        return command(features=FeatureOptions(given, batch_size, threads), **options)

    return bundled
