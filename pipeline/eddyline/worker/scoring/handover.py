"""Passes scoring between scorers and a replica that scores, with no gap and no overlap."""

import logging
import time
from dataclasses import replace

from eddyline.alerts.detector import Detector
from eddyline.errors import SettingsError
from eddyline.kafka import waits
from eddyline.kafka.publisher import Publisher
from eddyline.kafka.reader import offset_of
from eddyline.wire import arrow
from eddyline.wire.tags import origin_of
from eddyline.worker.ledger.reader import settings_of
from eddyline.worker.scoring.offsets import ScoreOffsets
from eddyline.worker.stages.scorer import Scorer
from eddyline.worker.stages.stage import Context
from eddyline.worker.state.graph_state import GraphState

log = logging.getLogger(__name__)

_SECONDS_BETWEEN_SAVES = 5
_SECONDS_BETWEEN_CHECKS = 0.2


class Handover:
    def __init__(self, context: Context, detector: Detector | None) -> None:
        options = context.options
        name = options.scorer or f"replica-{options.replica}"
        self._context = context = replace(context, options=replace(options, scorer=name))
        self.scorer = Scorer(context, detector) if detector else None
        """For the features that the replica has not scored itself."""
        self._offsets = ScoreOffsets(context.cluster, options, detector)
        self.scored_by = self._offsets.group if detector else None
        self._sent: dict[int, int] = {}
        self._saved_at = 0.0

    def check(self, state: GraphState) -> None:
        """Refuses a detector that cannot score the features which wait."""
        if self._is_clean(state) or not (scorer := self.scorer):
            return
        for last in self._offsets.unscored(self._own_partitions()).values():
            enriched = arrow.decode(last.value(), "features", origin_of(last))
            if settings_of(enriched) == state.processor.settings:
                scorer.check(enriched)
            elif not (self._context.options.rescore or self._context.options.accept_loss):
                raise SettingsError(
                    f"{self._offsets.topic} has unscored features of the old settings. Score them "
                    "first with --stage score and the old model, or pass them over with "
                    "--accept-loss"
                )

    def take_over(self, state: GraphState) -> None:
        """Returns once the replica may write features of its own kind after those there are."""
        self._sent = {}
        if self.scorer:
            # Its id goes with the replica's, which has just been claimed.
            self.scorer.claim.give_up()
        if self._is_clean(state):
            return
        if self.scorer:
            self._score_backlog(self.scorer, state)
        elif state.stream_settings != state.processor.settings:
            self._await_scorers()

    def note_sent(self, partition: int, next_sequence: int) -> None:
        if self.scorer:
            self._sent[partition] = next_sequence

    def save_offsets_if_due(self, publisher: Publisher) -> None:
        if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_SAVES:
            self.save_offsets(publisher, wait=False)

    def save_offsets(self, publisher: Publisher, *, wait: bool = True) -> None:
        """Moves the scorers' offsets past what is committed here. That only spares a later scorer
        the reading, so it may fail, as it does while the group has members."""
        offsets = self._offsets
        places = [
            offsets.place(partition, publisher.delivered[offsets.topic, partition], end)
            for partition, end in self._sent.items()
        ]
        offsets.try_to_save(places, wait=wait)
        self._saved_at = time.monotonic()

    def _is_clean(self, state: GraphState) -> bool:
        """Whether the ledger says that this replica's last holder scored all that it computed."""
        position = state.position if self._context.options.replica == 0 else None
        return position is not None and self._offsets.is_scored(position.tag)

    def _own_partitions(self) -> range:
        cluster, options = self._context.cluster, self._context.options
        return range(options.replica, cluster.partitions(self._offsets.topic), options.replicas)

    def _score_backlog(self, scorer: Scorer, state: GraphState) -> None:
        if state.position:
            # This fences the score stage of an earlier worker that ran both.
            scorer.claim.acquire()
        if not (lasts := self._offsets.unscored(self._own_partitions())):
            return
        log.info("Scoring the features that were left unscored")
        ends = {partition: offset_of(last) + 1 for partition, last in lasts.items()}
        key, checked_at = object(), 0.0
        with scorer.resources:
            scorer.resources.callback(waits.end, key)
            try:
                scorer.join()
                while ends:
                    self._context.shutdown.check()
                    waits.begin(key, "the scorers to finish the features that were left unscored")
                    if batch := scorer.read():
                        waits.end(key)
                        scorer.process(batch)
                    if not batch or scorer.is_commit_due():
                        scorer.commit()
                    if time.monotonic() - checked_at > _SECONDS_BETWEEN_CHECKS:
                        ends, checked_at = self._not_reached(ends), time.monotonic()
                scorer.commit()
            finally:
                scorer.abort()

    def _await_scorers(self) -> None:
        """A scorer has one model, so the old features must all be done before any new ones."""
        partitions = self._own_partitions()
        if self._context.options.accept_loss or not self._offsets.saved(partitions):
            return
        ends = {p: offset_of(last) + 1 for p, last in self._offsets.unscored(partitions).items()}
        with waits.waiting_for("the scorers to finish the old features; --accept-loss does not"):
            while ends := self._not_reached(ends):
                self._context.shutdown.check()
                time.sleep(_SECONDS_BETWEEN_CHECKS)

    def _not_reached(self, ends: dict[int, int]) -> dict[int, int]:
        saved = self._offsets.saved(ends)
        return {p: end for p, end in ends.items() if p not in saved or saved[p].offset < end}
