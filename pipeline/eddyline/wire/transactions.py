"""Producers' messages into transfers that remember where they came from."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Self

import numpy as np
import numpy.typing as npt
import pyarrow as pa
import pyarrow.compute as pc

from eddyline._core import wire
from eddyline.errors import InputError
from eddyline.files.rendering import json_lines
from eddyline.wire.foreign_arrow import read_arrow
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.records import Records
from eddyline.wire.rejects import Reject

Rows = slice | npt.NDArray[np.intp]

WHOLE_MESSAGE = -1
# Bounds the memory of one call, as each may expand a great deal.
_ARROW_MESSAGES_AT_ONCE = 4
_NO_SCHEMAS = wire.Schemas()
_BYTE_ORDER_MARK = b"\xef\xbb\xbf"


@dataclass(frozen=True)
class Arrivals:
    transfers: pa.RecordBatch
    origins: npt.NDArray[np.int64]
    """For each transfer: its partition, offset, and row in the message or `WHOLE_MESSAGE`."""
    messages: npt.NDArray[np.object_]
    """For each, its JSON message, or the batch of its Arrow message, should it be rejected yet."""
    is_update: npt.NDArray[np.bool_]
    """A changed row, which is a transfer only if its id is new."""

    def __len__(self) -> int:
        return len(self.origins)

    def __getitem__(self, rows: Rows) -> Self:
        transfers = self.transfers[rows] if isinstance(rows, slice) else self.transfers.take(rows)
        return type(self)(transfers, self.origins[rows], self.messages[rows], self.is_update[rows])

    @classmethod
    def joined(cls, parts: Sequence[Self]) -> Self:
        if len(parts) == 1:
            return parts[0]
        return cls(
            pa.concat_batches([part.transfers for part in parts]),
            np.concatenate([part.origins for part in parts]),
            np.concatenate([part.messages for part in parts]),
            np.concatenate([part.is_update for part in parts]),
        )

    @property
    def times(self) -> npt.NDArray[np.int64]:
        return np.asarray(self.transfers["timestamp"].view(pa.int64()))

    def rejects(self, topic: str, reasons: dict[int, str]) -> list[Reject]:
        originals = _Originals()
        rejects = []
        for index, reason in reasons.items():
            partition, offset, row = self.origins[index].tolist()
            original = originals.of(self.messages[index], row)
            rejects.append(Reject(topic, partition, offset, _row_or_none(row), reason, original))
        return rejects


@dataclass(frozen=True)
class Decoded:
    arrivals: Arrivals
    """In the order of their messages, and of their rows in each."""
    rejects: list[Reject]
    messages_read: int
    passed_over: Counter[str]
    """What is neither a transfer nor a fault: deletes, tombstones and rows filtered out."""
    has_change_events: bool


def decode_messages(
    values: Sequence[bytes | None], mapping: FieldMapping, most_arrow: int, records: Records
) -> "wire.Batch":
    """All but Arrow. It fetches the schemas that it meets, so `RegistryAwayError` may be raised."""
    registry = mapping.registry
    schemas = registry.schemas if registry else _NO_SCHEMAS
    asked: set[int] = set()
    while True:
        batch = wire.decode_messages(
            values, mapping.for_core, mapping.time_unit, most_arrow, schemas, records
        )
        wanted = {schema_id for _, schema_id in batch["unknown_schemas"]} - asked
        asked |= wanted
        if not registry or not sum(map(registry.load, wanted)):
            break
    lack = "the registry does not have" if registry else "needs --schema-registry"
    batch["problems"] += [
        (index, None, f"the message is framed with schema {schema_id}, which {lack}")
        for index, schema_id in batch["unknown_schemas"]
    ]
    return batch


def without_origins(transfers: pa.RecordBatch) -> pa.RecordBatch:
    """`decode_messages` leads each transfer with its message, its line and `is_update`."""
    return transfers.select(range(3, transfers.num_columns))


def decode(
    values: Sequence[bytes | None],
    offsets: Sequence[int],
    place: tuple[str, int],
    mapping: FieldMapping,
    generation: int = 0,
    *,
    records: Records | None = None,
    after_change_events: bool = False,
) -> Decoded:
    """Reads messages of one partition, stopping early if many are Arrow.

    `generation` counts how often the topic's offsets have been used anew.
    """
    found = decode_messages(values, mapping, _ARROW_MESSAGES_AT_ONCE, records or {})
    batch, problems, arrow = found["transfers"], found["problems"], found["arrow"]
    passed_over = Counter(what for _, what in found["passed_over"])
    has_change_events = after_change_events or found["has_change_events"]
    if has_change_events or mapping.envelope in ("debezium", "connect"):
        passed_over += Counter(tombstone=len(found["tombstones"]))
    else:
        problems += [(index, None, "the message is a tombstone") for index in found["tombstones"]]
    read = arrow[-1] + 1 if len(arrow) == _ARROW_MESSAGES_AT_ONCE else len(values)
    messages = np.fromiter(values, object, read)
    transfers = [without_origins(batch)]
    indices, rows = [np.asarray(batch.column(0))], [np.asarray(batch.column(1))]
    for index in arrow:
        try:
            messages[index], conformed, excluded = read_arrow(messages[index], mapping)
        except InputError as error:
            problems.append((index, None, str(error)))
            continue
        problems += [(index, row, reason) for row, reason in conformed.problems.items()]
        passed_over += Counter(filtered=len(excluded))
        rows.append(np.setdiff1d(conformed.usable_rows(), excluded, assume_unique=True))
        is_whole = len(rows[-1]) == conformed.batch.num_rows
        transfers.append(conformed.batch if is_whole else conformed.batch.take(rows[-1]))
        indices.append(np.full(len(rows[-1]), index))

    index_of_row = np.concatenate(indices)
    origins = np.column_stack(
        [
            np.full(len(index_of_row), place[1]),
            np.array(offsets, np.int64)[index_of_row],
            np.concatenate(rows),
        ]
    )
    joined = pa.concat_batches(transfers) if arrow else transfers[0]
    named = (f"{place[0]}~{generation}", place[1]) if generation else place
    is_update = np.zeros(len(origins), bool)
    is_update[: batch.num_rows] = batch.column(2).to_numpy(zero_copy_only=False)
    joined = _with_ids(joined, origins, named)
    arrivals = Arrivals(joined, origins, messages[index_of_row], is_update)
    if arrow and batch.num_rows:
        arrivals = arrivals[np.argsort(index_of_row, kind="stable")]

    originals = _Originals()
    rejects = [
        Reject(*place, offsets[index], row, reason, originals.of(messages[index], row))
        for index, row, reason in sorted(problems, key=lambda problem: problem[0])
    ]
    return Decoded(arrivals, rejects, read, passed_over, has_change_events)


def _with_ids(
    transfers: pa.RecordBatch, origins: npt.NDArray[np.int64], place: tuple[str, int]
) -> pa.RecordBatch:
    """A transfer without an id gets its position: `topic:partition:offset`, then any row."""
    if not transfers["id"].null_count:
        return transfers
    offsets = pa.array(origins[:, 1]).cast(pa.string())
    rows = pa.array(origins[:, 2], mask=origins[:, 2] == WHOLE_MESSAGE).cast(pa.string())
    positions = pc.binary_join_element_wise(
        "{}:{}".format(*place), offsets, rows, ":", null_handling="skip"
    )
    return transfers.set_column(0, "id", pc.coalesce(transfers["id"], positions))


def _row_or_none(row: int) -> int | None:
    return None if row == WHOLE_MESSAGE else row


class _Originals:
    """The bytes of a rejected row: its line or, from Arrow, its fields as JSON."""

    def __init__(self) -> None:
        self._lines: dict[int, list[bytes]] = {}

    def of(self, message: bytes | pa.RecordBatch | None, row: int | None) -> bytes | None:
        if row is None or row == WHOLE_MESSAGE:
            return message
        if id(message) not in self._lines:
            text = message if isinstance(message, bytes) else _rendered(message)
            self._lines[id(message)] = text.removeprefix(_BYTE_ORDER_MARK).split(b"\n")
        return self._lines[id(message)][row]


def _rendered(batch: pa.RecordBatch) -> bytes:
    # A time that is out of range has no other spelling than its number.
    def printable(column: pa.Array) -> pa.Array:
        if pa.types.is_temporal(column.type) and column.type.bit_width <= 64:
            return column.view(pa.int64() if column.type.bit_width == 64 else pa.int32())
        return column

    columns = [printable(column) for column in batch.columns]
    return bytes(json_lines(pa.RecordBatch.from_arrays(columns, batch.schema.names)))
