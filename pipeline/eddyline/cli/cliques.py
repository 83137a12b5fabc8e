"""`eddyline cliques`"""

from pathlib import Path
from typing import Any

import click

from eddyline import graphs
from eddyline.cli.cluster_option import cluster_option
from eddyline.cli.graph_options import (
    GraphFile,
    algebra_options,
    graph_file,
    print_counts,
    search_options,
    write_listing,
)
from eddyline.cli.settings import subcommand


@subcommand("cliques", example="eddyline cliques payments.csv --min-size 4 --list out.csv")
@click.option(
    "--min-size", type=click.IntRange(1), metavar="K", help="Of at least K.  [default: 2]"
)
@click.option("--size", type=click.IntRange(1), metavar="K", help="All of size K, maximal or not.")
@click.option("--stars", is_flag=True, help="With --size: add the accounts joined to all of each.")
@cluster_option
@search_options
@algebra_options
@graph_file
def command(file: GraphFile, out: Path | None, as_json: bool, **options: Any) -> None:
    """Count or list the maximal cliques: groups in which all deal with all."""
    graph = file.read(out)
    if out:
        counts = write_listing(graphs.find_cliques(graph, progress=True, **options), out, file)
    else:
        counts = graphs.count_cliques(graph, progress=True, **options)
    print_counts(
        counts, ("size", "stars" if options["stars"] else "cliques"), as_json=as_json, out=out
    )
