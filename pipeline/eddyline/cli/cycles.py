"""`eddyline cycles`"""

from pathlib import Path
from typing import Any

import click

from eddyline import graphs
from eddyline.cli.cluster_option import cluster_option
from eddyline.cli.graph_options import (
    GraphFile,
    graph_file,
    print_counts,
    search_options,
    write_listing,
)
from eddyline.cli.settings import subcommand
from eddyline.graphs.choices import CYCLE_ALGORITHMS, DEVICES


@subcommand("cycles", example="eddyline cycles payments.csv --temporal --window 2d --list out.csv")
@click.option("--window", metavar="TIME", help="All edges within this time, such as 90m or 7d.")
@click.option("--temporal", is_flag=True, help="Times must rise; each choice of edges counts.")
@click.option("--min-length", type=click.IntRange(1), metavar="K", help="At least this many edges.")
@click.option("--max-length", type=click.IntRange(1), metavar="K", help="At most this many edges.")
@click.option("--through", metavar="A|A,B", help="Only through account A, or an edge from A to B.")
@click.option("--loops", is_flag=True, help="Count an edge to its own source as a cycle.")
@click.option(
    "--algorithm",
    type=click.Choice(CYCLE_ALGORITHMS),
    default="auto",
    help="All give the same cycles; v-fec and t-fec on a CPU give the shortest first.",
)
@click.option(
    "--device",
    type=click.Choice(DEVICES),
    default="cpu",
    help="A GPU runs v-fec or t-fec, for simple cycles.  [default: cpu]",
)
@click.option(
    "--gpu-buffer",
    type=click.IntRange(1),
    metavar="BYTES",
    help="The most that the GPU holds of paths.  [default: 128 MiB]",
)
@cluster_option
@search_options
@graph_file
def command(
    file: GraphFile, out: Path | None, as_json: bool, through: str | None, **options: Any
) -> None:
    """Count or list the cycles of a graph or of a file of transfers."""
    graph = file.read(out)
    options |= {"through": through and _account_or_edge(graph, through), "progress": True}
    if out:
        counts = write_listing(graphs.find_cycles(graph, **options), out, file)
    else:
        counts = graphs.count_cycles(graph, **options)
    print_counts(counts, ("length", "cycles"), as_json=as_json, out=out)


def _account_or_edge(graph: "graphs.Graph", text: str) -> str | tuple[str, str]:
    """Names may hold commas too, so the graph decides where the text is split."""
    if graph._has(text):
        return text
    pairs = [(text[:at], text[at + 1 :]) for at, letter in enumerate(text) if letter == ","]
    known = (pair for pair in pairs if all(map(graph._has, pair)))
    return next(known, pairs[0] if len(pairs) == 1 else text)
