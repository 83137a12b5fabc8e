"""Appends to the ledger, and so decides each transfer's number and who describes it."""

import uuid
from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from eddyline.features.graph import WindowGraph
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import Publisher
from eddyline.wire import arrow
from eddyline.wire.tags import Tag
from eddyline.worker.ledger import PARTITION, Position


class LedgerWriter:
    def __init__(
        self,
        cluster: Cluster,
        publisher: Publisher,
        graph: WindowGraph,
        last: Position | None,
        replicas: int,
    ) -> None:
        self.place = (cluster.topic("ledger"), PARTITION)
        self.position = last
        """That of the last entry delivered."""
        self._publisher = publisher
        self._graph = graph
        self._replicas = replicas
        self._encoder = arrow.Encoder(arrow.metadata("ledger", graph.settings.to_dict()))
        self._stream = last.tag.stream if last else uuid.uuid4().hex
        self._progress = last.tag.progress if last else None
        self._rows_by_partition = [0] * cluster.partitions(cluster.topic("features"))

    def append(
        self,
        transfers: pa.RecordBatch,
        progress: dict[str, Any] | None,
        *,
        is_history: bool = False,
    ) -> Iterator[tuple[Tag, pa.RecordBatch]]:
        """Sends as many entries as it takes. The caller must apply each before taking the next."""
        end = self._graph.next_sequence + transfers.num_rows
        for part, message in self._encoder.encode(transfers):
            first = self._graph.next_sequence
            # The input counts as read only once all that it gave is in the ledger.
            if progress and first + part.num_rows == end:
                self._progress = progress
            is_described = part.num_rows > 0 and not is_history
            replica, partition = self._share_out(part.num_rows) if is_described else (None, None)
            tag = Tag(
                self._stream,
                first,
                part.num_rows,
                self._graph.window_start,
                replica,
                partition,
                self._progress,
            )
            self._publisher.send(
                self.place,
                message,
                headers=tag.headers(),
                on_delivery=partial(self._delivered, tag),
            )
            yield tag, part

    def _share_out(self, rows: int) -> tuple[int, int]:
        """A partition has one writer, so it stays in order, and all advance at the same pace."""
        partition = self._rows_by_partition.index(min(self._rows_by_partition))
        self._rows_by_partition[partition] += rows
        return partition % self._replicas, partition

    def _delivered(self, tag: Tag, offset: int) -> None:
        self.position = Position(offset, tag)
