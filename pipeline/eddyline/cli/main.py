"""The `eddyline` command: finds the subcommand, and turns a user's mistake into one line."""

import importlib
import logging
import os
import sys
import warnings

import click

from eddyline.cli import unused_imports
from eddyline.errors import EddylineError, PatternError

# Each is the `command` of the module of its name, in the order that help lists them.
COMMANDS = (
    "demo",
    "broker",
    "produce",
    "run",
    "tail",
    "forget",
    "inspect",
    "size",
    "enrich",
    "train",
    "score",
    "patterns",
    "simulate",
    "serve",
    "view",
    "cycles",
    "cliques",
    "match",
    "motifs",
    "frequent",
    "graph",
)


def load_command(name: str) -> click.Command:
    command: click.Command = importlib.import_module(f"eddyline.cli.{name}").command
    return command


class _Commands(click.Group):
    def list_commands(self, ctx: click.Context) -> list[str]:
        return list(COMMANDS)

    def get_command(self, ctx: click.Context, cmd_name: str) -> click.Command | None:
        return load_command(cmd_name) if cmd_name in COMMANDS else None


@click.group(
    cls=_Commands,
    context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 100},
    epilog="Example: eddyline demo",
)
@click.version_option(package_name="eddyline")
def eddyline() -> None:
    """Find money laundering and fraud from the shape of payments."""


def main() -> None:
    unused_imports.block()
    logging.basicConfig(format="%(message)s", level=logging.WARNING)
    logging.getLogger("eddyline").setLevel(logging.INFO)
    warnings.showwarning = lambda message, *_, **__: click.echo(f"warning: {message}", err=True)
    try:
        sys.exit(eddyline(prog_name="eddyline", standalone_mode=False))
    except click.exceptions.NoArgsIsHelpError as error:
        click.echo(error.format_message())
    except click.ClickException as error:
        _fail(error.format_message(), error.exit_code)
    except click.Abort:
        _fail("interrupted", 130)
    except BrokenPipeError:
        # The reader has gone, as under `| head`; the flush at exit would fail again.
        os.dup2(os.open(os.devnull, os.O_WRONLY), sys.stdout.fileno())
    except PatternError as error:
        # It quotes a line of the pattern, with a caret below.
        click.echo(f"error: {error}", err=True)
        sys.exit(1)
    except (EddylineError, OSError) as error:
        _fail(str(error), 1)


def _fail(message: str, status: int) -> None:
    click.echo(f"error: {' '.join(message.splitlines())}", err=True)
    sys.exit(status)
