"""Keeps Python off the cells that are fine as they are."""

from collections.abc import Callable

import pyarrow as pa
import pyarrow.compute as pc

Respell = Callable[[str], str | None]


def rewrite(cells: pa.StringArray, where: pa.BooleanArray, respell: Respell) -> pa.StringArray:
    """Calls `respell` once for each distinct value among the chosen cells."""
    if not where.true_count:
        return cells
    chosen = pc.if_else(where, cells, None).dictionary_encode()
    spelled = pa.array(map(respell, chosen.dictionary.to_pylist()), pa.string())
    return pc.if_else(where, spelled.take(chosen.indices), cells)


def rewrite_unless(cells: pa.StringArray, fine: str, respell: Respell) -> pa.StringArray:
    return rewrite(cells, pc.invert(matches(cells, fine)), respell)


def matches(cells: pa.StringArray, pattern: str) -> pa.BooleanArray:
    return pc.match_substring_regex(cells, f"^(?:{pattern})$")


def all_match(cells: pa.StringArray, pattern: str) -> bool:
    return not matches(cells, pattern).false_count
