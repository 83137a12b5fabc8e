"""GraphML. Nested graphs are flattened, and ports are ignored."""

import re
from xml.etree.ElementTree import Element

from eddyline.files.formats.xml_stream import elements
from eddyline.graphs.formats.attributed import AttributedGraph, Attributes
from eddyline.graphs.formats.lines import TextFile
from eddyline.graphs.graph import Graph

_PARTS = ("key", "node", "edge", "hyperedge")


def read_graphml(file: TextFile) -> Graph:
    found, graphs, is_directed = AttributedGraph(), 0, True
    names: dict[str, str] = {}
    defaults: dict[str, Attributes] = {"node": {}, "edge": {}}

    def attributes(element: Element) -> Attributes:
        given = {
            names.get(key := data.get("key", ""), key): text
            for data in element.findall("data")
            if (text := (data.text or "").strip())
        }
        return defaults[element.tag] | given

    for outer, _ in elements(file.source, file.options.encoding, whole=_PARTS, opening=["graph"]):
        if outer.tag == "graph":
            if (graphs := graphs + 1) > 1:
                file.source.warn("there are several graphs, and only the first is read")
                break
            is_directed = outer.get("edgedefault") != "undirected"
        for part in outer.iter():
            if part.tag == "key":
                name = names[part.get("id", "")] = part.get("attr.name") or part.get("id", "")
                if default := part.findtext("default"):
                    defaults.get(part.get("for", ""), {})[name] = default
            elif part.tag == "node":
                found.nodes[part.get("id", "")] = attributes(part)
            elif part.tag == "edge":
                found.edges.append(
                    (part.get("source", ""), part.get("target", ""), attributes(part))
                )
                found.undirected.append(
                    part.get("directed", str(is_directed)).lower() in ("false", "0")
                )
            elif part.tag == "hyperedge":
                raise file.source.error("the GraphML has hyperedges, which are not read")
    if not graphs:
        raise file.source.error("the XML has no GraphML <graph>")
    # igraph and yEd number their nodes n0, n1 and so on, and keep the names as attributes.
    are_numbered = all(re.fullmatch(r"n\d+", node) for node in found.nodes)
    return found.graph(file) if are_numbered else found.graph(file, names=())
