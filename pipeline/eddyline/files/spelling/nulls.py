"""The words that databases, spreadsheets and data frames write for an empty cell."""

import pyarrow as pa
import pyarrow.compute as pc

NULL_WORDS = (
    *(r"\N", "NULL", "null", "Null", "(null)", "<null>", "[NULL]", "None", "undefined"),
    *("NaN", "nan", "<NA>", "NA", "N/A", "n/a", "#N/A", "-", "--"),
)


def without_null_words(cells: pa.Array, given: str | None) -> pa.Array:
    """`given` replaces the usual words with its own, separated by commas."""
    if cells.type != pa.string():
        return cells
    words = NULL_WORDS if given is None else [word.strip() for word in given.split(",")]
    is_null = pc.is_in(cells, pa.array(words, pa.string()))
    return pc.if_else(is_null, None, cells) if pc.any(is_null).as_py() else cells
