"""Arrow stores the same values in many ways, and not every function takes each."""

import pyarrow as pa


def plainly_stored(column: pa.Array) -> pa.Array:
    """Without a dictionary, and with one type for all the ways to store text."""
    if pa.types.is_dictionary(column.type):
        # Arrow's own decoding refuses a dictionary of views, which is what Polars gives.
        return plainly_stored(column.dictionary).take(column.indices)
    if pa.types.is_large_string(column.type) or pa.types.is_string_view(column.type):
        return column.cast(pa.string())
    return column.cast(pa.binary()) if pa.types.is_binary_view(column.type) else column
