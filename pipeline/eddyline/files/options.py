"""What a user can say about a file where its contents do not."""

from dataclasses import dataclass
from pathlib import Path
from typing import Literal

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]


@dataclass(frozen=True, kw_only=True)
class ReadOptions:
    """`None` means that the file decides.

    A column is given by name or by position from 1. `A+B` joins two, and `none` does without.
    """

    id_column: str | None = None
    source_column: str | None = None
    target_column: str | None = None
    timestamp_column: str | None = None
    amount_column: str | None = None
    label_column: str | None = None
    zone_column: str | None = None
    time_unit: str | None = None
    time_zone: str | None = None
    date_order: DateOrder | None = None
    decimal: DecimalMark | None = None
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    null_words: str | None = None
    """What stands for no account, separated by commas. By default `\\N`, `NULL` and the like."""
    strict: bool = False
    set_aside: Path | None = None

    def column(self, field: str) -> str | None:
        named: str | None = getattr(self, f"{field}_column")
        return named
