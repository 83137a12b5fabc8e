"""What GraphML and GML share: nodes with ids, edges between those, and attributes on both."""

from dataclasses import dataclass, field, replace

import numpy as np
import pyarrow as pa

from eddyline.errors import InputError
from eddyline.files.names import candidates
from eddyline.graphs.formats.lines import TextFile, tidied
from eddyline.graphs.graph import Graph
from eddyline.graphs.tables import details_of

Attributes = dict[str, str]

_NAMES = ("name", "label")
_LABELS = ("label", "type", "kind", "class")


@dataclass
class AttributedGraph:
    nodes: dict[str, Attributes] = field(default_factory=dict)
    edges: list[tuple[str, str, Attributes]] = field(default_factory=list)
    undirected: list[bool] = field(default_factory=list)
    """For each edge."""

    def graph(self, file: TextFile, *, names: tuple[str, ...] = _NAMES) -> Graph:
        """The first attribute among `names` that tells all nodes apart names them; else the id."""
        numbers = {node: number for number, node in enumerate(self.nodes)}
        try:
            ends = [(numbers[source], numbers[target]) for source, target, _ in self.edges]
        except KeyError as error:
            raise file.source.error(f"an edge has the end {error}, which is no node") from None
        sources, targets = np.array(ends, np.uint32).reshape(-1, 2).T
        columns = _columns(list(self.nodes.values()))
        naming = [
            name
            for name in names
            if name in columns and len(tidied(columns[name]).drop_null().unique()) == len(numbers)
        ]
        ids = pa.array(list(numbers), pa.string())
        accounts = tidied(columns.pop(naming[0])) if naming else ids
        labels = next((columns[name] for name in _LABELS if name in columns), None)
        graph = Graph(accounts, sources, targets, labels=labels)
        return self._with_details(graph, file)._both_ways(np.array(self.undirected, bool))

    def _with_details(self, graph: Graph, file: TextFile) -> Graph:
        columns = _columns([attributes for _, _, attributes in self.edges])
        if not (file.options.timestamp_column or candidates("timestamp", columns)):
            graph = replace(graph, why_untimed=f"the edges of {file.name} have no time attribute")
        try:
            return replace(graph, details=details_of(columns, file.options))
        except InputError as error:
            # The attributes matter only to a question about them.
            return replace(graph, why_untimed=f"in {file.name}, {error}")


def _columns(records: list[Attributes]) -> dict[str, pa.StringArray]:
    names = dict.fromkeys(name for record in records for name in record)
    return {name: pa.array([r.get(name) for r in records], pa.string()) for name in names}
