"""GML: keys and values, with lists in square brackets."""

import html
import re
from collections.abc import Iterator

from eddyline.files import limits
from eddyline.files.text import blocks
from eddyline.graphs.formats.attributed import AttributedGraph, Attributes
from eddyline.graphs.formats.lines import TextFile
from eddyline.graphs.graph import Graph

_TOKEN = re.compile(r'"[^"]*"?|#[^\r\n]*|[\[\]]|[^\s\[\]"]+')


def read_gml(file: TextFile) -> Graph:
    found, settings = AttributedGraph(), None
    for path, attributes in _lists(file):
        if settings is not None and path[0] == "graph":
            file.source.warn("there are several graphs, and only the first is read")
            break
        try:
            if path == ["graph"]:
                settings = attributes
            elif path == ["graph", "node"]:
                found.nodes[attributes["id"]] = attributes
            elif path == ["graph", "edge"]:
                found.edges.append((attributes.pop("source"), attributes.pop("target"), attributes))
        except KeyError as error:
            raise file.source.error(f"a GML {path[-1]} has no {error}") from None
    if settings is None:
        raise file.source.error("there is no GML 'graph [ ... ]'")
    found.undirected = [settings.get("directed", "0") == "0"] * len(found.edges)
    return found.graph(file)


def _lists(file: TextFile) -> Iterator[tuple[list[str], Attributes]]:
    """Each list as it closes: the keys that lead to it, and its plain values."""
    path: list[str] = []
    open_lists: list[Attributes] = [{}]
    key = None
    for token in _tokens(file):
        if token == "]" and path and key is None:
            yield path, open_lists.pop()
            path.pop()
        elif token == "]" or (key is None and token == "["):
            raise file.source.error(f"the GML has a stray {token!r}")
        elif key is None:
            key = token
        elif token == "[":
            if len(path) == limits.NESTING:
                raise file.source.error(f"the GML is nested more than {limits.NESTING} deep")
            path.append(key)
            open_lists.append({})
            key = None
        else:
            open_lists[-1][key], key = html.unescape(token.strip('"')), None
    if path:
        raise file.source.error("the GML is cut short")


def _tokens(file: TextFile) -> Iterator[str]:
    held = ""
    for block in blocks(file.source, file.options.encoding):
        tokens, held = _TOKEN.findall(held + block.data.decode()), ""
        # A text may run over several lines, and so into the next block.
        if tokens and tokens[-1].count('"') == 1:
            held = tokens.pop()
        if len(held) > limits.ROW_BYTES:
            raise file.source.error(limits.too_long("a text in quotes"))
        yield from (token for token in tokens if token[0] != "#")
