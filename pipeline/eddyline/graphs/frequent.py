"""Finds the connected labelled subgraphs that recur in one graph, and writes them as patterns."""

import re
from dataclasses import dataclass
from functools import partial
from string import ascii_lowercase
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline._core import graphs as core
from eddyline.durations import Duration, format_duration, parse_duration
from eddyline.errors import SettingsError
from eddyline.graphs.choices import check_whole
from eddyline.graphs.graph import Graph
from eddyline.graphs.jobs import JobOptions, answer_of
from eddyline.graphs.loading import load_graph

_NO_LABEL = 2**32 - 1


@dataclass(frozen=True)
class Subgraph:
    support: int
    """The fewest distinct accounts that stand for any one of its own, over all its matches."""
    labels: tuple[str | None, ...]
    """One for each of its accounts; `None` in a graph without labels."""
    edges: tuple[tuple[int, int], ...]
    directed: bool

    @property
    def pattern(self) -> str:
        """For `match`, on a graph with the same labels."""
        return self._match([f":{_identifier(it)}" if it is not None else "" for it in self.labels])

    def rule(self, graph: Graph, within: Duration) -> str:
        """For a stream, which has no labels: it names the graph's accounts of each label."""
        conditions = []
        for vertex, label in enumerate(self.labels):
            if label is not None:
                names = graph.accounts.filter(pc.equal(graph.labels, label)).to_pylist()
                conditions.append(f"{_variable(vertex)}.name IN [{', '.join(map(_string, names))}]")
        where = ["WHERE " + "\n  AND ".join(conditions)] if conditions else []
        window = format_duration(parse_duration(within))
        return "\n".join([self._match([""] * len(self.labels)), *where, f"WITHIN {window}"])

    def _match(self, labels: list[str]) -> str:
        unstated = dict(enumerate(labels))

        def account(vertex: int) -> str:
            return f"({_variable(vertex)}{unstated.pop(vertex, '')})"

        text, last = "", None
        for source, target in self.edges:
            if source != last:
                text += f", {account(source)}"
            text += f"{'-[]->' if self.directed else '-[]-'}{account(target)}"
            last = target
        return f"MATCH {text.removeprefix(', ')}"


@dataclass(frozen=True)
class Frequent:
    subgraphs: list[Subgraph]
    """By number of edges, and then from the highest support."""
    truncated: bool
    """There are more than the limit allowed."""

    @property
    def total(self) -> int:
        return len(self.subgraphs)

    def table(self) -> pa.Table:
        columns = {
            "support": pa.int64(),
            "accounts": pa.int64(),
            "edges": pa.int64(),
            "pattern": pa.string(),
        }
        rows = [(it.support, len(it.labels), len(it.edges), it.pattern) for it in self.subgraphs]
        return pa.Table.from_pylist(
            [dict(zip(columns, row, strict=True)) for row in rows], pa.schema(columns)
        )


def find_frequent(
    graph: Any,
    *,
    support: int,
    max_edges: int | None = None,
    undirected: bool = False,
    limit: int | None = None,
    threads: int | None = None,
    progress: bool = False,
) -> Frequent:
    """Subgraphs of at least this minimum-image support. Loops and parallel edges are dropped.

    Labels are those of a `.lg` file or of `label_accounts`. Without any, all accounts are alike.
    """
    if support is None:
        raise SettingsError("frequent subgraphs need a support")
    check_whole("the support", support, 1)
    check_whole("the most edges", max_edges, 1)
    graph, options = load_graph(graph), JobOptions(threads, progress, limit)
    names: list[str | None] = [None]
    numbers = np.zeros(len(graph.accounts), np.uint32)
    if graph.labels is not None:
        distinct = graph.labels.drop_null().unique().sort()
        names = distinct.to_pylist()
        numbers = (
            pc.index_in(graph.labels, distinct).cast(pa.uint32()).fill_null(_NO_LABEL).to_numpy()
        )
    directed = graph.directed and not undirected
    start = partial(core.frequent, graph._core, numbers, support, max_edges, directed)
    found, truncated = answer_of(start, options)
    subgraphs = [
        Subgraph(count, tuple(names[label] for label in labels), tuple(edges), directed)
        for labels, edges, count in found
    ]
    return Frequent(sorted(subgraphs, key=lambda it: (len(it.edges), -it.support)), truncated)


def _variable(vertex: int) -> str:
    lap, letter = divmod(vertex, len(ascii_lowercase))
    return f"{ascii_lowercase[letter]}{lap or ''}"


def _identifier(label: str) -> str:
    return (
        label if re.fullmatch(r"[A-Za-z_]\w*", label, re.ASCII) else f"`{label.replace('`', '``')}`"
    )


def _string(name: object) -> str:
    escaped = str(name).replace("\\", r"\\").replace("'", r"\'").replace("\n", r"\n")
    return f"'{escaped}'"
