"""The enrich stage of a replica: follows the ledger, holds the whole graph, describes its share."""

import time
from typing import TypeVar

import pyarrow as pa

from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import Place
from eddyline.wire import arrow
from eddyline.wire.tags import Tag
from eddyline.worker.ledger import PARTITION, Entry, Ledger
from eddyline.worker.metrics import Metrics
from eddyline.worker.options import WorkerOptions
from eddyline.worker.recovery import Recovery
from eddyline.worker.snapshots import Snapshots
from eddyline.worker.stage import Stage

Batch = TypeVar("Batch")

# Long, so that a transaction outlasts a broker's restart. A replacement ends it at once.
TRANSACTION_TIMEOUT_SECONDS = 600
_ENTRIES_OF_A_BACKLOG = 16


class Describer(Stage[Batch]):
    """What every replica does with an entry of the ledger, whether it wrote it or read it."""

    name = "enrich"

    def __init__(
        self, cluster: Cluster, options: WorkerOptions, metrics: Metrics, settings: FeatureSettings
    ) -> None:
        super().__init__(cluster, options, metrics)
        self.settings = settings
        self.identity = f"{cluster.name}.enrich-{options.replica}"
        metadata = arrow.metadata("features", settings.to_dict())
        self._encoder = arrow.Encoder(metadata, options.compression)

    def start(self) -> None:
        # Fencing comes first: only then is the committed state final.
        self.open_publisher(self.identity, TRANSACTION_TIMEOUT_SECONDS)
        self.group = self.cluster.consumer(self.identity)
        self.resources.callback(self.group.close)
        self.ledger = self.resources.enter_context(Ledger(self.cluster))
        self.snapshots = Snapshots(self.options.state, self.options.snapshot_interval)
        self.resources.callback(self.snapshots.close)
        recovered = Recovery(self.ledger, self.snapshots, self.settings, self.options).recover(
            self.group
        )
        self.graph, self.position, self.resume_at = (
            recovered.graph,
            recovered.position,
            recovered.resume_at,
        )
        self.metrics.observe_graph(self.graph)

    def follow(self, entry: Entry) -> None:
        self.publisher.begin()
        self.apply(entry.tag, entry.transfers_for(self.graph))
        self.position = entry.position

    def apply(self, tag: Tag, transfers: pa.RecordBatch) -> None:
        if tag.replica != self.options.replica or tag.partition is None:
            self.graph.insert(transfers)
            return
        enriched = self.graph.transform(transfers)
        self.metrics.observe_enriched(enriched)
        self.send_rows(
            (self.cluster.topic("features"), tag.partition), enriched, tag, self._encoder
        )

    def commit(self) -> None:
        if self.publisher.open_since is None:
            return
        self.publisher.flush()
        self.publisher.commit(self.group, self.offsets())
        self.snapshots.take_if_due(self.graph, self.position)
        self.metrics.observe_graph(self.graph)

    def offsets(self) -> dict[Place, int]:
        return {(self.ledger.topic, PARTITION): self.position.offset + 1} if self.position else {}

    def finish(self) -> None:
        super().finish()
        self.snapshots.take(self.graph, self.position)


class Follower(Describer[Entry]):
    def start(self) -> None:
        super().start()
        self.ledger.follow_from(self.resume_at)
        self._heard_at = time.monotonic()

    def read(self) -> Entry | None:
        entry = self.ledger.next_entry(0.01)
        lag = self.ledger.lag({PARTITION: entry.offset + 1}) if entry else 0
        self.metrics.set_lag(self.name, lag)
        if entry:
            self._heard_at = time.monotonic()
        return entry

    def process(self, batch: Entry) -> None:
        self.is_behind = self.metrics.lag(self.name) > _ENTRIES_OF_A_BACKLOG
        self.follow(batch)

    def is_idle(self, seconds: float) -> bool:
        return time.monotonic() - self._heard_at >= seconds and self.ledger.has_caught_up(
            [PARTITION]
        )
