"""Graphs from tables with a row for each edge."""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa

from eddyline.errors import InputError
from eddyline.files.names import candidates, layout_of
from eddyline.files.options import ReadOptions
from eddyline.graphs.graph import DETAILS, Graph
from eddyline.transfers.conform import conform


def find_column(field: str, names: Sequence[str], options: ReadOptions) -> int | None:
    """The place of the column that the options name for a field, or else of its usual name."""
    given = options.column(field)
    if given is None:
        found = [field] if field in names else candidates(field, names)
        return names.index(found[0]) if len(found) == 1 else None
    if given in names:
        return names.index(given)
    if given.isdecimal() and 1 <= int(given) <= len(names):
        return int(given) - 1
    if given == "none":
        return None
    raise InputError(f"there is no column {given!r} for the {field}; found: {', '.join(names)}")


def find_ends(names: Sequence[str], options: ReadOptions) -> tuple[int, int] | None:
    source, target = find_column("source", names, options), find_column("target", names, options)
    if source is not None and target is not None:
        return source, target
    if len(names) != 2:
        return None
    return (1, 0) if source == 1 or target == 0 else (0, 1)


def names_a_time(names: Sequence[str], options: ReadOptions) -> bool:
    if options.timestamp_column:
        return options.timestamp_column != "none"
    return bool(candidates("timestamp", names) or layout_of(names))


def graph_of_table(table: pa.Table, options: ReadOptions) -> Graph:
    """Whole numbers stay numbers. A row that cannot be used is an error."""
    names = table.column_names
    if (ends := find_ends(names, options)) is None:
        raise InputError(
            f"there are no 'source' and 'target' columns; found: {', '.join(names) or 'none'}."
            " Name them with source_column and target_column"
        )
    places = {"source": ends[0], "target": ends[1]}
    for field in DETAILS:
        # A weight or a reference is not worth a guess that may refuse the table.
        is_named = field == "timestamp" or field in names or options.column(field)
        place = find_column(field, names, options) if is_named else None
        if place is not None and place not in ends:
            places[field] = place
    columns = {field: table.column(place).combine_chunks() for field, place in places.items()}
    untimed = {"timestamp": np.zeros(table.num_rows, np.int64)}
    conformed = conform(pa.record_batch(untimed | columns), time_unit=options.time_unit)
    for row, problem in conformed.problems.items():
        raise InputError(f"row {row + 1} of the edges cannot be used: {problem}")
    graph = graph_of_transfers(pa.table(conformed.batch).select(list(places)))
    kinds = {columns["source"].type, columns["target"].type}
    if all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in kinds):
        whole = pa.uint64() if pa.uint64() in kinds else pa.int64()
        return replace(graph, accounts=graph.accounts.cast(whole))
    return graph


def graph_of_transfers(table: pa.Table) -> Graph:
    """The table's columns already have the names and types of a transfer's."""
    details = {name: table[name].combine_chunks() for name in DETAILS if name in table.column_names}
    return Graph.of_names(table["source"], table["target"], details=details)
