"""What goes to the rejected topic."""

import base64
import json
from dataclasses import dataclass

FORMAT_VERSION = 1
# In base64 this is 800,000 bytes, which leaves room for the rest.
_BYTES_KEPT = 600_000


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

    def encode(self) -> bytes:
        original = self.original or b""
        kept = base64.b64encode(original[:_BYTES_KEPT]).decode()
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
            "cut": len(original) > _BYTES_KEPT,
        }
        return json.dumps(reject).encode()
