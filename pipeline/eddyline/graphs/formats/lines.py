"""Text as Arrow arrays of lines and fields, which remember where in the file they came from."""

import csv
import re
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property, reduce
from typing import Self

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eddyline.errors import InputError
from eddyline.files import limits
from eddyline.files.formats.table import tidy
from eddyline.files.formulas import trim_or_unguard
from eddyline.files.options import ReadOptions
from eddyline.files.source import Source
from eddyline.files.text import open_lines

COMMENTS = ("#", "%", "sep=", "```")
MOST_EDGES = 2**31 - 1

_BLOCK_BYTES = 8 << 20
_HEAD_BYTES = 256 << 10
_SHOWN_CHARACTERS = 60


@dataclass(frozen=True)
class Lines:
    """Lines that are not blank, trimmed of spaces."""

    file: str
    text: pa.Array
    numbers: NDArray[np.int64]
    separator: str | None = None
    """What separates fields, if not any white space."""

    def __len__(self) -> int:
        return len(self.text)

    def __getitem__(self, rows: slice) -> Self:
        return replace(self, text=self.text[rows], numbers=self.numbers[rows])

    def line(self, row: int) -> str:
        return str(self.text[row].as_py())

    def matching(self, pattern: str) -> NDArray[np.bool_]:
        return _mask(pc.match_substring_regex(self.text, pattern))

    def where(self, mask: NDArray[np.bool_]) -> Self:
        return replace(self, text=self.text.filter(mask), numbers=self.numbers[mask])

    def without_comments(self) -> Self:
        comments = reduce(pc.or_, (pc.starts_with(self.text, mark) for mark in COMMENTS))
        if not comments.true_count:
            return self
        # A row may begin with a spreadsheet's error, such as #N/A.
        return self.where(~_mask(comments) | self.matching(r"^#(N/A|[A-Z/0]+[!?])[,;\t]"))

    def error(self, row: int, problem: str) -> InputError:
        shown = self.line(row)[:_SHOWN_CHARACTERS]
        return InputError(f"{self.file}, line {self.numbers[row]}: {problem}: {shown!r}")

    def refuse(self, bad: NDArray[np.bool_], problem: str) -> None:
        if bad.any():
            raise self.error(int(bad.argmax()), problem)

    @cached_property
    def fields(self) -> pa.ListArray:
        if pc.match_substring(self.text, '"').true_count:
            separator = self.separator or " "
            text = self.text if self.separator else pc.replace_substring(self.text, "\t", " ")
            rows = csv.reader(text.to_pylist(), delimiter=separator, skipinitialspace=True)
            fields = pa.array(rows, pa.list_(pa.string()))
            if len(fields) != len(self):
                self.refuse(pc.count_substring(text, '"').to_numpy() % 2 == 1, "a quote is open")
            return fields
        if self.separator:
            return pc.split_pattern(self.text, self.separator)
        return pc.ascii_split_whitespace(self.text)

    @property
    def widths(self) -> NDArray[np.int32]:
        return np.asarray(pc.list_value_length(self.fields), np.int32)

    @property
    def has_distinct_heads(self) -> bool:
        return len(self.column(0).unique()) == len(self)

    def column(self, place: int) -> pa.Array:
        """One field of every line, null where the line is too short."""
        starts = self.fields.offsets.to_numpy()
        places = pa.array(starts[:-1] + place, mask=np.diff(starts) <= place)
        return pc.ascii_trim_whitespace(self.fields.values.take(places))

    def vertices(self, place: int, count: int) -> NDArray[np.uint32]:
        """A column that numbers vertices from 1 to `count`, as numbers from 0."""
        return self.numbered(self.column(place), np.arange(len(self)), count)

    def numbered(self, words: pa.Array, rows: NDArray[np.int64], count: int) -> NDArray[np.uint32]:
        """As `vertices`, for any words, given the row that each comes from."""
        whole = pc.and_(pc.ascii_is_decimal(words), pc.less(pc.binary_length(words), 19))
        numbers = pc.if_else(whole.fill_null(False), words, "0").cast(pa.int64()).to_numpy()
        if (bad := (numbers < 1) | (numbers > count)).any():
            raise self.error(rows[bad.argmax()], f"expected vertex numbers from 1 to {count}")
        vertices: NDArray[np.uint32] = (numbers - 1).astype(np.uint32)
        return vertices

    def size(self, row: int, place: int, most: int = limits.DECLARED_VERTICES) -> int:
        """A field that says how many vertices or edges there are."""
        word = (self.line(row).split()[place:] or [""])[0]
        if not word.isdecimal() or len(word) > 10 or int(word) > most:
            raise self.error(row, f"expected a size of at most {most:,}")
        return int(word)

    def nonzero(self, words: pa.Array) -> NDArray[np.bool_]:
        try:
            return _mask(pc.not_equal(words.cast(pa.float64()), 0).fill_null(False))
        except pa.ArrowInvalid as error:
            raise InputError(f"{self.file}: the matrix holds what is no number: {error}") from error


@dataclass(frozen=True)
class TextFile:
    source: Source
    options: ReadOptions

    @property
    def name(self) -> str:
        return self.source.name

    def is_named(self, *endings: str) -> bool:
        return bool({ending.lower() for ending in self.source.path.suffixes} & set(endings))

    def separator_of(self, line: str) -> str | None:
        """`None` for any white space."""
        if given := self.options.separator:
            return {"tab": "\t", "\\t": "\t", "space": None, " ": None}.get(given, given)
        line = re.sub(r'"[^"]*"|\s#.*|\s\{.*', "_", line)
        if re.match(r"\d+\s+\d+(\s|$)", line):
            return None
        return next((separator for separator in "\t;,|" if separator in line), None)

    @cached_property
    def start(self) -> Lines:
        """Enough of the first lines to tell the format."""
        blocks = self.blocks(_HEAD_BYTES)
        first = next(blocks, self._lines(b"", 1))
        if len(first.without_comments()):
            return first
        return next((block for block in blocks if len(block.without_comments())), first)

    @cached_property
    def head(self) -> list[str]:
        return list(self.start.text.to_pylist())

    def blocks(self, size: int = _BLOCK_BYTES) -> Iterator[Lines]:
        first = 1
        with open_lines(self.source, self.options.encoding) as stream:
            while block := stream.read(size):
                block += stream.readline()
                yield self._lines(block, first)
                first += block.count(b"\n")

    def lines(self) -> Lines:
        blocks = [self._lines(b"", 1), *self.blocks()]
        text = pa.concat_arrays([block.text for block in blocks])
        return Lines(self.name, text, np.concatenate([block.numbers for block in blocks]))

    def _lines(self, block: bytes, first: int) -> Lines:
        text = pc.split_pattern(pa.array([block], pa.string()), "\n").values
        filled = _mask(pc.greater(pc.binary_length(trimmed := pc.ascii_trim_whitespace(text)), 0))
        return Lines(self.name, trimmed, np.arange(first, first + len(text))).where(filled)


def tidied(names: pa.StringArray) -> pa.StringArray:
    """As the cells of any table are: one spelling for each space and accent, and null if empty."""
    return tidy(trim_or_unguard(names))


def numbered_accounts(count: int) -> pa.Array:
    return pa.array(np.arange(1, count + 1)).cast(pa.string())


def _mask(booleans: pa.BooleanArray) -> NDArray[np.bool_]:
    mask: NDArray[np.bool_] = booleans.to_numpy(zero_copy_only=False)
    return mask
