"""A line for each edge: SNAP, KONECT and CSV, with or without comments, a header and times."""

import re
from dataclasses import dataclass, replace

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.files.options import ReadOptions
from eddyline.graphs.formats.lines import Lines, TextFile
from eddyline.graphs.graph import Graph
from eddyline.graphs.tables import find_column, find_ends, names_a_time
from eddyline.transfers.conform import conform

_KONECT = re.compile(r"%\s*(sym|asym|bip)\b")
_NUMBER = re.compile(r"[-+]?[\d.]+(e[-+]?\d+)?", re.IGNORECASE)
_NUMERIC_START = re.compile(r"[-+.]?\d")
# A date, or seconds since the epoch from 2001 on: unlike any weight.
_SURELY_A_TIME = re.compile(r"\d{4}-\d\d-\d\d.*|1\d{9}(\.\d*)?")
_WEIGHT_NAMES = ("weight", "value", "amount", "count", "rating")
_MOST_PLAIN_COLUMNS = 4
# A comment after the fields, or the dictionary of attributes that NetworkX writes.
_TRAILER = r"\s+(#(\s.*)?|\{.*\})$"


@dataclass(frozen=True)
class _Layout:
    separator: str | None
    first_row: list[str]
    has_header: bool
    konect: str | None
    """`sym`, `asym` or `bip`, in a KONECT file."""


def holds_transfers(file: TextFile) -> bool:
    """Whether this is rather a job for the reader of transaction files."""
    layout, options = _layout(file), file.options
    if layout.has_header:
        names = layout.first_row
        weighted = len(names) == 3 and names[2].lower() in _WEIGHT_NAMES
        return names_a_time(names, options) or not (weighted or find_ends(names, options))
    if options.time_zone or options.date_order or options.id_column or options.amount_column:
        return True
    return len(layout.first_row) > _MOST_PLAIN_COLUMNS and not layout.konect


def read_edge_list(file: TextFile) -> Graph:
    layout = _layout(file)
    source, target, time = _places(layout, file.options)
    sources, targets, times = [], [], []
    why_untimed = None if time is not None else f"{file.name} has no column of times"
    header_lines = int(layout.has_header)
    if layout.has_header:
        row = layout.first_row
        file.source.say(f"columns: source = {row[source]!r}, target = {row[target]!r}")
    for block in file.blocks():
        lines = _records(block, layout.separator)
        if len(lines):
            lines, header_lines = lines[header_lines:], 0
        ends = {"source": lines.column(source), "target": lines.column(target)}
        for names in ends.values():
            lengths = pc.binary_length(names).fill_null(0).to_numpy()
            lines.refuse(lengths == 0, "expected a source and a target")
        sources.append(ends["source"])
        targets.append(ends["target"])
        if time is not None and why_untimed is None:
            # The column may be a weight, so its faults matter only to a question about time.
            batch = pa.record_batch(ends | {"timestamp": lines.column(time)})
            conformed = conform(batch, time_unit=file.options.time_unit)
            times.append(conformed.batch["timestamp"])
            if conformed.problems:
                why_untimed = f"in {lines.error(*next(iter(conformed.problems.items())))}"
    columns = [pa.chunked_array(chunks, pa.string()) for chunks in (sources, targets)]
    if layout.konect == "bip":
        # Each side numbers its vertices from 1.
        sides = zip(("left", "right"), columns, strict=True)
        columns = [pc.binary_join_element_wise(side, names, ":") for side, names in sides]
    graph = Graph.of_names(*columns)
    if why_untimed:
        graph = replace(graph, why_untimed=why_untimed)
    else:
        graph = replace(graph, details={"timestamp": pa.concat_arrays(times)})
    return graph._both_ways() if layout.konect in ("sym", "bip") else graph


def _records(block: Lines, separator: str | None) -> Lines:
    lines = replace(block.without_comments(), separator=separator)
    if separator is None and pc.match_substring_regex(lines.text, "[#{]").true_count:
        return replace(lines, text=pc.replace_substring_regex(lines.text, _TRAILER, ""))
    return lines


def _layout(file: TextFile) -> _Layout:
    konect = _KONECT.match(file.head[0]) if file.head else None
    sample = file.start.without_comments()[:20]
    if not len(sample):
        return _Layout(None, ["", ""], False, None)
    separator = _separator(sample.line(0), file.options.separator)
    first, *rest = _records(sample, separator).fields.to_pylist()
    first = [field.strip() for field in first]
    has_header = _is_header(first, rest, file)
    return _Layout(separator, first, has_header, konect[1] if konect else None)


def _separator(line: str, given: str | None) -> str | None:
    if given:
        return {"tab": "\t", "\\t": "\t", "space": None, " ": None}.get(given, given)
    line = re.sub(r'"[^"]*"|\s#.*|\s\{.*', "_", line)
    if re.match(r"\d+\s+\d+(\s|$)", line):
        return None
    return next((separator for separator in "\t;,|" if separator in line), None)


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
