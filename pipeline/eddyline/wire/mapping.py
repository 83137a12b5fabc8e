"""Which of a producer's fields a stream takes, and as what."""

import json
import zlib
from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

import pyarrow as pa

from eddyline._core import wire
from eddyline.errors import SettingsError
from eddyline.transfers.schema import FIELDS, LABEL, TRANSFER
from eddyline.wire.records import record_parts
from eddyline.wire.registry import Registry

ENVELOPES = ("debezium", "connect", "cloudevents", "none")


@dataclass(frozen=True)
class FieldMapping:
    renamed: Mapping[str, str] = field(default_factory=dict)
    """The producer's name for each field that the user has named."""
    extras: Mapping[str, str] = field(default_factory=dict)
    """Fields to pass on, as `text`, `number`, or `number_or_null` where a bad value is no fault."""
    time_unit: str | None = None
    envelope: str | None = None
    """One of `ENVELOPES`. Without it, a message that has no target is tried as an envelope."""
    where: str | None = None
    registry: Registry | None = field(default=None, compare=False)

    def __post_init__(self) -> None:
        if self.time_unit not in (None, "s", "ms", "us", "ns"):
            raise SettingsError(f"a stream's times are in s, ms, us or ns, not {self.time_unit}")
        if own := self.extras.keys() & set(FIELDS):
            raise SettingsError(f"{min(own)} is a transaction's own field, and is always passed on")
        if self.envelope not in (None, *ENVELOPES):
            raise SettingsError(f"an envelope is {', '.join(ENVELOPES)}, not {self.envelope}")
        record_parts(self.names)

    @cached_property
    def filter(self) -> wire.Filter | None:
        return None if self.where is None else wire.Filter(self.where)

    @cached_property
    def named(self) -> set[str]:
        """The fields that may not be absent. Live transfers have no label, whatever it is named."""
        return {own for own, name in self.renamed.items() if name.lower() != "none"} - {"label"}

    @cached_property
    def names(self) -> list[str]:
        """All of the producer's that are read, with `A+B` also as `A` and `B`."""
        parts = [part for name in self.keys.values() for part in (name, *parts_of(name))]
        filtered = self.filter.fields if self.filter else []
        return list(dict.fromkeys([*parts, *self.extras, *filtered]))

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
        """Ledgers hold it, so a mapping that uses nothing new must keep the one that it had."""
        added = [self.envelope, self.where, bool(self.registry)]
        text = f"{json.dumps(self._columns)} {self.time_unit}{added if any(added) else ''}"
        return zlib.crc32(text.encode())

    @cached_property
    def for_core(self) -> str:
        named = [name in self.named or name == "label" for name in FIELDS]
        rules = {"named": named, "envelope": self.envelope, "filter": self.where}
        return json.dumps(self._columns | rules)

    @property
    def _columns(self) -> dict[str, object]:
        return {"fields": list(self.keys.values()), "extras": list(self.extras.items())}


def parts_of(name: str) -> list[str]:
    return [part.strip() for part in name.split("+")]
