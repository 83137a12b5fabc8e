"""A part of a folder, with the columns that the names of its folders stand for."""

from collections.abc import Iterator
from dataclasses import replace

import pyarrow as pa

from eddyline.files.formats.table import Chunk, Table


class PartitionedTable(Table):
    def __init__(self, part: Table, partition: dict[str, str | None]) -> None:
        self._part = part
        self._values = {key: value for key, value in partition.items() if key not in part.names}
        self.names = [*part.names, *self._values]
        self.partition_names = tuple(self._values)
        self.origin, self.place, self.layout = part.origin, part.place, part.layout
        self.has_header, self.is_text = part.has_header, part.is_text
        self.may_group_with_points = part.may_group_with_points

    def chunks(self) -> Iterator[Chunk]:
        for chunk in self._part.chunks():
            cells = chunk.cells
            for key, value in self._values.items():
                cells = cells.append_column(key, pa.repeat(pa.scalar(value, "string"), len(cells)))
            yield replace(chunk, cells=cells)
