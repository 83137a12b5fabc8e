"""`eddyline patterns`"""

import json
import textwrap
from typing import TYPE_CHECKING, Any

import click

from eddyline.cli.pattern_options import parameter_option
from eddyline.cli.settings import subcommand
from eddyline.durations import SECOND, format_duration

if TYPE_CHECKING:
    from eddyline.patterns.pattern import Pattern

_WIDTH = 96


@subcommand("patterns", example="eddyline patterns round_trip > my_round_trip.gql")
@click.argument("names", nargs=-1, metavar="[NAME|FILE|FOLDER]...")
@parameter_option
@click.option("--explain", is_flag=True, help="Print how each is searched.")
@click.option("--example", is_flag=True, help="Print planted cases and look-alikes, as CSV.")
@click.option("--json", "as_json", is_flag=True, help="Print the list as JSON.")
def command(
    names: tuple[str, ...], parameters: dict[str, str], explain: bool, example: bool, as_json: bool
) -> None:
    """List the library of typologies, print one, or check patterns of your own."""
    from eddyline.patterns import matching
    from eddyline.patterns.loading import load_patterns

    loaded = load_patterns(names or "library", parameters)
    if example:
        click.echo(_examples(loaded), nl=False)
    elif explain:
        click.echo("\n\n".join(f"{each.name} {matching.explain(each)}" for each in loaded))
    elif as_json:
        click.echo(json.dumps(list(map(_as_json, loaded))))
    elif len(loaded) == 1 and loaded[0].file is None:
        click.echo(loaded[0].source, nl=False)
    else:
        click.echo("\n\n".join(map(_summary, loaded)))


def _as_json(pattern: "Pattern") -> dict[str, Any]:
    shown = ("name", "description", "parameters", "source")
    return {name: getattr(pattern, name) for name in shown} | {"holds": _reach(pattern)}


def _reach(pattern: "Pattern") -> str | None:
    """Up to whole seconds, since each strict comparison of times takes off a microsecond."""
    return None if pattern.reach is None else format_duration(-(-pattern.reach // SECOND) * SECOND)


def _summary(pattern: "Pattern") -> str:
    reach = _reach(pattern)
    held = f"holds {reach}" if reach else "no WITHIN: for `match` only"
    values = "  ".join(f"{name}={value}" for name, value in pattern.parameters.items())
    texts = ["".join(filter(str.isprintable, text)) for text in (pattern.description, values)]
    lines = [line for text in texts for line in textwrap.wrap(text, _WIDTH)]
    return "\n    ".join([f"{pattern.name} ({held})", *lines])


def _examples(loaded: list["Pattern"]) -> str:
    from eddyline.patterns.loading import EXAMPLES, library

    names = {pattern.name for pattern in loaded}
    if others := names - library().keys():
        raise click.UsageError(f"only the library has examples, and {min(others)} is not in it")
    header, *rows = EXAMPLES.read_text().splitlines(keepends=True)
    return header + "".join(row for row in rows if row.split(",")[-2] in names)
