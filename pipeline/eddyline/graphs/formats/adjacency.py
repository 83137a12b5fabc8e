"""Adjacency lists, with a vertex and its successors on each line, and adjacency matrices."""

from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eddyline.errors import InputError
from eddyline.graphs.formats.lines import Lines, TextFile, numbered_accounts, tidied
from eddyline.graphs.graph import Graph
from eddyline.transfers.conform import to_numbers

# `a: b c`, `a -> b, c` or `a: [b, c]`.
_MARKED = r"^([^:,;\t]+?)\s*(?::(?:\s+|$)|->\s*)[\[{(]?(.*?)[\]})]?,?$"
_WIDEST_EDGE = 4


def is_adjacency_list(file: TextFile) -> bool:
    """Warns where the lines fit an edge list as well, as which they are then read."""
    start = file.start.without_comments()
    if start.matching(_MARKED).all() and not start.matching(r"\s\{.*:").any():
        return True
    if file.is_named(".adjlist", ".adj"):
        return True
    start = _unpadded(start, file)
    if start.widths.max() <= 2 or not start.has_distinct_heads:
        return False
    lines = _unpadded(file.lines().without_comments(), file)
    heads, lists = tidied(lines.column(0)), pc.list_slice(lines.fields, 1)
    successors, widths = tidied(lists.flatten()), np.unique(lines.widths)
    has_loops = pc.equal(heads.take(pc.list_parent_indices(lists)), successors).true_count
    is_closed = not pc.is_in(successors, heads).false_count
    is_ragged = len(widths) > 2 or widths[0] == 1
    if not lines.has_distinct_heads:
        return False
    if is_ragged:
        return is_closed or not pc.ascii_is_decimal(lines.fields.flatten()).false_count
    if is_closed and not has_loops and widths[-1] > _WIDEST_EDGE:
        return True
    if is_closed and not has_loops and len(widths) == 1:
        file.source.warn(
            "each line is read as one edge, though the lines fit an adjacency list too;"
            " choose with --graph-format edges or --graph-format adjacency"
        )
    return False


def read_adjacency_list(file: TextFile) -> Graph:
    lines = file.lines().without_comments()
    if len(lines) and lines.matching(_MARKED).all():
        heads = pc.replace_substring_regex(lines.text, _MARKED, r"\1")
        rest = pc.replace_substring_regex(lines.text, _MARKED, r"\2")
        has_commas = pc.match_substring(rest, ",").true_count
        is_spaced = not has_commas and not pc.match_substring(heads, " ").true_count
        lists = pc.ascii_split_whitespace(rest) if is_spaced else pc.split_pattern(rest, ",")
        heads, successors = (pc.utf8_trim(names, " '\"") for names in (heads, lists.flatten()))
    else:
        lines = _unpadded(lines, file)
        heads, lists = lines.column(0), pc.list_slice(lines.fields, 1)
        successors = lists.flatten()
    heads, successors = tidied(heads), tidied(successors)
    lines.refuse(np.asarray(heads.is_null()), "expected a vertex and its successors")
    owners = pc.list_parent_indices(lists).filter(successors.is_valid())
    encoded = pa.concat_arrays([heads, successors.drop_null()]).dictionary_encode()
    numbers = encoded.indices.to_numpy().view(np.uint32)
    return Graph(encoded.dictionary, numbers[owners], numbers[len(heads) :])


def is_matrix(file: TextFile) -> bool:
    start = _squared(file.start.without_comments(), file)
    if not len(start):
        return False
    width = start.widths[-1]
    if width < 3 or len(start) > width + 1 or (start.widths[1:] != width).any():
        return False
    try:
        names, values = _matrix(file)
    except InputError:
        # A matrix with a fault is refused as one, rather than read as edges.
        inner = pc.list_slice(start[1:].fields, 1).flatten()
        is_binary = pc.match_substring_regex(inner, r"^\s*[01](\.0)?\s*$")
        return bool(len(start) == width and is_binary.true_count > 0.7 * len(inner))
    if names is not None and len(values) < width:
        return True
    if (verdict := is_adjacency_matrix(values)) is None:
        file.source.warn(AMBIGUOUS_MATRIX)
    return bool(verdict)


AMBIGUOUS_MATRIX = (
    "each row is read as one edge, though together they fit an adjacency matrix too;"
    " choose with --graph-format edges or --graph-format matrix"
)


def is_adjacency_matrix(square: NDArray[np.float64]) -> bool | None:
    """`None` if it is too small to tell from rows of edges."""
    is_binary, is_hollow = np.isin(square, (0, 1)).all(), not square.diagonal().any()
    if len(square) > 5 or (len(square) > 2 and is_binary) or (len(square) > 3 and is_hollow):
        return bool(is_binary or is_hollow or np.array_equal(square, square.T))
    means_the_same = len(square) == 2 and square.tolist() == [[0, 1], [1, 0]]
    return None if is_hollow and len(square) > 1 and not means_the_same else False


def read_matrix(file: TextFile) -> Graph:
    names, values = _matrix(file)
    return graph_of_matrix(values, numbered_accounts(len(values)) if names is None else names)


def graph_of_matrix(values: NDArray[np.float64], accounts: pa.Array) -> Graph:
    """An entry in row i and column j that is neither 0 nor empty is an edge from i to j."""
    sources, targets = (ends.astype(np.uint32) for ends in np.nan_to_num(values).nonzero())
    return Graph(accounts, sources, targets)


def _matrix(file: TextFile) -> tuple[pa.Array | None, NDArray[np.float64]]:
    """The names of the vertices, if a header has them, and the entries."""
    lines = rows = _squared(file.lines().without_comments(), file)
    names = row_names = None
    if len(lines) > 1:
        header = tidied(lines.fields[0].values[-(len(lines) - 1) :])
        are_names = len(header.drop_null().unique()) == len(lines) - 1
        has_corner = lines.widths[0] < len(lines) or not lines.matching(r"^[-+.#\d]")[0]
        if are_names and lines.widths[-1] == len(lines) - 1:
            names, rows = header, lines[1:]
        elif are_names and has_corner and lines.widths[-1] == len(lines):
            names, rows, row_names = header, lines[1:], tidied(lines[1:].column(0))
    fields = rows.fields if row_names is None else pc.list_slice(rows.fields, 1)
    rows.refuse(np.diff(fields.offsets) != len(rows), "an adjacency matrix must be square")
    values, failures = to_numbers(tidied(fields.flatten()).fill_null("0"))
    if failures:
        raise rows.error(failures[0][0] // len(rows), "the matrix holds what is no number")
    square = np.asarray(values).reshape(len(rows), len(rows))
    if row_names is None:
        return names, square
    places = pc.index_in(names, row_names)
    if places.null_count:
        lost = header.filter(places.is_null())[0].as_py()
        raise file.source.error(f"the adjacency matrix has a column {lost!r}, and no such row")
    return names, square[places.to_numpy()]


def _squared(lines: Lines, file: TextFile) -> Lines:
    """Split, and without a spreadsheet's empty rows and last column unless they make it square."""
    lines = _split(lines, file)
    mark = lines.separator
    if mark is None or not len(lines):
        return lines
    filled = lines.where(np.asarray(pc.binary_length(pc.utf8_trim(lines.text, mark))) > 0)
    is_padded = len(filled) and not pc.ends_with(filled.text, mark).false_count
    if is_padded and filled.widths[-1] == len(filled) + 1:
        return replace(filled, text=pc.utf8_slice_codeunits(filled.text, 0, -1))
    return lines if lines.widths[-1] == len(lines) else filled


def _unpadded(lines: Lines, file: TextFile) -> Lines:
    """Split, without the separators by which a spreadsheet makes all rows equally long."""
    lines = _split(lines, file)
    if lines.separator is None:
        return lines
    lines = replace(lines, text=pc.utf8_rtrim(lines.text, lines.separator))
    return lines.where(lines.matching("."))


def _split(lines: Lines, file: TextFile) -> Lines:
    if not len(lines):
        return lines
    longest = lines.line(int(np.argmax(pc.binary_length(lines.text))))
    return replace(lines, separator=file.separator_of(longest))
