"""Appends to the ledger, and so decides each transfer's number and which replica computes it."""

import uuid
from collections.abc import Iterator
from functools import partial
from typing import Any

import pyarrow as pa

from eddyline.errors import StateError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import Publisher
from eddyline.wire import arrow
from eddyline.wire.tags import Tag
from eddyline.worker.ledger.reader import PARTITION, Position
from eddyline.worker.state.graph_state import GraphState


class LedgerWriter:
    """Advances the state's position as the broker takes the entries."""

    def __init__(
        self,
        cluster: Cluster,
        publisher: Publisher,
        state: GraphState,
        replicas: int,
        scored_by: str | None,
    ) -> None:
        self._place = (cluster.topic("ledger"), PARTITION)
        self._publisher, self._state = publisher, state
        self._replicas, self._scored_by = replicas, scored_by
        metadata = arrow.metadata("ledger", state.processor.settings.to_dict())
        self._encoder = arrow.Encoder(metadata, limit=cluster.message_limit)
        self._stream = state.position.tag.stream if state.position else uuid.uuid4().hex
        self._progress = state.progress
        self._has_gone_back = False
        self._rows_by_partition = [0] * cluster.partitions(cluster.topic("features"))

    def append(
        self,
        transfers: pa.RecordBatch,
        progress: dict[str, Any],
        *,
        is_history: bool = False,
        forget: list[str] | None = None,
        verdicts: list[dict[str, Any]] | None = None,
    ) -> Iterator[tuple[Tag, pa.RecordBatch]]:
        """Sends as many entries as it takes. The caller must apply each before taking the next.

        `progress` updates that of the entry before, key by key.
        """
        graph = self._state.processor.graph
        end = graph.next_sequence + transfers.num_rows
        for part, message in self._encoder.encode(transfers):
            first, window_start = graph.next_sequence, graph.window_start
            # The input counts as read only once all that it gave is in the ledger.
            if is_history or first + part.num_rows == end:
                self._progress = self._progress | progress
            is_computed = part.num_rows > 0 and not is_history
            replica, partition = self._share_out(part.num_rows) if is_computed else (None, None)
            raw_start = graph.raw_start
            tag = Tag(
                self._stream,
                first,
                part.num_rows,
                window_start,
                replica,
                partition,
                self._progress or None,
                raw_start if raw_start > window_start else None,
                self._scored_by,
                forget or None,
                verdicts or None,
            )
            on_delivery = partial(self._delivered, tag)
            self._publisher.send(
                self._place, message, headers=tag.headers(), on_delivery=on_delivery
            )
            yield tag, part

    def check_offsets(self) -> None:
        """After a flush."""
        if self._has_gone_back:
            raise StateError(f"{self._place[0]} has been deleted or cut while it was being written")

    def _share_out(self, rows: int) -> tuple[int, int]:
        """A partition has one writer, so it stays in order, and all advance at the same pace."""
        partition = self._rows_by_partition.index(min(self._rows_by_partition))
        self._rows_by_partition[partition] += rows
        return partition % self._replicas, partition

    def _delivered(self, tag: Tag, offset: int) -> None:
        last = self._state.position
        self._has_gone_back |= last is not None and 0 <= offset <= last.offset
        self._state.position = Position(offset, tag)
