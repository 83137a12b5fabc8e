"""The score stage on its own: features in, scores and alerts out."""

import logging
import time
import uuid
from collections.abc import Iterator
from contextlib import contextmanager

import pyarrow as pa
from confluent_kafka import Message, TopicPartition

from eddyline.alerts.detector import Detector
from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.publisher import AbortedError, FencedError
from eddyline.kafka.reader import ExpelledError, OffsetGoneError, offset_of
from eddyline.processing.memory import MemoryLimit
from eddyline.wire import arrow
from eddyline.wire.tags import Tag, origin_of
from eddyline.worker.ledger.reader import Ledger, settings_of
from eddyline.worker.scoring.evidence import EvidenceGraph, EvidenceGraphs
from eddyline.worker.scoring.membership import Delivery, Membership
from eddyline.worker.scoring.offsets import ScoreOffsets
from eddyline.worker.scoring.output import ScoreOutput, check_columns
from eddyline.worker.stages.claim import LONG_TIMEOUT_MS, Claim
from eddyline.worker.stages.stage import Context, Stage

log = logging.getLogger(__name__)

# A nameless scorer has no successor to end its transaction, which holds up readers until then.
_NAMELESS_TIMEOUT_MS = 15_000
_MESSAGES_OF_A_BACKLOG = 32


class Scorer(Stage[Delivery]):
    name = "score"

    def __init__(self, context: Context, detector: Detector) -> None:
        self._detector = detector
        self._score_offsets = ScoreOffsets(context.cluster, context.options, detector)
        self._memory = MemoryLimit(context.options.max_memory)
        self._said: set[str] = set()
        super().__init__(context, self._new_claim(context))
        self._context = context

    def start(self) -> None:
        self._check_stream()
        self.join()

    def join(self) -> None:
        if not self.options.scorer:
            self.claim = self._new_claim(self._context)
        self.publisher = self.claim.acquire()
        self._done: dict[int, TopicPartition] = {}
        self._has_failed = False
        self._output = ScoreOutput(self.cluster, self._detector, self.metrics)
        self._graphs = EvidenceGraphs(self.cluster, self._detector.settings, self._check_memory)
        self.resources.callback(self._graphs.close)
        self._member = Membership(self.cluster, self._score_offsets, self.commit, self.options)
        self.group = self._member.consumer
        self.resources.callback(self._member.close)
        self.resources.enter_context(self.metrics.watching(self.name, self._member.lag))

    def check(self, enriched: pa.RecordBatch) -> None:
        self._check_settings(settings_of(enriched))
        check_columns(enriched, self._detector, self._score_offsets.topic)

    def read(self) -> Delivery | None:
        try:
            return self._member.poll()
        except (ExpelledError, OffsetGoneError) as error:
            # `start` will learn whether it was a replacement, or whether anything unscored is gone.
            raise AbortedError(str(error)) from error

    def is_idle(self, seconds: float) -> bool:
        is_quiet = time.monotonic() - self._member.last_heard >= seconds
        return is_quiet and self._member.has_caught_up()

    def process(self, batch: Delivery) -> None:
        self.is_behind = batch.unread > _MESSAGES_OF_A_BACKLOG
        for tag, message in batch.messages if batch.generation == self._member.generation else ():
            self._check_memory()
            enriched = self._to_score(tag, message, batch)
            # A long replay must not run out the time of an open transaction.
            graph = None if enriched is None else self._graphs.reaching(tag, self.commit)
            with self._own_turn():
                if batch.generation != self._member.generation:
                    return
                partition = message.partition() or 0
                if graph:
                    self._score(tag, partition, enriched, graph)
                self.publisher.begin()
                place = self._score_offsets.place(partition, offset_of(message) + 1, tag.end)
                self._done[partition] = place

    def commit(self) -> None:
        if self.publisher.open_since is not None:
            with self._member.polling, self._own_turn():
                super().commit()

    def offsets(self) -> list[TopicPartition]:
        return list(self._done.values())

    def after_commit(self) -> None:
        self._member.lag.note_commit({p: place.offset for p, place in self._done.items()})
        self._done = {}

    def _to_score(self, tag: Tag, message: Message, batch: Delivery) -> pa.RecordBatch | None:
        if self._score_offsets.is_scored(tag):
            if self.options.replicas == 1:
                self._say_once(
                    "Passing over features that their own worker has scored. To leave scoring to "
                    "the scorers, run that worker with --stage enrich"
                )
            return None
        if tag.end <= batch.scored_until[message.partition() or 0]:
            return None
        enriched = arrow.decode(message.value(), "features", origin_of(message))
        if arrow.is_sample(enriched.schema):
            self._say_once("warning: passing over what was written with --features-sample")
            return None
        may_skip = self.options.rescore or self.options.accept_loss
        if may_skip and settings_of(enriched) != self._detector.settings:
            self._say_once("warning: passing over features of other settings than the model's")
            return None
        try:
            self.check(enriched)
        except SettingsError:
            self.commit()
            raise
        return enriched

    def _score(
        self, tag: Tag, partition: int, enriched: pa.RecordBatch, graph: EvidenceGraph
    ) -> None:
        scored, ids = self._detector.score(enriched, threads=1), enriched["id"]
        alerts = self._detector.alerts(
            scored, lambda row: graph.evidence(tag, row, ids[row].as_py())
        )
        self._output.send(self.publisher, tag, partition, scored, alerts)

    @contextmanager
    def _own_turn(self) -> Iterator[None]:
        with self._member.lock:
            # A rebalance on the other thread must not commit half a message's output.
            if self._has_failed:
                raise AbortedError("the transaction has failed")
            try:
                yield
            except Exception as error:
                self._has_failed = True
                # Nobody else has a nameless scorer's identity, so its transaction timed out.
                if isinstance(error, FencedError) and not self.options.scorer:
                    raise AbortedError("the transaction timed out") from error
                raise

    def abort(self) -> None:
        try:
            super().abort()
        except FencedError:
            if self.options.scorer:
                raise

    def _check_stream(self) -> None:
        """Before a namesake is fenced: the stream's settings, or features that wait, must fit."""
        wanted = self._detector.settings
        with Ledger(self.cluster) as ledger:
            newest = ledger.entry_before(ledger.span().stop)
        if newest is None or (stored := settings_of(newest.transfers)) == wanted:
            return
        partitions = range(self.cluster.partitions(self._score_offsets.topic))
        waiting = self._score_offsets.unscored(partitions).values()
        batches = (arrow.decode(last.value(), "features", origin_of(last)) for last in waiting)
        if wanted not in map(settings_of, batches):
            self._check_settings(stored)

    def _check_settings(self, stored: FeatureSettings) -> None:
        if stored != (wanted := self._detector.settings):
            raise SettingsError(
                f"{self._score_offsets.topic} does not match the features to score "
                f"({stored.differences(wanted)}). Use a model trained with the stream's settings, "
                "or change those with --rebuild on the enrich stage"
            )

    def _check_memory(self) -> None:
        self._memory.check(self._detector.settings)

    def _say_once(self, text: str) -> None:
        if text not in self._said:
            self._said.add(text)
            log.warning(text)

    def _new_claim(self, context: Context) -> Claim:
        cluster, options = context.cluster, context.options
        nameless_timeout = _NAMELESS_TIMEOUT_MS + options.commit_interval // 1000
        return Claim(
            cluster,
            f"{self._score_offsets.group}-{options.scorer or uuid.uuid4().hex}",
            LONG_TIMEOUT_MS if options.scorer else nameless_timeout,
            exactly_once=options.exactly_once,
            output=cluster.topic("scores") if options.scorer else None,
        )
