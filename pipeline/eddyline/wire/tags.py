"""The Kafka header that gives a ledger, features or scores message its place in the stream."""

import json
import math
from collections.abc import Collection
from dataclasses import dataclass, fields, replace
from typing import Any, Self

from confluent_kafka import Message

from eddyline.errors import StateError
from eddyline.kafka.reader import Reader, header_of
from eddyline.wire.verdicts import Verdict

HEADER = "eddyline"

_as_json = json.JSONEncoder(separators=(",", ":")).encode


@dataclass(frozen=True)
class Tag:
    stream: str
    """Made up when the ledger begins, to tell its snapshots from any other's."""
    first: int
    """The number of the message's first transfer. Transfers are numbered from 0 as applied."""
    rows: int
    window_start: int
    """The number of the oldest transfer that these transfers' features may depend on."""
    replica: int | None = None
    """In the ledger: which replica computes their features. History has none."""
    partition: int | None = None
    """In the ledger: where their features go."""
    progress: dict[str, Any] | None = None
    """In the ledger: how far the input has been read."""
    raw_start: int | None = None
    """The number of the oldest transfer that their evidence may show, if after `window_start`."""
    scored_by: str | None = None
    """Set where the worker that computes the features scores them too: its scorers' group."""
    forget: list[str] | None = None
    """In the ledger, on an entry without transfers: the accounts to erase at this point."""
    verdicts: list[dict[str, Any]] | None = None
    """Likewise: the verdicts that arrive at this point, without who gave them or why."""

    @property
    def end(self) -> int:
        return self.first + self.rows

    @property
    def evidence_start(self) -> int:
        return self.window_start if self.raw_start is None else self.raw_start

    def read_verdicts(self) -> list[Verdict]:
        return list(map(Verdict.from_dict, self.verdicts or ()))

    def of_part(self, first: int, rows: int) -> "Tag":
        """For features or scores made from these transfers."""
        return replace(self, first=first, rows=rows, replica=None, partition=None, progress=None)

    def headers(self) -> dict[str, bytes]:
        present = {name: value for name, value in vars(self).items() if value is not None}
        return {HEADER: _as_json(present).encode()}

    @classmethod
    def of(cls, message: Message) -> Self:
        try:
            stored = json.loads(header_of(message, HEADER) or b"")
            return cls(
                **{field.name: stored[field.name] for field in fields(cls) if field.name in stored}
            )
        except (ValueError, TypeError) as error:
            raise StateError(f"{origin_of(message)} was not written by Eddyline") from error


def reached(reader: Reader, partitions: Collection[int]) -> dict[int, float]:
    """How far each partition's transfers go. If all have expired, so would any that are as old."""
    ends: dict[int, float] = {p: Tag.of(last).end for p, last in reader.lasts(partitions).items()}
    for partition in set(partitions) - ends.keys():
        low, high = reader.bounds(partition)
        ends[partition] = math.inf if low == high > 0 else 0
    return ends


def origin_of(message: Message) -> str:
    return f"{message.topic()} partition {message.partition()} offset {message.offset()}"
