"""Which of a producer's fields a stream takes, and as what."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pyarrow as pa

from eddyline.errors import SettingsError
from eddyline.transfers.schema import FIELDS, LABEL, TRANSFER


@dataclass(frozen=True)
class FieldMapping:
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The producer's name for each field that has another."""
    extras: Mapping[str, str] = field(default_factory=dict)
    """Fields to pass on, as `text`, `number`, or `number_or_null` where a bad value is no fault."""
    time_unit: str | None = None

    def __post_init__(self) -> None:
        if self.time_unit not in (None, "s", "ms", "us", "ns"):
            raise SettingsError(f"a stream's times are in s, ms, us or ns, not {self.time_unit}")
        if own := self.extras.keys() & set(FIELDS):
            raise SettingsError(f"{min(own)} is a transaction's own field, and is always passed on")

    @cached_property
    def keys(self) -> dict[str, str]:
        return {name: self.renamed.get(name, name) for name in FIELDS}

    @cached_property
    def schema(self) -> pa.Schema:
        types = [
            (name, pa.string() if kind == "text" else pa.float64())
            for name, kind in self.extras.items()
        ]
        return pa.schema([*TRANSFER, LABEL, *types])

    @cached_property
    def fingerprint(self) -> int:
        return zlib.crc32(f"{self.for_core} {self.time_unit}".encode())

    @cached_property
    def for_core(self) -> str:
        return json.dumps({"fields": list(self.keys.values()), "extras": list(self.extras.items())})
