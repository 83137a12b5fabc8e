"""XML, an element at a time. A DTD is refused, so no entity is ever declared or fetched."""

import re
from collections.abc import Collection, Iterator
from xml.etree.ElementTree import Element, TreeBuilder
from xml.parsers import expat

from eddyline.files import limits
from eddyline.files.encodings import utf8_pieces
from eddyline.files.source import Source


def elements(
    source: Source, encoding: str | None, *, whole: Collection[str], opening: Collection[str] = ()
) -> Iterator[tuple[Element, float]]:
    """The outermost elements named in `whole`, each with the share of the file read so far.

    Those named in `opening` come at their start, without children. Names lose their namespaces.
    """
    collector = _Collector(source, whole, opening)
    fed = 0
    try:
        for piece, done in utf8_pieces(source, encoding or _declared_encoding(source)):
            piece = piece if fed else piece.lstrip()
            collector.parser.Parse(piece, False)
            fed += len(piece)
            if fed - collector.record_start > limits.ROW_BYTES:
                line = collector.parser.CurrentLineNumber
                raise source.error(limits.too_long(f"the XML record at line {line}"))
            yield from ((element, done) for element in collector.take())
        collector.parser.Parse(b"", True)
    except expat.ExpatError as error:
        raise source.error(f"the XML is damaged or cut short: {error}") from error
    yield from ((element, 1.0) for element in collector.take())


def _declared_encoding(source: Source) -> str | None:
    """A declaration that can be read as ASCII is wrong if it says UTF-16, as .NET's often do."""
    declared = re.match(rb"""\s*<\?xml[^>]*encoding=["']([\w-]+)""", source.head)
    name = declared[1].decode() if declared else "utf"
    return None if name.lower().startswith("utf") else name


class _Collector:
    def __init__(self, source: Source, whole: Collection[str], opening: Collection[str]) -> None:
        self._source, self._whole, self._opening = source, whole, opening
        self._found: list[Element] = []
        self._builder: TreeBuilder | None = None
        self._depth = self._record_depth = 0
        self.record_start = 0
        self.parser = expat.ParserCreate("utf-8")
        self.parser.buffer_text = True
        self.parser.StartDoctypeDeclHandler = self._refuse_dtd
        self.parser.StartElementHandler = self._start
        self.parser.EndElementHandler = self._end
        self.parser.CharacterDataHandler = self._text

    def take(self) -> list[Element]:
        found, self._found = self._found, []
        return found

    def _refuse_dtd(self, *_: object) -> None:
        raise self._source.error("the XML has a DTD, which is never read; remove its <!DOCTYPE>")

    def _start(self, name: str, attributes: dict[str, str]) -> None:
        self._depth += 1
        if self._depth > limits.NESTING:
            raise self._source.error(f"the XML is nested more than {limits.NESTING} deep")
        name = name.rpartition(":")[2]
        if self._builder is None:
            self.record_start = self.parser.CurrentByteIndex
            if name in self._opening:
                self._found.append(Element(name, attributes))
            if name not in self._whole:
                return
            self._builder, self._record_depth = TreeBuilder(), self._depth
        self._builder.start(name, attributes)

    def _end(self, name: str) -> None:
        if self._builder is not None:
            element = self._builder.end(name.rpartition(":")[2])
            if self._depth == self._record_depth:
                self._found.append(element)
                self._builder = None
        self._depth -= 1

    def _text(self, text: str) -> None:
        if self._builder is not None:
            self._builder.data(text)
