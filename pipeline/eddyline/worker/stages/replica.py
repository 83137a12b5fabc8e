"""The enrich stage of any replica: it holds the whole graph, and computes its share of features."""

import logging
import time
from contextlib import closing
from dataclasses import replace
from typing import TypeVar

import pyarrow as pa
from confluent_kafka import TopicPartition

from eddyline.alerts.detector import Detector
from eddyline.features.settings import FeatureSettings
from eddyline.kafka import MESSAGE_LIMIT
from eddyline.kafka.metadata import GroupOffsets
from eddyline.processing.snapshots import Snapshots
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.tags import Tag
from eddyline.worker.ledger.reader import PARTITION, Entry, Ledger
from eddyline.worker.scoring.handover import Handover
from eddyline.worker.scoring.output import FeatureOutput, ScoreOutput, check_columns
from eddyline.worker.stages.claim import LONG_TIMEOUT_MS, Claim
from eddyline.worker.stages.stage import Context, Stage
from eddyline.worker.state.election import Election
from eddyline.worker.state.graph_state import GraphState
from eddyline.worker.state.recovery import Recovery

log = logging.getLogger(__name__)

Batch = TypeVar("Batch")

# Evidence must reach back over one entry, and no row takes fewer bytes than this.
_LOOKBACK = MESSAGE_LIMIT // 28
# An idle worker commits too: that keeps its id and offsets from expiring, and tells it if it is
# fenced. A leader that has lost the election needs to know that sooner.
_SECONDS_BETWEEN_IDLE_COMMITS = 60
_SECONDS_BETWEEN_DOUBTFUL_COMMITS = 1
_SECONDS_BETWEEN_STANDBY_ROUNDS = 0.2


class Replica(Stage[Batch]):
    """With a detector it also scores what it computes, in memory and in the same transaction."""

    name = "enrich"
    state: GraphState

    def __init__(
        self, context: Context, settings: FeatureSettings, detector: Detector | None
    ) -> None:
        cluster, options = context.cluster, context.options
        self.identity = f"{cluster.name}.enrich-{options.replica}"
        claim = Claim(
            cluster,
            self.identity,
            LONG_TIMEOUT_MS,
            exactly_once=options.exactly_once,
            output=cluster.topic("features" if options.replica else "ledger"),
        )
        super().__init__(context, claim)
        self.settings, self.detector = settings, detector
        self.handover = Handover(context, detector)
        self._features = FeatureOutput(cluster, settings, options)
        self._election: Election | None = None

    @property
    def summary(self) -> str:
        return "enrich and score" if self.detector else "enrich"

    def start(self) -> None:
        self.ledger = self.resources.enter_context(Ledger(self.cluster))
        snapshots = Snapshots(self.options.state, self.options.snapshot_interval)
        self.resources.callback(snapshots.close)
        recovery = Recovery(
            self.ledger,
            self.resources.enter_context(closing(GroupOffsets(self.cluster, self.identity))),
            snapshots,
            self.settings,
            self.options,
            _LOOKBACK if self.detector else 0,
            self.shutdown.check,
        )
        # 1. Recover and check, while any worker that has this place carries on undisturbed.
        self.state = recovery.recover()
        self.resources.callback(delattr, self, "state")
        self.check()
        self.group = self.cluster.consumer(self.identity)
        self.resources.callback(self.group.close)
        recovery.catch_up(self.state)
        if self.options.standby:
            self._stand_by(recovery)
        # 2. Fence it. Only now is the committed state final.
        self.publisher = self.claim.acquire()
        recovery.catch_up(self.state)
        # 3. See that the features which it left are scored.
        self.handover.take_over(self.state)
        self._output = self.detector and ScoreOutput(self.cluster, self.detector, self.metrics)
        self._has_committed = False
        self.committed_at = time.monotonic()
        self.metrics.set_role(is_leader=True)
        self.metrics.observe_graph(self.state.processor.graph)

    def check(self) -> None:
        """Raises whatever can be foreseen, before anybody is fenced."""
        self.handover.check(self.state)

    def follow(self, entry: Entry) -> None:
        self.publisher.begin()
        self.apply(entry.tag, self.state.transfers_of(entry))
        self.state.position = entry.position

    def apply(self, tag: Tag, transfers: pa.RecordBatch) -> None:
        """Takes one entry of the ledger through the graph, and sends what comes of it."""
        if tag.replica != self.options.replica or tag.partition is None:
            self.state.insert(tag, transfers)
            return
        processor, publisher, partition = self.state.processor, self.publisher, tag.partition
        enriched = processor.compute(transfers)
        self.metrics.observe_enriched(enriched)
        tag, scored = replace(tag, scored_by=self.handover.scored_by), None
        if self.detector and self._output:
            check_columns(enriched, self.detector, self.ledger.topic)
            with self.metrics.batch_seconds.labels("score").time():
                scored, alerts = processor.score(enriched, self.detector)
                self._output.send(publisher, tag, partition, scored, alerts)
            if not self._has_committed:
                # Without an offset, a restart goes by the features, and takes these for sent.
                publisher.order_barrier()
        self._features.send(publisher, tag, partition, enriched, scored)
        self.handover.note_sent(partition, tag.end)

    def is_commit_due(self) -> bool:
        is_doubtful = self._election is not None and not self._election.is_won()
        limit = _SECONDS_BETWEEN_DOUBTFUL_COMMITS if is_doubtful else _SECONDS_BETWEEN_IDLE_COMMITS
        return super().is_commit_due() or (
            self.publisher.open_since is None and time.monotonic() - self.committed_at > limit
        )

    def commit(self) -> None:
        if self.is_commit_due():
            self.publisher.begin()
        super().commit()

    def offsets(self) -> list[TopicPartition]:
        if self.state.position is None:
            return []
        return [TopicPartition(self.ledger.topic, PARTITION, self.state.next_offset)]

    def after_commit(self) -> None:
        self._has_committed = True
        if self.state.snapshots.is_due:
            self.state.take_snapshot()
        self.handover.save_offsets_if_due(self.publisher)
        self.metrics.observe_graph(self.state.processor.graph)

    def finish(self) -> None:
        super().finish()
        if self._election:
            self._election.close()
        self.handover.save_offsets(self.publisher)
        self.state.take_snapshot()

    def _stand_by(self, recovery: Recovery) -> None:
        """Keeps the graph warm until this worker is elected."""
        self.claim.give_up()
        state, group = self.state, f"{self.cluster.name}.leader-{self.options.replica}"
        self._election = election = Election(self.cluster, group)
        self.resources.callback(election.close)
        self.metrics.set_role(is_leader=False)
        log.info("Standing by")
        nothing = pa.RecordBatch.from_pylist(
            [], FieldMapping(extras=self.settings.extra_columns).schema
        )
        while True:
            self.shutdown.check()
            recovery.catch_up(state)
            # The index of ids is built on demand, which must not be left to the takeover.
            state.processor.screen(nothing)
            if election.is_won(_SECONDS_BETWEEN_STANDBY_ROUNDS):
                break
            if state.snapshots.is_due:
                state.take_snapshot()
            self.metrics.observe_graph(state.processor.graph)
        log.info("Elected leader")
