"""`eddyline frequent`"""

import json
import logging
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from eddyline import graphs
from eddyline.cli.graph_options import GraphFile, aligned, graph_file, search_options
from eddyline.cli.label_options import label_options, labelled
from eddyline.cli.paths import FOLDER
from eddyline.cli.settings import subcommand
from eddyline.durations import parse_duration

log = logging.getLogger(__name__)


@subcommand(
    "frequent",
    example="eddyline frequent payments.csv --labels accounts.csv --support 50 --max-edges 3",
)
@click.option(
    "--support",
    type=click.IntRange(1),
    required=True,
    metavar="N",
    help="At least this many accounts stand for each of a subgraph's.",
)
@click.option("--max-edges", type=click.IntRange(1), metavar="K", help="At most this many edges.")
@click.option("--undirected", is_flag=True, help="Drop the direction of edges.")
@label_options
@click.option(
    "--save", type=FOLDER, metavar="FOLDER", help="Write a .gql file for each, in a new folder."
)
@click.option(
    "--within", metavar="TIME", help="With --save: as rules for a stream, with this window."
)
@search_options
@graph_file
def command(
    file: GraphFile,
    labels: Path | None,
    labels_columns: str | None,
    save: Path | None,
    within: str | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Find the subgraphs that recur in a graph, and print each as a pattern."""
    from eddyline.files.output import refuse_to_overwrite, write_table

    if within is not None:
        parse_duration(within)
        if save is None:
            raise click.UsageError("--within is for the files of --save")
    if save and any(save.glob("*.gql")):
        raise click.UsageError(f"{save} already holds patterns: give --save a new folder")
    if out and labels:
        refuse_to_overwrite(out, [labels])
    graph = labelled(file.read(out), labels, labels_columns)
    found = graphs.find_frequent(graph, progress=True, **options)
    if found.truncated:
        log.warning("warning: cut at the limit of %s: there are more subgraphs", f"{found.total:,}")
    if out:
        table = found.table()
        with write_table(out, table.schema, inputs=file.paths) as writer:
            writer.write(table)
    if save:
        save.mkdir(parents=True, exist_ok=True)
        for number, subgraph in enumerate(found.subgraphs, 1):
            text = subgraph.pattern if within is None else subgraph.rule(graph, within)
            (save / f"frequent_{number}.gql").write_text(
                f"// Support {subgraph.support}.\n{text}\n", "utf-8"
            )
    click.echo(_as_json(found) if as_json else _as_text(found), err=str(out) == "-")


def _as_json(found: "graphs.Frequent") -> str:
    subgraphs = [{"pattern": subgraph.pattern} | asdict(subgraph) for subgraph in found.subgraphs]
    return json.dumps({"total": found.total, "truncated": found.truncated, "subgraphs": subgraphs})


def _as_text(found: "graphs.Frequent") -> str:
    supports = aligned([("support",), *((it.support,) for it in found.subgraphs)]).splitlines()
    # A label must not be able to command the terminal.
    patterns = ["pattern", *(aligned([(it.pattern,)]) for it in found.subgraphs)]
    return "\n".join(
        [*map("  ".join, zip(supports, patterns, strict=True)), f"total {found.total:,}"]
    )
