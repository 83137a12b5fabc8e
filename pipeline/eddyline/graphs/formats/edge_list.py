"""A line for each edge: SNAP, KONECT and CSV, with or without comments, a header and times."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.files.options import ReadOptions
from eddyline.files.spelling.digit_dates import DigitDates, infer_digit_dates
from eddyline.graphs.formats.lines import Lines, TextFile, tidied
from eddyline.graphs.graph import Graph
from eddyline.graphs.tables import (
    find_column,
    find_ends,
    graph_of_transfers,
    names_a_time,
    with_both_ends,
)
from eddyline.transfers.conform import conform
from eddyline.transfers.conventions import AS_WRITTEN, Conventions

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)
_NUMERIC_START = re.compile(r"[-+.]?\d")
# A date, or seconds since the epoch from 2001 on: unlike any weight.
_SURELY_A_TIME = re.compile(r"\d{4}-\d\d-\d\d.*|1\d{9}(\.\d*)?")
_WEIGHT_NAMES = ("weight", "value", "amount", "count", "rating")
_MOST_PLAIN_COLUMNS = 4
_DATE_AND_CLOCK = r"(\d{4}-\d\d-\d\d) (\d\d:\d\d)"
# A comment after the fields, or the dictionary of attributes that NetworkX writes.
_TRAILER = r"\s+(#(\s.*)?|\{.*\})$"


@dataclass(frozen=True)
class _Layout:
    separator: str | None
    first_row: list[str]
    has_header: bool
    konect: str | None
    """`sym`, `asym` or `bip`, in a KONECT file."""


def konect_kind(file: TextFile) -> str | None:
    mark = _KONECT.match(file.head[0]) if file.head else None
    return mark[1] if mark else None


def holds_transfers(file: TextFile) -> bool:
    """Whether this is rather a job for the reader of transaction files."""
    layout, options = _layout(file), file.options
    if layout.has_header:
        names = layout.first_row
        weighted = len(names) == 3 and names[2].lower() in _WEIGHT_NAMES
        return names_a_time(names, options) or not (weighted or find_ends(names, options))
    if options.time_zone or options.date_order or options.id_column or options.amount_column:
        return True
    if options.time_unit in ("h", "d", "excel"):
        return True
    return len(layout.first_row) > _MOST_PLAIN_COLUMNS and not layout.konect


def read_edge_list(
    file: TextFile, conventions: Conventions = AS_WRITTEN, *, is_sure: bool = False
) -> Graph:
    """Unless the format `is_sure`, fields that fit no edge list draw a warning or an error."""
    layout = _layout(file)
    source, target, time = _places(layout, file.options)
    times = None if time is None else _Times(file, time)
    checks_fields = not (
        is_sure or layout.has_header or layout.konect or file.options.source_column
    )
    batches, header_lines = [], int(layout.has_header)
    if layout.has_header:
        row = layout.first_row
        file.source.say(f"columns: source = {row[source]!r}, target = {row[target]!r}")
    for block in file.blocks():
        lines = _records(block, layout.separator)
        if len(lines):
            lines, header_lines = lines[header_lines:], 0
        if checks_fields:
            _check_fields(file, lines, len(layout.first_row))
        ends = {"source": tidied(lines.column(source)), "target": tidied(lines.column(target))}
        for names in ends.values():
            lines.refuse(np.asarray(names.is_null()), "expected a source and a target")
        if times:
            times.read(lines, ends)
        batches.append(pa.record_batch(ends))
    edges = pa.Table.from_batches(batches, pa.schema(dict.fromkeys(("source", "target"), "string")))
    why_untimed = times.problem if times else f"{file.name} has no column of times"
    if times and not why_untimed:
        edges = edges.append_column("timestamp", pa.chunked_array(times.chunks))
    edges = with_both_ends(edges, file.options, file.source)
    if layout.konect == "bip":
        # Each side numbers its vertices from 1.
        for place, side in enumerate(("left", "right")):
            sided = pc.binary_join_element_wise(side, edges.column(place), ":")
            edges = edges.set_column(place, edges.field(place), sided)
    graph = graph_of_transfers(edges, conventions)
    if checks_fields:
        _check_first_line(file, layout.first_row, graph)
    graph = replace(graph, why_untimed=why_untimed) if why_untimed else graph
    return graph._both_ways() if layout.konect in ("sym", "bip") else graph


class _Times:
    """The column may be a weight, so its faults matter only to a question about time."""

    def __init__(self, file: TextFile, place: int) -> None:
        self._file, self._place = file, place
        self._dates: DigitDates | None = None
        self.chunks: list[pa.Array] = []
        self.problem: str | None = None

    def read(self, lines: Lines, ends: dict[str, pa.Array]) -> None:
        if self.problem or not len(lines):
            return
        cells, unit = lines.column(self._place), self._file.options.time_unit
        try:
            if not (self.chunks or unit):
                self._dates = infer_digit_dates(cells, [], self._file.source, column="", order=None)
        except InputError as error:
            self.problem = f"in {error}"
            return
        cells = pc.coalesce(self._dates.expand(cells), cells) if self._dates else cells
        conformed = conform(pa.record_batch(ends | {"timestamp": cells}), time_unit=unit)
        self.chunks.append(conformed.batch["timestamp"])
        if conformed.problems:
            self.problem = f"in {lines.error(*next(iter(conformed.problems.items())))}"


def _check_fields(file: TextFile, lines: Lines, width: int) -> None:
    """Names with spaces and adjacency lists would both be cut to their first two words."""
    if not len(lines) or max(width, lines.widths.max()) <= 2:
        return
    remedy = "separate names that have spaces by tabs or commas, or give --graph-format"
    rest = pc.list_slice(lines.fields, 2)
    is_word = pc.invert(pc.match_substring_regex(rest.flatten(), r"^[-+.]?\d"))
    if lines.separator is None and is_word.true_count:
        rows = pc.list_parent_indices(rest).filter(is_word)
        ends = pa.concat_arrays([lines.column(0), lines.column(1)])
        if (known := rows.filter(pc.is_in(rest.flatten().filter(is_word), ends))).to_pylist():
            raise lines.error(known[0].as_py(), f"there are more than two names; {remedy}")
        problem = lines.error(rows[0].as_py(), "the words after the second are ignored")
    elif (lines.widths != width).any():
        row = int(np.argmax(lines.widths != width))
        problem = lines.error(row, "the lines differ in length, and each is read as one edge")
    else:
        return
    file.source.warn(f"{str(problem).removeprefix(f'{file.name}, ')}; {remedy}")


def _check_first_line(file: TextFile, first: list[str], graph: Graph) -> None:
    """Read as an edge, the two counts add up to two vertices of their own."""
    vertices, edges = len(graph.accounts), len(graph.sources) - 1
    counts = ([str(vertices - extra), str(edges)] for extra in range(3))
    if edges > 2 and first in counts:
        file.source.warn(
            "the first line is read as an edge, though it may count the vertices and edges;"
            " remove it, or give --graph-format edges"
        )


def _records(block: Lines, separator: str | None) -> Lines:
    lines = replace(block.without_comments(), separator=separator)
    if separator:
        # A spreadsheet writes an empty row as its separators.
        is_filled = lines.matching(rf'[^\s"\x{{{ord(separator[0]):x}}}]')
        return lines if is_filled.all() else lines.where(is_filled)
    if not lines.matching("[#{:]").any():
        return lines
    text = pc.replace_substring_regex(lines.text, _TRAILER, "")
    return replace(lines, text=pc.replace_substring_regex(text, _DATE_AND_CLOCK, r"\1T\2"))


def _layout(file: TextFile) -> _Layout:
    sample = file.start.without_comments()[:20]
    separator = file.separator_of(sample.line(0)) if len(sample) else None
    if not len(records := _records(sample, separator)):
        return _Layout(None, ["", ""], False, None)
    first, *rest = records.fields.to_pylist()
    first = [field.strip() for field in first]
    return _Layout(separator, first, _is_header(first, rest, file), konect_kind(file))


def _is_header(first: list[str], rest: list[list[str]], file: TextFile) -> bool:
    if any(_NUMBER.fullmatch(field) or field[:1].isdigit() for field in first):
        return False
    if len(first) > _MOST_PLAIN_COLUMNS or {file.options.source_column} & set(first):
        return True
    # An account comes up again; the name of a column does not.
    if set(first[:2]) & {field.strip() for row in rest for field in row[:2]}:
        return False
    if None not in (find_column(end, first, ReadOptions()) for end in ("source", "target")):
        return True
    numeric = [
        all(_NUMERIC_START.match(field.strip()) for field in column)
        for column in zip(*rest, strict=False)
    ]
    return bool(numeric) and (all(numeric) or any(numeric[2:]))


def _places(layout: _Layout, options: ReadOptions) -> tuple[int, int, int | None]:
    """The columns of the source, the target and the time."""
    row = layout.first_row
    names = row if layout.has_header else [str(place + 1) for place in range(len(row))]
    source, target = find_ends(names, options) or (0, 1)
    if source == target:
        raise InputError("the source and the target cannot be the same column")
    if layout.has_header or options.timestamp_column:
        return source, target, find_column("timestamp", names, options)
    # KONECT's third column is always a weight.
    others = [place for place in range(len(row)) if place not in (source, target)]
    others = others[1:2] if layout.konect else others[::-1]
    sure = [place for place in others if _SURELY_A_TIME.fullmatch(row[place])]
    return source, target, next(iter(sure + others), None)
