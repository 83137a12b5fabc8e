"""Finds one type for each column that is passed on, good for every row of every file."""

import re
from typing import TypeAlias

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.files import rendering
from eddyline.files.formats.table import UNNAMED
from eddyline.files.spelling.rewrite import all_match

# Neither 007 nor 8000E45 is among these: they are names, which a number would not give back.
_WHOLE = r"0|-?[1-9]\d{0,17}"
_FRACTION = r"-?(0|[1-9]\d{0,14})(\.\d+)?|-?\d(\.\d+)?[eE][-+]\d\d?|NaN|nan"
_WITH_COMMA = r"-?(0|[1-9]\d{0,14}|[1-9]\d{0,2}(\.\d{3}){1,4})(,\d+)?"
_TOO_PRECISE = r"[1-9]([.,]?\d){16,}[.,]?[1-9]"

_DECIMAL_COMMA = "a number with a decimal comma"
_Kind: TypeAlias = pa.DataType | str


class OtherColumn:
    def __init__(self, name: str) -> None:
        self.name = name
        self._kinds: list[_Kind] | None = None
        """Those that fit every value so far, the best first."""

    def observe(self, cells: pa.Array, *, is_text: bool, decimal_comma: bool) -> None:
        if self._kinds == [pa.string()] or (is_text and cells.null_count == len(cells)):
            return
        if cells.type == pa.null():
            return
        kinds = _kinds_of_text(cells, decimal_comma) if is_text else _kinds_of_typed(cells)
        self._kinds = [kind for kind in self._kinds or kinds if kind in kinds]

    @property
    def is_padding(self) -> bool:
        """No name and no values, as a separator at the end of each line leaves."""
        return self._kinds is None and bool(re.fullmatch(rf"{UNNAMED}\d+", self.name))

    @property
    def type(self) -> pa.DataType:
        kind = self._kinds[0] if self._kinds else pa.string()
        return pa.float64() if isinstance(kind, str) else kind

    def convert(self, cells: pa.Array) -> pa.Array:
        if cells.type == self.type:
            return cells
        if cells.null_count == len(cells):
            return pa.nulls(len(cells), self.type)
        if self.type == pa.string():
            return rendering.as_text(cells)
        if self._kinds and isinstance(self._kinds[0], str) and cells.type == pa.string():
            cells = pc.replace_substring(pc.replace_substring(cells, ".", ""), ",", ".")
        return cells.cast(self.type)


def _kinds_of_text(cells: pa.StringArray, decimal_comma: bool) -> list[_Kind]:
    kinds: list[_Kind] = [pa.int64()] if all_match(cells, _WHOLE) else []
    with_comma = decimal_comma and all_match(cells, _WITH_COMMA)
    with_point = all_match(cells, _FRACTION)
    if (with_comma or with_point) and not pc.match_substring_regex(cells, _TOO_PRECISE).true_count:
        kinds += [_DECIMAL_COMMA] * with_comma + [pa.float64()] * with_point
    return [*kinds, pa.string()]


def _kinds_of_typed(cells: pa.Array) -> list[_Kind]:
    kinds: list[_Kind] = [cells.type]
    if pa.types.is_floating(cells.type):
        kinds.append(pa.float64())
    elif pa.types.is_integer(cells.type):
        span = pc.min_max(cells).as_py()
        if max(abs(span["min"] or 0), abs(span["max"] or 0)) <= 2**53:
            kinds += [pa.int64(), pa.float64()]
    return list(dict.fromkeys([*kinds, pa.string()]))
