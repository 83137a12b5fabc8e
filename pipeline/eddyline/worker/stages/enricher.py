"""The enrich stage of replica 0, which also reads the input and writes the ledger."""

import json
import logging
import time
from collections.abc import Callable, Iterable, Iterator
from dataclasses import asdict
from typing import Any

import numpy as np
import pyarrow as pa
from confluent_kafka import TopicPartition

from eddyline.alerts.detector import Detector
from eddyline.clients.verdicts import ensure_verdicts_topic
from eddyline.errors import StateError
from eddyline.features.settings import FeatureSettings
from eddyline.transfers.conform import Conformed
from eddyline.wire import arrow
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.rejects import Reject
from eddyline.wire.verdicts import Verdict
from eddyline.worker.input.continuity import Continuity, Progress
from eddyline.worker.input.erasures import Erasure, ErasureRequests
from eddyline.worker.input.intake import Intake, Release, offsets_of
from eddyline.worker.input.merge import progress_at
from eddyline.worker.input.topics import InputReader
from eddyline.worker.input.verdicts import VerdictFeed
from eddyline.worker.ledger import history
from eddyline.worker.ledger.history import OpenHistory, Overlap, Seam
from eddyline.worker.ledger.writer import LedgerWriter
from eddyline.worker.monitoring.lag import Lag
from eddyline.worker.stages.replica import Replica
from eddyline.worker.stages.stage import Context

log = logging.getLogger(__name__)

Input = Release | Erasure | VerdictFeed
# Verdicts go into a header of the ledger, which has a tenth of a message.
_HEADERS_TO_A_MESSAGE = 20


class Enricher(Replica[Input]):
    def __init__(
        self,
        context: Context,
        settings: FeatureSettings,
        detector: Detector | None,
        mapping: FieldMapping,
        open_history: OpenHistory | None = None,
    ) -> None:
        super().__init__(context, settings, detector)
        self._mapping = mapping
        self._open_history = open_history
        self._no_transfers = pa.RecordBatch.from_pylist([], mapping.schema)
        columns = len(mapping.schema) + len(settings.columns)
        self._room_for_text = arrow.room_for_text(self.cluster.message_limit, columns)
        self._lag: Lag | None = None

    def check(self) -> None:
        super().check()
        self._input = InputReader(self.cluster)
        self.resources.callback(self._input.close)
        saved = self._saved_progress()
        if saved and not (self.options.accept_loss and saved["topic"] in self._input.topics):
            Continuity(self._input, accept_loss=False).resume(saved)

    def start(self) -> None:
        super().start()
        state, span = self.state, self.ledger.span()
        # At least once, the ledger can be ahead of the features that are known to be safe.
        for entry in self.ledger.entries(max(state.next_offset, span.start), span.stop):
            self.follow(entry)
        self._writer = LedgerWriter(
            self.cluster, self.publisher, state, self.options.replicas, self.handover.scored_by
        )
        saved = self._saved_progress()
        if state.stream_settings != self.settings:
            self._change_settings()
        self._load_history()
        seam = state.progress.get(history.PROGRESS_KEY)
        self._overlap = seam and Overlap(self.ledger, Seam(**seam))
        if saved and self.options.start_at != "earliest":
            log.info("The graph has been started already, so --start-at does nothing")
        self._intake = Intake(self._input, self._mapping, self.options, saved)
        self.resources.callback(self._intake.close)
        self._erasures = ErasureRequests(self.cluster, self._intake, state.progress)
        if self.settings.reads_verdicts:
            ensure_verdicts_topic(self.cluster)
        self._verdicts = VerdictFeed(self.cluster, state.progress)
        self.resources.callback(self._verdicts.close)
        self._lag = self._intake.lag
        self.resources.enter_context(self.metrics.watching(self.name, self._lag))

    def read(self) -> Input | None:
        return self._verdicts.if_due() or self._erasures.next() or self._intake.next()

    def read_last(self) -> Input | None:
        return (
            self._intake.next(wait_for_none=True)
            or self._verdicts.if_due(check_now=True)
            or self._erasures.next(check_now=True)
        )

    def is_idle(self, seconds: float) -> bool:
        is_quiet = time.monotonic() - self._intake.last_heard >= seconds
        return is_quiet and self._intake.has_caught_up()

    def process(self, batch: Input) -> None:
        if isinstance(batch, VerdictFeed):
            self._take_verdicts()
            return
        # What was sent before a transfer must count for it, and before an erasure go with it.
        if self.settings.reads_verdicts or (
            isinstance(batch, Erasure) and self._verdicts.if_due(check_now=True)
        ):
            self._take_verdicts()
        if isinstance(batch, Erasure):
            self._append(self._no_transfers, batch.progress, forget=batch.accounts)
            return
        self.is_behind = batch.is_backlog
        # 1. Turn away duplicates, and what the feature settings cannot use.
        rejects, accepted = batch.rejects, self._no_transfers
        if batch.arrivals is not None:
            screened = self._screen(batch.arrivals.transfers)
            rejects = rejects + self._intake.rejects(batch.arrivals, screened.problems)
            accepted = screened.usable()
        # 2. Send the rejects. The ledger will say that they are dealt with, so they go first.
        self._reject(rejects)
        # 3. Send the rest to the ledger, and take each entry through the graph.
        self._append(accepted, batch.progress)
        self.metrics.observe_input(accepted.num_rows, len(rejects))
        self.metrics.observe_passed_over(self._intake.tally.take_news())

    def offsets(self) -> list[TopicPartition]:
        """A restart goes by the ledger. The input's offsets are for Kafka's own tools."""
        self._writer.check_offsets()
        done = offsets_of(self.state.progress).items()
        return super().offsets() + [self._input.place(*place) for place in done]

    def after_commit(self) -> None:
        super().after_commit()
        if self._lag:
            self._lag.note_commit(offsets_of(self.state.progress))

    def _append(self, transfers: pa.RecordBatch, progress: Progress, **events: Any) -> None:
        for tag, part in self._writer.append(transfers, progress, **events):
            self.apply(tag, part)

    def _reject(self, rejects: list[Reject]) -> None:
        for reject in rejects:
            message = reject.encode(self.cluster.message_limit)
            self.publisher.send((self.cluster.topic("rejected"), 0), message)
        if rejects:
            self.publisher.order_barrier()

    def _take_verdicts(self) -> None:
        def usable() -> Iterator[Verdict]:
            for taken in self._verdicts.take():
                if isinstance(taken, Reject):
                    self._reject([taken])
                    self.metrics.observe_input(0, 1)
                else:
                    yield taken

        self._append_verdicts(usable(), self._verdicts.news)

    def _append_verdicts(
        self, verdicts: Iterable[Verdict], progress: Callable[[], Progress]
    ) -> None:
        """`progress` says how far `verdicts` has been read, if that is news."""
        clock, entry, size = self.state.processor.graph.engine.clock(), [], 0
        for verdict in verdicts:
            entry.append(verdict.arriving_at(clock).without_record().to_dict())
            size += len(json.dumps(entry[-1]))
            if size > self.cluster.message_limit // _HEADERS_TO_A_MESSAGE:
                self._append(self._no_transfers, progress(), verdicts=entry)
                entry, size = [], 0
        if (news := progress()) or entry:
            self._append(self._no_transfers, news, verdicts=entry)

    def _screen(self, transfers: pa.RecordBatch) -> Conformed:
        screened = self.state.processor.screen(transfers)
        problems = self._overlap.problems(screened.batch) if self._overlap else {}
        if transfers.get_total_buffer_size() > self._room_for_text < arrow.LARGEST_TEXT:
            too_large = np.flatnonzero(arrow.text_sizes(screened.batch) > self._room_for_text)
            reason = "too large for the max.message.bytes of the stream's topics"
            problems |= dict.fromkeys(too_large.tolist(), reason)
        if not problems:
            return screened
        return Conformed(screened.batch, dict(sorted((problems | screened.problems).items())))

    def _saved_progress(self) -> Progress | None:
        if "partitions" in self.state.progress:
            return self.state.progress
        # Even if the whole ledger is lost, the input must not be read twice.
        offsets, (first, *others) = self._input.committed(self.identity), self._input.topics
        topics = {"topic": first, "further_topics": [[name, None] for name in others]}
        return topics | progress_at(offsets) if offsets else None

    def _change_settings(self) -> None:
        """The ledger's newest entry says which settings a stream has."""
        changes = self.settings.differences(self.state.stream_settings)
        self._append(self._no_transfers, {})
        self.commit()
        self.state.stream_settings = self.settings
        log.info("Changed the stream's settings: %s", changes)

    def _load_history(self) -> None:
        state = self.state
        is_unfinished = state.progress.get(history.PROGRESS_KEY) == history.UNFINISHED
        if self._open_history is None:
            if is_unfinished:
                raise StateError("loading the history was cut short: run with the same --history")
            return
        if state.position and not is_unfinished:
            log.info("The graph has been started already, so --history is not read")
            return
        with self._open_history() as past:
            until = history.last_time(past, self.options)
            since = until - self.settings.longest_window
            unfinished = {history.PROGRESS_KEY: history.UNFINISHED}
            for batch in history.missing_batches(
                past, state.processor, since, self.options.batch_size
            ):
                self.shutdown.check()
                for tag, part in self._writer.append(batch, unfinished, is_history=True):
                    state.insert(tag, part)
                self.is_behind = True
                if self.is_commit_due():
                    self.commit()
            if self.settings.label_timing:
                verdicts = history.verdicts_in(past, self.settings, since)
                self._append_verdicts(verdicts, lambda: unfinished)
        seam = Seam(state.processor.graph.next_sequence, since, until)
        self._append(self._no_transfers, {history.PROGRESS_KEY: asdict(seam)})
        self.commit()
        log.info("Warmed the graph with %s past transfers", f"{seam.transfers:,}")
