"""`eddyline motifs`"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import Any

import click

from eddyline import graphs
from eddyline.cli.cluster_option import cluster_option
from eddyline.cli.graph_options import OUTPUT, GraphFile, aligned, graph_file
from eddyline.cli.settings import subcommand


@subcommand("motifs", example="eddyline motifs payments.csv --size 4 -o accounts.parquet")
@click.option(
    "--size", type=click.IntRange(3, 4), metavar="3|4", help="Of this many accounts.  [default: 3]"
)
@click.option("--temporal", is_flag=True, help="The 36 motifs of three edges in time order.")
@click.option("--window", metavar="TIME", help="With --temporal: all three within this time.")
@click.option(
    "-o",
    "--output",
    "--list",
    "out",
    metavar="OUT",
    type=OUTPUT,
    help="Write each account's counts to this file.",
)
@click.option("--json", "as_json", is_flag=True, help="Print the counts as JSON.")
@cluster_option
@graph_file
def command(
    file: GraphFile,
    size: int | None,
    temporal: bool,
    window: str | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Count the small shapes in a graph or in a file of transfers."""
    if temporal != (window is not None):
        raise click.UsageError("temporal motifs need both --temporal and --window")
    if temporal and (size == 4 or out):
        raise click.UsageError("--size 4 and --output are not for temporal motifs")
    options["progress"] = True
    if window is not None:
        counts = graphs.count_temporal_motifs(file.read(None), window=window, **options)
        click.echo(json.dumps(asdict(counts)) if as_json else _as_grid(counts))
        return
    motifs = graphs.count_motifs(file.read(out), size=size or 3, by_account=bool(out), **options)
    if out and motifs.by_account is not None:
        from eddyline.files.output import write_table

        with write_table(out, motifs.by_account.schema, inputs=file.paths) as writer:
            writer.write(motifs.by_account)
    summary = {"total": motifs.total, "by_shape": motifs.by_shape}
    rows = [("shape", "motifs"), *motifs.by_shape.items(), ("total", motifs.total)]
    click.echo(json.dumps(summary) if as_json else aligned(rows), err=str(out) == "-")


def _as_grid(counts: "graphs.TemporalMotifs") -> str:
    from eddyline.graphs.motifs import SECOND_EDGES, THIRD_EDGES

    rows = [(second, *row) for second, row in zip(SECOND_EDGES, counts.grid, strict=True)]
    heading = "The first edge is a->b. Rows are by the second, and columns by the third."
    return f"{heading}\n{aligned([('', *THIRD_EDGES), *rows])}\ntotal {counts.total:,}"
