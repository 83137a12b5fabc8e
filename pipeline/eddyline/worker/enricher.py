"""The enrich stage of replica 0, which also reads the input and writes the ledger."""

import logging
import time
from collections.abc import Callable
from contextlib import AbstractContextManager
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc
from confluent_kafka import TopicPartition

from eddyline.errors import InputError
from eddyline.features.enrich import accepted_batches
from eddyline.features.settings import FeatureSettings
from eddyline.files.transfers import Transfers
from eddyline.kafka.cluster import PATIENCE, Cluster
from eddyline.kafka.publisher import Place, TransactionalPublisher
from eddyline.kafka.retrying import patiently
from eddyline.transfers.plain import iso_time
from eddyline.transfers.schema import TRANSFER
from eddyline.wire.mapping import FieldMapping
from eddyline.worker.intake import Intake, Release
from eddyline.worker.ledger_writer import LedgerWriter
from eddyline.worker.merge import progress_at
from eddyline.worker.metrics import Metrics
from eddyline.worker.options import WorkerOptions
from eddyline.worker.replica import TRANSACTION_TIMEOUT_SECONDS, Describer

log = logging.getLogger(__name__)

OpenHistory = Callable[[], AbstractContextManager[Transfers]]


class Enricher(Describer[Release]):
    def __init__(
        self,
        cluster: Cluster,
        options: WorkerOptions,
        metrics: Metrics,
        settings: FeatureSettings,
        mapping: FieldMapping,
        history: OpenHistory | None = None,
    ) -> None:
        super().__init__(cluster, options, metrics, settings)
        self._mapping = mapping
        self._history = history

    def start(self) -> None:
        super().start()
        # At least once, the ledger can be ahead of the features that are known to be safe.
        for entry in self.ledger.entries(self.resume_at, self.ledger.span().stop):
            self.follow(entry)
        if self._history and self.position:
            log.info("The graph has been started already, so --history is not read")
        elif self._history:
            self._warm(self._history)
        self._writer = LedgerWriter(
            self.cluster, self.publisher, self.graph, self.position, self.options.replicas
        )
        progress = self.position.tag.progress if self.position else None
        progress = progress or self._progress_of_group()
        self._intake = Intake(self.cluster, self._mapping, self.options, progress)
        self.resources.callback(self._intake.close)

    def read(self) -> Release | None:
        release = self._intake.next()
        self.metrics.set_lag(self.name, self._intake.lag)
        return release

    def read_last(self) -> Release | None:
        return self._intake.next(wait_for_none=True)

    def is_idle(self, seconds: float) -> bool:
        return (
            time.monotonic() - self._intake.last_heard >= seconds and self._intake.has_caught_up()
        )

    def process(self, batch: Release) -> None:
        """All that is sent here commits as one, with the input's offsets."""
        self.is_behind = batch.is_backlog
        # 1. Turn away duplicates, and what the feature settings cannot use.
        rejects, accepted = batch.rejects, pa.RecordBatch.from_pylist([], self._mapping.schema)
        if batch.arrivals is not None:
            screened = self.graph.screen(batch.arrivals.transfers)
            rejects = rejects + batch.arrivals.rejects(self._intake.topic, screened.problems)
            accepted = screened.usable()
        # 2. Send the rejects. The ledger will say that they are dealt with, so they go first.
        for reject in rejects:
            self.publisher.send((self.cluster.topic("rejected"), 0), reject.encode())
        if rejects:
            self.publisher.order_barrier()
        # 3. Send the rest to the ledger, insert them, and send the features of our own share.
        for tag, transfers in self._writer.append(accepted, batch.progress):
            self.apply(tag, transfers)
        self.metrics.observe_input(accepted.num_rows, len(rejects))

    def offsets(self) -> dict[Place, int]:
        """A restart goes by the ledger. The input's offsets are for Kafka's own tools."""
        self.position = self._writer.position
        progress = self.position.tag.progress if self.position else None
        partitions = progress["partitions"] if progress else {}
        return super().offsets() | {
            (self._intake.topic, int(number)): held[0] for number, held in partitions.items()
        }

    def _progress_of_group(self) -> dict[str, Any] | None:
        """Even if the whole ledger is lost, the input must not be read twice."""
        topic = self.cluster.topic("transactions")
        partitions = [TopicPartition(topic, n) for n in range(self.cluster.partitions(topic))]
        saved = patiently(lambda: self.group.committed(partitions, PATIENCE))
        offsets = {place.partition: place.offset for place in saved if place.offset >= 0}
        return {"topic": topic, **progress_at(offsets)} if offsets else None

    def _warm(self, open_history: OpenHistory) -> None:
        """Writes the file's last window to the ledger, always in one transaction."""
        publisher = self.publisher
        if not self.options.exactly_once:
            publisher = TransactionalPublisher(
                self.cluster, self.identity, TRANSACTION_TIMEOUT_SECONDS
            )
        writer = LedgerWriter(self.cluster, publisher, self.graph, None, self.options.replicas)
        with open_history() as history:
            since = self._last_time(history) - self.settings.longest_window
            for batch in accepted_batches(history, self.graph, self.options.batch_size):
                recent = batch.filter(pc.greater_equal(batch["timestamp"].view(pa.int64()), since))
                recent = recent.select([*TRANSFER.names, *self.settings.extra_columns])
                for _, transfers in (
                    writer.append(recent, None, is_history=True) if len(recent) else ()
                ):
                    self.graph.insert(transfers)
        publisher.flush()
        self.position = writer.position
        publisher.commit(self.group, super().offsets())
        log.info("Warmed the graph with %s past transfers", f"{self.graph.next_sequence:,}")

    def _last_time(self, history: Transfers) -> int:
        last = max((batch["timestamp"][-1].value for batch in history.batches(1 << 16)), default=0)
        if last > time.time_ns() // 1000 + self.options.max_future:
            raise InputError(
                f"the history ends in the future, at {iso_time(last)}: all else would be late"
            )
        return int(last)
