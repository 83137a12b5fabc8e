"""What no real input comes near. Past these, a reader stops instead of filling the memory."""

ROW_BYTES = 16 << 20
"""A line of text, a JSON or XML record, or one cell of a table."""
COLUMNS = 10_000
NESTING = 100
"""Of XML and GML."""
WRAPPED_JSON_BYTES = 256 << 20
"""An object around the records, which is parsed whole."""
UNPACKED_BYTES = 2 << 30
"""A workbook, or a Parquet or Arrow file inside an archive, since these are held in memory."""
DECLARED_VERTICES = 200_000_000


def too_long(what: str, limit: int | None = None) -> str:
    return f"{what} is longer than the limit of {(limit or ROW_BYTES) >> 20:,} MiB"


def too_wide() -> str:
    return f"there are more columns than the limit of {COLUMNS:,}"
