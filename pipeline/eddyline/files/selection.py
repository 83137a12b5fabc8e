"""The columns that options name, and the rows that `--where` takes."""

import numpy as np
import pyarrow as pa

from eddyline._core import wire
from eddyline.files import rendering
from eddyline.files.formats.table import BadRow, Chunk, Table
from eddyline.files.options import ReadOptions
from eddyline.transfers.schema import FIELDS


def named_columns(options: ReadOptions) -> list[str]:
    named = filter(None, map(options.column, [*FIELDS, "zone"]))
    parts = [part.strip() for name in named for part in name.split("+")]
    return parts + (wire.Filter(options.where).fields if options.where else [])


class Selection:
    def __init__(self, where: str, table: Table) -> None:
        self._filter = wire.Filter(where)
        for name in self._filter.fields:
            if name not in table.names:
                found = ", ".join(table.names)[:500]
                raise table.origin.error(f"no column {name!r}, which --where names; found: {found}")

    def __call__(self, chunk: Chunk) -> tuple[Chunk, int]:
        """The rows that pass, and how many did not. One that cannot be judged is a bad row."""
        texts = {name: rendering.as_text(chunk.cells[name]) for name in self._filter.fields}
        is_excluded, unjudged = self._filter.excluded(pa.record_batch(texts))
        rows = np.array(list(unjudged), np.intp)
        records = rendering.json_records(chunk.cells.take(rows)) if unjudged else []
        bad = map(BadRow, chunk.lines[rows].tolist(), unjudged.values(), records)
        kept = np.setdiff1d(np.flatnonzero(~is_excluded), rows, assume_unique=True)
        selected = Chunk(
            chunk.cells.take(kept), chunk.lines[kept], chunk.done, [*chunk.unreadable, *bad]
        )
        return selected, int(is_excluded.sum())
