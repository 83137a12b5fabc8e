"""The Kafka header that gives a ledger, features or scores message its place in the stream."""

import json
import math
from dataclasses import dataclass, fields
from typing import Any, Self

from confluent_kafka import Message

from eddyline.errors import StateError
from eddyline.kafka.reader import Reader, header_of

HEADER = "eddyline"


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
    """In the ledger: who describes these transfers. Nobody describes history."""
    partition: int | None = None
    """In the ledger: where their features go."""
    progress: dict[str, Any] | None = None
    """In the ledger: how far the input has been read."""

    @property
    def end(self) -> int:
        return self.first + self.rows

    def of_part(self, first: int, rows: int) -> "Tag":
        """For features or scores made from these transfers."""
        return Tag(self.stream, first, rows, self.window_start)

    def headers(self) -> dict[str, bytes]:
        present = {name: value for name, value in vars(self).items() if value is not None}
        return {HEADER: json.dumps(present, separators=(",", ":")).encode()}

    @classmethod
    def of(cls, message: Message) -> Self:
        try:
            stored = json.loads(header_of(message, HEADER) or b"")
            return cls(
                **{field.name: stored[field.name] for field in fields(cls) if field.name in stored}
            )
        except (ValueError, TypeError) as error:
            raise StateError(f"{origin_of(message)} was not written by Eddyline") from error


def reached(reader: Reader, partition: int) -> float:
    """How far the partition's transfers go. If all have expired, so would any that are as old."""
    if message := reader.last(partition):
        return Tag.of(message).end
    low, high = reader.bounds(partition)
    return math.inf if low == high > 0 else 0


def origin_of(message: Message) -> str:
    return f"{message.topic()} partition {message.partition()} offset {message.offset()}"
