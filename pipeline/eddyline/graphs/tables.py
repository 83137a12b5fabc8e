"""Graphs from tables with a row for each edge."""

import logging
from collections.abc import Iterable, Sequence
from dataclasses import replace

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.files.doubts import Doubts
from eddyline.files.formats.memory import MemoryTable
from eddyline.files.formats.table import Table
from eddyline.files.names import candidates, key_of, layout_of
from eddyline.files.options import ReadOptions
from eddyline.files.origin import Origin
from eddyline.files.other_columns import OtherColumn
from eddyline.files.spelling.nulls import without_null_words
from eddyline.files.transfer_file import TransferFile
from eddyline.graphs.graph import DETAILS, Graph
from eddyline.transfers.conventions import AS_WRITTEN, Conventions

log = logging.getLogger(__name__)

_ENDS = ("source", "target")


def find_column(field: str, names: Sequence[str], options: ReadOptions) -> int | None:
    """The place of the column that the options name for a field, or else of its usual name."""
    given = options.column(field)
    if given is None:
        found = [field] if field in names else candidates(field, names)
        return names.index(found[0]) if len(found) == 1 else None
    alike = [given] if given in names else [n for n in names if key_of(n) == key_of(given)]
    if len(alike) == 1:
        return names.index(alike[0])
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


def names_the_ends(names: Sequence[str], options: ReadOptions) -> bool:
    found = (options.column(end) or candidates(end, names) for end in _ENDS)
    return all(found) or layout_of(names) is not None


def names_a_time(names: Sequence[str], options: ReadOptions) -> bool:
    if options.timestamp_column:
        return options.timestamp_column != "none"
    return bool(candidates("timestamp", names) or layout_of(names))


def graph_of_table(
    table: pa.Table,
    options: ReadOptions,
    *,
    conventions: Conventions = AS_WRITTEN,
    further: bool = False,
) -> Graph:
    """Whole numbers stay numbers. With `further`, every other column is among the details."""
    rows = MemoryTable(table, trusts_numbers=True)
    if not (names_the_ends(rows.names, options) or len(rows.names) == 2):
        raise InputError(
            f"there are no 'source' and 'target' columns; found: {', '.join(rows.names) or 'none'}."
            " Name them with source_column and target_column"
        )
    file = _edge_reader(rows, options)
    graph = _graph_of_rows(file, options, conventions, further)
    places = [rows.names.index(name) for end in _ENDS for name in file.mapping.fields[end]]
    kinds = {table.schema.types[place] for place in places}
    are_numbers = all(pa.types.is_integer(kind) or pa.types.is_floating(kind) for kind in kinds)
    if (
        are_numbers
        and len(places) == 2
        and not (conventions.separate_sides or conventions.bank_columns)
    ):
        whole = pa.uint64() if pa.uint64() in kinds else pa.int64()
        return replace(graph, accounts=graph.accounts.cast(whole))
    return graph


def read_edge_table(
    table: Table, options: ReadOptions, conventions: Conventions, *, further: bool
) -> Graph:
    """For a file that lists edges, but without the times that transfers have."""
    graph = _graph_of_rows(_edge_reader(table, options), options, conventions, further)
    return replace(graph, why_untimed=f"{table.origin.name} has no column of times")


def details_of(attributes: dict[str, pa.Array], options: ReadOptions) -> dict[str, pa.Array]:
    """The time, id and amount among the attributes of edges."""
    if not attributes:
        return {}
    zeros = pa.repeat(0, len(next(iter(attributes.values()))))
    table = pa.table(attributes | dict.fromkeys(_ENDS, zeros))
    ends = replace(options, source_column="source", target_column="target")
    return graph_of_table(table, ends).details


def graph_of_transfers(
    table: pa.Table, conventions: Conventions = AS_WRITTEN, details: Iterable[str] = DETAILS
) -> Graph:
    """The table's columns already have the names and types of a transfer's."""
    if conventions != AS_WRITTEN:
        batches = []
        for batch in table.to_batches():
            rows = np.delete(np.arange(batch.num_rows), list(conventions.refused(batch)))
            batches.append(conventions.apply(batch.take(rows)))
        table = pa.Table.from_batches(batches, table.schema)
    kept = {name: table[name].combine_chunks() for name in details if name in table.column_names}
    return Graph.of_names(table["source"], table["target"], details=kept)


def with_both_ends(edges: pa.Table, options: ReadOptions, origin: Origin) -> pa.Table:
    """Without the edges of which an end is a word such as NULL."""
    sources, targets = (without_null_words(edges[end], options.null_words) for end in _ENDS)
    if not (sources.null_count or targets.null_count):
        return edges
    is_whole = pc.and_(sources.is_valid(), targets.is_valid())
    first = edges.filter(pc.invert(is_whole)).select(_ENDS)[:1].to_pylist()[0]
    whole = edges.filter(is_whole)
    problem = (
        f"an end stands for a missing account in {len(edges) - len(whole):,} of the edges, such as"
        f" {first['source']!r} to {first['target']!r} (see --null-words)"
    )
    if options.strict:
        raise origin.error(problem)
    origin.warn(f"{problem}; they are left out")
    return whole


def _edge_reader(table: Table, options: ReadOptions) -> TransferFile:
    """A weight, a label or a reference is not worth a guess that may refuse the table."""
    names, chosen = table.names, {"label_column": options.label_column or "none"}
    if not names_the_ends(names, options) and (ends := find_ends(names, options)):
        chosen |= {f"{end}_column": names[place] for end, place in zip(_ENDS, ends, strict=True)}
    if options.id_column is None and "id" not in names:
        chosen["id_column"] = "none"
    amounts = candidates("amount", names)
    is_evident = "amount" in names or (len(amounts) == 1 and "amount" in key_of(amounts[0]))
    if options.amount_column is None and not (is_evident or layout_of(names)):
        chosen["amount_column"] = "none"
    # Null words are dealt with later, since they cost an edge and not the whole table.
    return TransferFile(table, replace(options, null_words="", **chosen), timed=False)  # type: ignore[arg-type]


def _graph_of_rows(
    file: TransferFile, options: ReadOptions, conventions: Conventions, further: bool
) -> Graph:
    """A row that cannot be used is an error."""
    table, doubts, batches = file.table, Doubts(), []
    for rows in file.read():
        for bad in rows.bad:
            if isinstance(table, MemoryTable):
                raise InputError(f"row {bad.line + 1} of the edges cannot be used: {bad.reason}")
            if not bad.record.lstrip().startswith(("#", "%")):
                raise table.origin.error(f"{table.place} {bad.line}: {bad.reason}")
        doubts.observe(rows.batch, file)
        batches.append(rows.batch)
    for doubt in doubts.about_edges(conventions):
        table.origin.warn(doubt)
    edges = with_both_ends(pa.Table.from_batches(batches), options, table.origin)
    others = list(file.mapping.passed_on.values()) if further else []
    for name in others:
        column, cells = OtherColumn(name), edges[name].combine_chunks()
        column.observe(cells, is_text=table.is_text, decimal_comma=file.amounts.has_decimal_commas)
        edges = edges.set_column(edges.column_names.index(name), name, column.convert(cells))
    details = [field for field in DETAILS if field in file.mapping.fields]
    return graph_of_transfers(edges, conventions, [*details, *others])
