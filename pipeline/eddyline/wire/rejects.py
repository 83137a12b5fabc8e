"""What goes to the rejected topic."""

import base64
import json
from dataclasses import dataclass

from eddyline.kafka import MESSAGE_LIMIT

FORMAT_VERSION = 1


@dataclass(frozen=True)
class Reject:
    topic: str
    partition: int
    offset: int
    row: int | None
    """From 0, where the message's other rows were usable."""
    reason: str
    original: bytes | None
    """`None` for a tombstone."""

    def encode(self, limit: int = MESSAGE_LIMIT) -> bytes:
        # Base64 adds a third, which leaves a ninth for the rest.
        most = 2 * limit // 3
        original = self.original or b""
        kept = base64.b64encode(original[:most]).decode()
        origin = {
            "topic": self.topic,
            "partition": self.partition,
            "offset": self.offset,
            "row": self.row,
        }
        reject = {
            "format_version": FORMAT_VERSION,
            "reason": self.reason[:1000],
            "origin": origin,
            "bytes": None if self.original is None else kept,
            "size": len(original),
            "cut": len(original) > most,
        }
        return json.dumps(reject).encode()
