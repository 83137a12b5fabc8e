"""Makes every option a setting: a flag, else an `EDDYLINE_*` variable, else a TOML file."""

import tomllib
from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import click

from eddyline.cli.main import COMMANDS, load_command
from eddyline.errors import SettingsError

Decorator = Callable[[Callable[..., Any]], Callable[..., Any]]

_SECTION = "help_section"


class _SectionedCommand(click.Command):
    """Lists its own options first, and then those of each titled `option_group`."""

    def format_options(self, ctx: click.Context, formatter: click.HelpFormatter) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Options": []}
        for param in self.get_params(ctx):
            if record := param.get_help_record(ctx):
                sections.setdefault(getattr(param, _SECTION, "Options"), []).append(record)
        for title, records in sections.items():
            with formatter.section(title):
                formatter.write_dl(records)


def subcommand(name: str, *, example: str) -> Callable[[Callable[..., Any]], click.Command]:
    """Declares a subcommand whose options are all settings."""

    def declare(function: Callable[..., Any]) -> click.Command:
        epilog = f"\b\nExample:\n  {example}"
        command = click.command(name, _SectionedCommand, epilog=epilog)(function)
        for key, option in _options_by_key(command).items():
            option.envvar = f"EDDYLINE_{key.upper()}"
        config = click.Option(
            ["--config"],
            type=click.Path(exists=True, dir_okay=False, path_type=Path),
            envvar="EDDYLINE_CONFIG",
            is_eager=True,
            expose_value=False,
            callback=_load_config,
            help="A TOML file of settings.",
        )
        command.params.append(config)
        return command

    return declare


def option_group(*options: Decorator, title: str | None = None) -> Decorator:
    """Several options as one decorator, in the order given.

    `--help` lists them under `title`, but for those of an inner group with a title of its own.
    """

    def apply(function: Callable[..., Any]) -> Callable[..., Any]:
        earlier = len(getattr(function, "__click_params__", ()))
        for option in reversed(options):
            function = option(function)
        for param in getattr(function, "__click_params__", [])[earlier:] if title else ():
            vars(param).setdefault(_SECTION, title)
        return function

    return apply


def pairs(_: click.Context, option: click.Parameter, values: Iterable[str]) -> dict[str, str]:
    """The callback of a repeated `KEY=VALUE` option, which is a table in the settings file."""
    split = [value.partition("=") for value in values]
    if not all(key and equals for key, equals, _ in split):
        # The value is not shown, since it may be a secret.
        raise click.BadParameter("expected KEY=VALUE", param=option)
    return {key.strip(): value for key, _, value in split}


def _options_by_key(command: click.Command) -> dict[str, click.Option]:
    options = (param for param in command.params if isinstance(param, click.Option))
    return {_key(max(option.opts, key=len)): option for option in options}


def _key(name: str) -> str:
    return name.lstrip("-").replace("-", "_")


def _load_config(context: click.Context, _: click.Parameter, path: Path | None) -> None:
    if path is None:
        return
    try:
        document = tomllib.loads(path.read_text(encoding="utf-8-sig"))
    except (tomllib.TOMLDecodeError, UnicodeDecodeError) as error:
        raise SettingsError(f"{path} is not TOML in UTF-8: {error}") from error
    # A table named for a command applies to that command alone.
    tables = {name: document.pop(name) for name in COMMANDS if isinstance(document.get(name), dict)}
    own = tables.get(context.command.name or "", {})
    options = _options_by_key(context.command)
    _refuse_unknown(path, own, [context.command])
    if not options.keys() >= set(map(_key, document)):
        _refuse_unknown(path, document, map(load_command, COMMANDS))
    context.default_map = {
        str(option.name): _as_typed(value, option)
        for name, value in [*document.items(), *own.items()]
        if (option := options.get(_key(name)))
    }


def _refuse_unknown(path: Path, names: Iterable[str], commands: Iterable[click.Command]) -> None:
    known = {key for command in commands for key in _options_by_key(command)}
    if unknown := [name for name in names if _key(name) not in known]:
        raise SettingsError(f"{path}: there is no setting named {unknown[0]!r}")


def _as_typed(value: object, option: click.Option) -> str | list[str]:
    """The value as it would stand on the command line, so that one set of checks serves both."""
    words = _words(value)
    return words if option.multiple else ",".join(words)


def _words(value: object, prefix: str = "") -> list[str]:
    if isinstance(value, dict):
        # TOML reads the dots of `sasl.username = ...` as nested tables.
        inner = f"{prefix}." if prefix else ""
        return [word for key, item in value.items() for word in _words(item, inner + key)]
    if isinstance(value, list):
        return [word for item in value for word in _words(item, prefix)]
    text = str(value).lower() if isinstance(value, bool) else str(value)
    return [f"{prefix}={text}" if prefix else text]
