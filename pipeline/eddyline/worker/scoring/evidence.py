"""A separate scorer's copy of the graph, fed from the ledger, from which it takes evidence."""

import logging
import time
from collections.abc import Callable
from functools import partial
from typing import Any

from eddyline.features.graph import WindowGraph
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import OffsetGoneError
from eddyline.wire.tags import Tag
from eddyline.wire.verdicts import Verdict
from eddyline.worker.ledger.reader import PARTITION, Ledger

log = logging.getLogger(__name__)

LOOKBACK = 200_000
"""How far features may come out of order before the graph has to be rebuilt for them."""
# Features can show a moment before their ledger entry. At least once, it may even be lost.
_SECONDS_TO_WAIT_FOR_LEDGER = 5
_SECONDS_TO_KEEP_TRAILING = 60


class EvidenceGraph:
    def __init__(
        self, cluster: Cluster, settings: FeatureSettings, check_memory: Callable[[], None]
    ) -> None:
        self._check_memory = check_memory
        self._ledger = Ledger(cluster)
        self._settings = settings
        self._graph: WindowGraph | None = None
        self._stream = ""
        self._first_held = 0
        self._started_at = 0
        self._earlier: list[Verdict] = []
        self._has_warned = False

    def close(self) -> None:
        self._ledger.close()

    @property
    def next_sequence(self) -> int:
        return self._graph.next_sequence if self._graph else 0

    def reach(self, tag: Tag) -> None:
        """Brings the graph to where it has evidence for the transfers of `tag`."""
        if not self._is_on_the_way_to(tag):
            self._started_at = self._ledger.locate(tag.evidence_start)
            self._earlier = self._verdicts_since(tag.window_start, self._started_at)
            self._graph, self._stream = None, tag.stream
            self._ledger.follow_from(self._started_at)
        try:
            self._read_until(tag.end)
        except OffsetGoneError:
            self._stream = ""
            self.reach(tag)

    def evidence(self, tag: Tag, row: int, transfer_id: str) -> list[dict[str, Any]]:
        """Empty, rather than wrong, where the ledger no longer has the transfer's window."""
        graph, sequence = self._graph, tag.first + row
        if graph and self._first_held <= tag.evidence_start and graph.has_evidence_for(sequence):
            patterns = graph.evidence(sequence)
            if all(pattern["transfers"][-1]["id"] == transfer_id for pattern in patterns):
                return patterns
        if not self._has_warned:
            log.warning(
                "warning: some alerts lack evidence: %s no longer has their window",
                self._ledger.topic,
            )
            self._has_warned = True
        return []

    def _verdicts_since(self, sequence: int, end: int) -> list[Verdict]:
        """Evidence shows confirmed transfers from long before the others. Only tags are read."""
        if not self._settings.reads_verdicts:
            return []
        tags = (entry.tag for entry in self._ledger.entries(self._ledger.locate(sequence), end))
        found: list[Verdict] = []
        for tag in tags:
            if tag.forget:
                found = [verdict for verdict in found if verdict.accounts.isdisjoint(tag.forget)]
            found += tag.read_verdicts()
        return found

    def _is_on_the_way_to(self, tag: Tag) -> bool:
        graph = self._graph
        if graph is None or self._stream != tag.stream or graph.next_sequence < tag.evidence_start:
            return False
        if self._first_held <= tag.evidence_start:
            return tag.first >= graph.next_sequence or graph.has_evidence_for(tag.first)
        # It starts too late, and starting again helps only if the ledger goes further back.
        return self._started_at <= self._ledger.span().start

    def _read_until(self, sequence: int) -> None:
        deadline = time.monotonic() + _SECONDS_TO_WAIT_FOR_LEDGER
        while self._graph is None or self._graph.next_sequence < sequence:
            if entry := self._ledger.next_entry(0.1):
                if self._graph is None:
                    self._first_held = entry.tag.first
                    self._graph = WindowGraph(
                        self._settings,
                        threads=1,
                        first_sequence=entry.tag.first,
                        lookback=LOOKBACK,
                        evidence_only=True,
                    )
                    self._graph.judge(self._earlier)
                self._check_memory()
                if len(transfers := entry.transfers_for(self._graph)):
                    self._graph.insert(transfers)
                self._graph.judge(entry.tag.read_verdicts())
                for account in entry.tag.forget or ():
                    self._graph.forget(account)
            elif time.monotonic() > deadline and self._ledger.has_caught_up([PARTITION]):
                return


class EvidenceGraphs:
    """One graph, and a second while some replica's features trail far behind the others'."""

    def __init__(
        self,
        cluster: Cluster,
        settings: FeatureSettings,
        check_memory: Callable[[], None] = lambda: None,
    ) -> None:
        self._new_graph = partial(EvidenceGraph, cluster, settings, check_memory)
        self._leading = self._new_graph()
        self._trailing: EvidenceGraph | None = None
        self._trailed_at = 0.0

    def close(self) -> None:
        self._leading.close()
        self._close_trailing()

    def reaching(self, tag: Tag, before_replay: Callable[[], None]) -> EvidenceGraph:
        graph, viewable_from = self._leading, self._leading.next_sequence - LOOKBACK
        if tag.first < viewable_from:
            graph = self._trailing = self._trailing or self._new_graph()
            self._trailed_at = time.monotonic()
        elif self._trailing and time.monotonic() - self._trailed_at > _SECONDS_TO_KEEP_TRAILING:
            self._close_trailing()
        if abs(tag.first - graph.next_sequence) > LOOKBACK:
            before_replay()
        graph.reach(tag)
        return graph

    def _close_trailing(self) -> None:
        if self._trailing:
            self._trailing.close()
        self._trailing = None
