"""Rebuilds a graph after a restart: the newest good snapshot, then the ledger."""

import logging
import time
from collections.abc import Iterable
from dataclasses import dataclass

from confluent_kafka import Consumer, TopicPartition

from eddyline.errors import StateError
from eddyline.features.graph import WindowGraph
from eddyline.features.settings import FeatureSettings
from eddyline.features.snapshot import Snapshot
from eddyline.kafka.cluster import PATIENCE
from eddyline.kafka.reader import Reader
from eddyline.kafka.retrying import patiently
from eddyline.wire.tags import reached
from eddyline.worker.ledger import PARTITION, Entry, Ledger, Position, check_settings, mismatch
from eddyline.worker.options import WorkerOptions
from eddyline.worker.snapshots import Snapshots

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recovered:
    graph: WindowGraph
    position: Position | None
    """`None` at the start of a new stream."""
    resume_at: int
    """The ledger's entries from this offset on are still to be applied."""


@dataclass(frozen=True)
class Recovery:
    ledger: Ledger
    snapshots: Snapshots
    settings: FeatureSettings
    options: WorkerOptions

    def recover(self, group: Consumer) -> Recovered:
        """The graph as it stood after the last entry that this replica has dealt with."""
        start, span = time.monotonic(), self.ledger.span()
        resume_at = self._resume_offset(group, span)
        last = self.ledger.entry_before(resume_at)
        if last is not None:
            check_settings(last.transfers, self.settings)
        position = last.position if last else None
        if found := self._usable_snapshot(position, resume_at, span):
            snapshot, saved = found
            graph, source = snapshot.restore(threads=self.options.threads), "a snapshot"
            _replay(self.ledger.entries(max(saved.offset + 1, span.start), resume_at), graph)
            position = position or saved
        elif position:
            graph, source = self._from_ledger(position), "the ledger"
        else:
            return self._from_nothing(resume_at, span)
        held = graph.next_sequence - graph.window_start
        log.info(
            "Recovered %s transfers from %s in %.1f s",
            f"{held:,}",
            source,
            time.monotonic() - start,
        )
        return Recovered(graph, position, max(resume_at, span.start))

    def _resume_offset(self, group: Consumer, span: range) -> int:
        wanted = [TopicPartition(self.ledger.topic, PARTITION)]
        (saved,) = patiently(lambda: group.committed(wanted, PATIENCE))
        if saved.offset > span.stop:
            raise StateError(
                f"{self.ledger.topic} ends before the saved offset {saved.offset}: it has been "
                "deleted or cut. Start again under a new --name, with --history to warm the graph"
            )
        return saved.offset if saved.offset >= 0 else self._first_undescribed(span)

    def _first_undescribed(self, span: range) -> int:
        """Kafka forgets the offsets of a group that rests. The features topic still tells."""
        cluster = self.ledger.cluster
        with Reader(cluster, cluster.topic("features")) as features:
            partitions = range(cluster.partitions(features.topic))
            described = [reached(features, partition) for partition in partitions]
        for entry in self.ledger.entries(span.start, span.stop):
            tag = entry.tag
            if tag.replica == self.options.replica and tag.end > described[tag.partition or 0]:
                return entry.offset
        return span.stop

    def _usable_snapshot(
        self, last: Position | None, resume_at: int, span: range
    ) -> tuple[Snapshot, Position] | None:
        for snapshot, saved in self.snapshots.newest_first():
            if saved.offset >= span.stop or (last and last.tag.stream != saved.tag.stream):
                raise StateError(
                    f"the snapshots in {self.snapshots.folder} are of another stream than "
                    f"{self.ledger.topic}. Check --broker and --name, or use an empty --state"
                )
            if snapshot.settings != self.settings:
                raise mismatch(snapshot.settings, self.settings)
            is_worth_it = last is None or saved.tag.end >= last.tag.window_start
            if saved.offset < resume_at and is_worth_it and self._continues(saved, resume_at, span):
                return snapshot, saved
        return None

    def _continues(self, saved: Position, resume_at: int, span: range) -> bool:
        """Whether nothing is missing between the snapshot and what the ledger still has."""
        if span.start <= saved.offset + 1:
            return True
        following = next(self.ledger.entries(span.start, span.stop), None)
        return following.tag.first == saved.tag.end if following else resume_at == saved.offset + 1

    def _from_ledger(self, last: Position) -> WindowGraph:
        start = min(self.ledger.locate(last.tag.window_start), last.offset)
        entries = self.ledger.entries(start, last.offset + 1)
        first = next(entries)
        if first.tag.first > last.tag.window_start:
            self._report_loss(f"transfers {last.tag.window_start} to {first.tag.first - 1}")
        graph = self._new_graph(first.tag.first)
        _replay([first], graph)
        _replay(entries, graph)
        return graph

    def _from_nothing(self, resume_at: int, span: range) -> Recovered:
        following = next(self.ledger.entries(span.start, span.stop), None)
        # Without an entry to go by, the numbering can only start afresh.
        first = following.tag.first if following else 0
        if first > 0 or (following is None and span.start > 0):
            self._report_loss(f"its messages before offset {span.start}")
        return Recovered(self._new_graph(first), None, max(resume_at, span.start))

    def _new_graph(self, first_sequence: int) -> WindowGraph:
        return WindowGraph(
            self.settings, threads=self.options.threads, first_sequence=first_sequence
        )

    def _report_loss(self, what: str) -> None:
        loss = f"retention has removed from {self.ledger.topic} {what}, which no snapshot holds"
        if not self.options.accept_loss:
            raise StateError(
                f"{loss}. Restore the --state folder, start again under a new --name with "
                "--history, or run with --accept-loss to go on with an incomplete window"
            )
        log.warning("Accepting the loss: %s", loss)


def _replay(entries: Iterable[Entry], graph: WindowGraph) -> None:
    for entry in entries:
        graph.insert(entry.transfers_for(graph))
