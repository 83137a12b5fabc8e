"""Matches as a table: a column for each account, and some for each transfer or path."""

import numpy as np
import pyarrow as pa

from eddyline._core import pattern as core
from eddyline.errors import SettingsError
from eddyline.graphs.graph import DETAILS, Graph
from eddyline.graphs.jobs import Listed
from eddyline.patterns.pattern import Pattern


def as_batch(graph: Graph, pattern: Pattern, listed: Listed) -> pa.RecordBatch:
    """The core lists each match as a row of numbers, in which a path has room for its longest."""
    variables = pattern._core.columns
    ends = np.cumsum([longest or 1 for _, _, longest in variables])
    blocks = np.split(listed[1].reshape(-1, ends[-1]), ends[:-1], axis=1)
    shown = [*DETAILS, *(name for name, _, _ in pattern._core.fields)]
    details = {name: graph.details[name] for name in shown if name in graph.details}
    columns: dict[str, pa.Array] = {}
    for (variable, holds_accounts, longest), block in zip(variables, blocks, strict=True):
        present = block != core.ABSENT
        offsets = np.r_[0, present.sum(axis=1).cumsum()].astype(np.int32)
        of_transfers = {f"{variable}_{name}": column for name, column in details.items()}
        for name, column in (
            {variable: graph.accounts} if holds_accounts else of_transfers
        ).items():
            if name in columns:
                raise SettingsError(f"two columns would be named {name!r}: rename that variable")
            values = column.take(block[present])
            columns[name] = pa.ListArray.from_arrays(offsets, values) if longest else values
    return pa.record_batch(columns)
