"""A scorer's own copy of the graph, fed from the ledger, from which it takes evidence."""

import logging
import time
from typing import Any

from eddyline.features.graph import Graph
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import OffsetGoneError
from eddyline.wire.tags import Tag
from eddyline.worker.ledger import PARTITION, Ledger

log = logging.getLogger(__name__)

LOOKBACK = 200_000
"""How far features may come out of order before the graph has to be rebuilt for them."""
# Features can show a moment before their ledger entry. At least once, it may even be lost.
_SECONDS_TO_WAIT_FOR_LEDGER = 5


class Witness:
    def __init__(self, cluster: Cluster, settings: FeatureSettings) -> None:
        self._ledger = Ledger(cluster)
        self._settings = settings
        self._graph: Graph | None = None
        self._stream = ""
        self._first_held = 0
        self._started_at = 0
        self._has_warned = False

    def close(self) -> None:
        self._ledger.close()

    def reach(self, tag: Tag) -> None:
        """Brings the graph to where it can testify for the transfers of `tag`."""
        if not self._is_on_the_way_to(tag):
            self._started_at = max(tag.window_offset, self._ledger.span().start)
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
        if graph and self._first_held <= tag.window_start and graph.has_evidence_for(sequence):
            patterns = graph.evidence(sequence)
            if all(pattern["transfers"][-1]["id"] == transfer_id for pattern in patterns):
                return patterns
        if not self._has_warned:
            log.warning(
                "Some alerts lack evidence: %s no longer has their window", self._ledger.topic
            )
            self._has_warned = True
        return []

    def _is_on_the_way_to(self, tag: Tag) -> bool:
        graph = self._graph
        if graph is None or self._stream != tag.stream or graph.next_sequence < tag.window_start:
            return False
        if self._first_held <= tag.window_start:
            return tag.first >= graph.next_sequence or graph.has_evidence_for(tag.first)
        # It starts too late, and starting again helps only if the ledger goes further back.
        return self._started_at <= self._ledger.span().start

    def _read_until(self, sequence: int) -> None:
        deadline = time.monotonic() + _SECONDS_TO_WAIT_FOR_LEDGER
        while self._graph is None or self._graph.next_sequence < sequence:
            if entry := self._ledger.next_entry(0.1):
                if self._graph is None:
                    self._first_held = entry.tag.first
                    self._graph = Graph(
                        self._settings,
                        threads=1,
                        first_sequence=entry.tag.first,
                        lookback=LOOKBACK,
                        evidence_only=True,
                    )
                self._graph.insert(entry.transfers_for(self._graph))
            elif time.monotonic() > deadline and self._ledger.has_caught_up([PARTITION]):
                return
