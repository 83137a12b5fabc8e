"""What `cycles`, `cliques` and `graph` share: reading a graph, and reporting a search."""

import functools
import json
import logging
import sys
from collections.abc import Callable, Sequence
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from eddyline.cli.convention_options import CONVENTIONS
from eddyline.cli.file_options import file_options
from eddyline.cli.paths import FILE_OR_FOLDER
from eddyline.cli.settings import option_group
from eddyline.files.options import ReadOptions
from eddyline.graphs.choices import KERNELS, ORDERS, SET_FORMS
from eddyline.graphs.formats import GRAPH_FORMATS

if TYPE_CHECKING:
    from eddyline.graphs import Counts, Graph, Listing

log = logging.getLogger(__name__)

OUTPUT = click.Path(dir_okay=False, allow_dash=True, path_type=Path)
# Ctrl-C waits for the piece that is being written.
_PIECE_BYTES = 4 << 20


@dataclass(frozen=True)
class GraphFile:
    paths: tuple[Path, ...]
    graph_format: str
    since: str | None
    until: str | None
    read_options: ReadOptions
    conventions: dict[str, Any]

    def read(self, output: Path | None, *, further: bool = False) -> "Graph":
        """First checks that `output` can be written, so that no work is wasted."""
        from eddyline.files.output import format_of, refuse_to_overwrite
        from eddyline.graphs.formats.reading import read_graph
        from eddyline.transfers.conventions import Conventions

        if output:
            format_of(output)
            refuse_to_overwrite(output, self.paths)
        graph = read_graph(
            self.paths,
            self.graph_format,
            self.read_options,
            output=output,
            conventions=Conventions(**self.conventions),
            further=further,
        )
        return graph.between(self.since, self.until)


def graph_file(command: Callable[..., Any]) -> Callable[..., Any]:
    """Adds FILE and the options for reading it, and passes them to the command as `file`."""

    @functools.wraps(command)
    def with_file(**settings: Any) -> Any:
        given = {name: settings.pop(name) for name in CONVENTIONS}
        settings["conventions"] = {name: value for name, value in given.items() if value}
        own = {name: settings.pop(name) for name in GraphFile.__dataclass_fields__}
        return command(file=GraphFile(**own), **settings)

    return option_group(
        click.argument("paths", metavar="FILE...", nargs=-1, required=True, type=FILE_OR_FOLDER),
        click.option(
            "--threads", type=click.IntRange(1), metavar="N", help="[default: one a core]"
        ),
        click.option("--since", metavar="TIME", help="Leave out edges before this time."),
        click.option("--until", metavar="TIME", help="Leave out edges after this time."),
        click.option(
            "--graph-format",
            type=click.Choice(GRAPH_FORMATS),
            default="auto",
            help="The format of FILE.  [default: by its contents]",
        ),
        option_group(*CONVENTIONS.values(), title="Accounts and amounts"),
        file_options,
    )(with_file)


search_options = option_group(
    click.option("--list", "out", metavar="OUT", type=OUTPUT, help="Write each one to this file."),
    click.option("--limit", type=click.IntRange(0), metavar="N", help="Stop after this many."),
    click.option("--json", "as_json", is_flag=True, help="Print the counts as JSON."),
)

algebra_options = option_group(
    click.option(
        "--order",
        type=click.Choice(ORDERS),
        default="degeneracy",
        help="The order of vertices.  [default: degeneracy]",
    ),
    click.option(
        "--sets",
        type=click.Choice(SET_FORMS),
        default="auto",
        help="The form of sets; for speed only.",
    ),
    click.option(
        "--kernel",
        type=click.Choice(KERNELS),
        default="auto",
        help="The vector instructions.  [default: the best that the CPU has]",
    ),
    title="Tuning",
)


def write_listing(listing: "Listing[Any]", out: Path, file: GraphFile) -> "Counts":
    from eddyline.files.output import write_table

    with listing, write_table(out, listing.schema, inputs=file.paths) as writer:
        unwritten = 0
        for batch in listing.batches():
            writer.write(batch)
            unwritten += batch.nbytes
            if unwritten >= _PIECE_BYTES:
                writer.flush()
                unwritten = 0
    return listing.counts


def print_counts(
    counts: "Counts", header: tuple[str, str], *, as_json: bool, out: Path | None
) -> None:
    # A count of temporal cycles can be longer than Python prints by default.
    sys.set_int_max_str_digits(0)
    if counts.truncated:
        log.warning(
            "warning: cut at the limit of %s: there are more %s", f"{counts.total:,}", header[1]
        )
    rows = [header, *counts.by_size.items(), ("total", counts.total)]
    click.echo(json.dumps(asdict(counts)) if as_json else aligned(rows), err=str(out) == "-")


def aligned(rows: Sequence[Sequence[object]]) -> str:
    cells = [list(map(_cell, row)) for row in rows]
    widths = [max(map(len, column)) for column in zip(*cells, strict=True)]
    return "\n".join("  ".join(map(str.rjust, row, widths)) for row in cells)


def _cell(value: object) -> str:
    if isinstance(value, str):
        # An account's name must not be able to command the terminal.
        return value if value.isprintable() else repr(value)
    return f"{value:,.4f}" if isinstance(value, float) else f"{value:,}"
