"""The options of every command that reads a file of transfers."""

import dataclasses
import functools
from collections.abc import Callable
from pathlib import Path
from typing import Any

import click

from eddyline.cli.settings import Decorator, option_group
from eddyline.files.options import ReadOptions


def _column(field: str, holds: str) -> Decorator:
    return click.option(f"--{field}-column", metavar="NAME", help=f"The column of {holds}.")


def _time_unit(*units: str) -> Decorator:
    return click.option(
        "--time-unit",
        type=click.Choice(["s", "ms", "us", "ns", *units]),
        help="The unit of times that are numbers.  [default: by their size]",
    )


_name_options = option_group(
    _column("id", "each transfer's id"),
    _column("source", "the account that pays"),
    _column("target", "the account that is paid"),
    _column("timestamp", "the time"),
    _column("amount", "the amount"),
    _column("label", "the label"),
    click.option(
        "--where", metavar="CONDITION", help="Take only such rows, as in \"status = 'SETTLED'\"."
    ),
    title="Columns",
)

column_options = option_group(_name_options, _time_unit(), title="Columns")

_spelling_options = option_group(
    _time_unit("h", "d", "excel"),
    click.option(
        "--time-zone",
        metavar="ZONE",
        help="The zone of times that name none, such as Europe/Zurich.  [default: UTC]",
    ),
    _column("zone", "each time's zone"),
    click.option(
        "--date-order",
        type=click.Choice(["dmy", "mdy", "ymd"]),
        help="Whether 01/02/2024 has the day or the month first.",
    ),
    click.option("--decimal", type=click.Choice([".", ","]), help="The decimal mark of amounts."),
    click.option("--separator", metavar="CHARACTER", help="Between columns; also tab or space."),
    click.option("--encoding", metavar="NAME", help="The text encoding, such as cp1251."),
    click.option("--sheet", metavar="NAME", help="The sheet of a workbook."),
    click.option(
        "--null-words",
        metavar="A,B",
        help="What stands for no account.  [default: \\N, NULL, N/A and the like]",
    ),
    click.option("--strict", is_flag=True, help="Stop at the first bad row."),
    click.option(
        "--set-aside",
        type=click.Path(dir_okay=False, path_type=Path),
        help="The CSV file for bad rows.  [default: NAME.set-aside.csv, beside the output]",
    ),
    title="Reading files",
)


def file_options(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds the reading options, and passes them to the command as `read_options`."""

    @functools.wraps(command)
    def with_read_options(*args: Any, **settings: Any) -> Any:
        own = {field.name: settings.pop(field.name) for field in dataclasses.fields(ReadOptions)}
        return command(*args, read_options=ReadOptions(**own), **settings)

    return option_group(_name_options, _spelling_options)(with_read_options)
