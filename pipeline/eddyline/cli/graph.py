"""`eddyline graph`"""

import inspect
import json
from collections.abc import Callable
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any

import click
from click.core import ParameterSource

from eddyline import graphs
from eddyline.cli.graph_options import OUTPUT, GraphFile, algebra_options, aligned, graph_file
from eddyline.cli.settings import subcommand
from eddyline.graphs.choices import CLUSTER_METHODS, SIMILARITIES

if TYPE_CHECKING:
    import pyarrow as pa

_Report = tuple[dict[str, float], "pa.Table"]

_ROWS_SHOWN = 10


def _triangles(graph: "graphs.Graph", engine: Any) -> _Report:
    table = graphs.count_triangles(graph, **engine)
    return {"total": int(table["triangles"].to_numpy().sum()) // 3}, table


def _cores(graph: "graphs.Graph", engine: Any, *, min_core: int) -> _Report:
    table = graphs.core_numbers(graph, **engine)
    cores = table["core"].to_numpy()
    return {"degeneracy": int(cores.max(initial=0))}, table.filter(cores >= min_core)


def _orders(graph: "graphs.Graph", engine: Any, *, order: str) -> _Report:
    return {}, graphs.order_accounts(graph, order=order, **engine)


def _similarity(graph: "graphs.Graph", engine: Any, *, similarity: str, pair: Any) -> _Report:
    return {}, graphs.score_pairs(graph, pair or None, similarity=similarity, **engine)


def _links(
    graph: "graphs.Graph",
    engine: Any,
    *,
    similarity: str,
    top: int | None,
    hold_out: float | None,
    seed: int,
) -> _Report:
    table = graphs.predict_links(graph, top=top or _ROWS_SHOWN, similarity=similarity, **engine)
    if hold_out is None:
        return {}, table
    accuracy = graphs.link_accuracy(
        graph, hold_out=hold_out, top=top, similarity=similarity, seed=seed, **engine
    )
    return asdict(accuracy), table


def _clusters(
    graph: "graphs.Graph",
    engine: Any,
    *,
    method: str,
    seed: int,
    similarity: str,
    min_similarity: float | None,
) -> _Report:
    found = graphs.find_clusters(
        graph,
        method=method,
        seed=seed,
        similarity=similarity,
        min_similarity=min_similarity,
        **engine,
    )
    return {"clusters": found.count, "modularity": found.modularity}, found.table


# The keyword-only parameters of each are the options that it takes.
_MEASURES: dict[str, Callable[..., _Report]] = {
    "triangles": _triangles,
    "cores": _cores,
    "orders": _orders,
    "similarity": _similarity,
    "links": _links,
    "clusters": _clusters,
}


@subcommand("graph", example="eddyline graph clusters payments.csv -o clusters.csv")
@click.argument("measure", metavar="MEASURE", type=click.Choice(list(_MEASURES)))
@click.option("-o", "--output", "out", metavar="OUT", type=OUTPUT, help="Write all rows here.")
@click.option("--top", type=click.IntRange(1), metavar="K", help="Only the first K rows.")
@click.option("--json", "as_json", is_flag=True, help="Print JSON.")
@click.option("--min-core", type=click.IntRange(0), default=0, metavar="K", help="Only the K-core.")
@click.option("--similarity", type=click.Choice(SIMILARITIES), default="jaccard", show_default=True)
@click.option("--pair", nargs=2, multiple=True, metavar="A B", help="Score these, not the edges.")
@click.option("--hold-out", type=float, metavar="SHARE", help="Test links on this share of edges.")
@click.option("--method", type=click.Choice(CLUSTER_METHODS), default="louvain", show_default=True)
@click.option("--min-similarity", type=float, metavar="X", help="What joins two in jarvis-patrick.")
@click.option("--seed", type=click.IntRange(0), default=0, metavar="N", show_default=True)
@algebra_options
@graph_file
def command(
    measure: str, file: GraphFile, out: Path | None, as_json: bool, top: int | None, **options: Any
) -> None:
    """Measure a graph: its triangles, cores, orders, similarity, links or clusters."""
    from eddyline.files.output import write_table

    engine = {name: options.pop(name) for name in ("sets", "kernel", "threads")}
    taken = inspect.getfullargspec(_MEASURES[measure]).kwonlyargs
    for name in options.keys() - taken:
        if click.get_current_context().get_parameter_source(name) == ParameterSource.COMMANDLINE:
            raise click.UsageError(f"--{name.replace('_', '-')} is not an option of {measure}")
    own = {name: (options | {"top": top})[name] for name in taken}

    graph = file.read(out)
    summary, table = _MEASURES[measure](graph, engine | {"progress": True}, **own)
    table = table.slice(0, top)
    if out:
        with write_table(out, table.schema, inputs=file.paths) as writer:
            writer.write(table)
    summary = {"accounts": len(graph.accounts), **summary, "rows": table.num_rows}
    shown = table.slice(0, 0 if out else top or len(options["pair"]) or _ROWS_SHOWN).to_pylist()
    text = json.dumps(summary | {"top": shown}) if as_json else _as_text(summary, shown)
    click.echo(text, err=str(out) == "-")


def _as_text(summary: dict[str, float], rows: list[dict[str, Any]]) -> str:
    parts = [aligned([(name.replace("_", " "), value) for name, value in summary.items()])]
    if rows:
        parts.append(aligned([tuple(rows[0]), *(tuple(row.values()) for row in rows)]))
    if 0 < len(rows) < summary["rows"]:
        parts.append("For all rows, add -o OUT.")
    return "\n\n".join(parts)
