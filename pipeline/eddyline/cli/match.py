"""`eddyline match`"""

import json
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click

from eddyline.cli.cluster_option import cluster_option
from eddyline.cli.graph_options import (
    GraphFile,
    aligned,
    graph_file,
    print_counts,
    search_options,
    write_listing,
)
from eddyline.cli.label_options import label_options, labelled
from eddyline.cli.pattern_options import parameter_option, pattern_option
from eddyline.cli.settings import pairs, subcommand

if TYPE_CHECKING:
    from eddyline.graphs import Counts


@subcommand("match", example="eddyline match payments.csv --pattern round_trip --list out.csv")
@pattern_option("What to match.", required=True)
@parameter_option
@click.option("--induced", is_flag=True, help="No further edges may join a match's accounts.")
@click.option("--undirected", is_flag=True, help="Take all edges between two accounts as one.")
@click.option("--explain", is_flag=True, help="Print the plan, and search nothing.")
@click.option(
    "--rates", multiple=True, callback=pairs, metavar="CODE=RATE", help="An exchange rate."
)
@click.option("--currency-column", help="For --rates.  [default: currency]")
@label_options
@search_options
@cluster_option
@graph_file
def command(
    file: GraphFile,
    patterns: tuple[str, ...],
    parameters: dict[str, str],
    explain: bool,
    labels: Path | None,
    labels_columns: str | None,
    out: Path | None,
    as_json: bool,
    **options: Any,
) -> None:
    """Count or list the matches of a pattern in a file of transfers or a graph."""
    from eddyline.files.output import refuse_to_overwrite
    from eddyline.patterns import matching
    from eddyline.patterns.loading import load_patterns

    loaded = load_patterns(patterns, parameters)
    if explain:
        for each in loaded:
            plan = matching.explain(
                each, **{key: options[key] for key in ("induced", "undirected")}
            )
            click.echo(f"{each.name} {plan}")
        return
    if out and len(loaded) > 1:
        raise click.UsageError(f"--list takes one pattern, and {len(loaded)} were given")
    if out and labels:
        refuse_to_overwrite(out, [labels])
    further = bool(options["rates"]) or any(each._core.fields for each in loaded)
    graph = file.read(out, further=further)
    graph = labelled(graph, labels, labels_columns)
    options["progress"] = True
    if out:
        counts = [write_listing(matching.find_matches(graph, loaded[0], **options), out, file)]
    else:
        counts = [matching.count_matches(graph, each, **options) for each in loaded]
    if len(counts) == 1:
        print_counts(counts[0], ("transfers", "matches"), as_json=as_json, out=out)
    else:
        _print_each(dict(zip((each.name for each in loaded), counts, strict=True)), as_json)


def _print_each(counts: dict[str, "Counts"], as_json: bool) -> None:
    total = sum(each.total for each in counts.values())
    if as_json:
        by_pattern = {name: asdict(each) for name, each in counts.items()}
        click.echo(json.dumps({"total": total, "by_pattern": by_pattern}))
        return
    rows = [(name, f"{'over ' * each.truncated}{each.total:,}") for name, each in counts.items()]
    click.echo(aligned([("pattern", "matches"), *rows, ("total", total)]))
