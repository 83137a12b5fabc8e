"""Rebuilds a graph: the newest good snapshot, then the ledger. It writes and fences nothing."""

import logging
import math
import time
from collections.abc import Callable
from dataclasses import dataclass

from eddyline.durations import format_duration
from eddyline.errors import StateError
from eddyline.features.graph import WindowGraph
from eddyline.features.settings import FeatureSettings
from eddyline.features.snapshot import Snapshot
from eddyline.kafka.metadata import GroupOffsets, high_watermarks
from eddyline.kafka.reader import Reader
from eddyline.kafka.retrying import retry
from eddyline.processing.memory import MemoryLimit
from eddyline.processing.processor import Processor
from eddyline.processing.snapshots import Snapshots
from eddyline.wire.tags import Tag, reached
from eddyline.worker.ledger.reader import PARTITION, Entry, Ledger, Position, mismatch, settings_of
from eddyline.worker.options import WorkerOptions
from eddyline.worker.state.graph_state import GraphState

log = logging.getLogger(__name__)


@dataclass(frozen=True)
class Recovery:
    ledger: Ledger
    group: GroupOffsets
    snapshots: Snapshots
    settings: FeatureSettings
    options: WorkerOptions
    lookback: int
    check_shutdown: Callable[[], None]

    def recover(self) -> GraphState:
        """The graph as it stood after the last entry whose output this replica has committed."""
        start, committed = time.monotonic(), self.committed_offset()
        span = self.ledger.span()
        newest = self.ledger.entry_before(span.stop)
        stream_settings = self._checked_settings(newest)
        last = newest
        if newest and newest.offset >= committed:
            last = self.ledger.entry_before(committed)
        position, source = None, "the ledger"
        if found := self._usable_snapshot(last, newest, committed, span):
            graph = found[0].restore(threads=self.options.threads, lookback=self.lookback)
            position, source = found[1], "a snapshot"
            offset = position.offset + 1
        else:
            offset, first = self._start_of_window(last) if last else self._start_of_ledger(span)
            graph = WindowGraph(
                self.settings,
                threads=self.options.threads,
                first_sequence=first,
                lookback=self.lookback,
            )
        first, memory = graph.next_sequence, MemoryLimit(self.options.max_memory)
        processor = Processor(graph, threads=self.options.threads, memory=memory)
        state = GraphState(processor, self.snapshots, position, stream_settings, span.stop)
        self._replay(state, max(offset, span.start), min(committed, span.stop))
        if last and last.offset + 1 == state.next_offset:
            state.position = last.position
        if last and not found and settings_of(last.transfers) != self.settings:
            self._check_reach(graph, first)
        if state.position:
            held, seconds = graph.next_sequence - graph.raw_start, time.monotonic() - start
            log.info("Recovered %s transfers from %s in %.1f s", f"{held:,}", source, seconds)
        return state

    def catch_up(self, state: GraphState) -> None:
        """Replays what another worker has committed for this replica since."""
        if (committed := self.committed_offset(state.next_offset)) > state.next_offset:
            self._replay(state, max(state.next_offset, self.ledger.span().start), committed)

    def committed_offset(self, at_least: int = 0) -> int:
        """The entries before this offset have had their output committed."""
        topic = self.ledger.topic
        saved = self.group.get(topic, [PARTITION]).get(PARTITION)
        if saved is None:
            return self._first_not_computed(at_least)
        if saved.offset > at_least and saved.offset > self._ledger_end():
            raise StateError(
                f"{topic} ends before the saved offset {saved.offset}: it has been deleted or cut. "
                "Start again under a new --name, with --history to warm the graph"
            )
        return saved.offset

    def _replay(self, state: GraphState, start: int, end: int) -> None:
        for entry in self.ledger.entries(start, end):
            self.check_shutdown()
            state.replay(entry)

    def _checked_settings(self, newest: Entry | None) -> FeatureSettings:
        stored = settings_of(newest.transfers) if newest else self.settings
        if stored != self.settings and not (self.options.rebuild and self.options.replica == 0):
            raise mismatch(stored, self.settings)
        if stored.conventions != self.settings.conventions:
            raise StateError(
                "--rebuild cannot change how accounts and amounts are read, since the ledger has "
                f"them rewritten already ({stored.differences(self.settings)}). Use a new --name"
            )
        return stored

    def _ledger_end(self) -> int:
        cluster, topic = self.ledger.cluster, self.ledger.topic
        return retry(lambda: high_watermarks(cluster, topic, [PARTITION]), "the broker")[PARTITION]

    def _first_not_computed(self, at_least: int) -> int:
        """Kafka forgets the offsets of a group that rests. The features topic still tells."""
        span, cluster = self.ledger.span(), self.ledger.cluster
        if span.stop <= at_least:
            return span.stop
        with Reader(cluster, cluster.topic("features")) as features:
            computed = reached(features, range(cluster.partitions(features.topic)))
        for entry in self.ledger.entries(max(span.start, at_least), span.stop):
            tag = entry.tag
            if tag.replica == self.options.replica and tag.end > computed[tag.partition or 0]:
                return entry.offset
        return span.stop

    def _usable_snapshot(
        self, last: Entry | None, newest: Entry | None, committed: int, span: range
    ) -> tuple[Snapshot, Position] | None:
        for snapshot in self.snapshots.newest_first():
            if "tag" not in snapshot.notes:
                raise StateError(f"{self.snapshots.folder} is no worker's: use another --state")
            saved = Position(snapshot.notes["offset"], Tag(**snapshot.notes["tag"]))
            is_foreign = newest and newest.tag.stream != saved.tag.stream
            if is_foreign or (saved.offset >= span.stop and saved.offset >= self._ledger_end()):
                raise StateError(
                    f"the snapshots in {self.snapshots.folder} are of another stream than "
                    f"{self.ledger.topic}, or that topic has been deleted since. Check --broker "
                    "and --name, or use an empty --state"
                )
            if snapshot.settings != self.settings:
                if newest is None:
                    raise mismatch(snapshot.settings, self.settings)
                self.snapshots.make_obsolete()
                continue
            is_worth_it = last is None or saved.tag.end >= last.tag.window_start
            if saved.offset < committed and is_worth_it and self._continues(saved, committed, span):
                return snapshot, saved
        return None

    def _continues(self, saved: Position, committed: int, span: range) -> bool:
        """Whether nothing is missing between the snapshot and what the ledger still has."""
        if span.start <= saved.offset + 1:
            return True
        if (following := self.ledger.first_entry()) is None:
            return committed == saved.offset + 1
        # Erasures and verdicts have no transfers, so the numbers would not show one missing.
        before, after = saved.tag.progress or {}, following.tag.progress or {}
        own = {"erasures": following.tag.forget, "verdicts": following.tag.verdicts}
        is_same = all(before.get(role) == after.get(role) or own[role] for role in own)
        return following.tag.first == saved.tag.end and is_same

    def _start_of_window(self, last: Entry) -> tuple[int, int]:
        """The offset to replay from, and the number of its first transfer."""
        # Under other settings, the ledger's own word on where the window starts does not hold.
        is_changed = settings_of(last.transfers) != self.settings
        needed = 0 if is_changed else last.tag.window_start
        start = min(self.ledger.locate(needed), last.offset)
        first = next(self.ledger.entries(start, last.offset + 1)).tag.first
        if first > needed and not is_changed:
            self._report_loss(f"retention has removed transfers {needed} to {first - 1} from")
        return start, first

    def _start_of_ledger(self, span: range) -> tuple[int, int]:
        """Where no entry is left that this replica has dealt with."""
        if following := self.ledger.first_entry():
            if following.tag.first > 0:
                self._report_loss(f"retention has removed all before offset {span.start} from")
            return span.start, following.tag.first
        first = self._transfers_so_far() if self.options.replica == 0 else None
        if first is not None:
            self._report_loss("deletion or retention has removed every transfer from")
        return span.start, first or 0

    def _transfers_so_far(self) -> int | None:
        """By what the stream has left outside its ledger. `None` if it never committed anything."""
        cluster = self.ledger.cluster
        with Reader(cluster, cluster.topic("features")) as features:
            ends = reached(features, range(cluster.partitions(features.topic))).values()
        known = [int(end) for end in ends if 0 < end < math.inf]
        has_offsets = any(
            self.group.get(topic, range(cluster.partitions(topic)))
            for topic in (self.ledger.topic, cluster.topic("transactions"))
        )
        return max(known, default=0) if has_offsets or any(ends) else None

    def _check_reach(self, graph: WindowGraph, first: int) -> None:
        if first > 0 and graph.window_start <= first:
            log.warning(
                "warning: %s is too short for the new window of %s: its first %s transfers have "
                "expired. Features see too little until the window has moved past them",
                self.ledger.topic,
                format_duration(self.settings.longest_window),
                f"{first:,}",
            )

    def _report_loss(self, what: str) -> None:
        loss = f"{what} {self.ledger.topic}, and no snapshot holds them"
        if not self.options.accept_loss:
            raise StateError(
                f"{loss}. Restore the --state folder, start again under a new --name with "
                "--history, or run with --accept-loss to go on with an incomplete window"
            )
        log.warning("warning: accepting the loss: %s", loss)
