"""What a user can say about a file where its contents do not."""

from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, Literal, get_args

from eddyline.errors import SettingsError

DateOrder = Literal["dmy", "mdy", "ymd"]
DecimalMark = Literal[".", ","]

_CHOICES = {
    "date_order": get_args(DateOrder),
    "decimal": get_args(DecimalMark),
    "time_unit": ("s", "ms", "us", "µs", "ns", "h", "d", "excel"),
}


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
    """Of times that are numbers: `s`, `ms`, `us`, `ns`, `h`, `d` or `excel`."""
    time_zone: str | None = None
    """Of times that name none, such as `Europe/Zurich`."""
    date_order: DateOrder | None = None
    """`dmy`, `mdy` or `ymd`."""
    decimal: DecimalMark | None = None
    """The decimal mark of amounts."""
    separator: str | None = None
    encoding: str | None = None
    sheet: str | None = None
    null_words: str | None = None
    """What stands for no account, separated by commas. By default `NULL`, `N/A` and the like."""
    where: str | None = None
    """A condition on the columns, such as `status = 'SETTLED'`. Other rows are left out."""
    strict: bool = False
    """Stop at the first bad row."""
    set_aside: Path | None = None
    """The file for bad rows."""

    def __post_init__(self) -> None:
        for name, choices in _CHOICES.items():
            if (value := getattr(self, name)) not in (None, *choices):
                raise SettingsError(f"{name} must be one of {' '.join(choices)}, not {value!r}")

    def column(self, field: str) -> str | None:
        named: str | None = getattr(self, f"{field}_column")
        return named


def take_fields(kind: type, keywords: dict[str, Any]) -> dict[str, Any]:
    """Removes from `keywords` those that name fields of a dataclass, and gives them."""
    return {f.name: keywords.pop(f.name) for f in fields(kind) if f.name in keywords}
