"""The options that name patterns and set their parameters."""

import click

from eddyline.cli.settings import Decorator, pairs


def pattern_option(help: str, *, required: bool = False) -> Decorator:
    return click.option(
        "--pattern",
        "patterns",
        multiple=True,
        required=required,
        metavar="FILE|FOLDER|NAME",
        help=f"{help} A .gql file, a folder of them, a name from `eddyline patterns`, or library.",
    )


parameter_option = click.option(
    "--param",
    "parameters",
    multiple=True,
    callback=pairs,
    metavar="[PATTERN.]NAME=VALUE",
    help="A value for a pattern's $NAME.",
)
