"""What every format gives: named columns, read in chunks that remember their lines."""

import unicodedata
from abc import ABC, abstractmethod
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.files.formulas import PADDING, trim
from eddyline.files.origin import Origin
from eddyline.files.spelling.rewrite import rewrite

CHUNK_ROWS = 65_536
UNNAMED = "column_"


class BadRow(NamedTuple):
    line: int
    reason: str
    record: str


@dataclass(frozen=True)
class Chunk:
    cells: pa.RecordBatch
    lines: np.ndarray
    done: float
    """The share of the file read so far."""
    unreadable: list[BadRow] = field(default_factory=list)


class Table(ABC):
    origin: Origin
    names: list[str]
    partition_names: Sequence[str] = ()
    """Those of `names` that come from the path. They hold a field only if no other column does."""
    layout: str | None = None
    """The format's name, if it fixes the columns."""
    needs: str | None = None
    """What to add when no row can be used."""
    has_header = True
    place = "line"
    """What `Chunk.lines` counts."""
    is_text = True
    """Whether every cell is text, whatever it holds."""
    trusts_numbers = False
    """Whether numbers in a column named like `timestamp` surely count from the epoch."""
    may_group_with_points = False
    """Whether the format is usual where 1.234 means more than a thousand."""

    @abstractmethod
    def chunks(self) -> Iterator[Chunk]:
        """At least one, from the start of the file at each call."""

    def sample(self) -> pa.RecordBatch:
        return next(self.chunks()).cells


def column_names(header: Iterable[str]) -> list[str]:
    """Trimmed, never empty and never repeated: the second `Account` is `Account.1`."""
    names: dict[str, None] = {}
    for position, cell in enumerate(header, 1):
        name = base = unicodedata.normalize("NFC", cell.strip(PADDING)) or f"{UNNAMED}{position}"
        repeats = 0
        while name in names:
            repeats += 1
            name = f"{base}.{repeats}"
        names[name] = None
    return list(names)


def columns_of(rows: Sequence[Sequence[str | None]], width: int) -> list[pa.StringArray]:
    columns = zip(*rows, strict=True) if rows else [()] * width
    return [pa.array(column, pa.string()) for column in columns]


def text_cells(
    columns: Iterable[pa.StringArray],
    names: list[str],
    unpad: Callable[[pa.StringArray], pa.StringArray] = trim,
) -> pa.RecordBatch:
    """Without padding, with one spelling for each accent and space, and null where empty."""
    return pa.RecordBatch.from_arrays([tidy(unpad(column)) for column in columns], names)


def _composed(text: str) -> str:
    return unicodedata.normalize("NFC", text).replace("\u00a0", " ")


def tidy(cells: pa.StringArray) -> pa.StringArray:
    accented = pc.invert(pc.string_is_ascii(cells))
    cells = rewrite(cells, accented, _composed)
    empty = pc.equal(pc.binary_length(cells), 0)
    return pc.if_else(empty, None, cells) if empty.true_count else cells
