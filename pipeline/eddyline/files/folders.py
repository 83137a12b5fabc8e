"""A folder of parts, as Spark, DuckDB and Arrow write one, with its Hive partitions."""

from collections.abc import Iterable
from pathlib import Path
from urllib.parse import unquote

from eddyline.errors import InputError

SET_ASIDE_ENDING = ".set-aside.csv"

_NULL_PARTITION = "__HIVE_DEFAULT_PARTITION__"
# These keep deleted rows in their folders, and only their logs tell which parts are current.
_TABLE_FORMATS = {
    "_delta_log": "Delta Lake",
    ".hoodie": "Hudi",
    "metadata/*.metadata.json": "Iceberg",
}


def parts_of(folder: Path) -> list[Path]:
    """In the order of their names, without markers such as `_SUCCESS` and empty files."""
    for mark, name in _TABLE_FORMATS.items():
        if any(folder.glob(mark)):
            raise InputError(f"{folder} is a {name} table, which is not read; export it as Parquet")
    parts = []
    for path in sorted(folder.iterdir()):
        if path.name.startswith(("_", ".")) and "=" not in path.name:
            continue
        if path.is_dir():
            parts += parts_of(path)
        elif not path.name.endswith((SET_ASIDE_ENDING, ".crc")) and path.stat().st_size:
            parts.append(path)
    return parts


def files_of(paths: Iterable[Path]) -> list[Path]:
    return [file for path in paths for file in (parts_of(path) if path.is_dir() else [path])]


def partition_of(part: Path, folder: Path) -> dict[str, str | None]:
    """The columns that the folders named `key=value` stand for."""
    pairs = (name.partition("=") for name in (folder.name, *part.relative_to(folder).parts[:-1]))
    return {
        unquote(key): None if value in ("", _NULL_PARTITION) else unquote(value)
        for key, equals, value in pairs
        if key and equals
    }
