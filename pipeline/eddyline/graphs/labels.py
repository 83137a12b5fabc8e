"""Gives a graph's accounts their labels, from a table of accounts."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError, SettingsError
from eddyline.files.formats.detect import open_table
from eddyline.files.frames import as_arrow, paths_in, without_index
from eddyline.files.names import key_of
from eddyline.files.options import ReadOptions
from eddyline.files.rendering import as_text
from eddyline.files.source import open_source
from eddyline.graphs.graph import Graph
from eddyline.graphs.loading import load_graph
from eddyline.notices import warn

_ACCOUNT_NAMES = ("account", "account_id", "id", "name", "node", "vertex")
_LABEL_NAMES = ("label", "type", "kind", "account_type", "category")


def label_accounts(graph: Any, labels: Any, *, columns: Sequence[str] | None = None) -> Graph:
    """`labels` is a file, a table or a dictionary. `columns` names its account and its label."""
    graph = load_graph(graph)
    table = _as_table(labels, graph)
    accounts, kinds = (
        as_text(table[name].combine_chunks()) for name in _columns(table.column_names, columns)
    )
    known = pc.and_(accounts.is_valid(), kinds.is_valid())
    accounts, kinds = accounts.filter(known), kinds.filter(known)
    firsts = kinds.take(pc.index_in(accounts, accounts))
    for row in pc.indices_nonzero(pc.not_equal(kinds, firsts))[:1].to_pylist():
        account, one, other = (column[row].as_py() for column in (accounts, firsts, kinds))
        raise InputError(f"the account {account!r} has two labels, {one!r} and {other!r}")
    found = kinds.take(pc.index_in(graph.accounts.cast(pa.string()), accounts))
    if found.null_count:
        example = graph.accounts[int(np.argmax(found.is_null()))].as_py()
        if found.null_count == len(found):
            raise InputError(
                f"the labels are for none of the graph's accounts, such as {example!r}"
            )
        warn(
            f"{found.null_count:,} of the accounts have no label, such as {example!r}:"
            " no labelled pattern matches them"
        )
    labelled: Graph = replace(graph, labels=found)
    return labelled


def _as_table(labels: Any, graph: Graph) -> pa.Table:
    if paths := paths_in(labels):
        return _read(paths[0], graph)
    if isinstance(labels, Mapping) and all(np.ndim(label) == 0 for label in labels.values()):
        texts = [None if label is None else str(label) for label in labels.values()]
        return pa.table({"account": list(map(str, labels)), "label": texts})
    return without_index(as_arrow(labels))


def _read(path: Path, graph: Graph) -> pa.Table:
    with open_source(path) as source:
        table, batches = open_table(source, ReadOptions()), []
        for chunk in table.chunks():
            for row in chunk.unreadable:
                raise source.error(f"{table.place} {row.line}: {row.reason}")
            batches.append(chunk.cells)
    # Nothing in a table of words tells a header, but that it names no account.
    if table.has_header and table.is_text and len(table.names) == 2 and graph._has(table.names[0]):
        batches.insert(0, pa.record_batch([[name] for name in table.names], table.names))
    return pa.Table.from_batches(batches)


def _columns(names: list[str], given: Sequence[str] | None) -> Sequence[str]:
    if given is not None:
        if len(given) != 2 or not set(given) <= set(names):
            raise SettingsError(
                f"{list(given)} are not two of the labels' columns: {', '.join(names)}"
            )
        return given
    accounts, kinds = (
        [name for name in names if key_of(name) in map(key_of, usual)]
        for usual in (_ACCOUNT_NAMES, _LABEL_NAMES)
    )
    if len(accounts) == len(kinds) == 1:
        return *accounts, *kinds
    if len(names) == 2:
        return names[::-1] if kinds == names[:1] or accounts == names[1:] else names
    raise InputError(
        f"cannot tell the account and the label among {', '.join(names)}:"
        " name them with --labels-columns ACCOUNT,LABEL"
    )
