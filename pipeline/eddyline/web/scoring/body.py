"""A request's body as transfers, by the same rules as a Kafka message."""

import json
import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import pyarrow as pa

from eddyline._core import wire
from eddyline.errors import InputError
from eddyline.wire.foreign_arrow import read_arrow
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.transactions import decode_messages, without_origins

_ARRAY_START = re.compile(rb'\s*(?P<wrapper>\{\s*"transactions"\s*:\s*)?\[')
_SPACE = re.compile(r"\s*")


@dataclass(frozen=True)
class Body:
    transfers: pa.RecordBatch
    problems: dict[int, str]
    """By row, from 0. If there are any, `transfers` is of no use."""


def read_body(body: bytes, mapping: FieldMapping) -> Body:
    """One object, JSON lines, an array, `{"transactions": [...]}` or an Arrow stream."""
    body = body.removeprefix(b"\xef\xbb\xbf")
    if (items := wire.array_items(body, mapping.keys["source"])) is not None:
        return _read_items(items, mapping)
    if (faulty := _inside_array(body)) is not None:
        return _read_items(list(_split_leniently(faulty)), mapping)
    return _read_message(body, mapping)


def _inside_array(body: bytes) -> bytes | None:
    """What leads up to the items is blanked, so that an error's position is that in the body."""
    if (start := _ARRAY_START.match(body)) is None:
        return None
    rest = body[start.end() :].rstrip()
    for closing in (b"}", b"]") if start["wrapper"] else (b"]",):
        if not rest.endswith(closing):
            raise InputError(f"broken JSON: expected {closing.decode()!r} at the end of the list")
        rest = rest[:-1].rstrip()
    return re.sub(rb"\S", b" ", start[0]) + rest


def _split_leniently(items: bytes) -> Iterator[bytes]:
    """Lets NaN through, which is not JSON, so that its row and field can be named."""
    decoder, at = json.JSONDecoder(parse_int=str), 0
    try:
        text = items.decode()
        while at <= len(text):
            start = _after_space(text, at)
            _, end = decoder.raw_decode(text, start)
            yield text[start:end].encode()
            at = _after_space(text, end) + 1
            if text[at - 1 : at] not in (",", ""):
                raise json.JSONDecodeError("Expecting ',' delimiter", text, at - 1)
    except (ValueError, RecursionError) as error:
        raise InputError(f"broken JSON: {error}") from error


def _after_space(text: str, at: int) -> int:
    space = _SPACE.match(text, at)
    return space.end() if space else at


def _read_items(items: list[bytes], mapping: FieldMapping) -> Body:
    found = decode_messages(items, mapping, 1, {})
    reasons = {item: reason for item, _, reason in found["problems"]}
    reasons |= dict.fromkeys(found["arrow"], "not a JSON object")
    return Body(without_origins(found["transfers"]), dict(sorted(reasons.items())))


def _read_message(body: bytes, mapping: FieldMapping) -> Body:
    found = decode_messages([body], mapping, 1, {})
    if found["arrow"]:
        _, conformed, excluded = read_arrow(body, mapping)
        rows = np.delete(np.arange(conformed.batch.num_rows), excluded)
        batch = conformed.batch.take(rows) if len(excluded) else conformed.batch
        return Body(batch, conformed.problems)
    transfers = without_origins(found["transfers"])
    if not found["problems"]:
        return Body(transfers, {})
    # Empty lines are no rows.
    rows_before = np.cumsum([0, *(bool(line.strip()) for line in body.split(b"\n"))]).tolist()
    return Body(transfers, {rows_before[line or 0]: why for _, line, why in found["problems"]})
