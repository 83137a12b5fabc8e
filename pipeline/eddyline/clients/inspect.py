"""Samples topics or files, and reports how they would be read. Nothing is written."""

import time
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from confluent_kafka import Message

from eddyline.errors import BrokerError
from eddyline.files.formats.detect import format_of, open_table
from eddyline.files.names import candidates
from eddyline.files.options import ReadOptions
from eddyline.files.source import open_sources
from eddyline.files.transfer_file import TransferFile
from eddyline.kafka.cluster import REQUEST_TIMEOUT, Cluster
from eddyline.kafka.reader import Reader, offset_of
from eddyline.transfers.schema import TRANSFER
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.records import record_parts, records_of
from eddyline.wire.shapes import shape_of
from eddyline.wire.transactions import decode

_DAY_MICROS = 86_400e6
_MESSAGES_DESCRIBED = 200
# An Arrow message can hold thousands.
_MOST_ROWS_OF_A_PARTITION = 500_000


@dataclass
class Sample:
    formats: Counter[str] = field(default_factory=Counter)
    fields: dict[str, None] = field(default_factory=dict)
    mapping: dict[str, str] = field(default_factory=dict)
    batches: list[pa.RecordBatch] = field(default_factory=list)
    rejected: Counter[str] = field(default_factory=Counter)
    passed_over: Counter[str] = field(default_factory=Counter)
    per_day: float = 0
    is_whole: bool = True

    @property
    def transfers(self) -> pa.Table:
        return pa.Table.from_batches(self.batches, TRANSFER).sort_by("timestamp")

    @property
    def accounts(self) -> int:
        ends = [batch[end] for batch in self.batches for end in ("source", "target")]
        return int(pc.count_distinct(pa.chunked_array(ends, pa.string())).as_py())

    def suggestions(self) -> dict[str, str]:
        """For each of a transfer's fields that was not found, a field that may hold it."""
        absent = (own for own, name in self.mapping.items() if name not in self.fields)
        found = {own: candidates(own, self.fields) for own in absent if self.mapping[own] == own}
        return {own: names[0] for own, names in found.items() if names}

    def add_sequence(self, batches: list[pa.RecordBatch]) -> None:
        """Takes consecutive transfers. The rates of partitions add up."""
        self.batches += batches
        self.per_day += _per_day(batches)


def sample_topics(cluster: Cluster, mapping: FieldMapping, most: int) -> Sample:
    """The newest `most` messages, shared among the partitions."""
    cluster.require_topics(cluster.input_topics)
    sample, sizes = (
        Sample(mapping=dict(mapping.keys)),
        {t: cluster.partitions(t) for t in cluster.input_topics},
    )
    for topic, partitions in sizes.items():
        with Reader(cluster, topic) as reader:
            found, is_whole = _newest(reader, partitions, max(2, most // sum(sizes.values())))
        sample.is_whole &= is_whole
        for partition, messages in found.items():
            sample.add_sequence(list(_decoded(messages, (topic, partition), mapping, sample)))
            for message in messages[:: 1 + len(messages) // _MESSAGES_DESCRIBED]:
                shape = shape_of(message.value(), mapping.registry)
                sample.formats[shape.format] += 1
                sample.fields |= dict.fromkeys(shape.fields)
    return sample


def sample_files(paths: Sequence[Path], options: ReadOptions, most: int) -> Sample:
    """From the start, in whole chunks, until there are `most` rows."""
    sample, batches, rows_read = Sample(), [], 0
    with open_sources(paths) as sources:
        for source in sources:
            file = TransferFile(open_table(source, options), options)
            sample.formats[format_of(source, options.encoding) or "delimited text"] += 1
            sample.fields |= dict.fromkeys(file.table.names)
            sample.mapping = {own: "+".join(names) for own, names in file.mapping.fields.items()}
            for rows in file.read():
                if rows_read >= most:
                    sample.is_whole = False
                    break
                batches.append(_own_fields(rows.batch))
                sample.rejected.update(bad.reason for bad in rows.bad)
                rows_read += len(rows.lines) + len(rows.bad)
            sample.passed_over += Counter(filtered=file.filtered)
            if not sample.is_whole:
                break
    sample.add_sequence(batches)
    return sample


def _newest(reader: Reader, partitions: int, each: int) -> tuple[dict[int, list[Message]], bool]:
    spans = {partition: range(*reader.bounds(partition)) for partition in range(partitions)}
    found: dict[int, list[Message]] = {partition: [] for partition, span in spans.items() if span}
    reader.assign({partition: spans[partition][-each:].start for partition in found})
    unread, deadline = set(found), time.monotonic() + 6 * REQUEST_TIMEOUT
    while unread := unread - reader.at_end.keys():
        if time.monotonic() > deadline:
            raise BrokerError(f"{reader.name_of(min(unread))} does not answer")
        for partition, messages in reader.poll(each, 0.1).items():
            found[partition] += [m for m in messages if offset_of(m) in spans[partition]]
            if offset_of(messages[-1]) + 1 >= spans[partition].stop:
                unread.discard(partition)
    return found, all(len(span) <= each for span in spans.values())


def _decoded(
    messages: list[Message], place: tuple[str, int], mapping: FieldMapping, sample: Sample
) -> Iterator[pa.RecordBatch]:
    rows = 0
    while messages and rows < _MOST_ROWS_OF_A_PARTITION:
        values: list[Any] = list(map(Message.value, messages))
        records = records_of(messages, record_parts(mapping.names))
        decoded = decode(values, list(map(offset_of, messages)), place, mapping, records=records)
        sample.rejected.update(reject.reason for reject in decoded.rejects)
        sample.passed_over += decoded.passed_over
        messages, rows = messages[decoded.messages_read :], rows + len(decoded.arrivals)
        yield _own_fields(decoded.arrivals.transfers)
    sample.is_whole &= not messages


def _own_fields(batch: pa.RecordBatch) -> pa.RecordBatch:
    names = batch.schema.names
    columns = [batch[f.name] if f.name in names else pa.nulls(len(batch), f.type) for f in TRANSFER]
    return pa.RecordBatch.from_arrays(columns, schema=TRANSFER)


def _per_day(batches: list[pa.RecordBatch]) -> float:
    times = pa.chunked_array([batch["timestamp"].view(pa.int64()) for batch in batches], pa.int64())
    span = len(times) and pc.max(times).as_py() - pc.min(times).as_py()
    return (len(times) - 1) * _DAY_MICROS / span if span else 0
