"""Reads a topic's committed records."""

import heapq
import json
import threading
from collections.abc import Iterable, Iterator
from contextlib import ExitStack
from itertools import chain

import pyarrow as pa
import pyarrow.compute as pc
from confluent_kafka import Message

from eddyline.errors import BrokerError, StateError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader, offset_of
from eddyline.transfers.schema import TRANSFER
from eddyline.wire import arrow
from eddyline.wire.tags import Tag, origin_of

ARROW_TOPICS = ("features", "scores", "ledger")


class Tail:
    def __init__(self, cluster: Cluster, role: str) -> None:
        self._cluster, self._role, self._topic = cluster, role, cluster.topic(role)
        self._partitions = range(cluster.partitions(self._topic))
        if not self._partitions:
            raise BrokerError(
                f"there is no topic {self._topic}: check --name, and that a worker has run"
            )

    def messages(self, *, follow_until: threading.Event | None = None) -> Iterator[Message]:
        """From the start to the present end, in stream order; then, if following, as they come."""
        with ExitStack() as stack:
            readers = [
                stack.enter_context(Reader(self._cluster, self._topic)) for _ in self._partitions
            ]
            spans = [readers[0].bounds(partition) for partition in self._partitions]
            parts = [
                readers[partition].read(partition, *spans[partition])
                for partition in self._partitions
            ]
            in_order = self._role in ARROW_TOPICS
            yield from heapq.merge(
                *parts, key=lambda m: Tag.of(m).first if in_order else m.timestamp()[1]
            )
            if follow_until:
                readers[0].assign({partition: end for partition, (_, end) in enumerate(spans)})
            while follow_until and not follow_until.is_set():
                for messages in readers[0].poll(1000, 0.05).values():
                    yield from messages

    def batches(self, *, follow_until: threading.Event | None = None) -> Iterator[pa.RecordBatch]:
        """Of an Arrow topic. The ledger's leave out the transfers that have been erased."""
        erased_until = self._erasures()
        for message in self.messages(follow_until=follow_until):
            erased = [name for name, end in erased_until.items() if offset_of(message) < end]
            yield without_accounts(self.decode(message), erased)

    def _erasures(self) -> dict[str, int]:
        """The offset of each account's last erasure. Finding them takes a pass of its own."""
        if self._role != "ledger" or not self._cluster.partitions(self._cluster.topic("erasures")):
            return {}
        return {name: offset_of(m) for m in self.messages() for name in Tag.of(m).forget or ()}

    def latest_schema(self) -> pa.Schema:
        """Empty if the topic is."""
        with Reader(self._cluster, self._topic) as reader:
            lasts = filter(None, map(reader.last, self._partitions))
            return _unified(self.decode(message).schema for message in lasts)

    def decode(self, message: Message) -> pa.RecordBatch:
        return arrow.decode(
            message.value(), self._role, origin_of(message)
        ).replace_schema_metadata()


def without_accounts(batch: pa.RecordBatch, accounts: list[str]) -> pa.RecordBatch:
    if not accounts:
        return batch
    is_theirs = [pc.is_in(batch[end], pa.array(accounts)) for end in ("source", "target")]
    return batch.filter(pc.invert(pc.or_(*is_theirs)))


def one_schema(
    batches: Iterator[pa.RecordBatch], latest: pa.Schema
) -> tuple[pa.Schema, Iterator[pa.RecordBatch]]:
    """A file has one set of columns, though the fields passed on may have changed on the way."""
    first = next(batches, None)
    schema = TRANSFER if first is None else _unified([first.schema, latest])

    def widened(batch: pa.RecordBatch) -> pa.RecordBatch:
        if batch.schema == schema:
            return batch
        if _unified([schema, batch.schema]) != schema:
            raise StateError("the topic's columns change more than once: read it without -o")
        names, rows = batch.schema.names, batch.num_rows
        return pa.record_batch(
            [batch[f.name] if f.name in names else pa.nulls(rows, f.type) for f in schema], schema
        )

    return schema, map(widened, chain([] if first is None else [first], batches))


def table_of_json(messages: Iterable[Message]) -> pa.Table:
    """With a column for every key that any record has."""
    records = [json.loads(message.value() or b"{}") for message in messages]
    names = dict.fromkeys(name for record in records for name in record) or ["format_version"]
    try:
        return pa.table({name: _column([record.get(name) for record in records]) for name in names})
    except pa.ArrowException as error:
        raise StateError(f"the records do not fit one table: write JSON lines. {error}") from error


def _column(values: list[object]) -> list[object]:
    """Lists become JSON text, since a reason's value may be a number or a category."""
    return [json.dumps(v, ensure_ascii=False) if isinstance(v, list) else v for v in values]


def _unified(schemas: Iterable[pa.Schema]) -> pa.Schema:
    try:
        return pa.unify_schemas([pa.schema([]), *schemas])
    except pa.ArrowException as error:
        raise StateError(
            f"a column of the topic changes its type: read it without -o. {error}"
        ) from error
