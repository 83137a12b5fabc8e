"""What the Faust app needs of a stage."""

import time
from abc import ABC, abstractmethod
from contextlib import ExitStack
from typing import Generic, TypeVar

import pyarrow as pa

from eddyline.durations import SECOND
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import Place, Publisher, TransactionalPublisher
from eddyline.wire.arrow import Encoder
from eddyline.wire.tags import Tag
from eddyline.worker.metrics import Metrics
from eddyline.worker.options import WorkerOptions

Batch = TypeVar("Batch")

# With a backlog nobody waits for the very next commit, and each has a fixed cost.
_BACKLOG_COMMIT_INTERVAL = SECOND // 2


class Stage(ABC, Generic[Batch]):
    """`read` and `is_idle` run on one thread, and `process` and `finish` on another."""

    name: str

    def __init__(self, cluster: Cluster, options: WorkerOptions, metrics: Metrics) -> None:
        self.cluster = cluster
        self.options = options
        self.metrics = metrics
        self.resources = ExitStack()
        self.publisher: Publisher
        self.is_behind = False
        self._claim: TransactionalPublisher | None = None
        self._identity = ""

    @abstractmethod
    def start(self) -> None:
        """Takes up from committed state. It is called again after an aborted transaction."""

    @abstractmethod
    def read(self) -> Batch | None:
        """Returns within moments, with or without a batch."""

    @abstractmethod
    def process(self, batch: Batch) -> None: ...

    @abstractmethod
    def commit(self) -> None: ...

    @abstractmethod
    def is_idle(self, seconds: float) -> bool:
        """Whether all input has been read, and none has come for that long."""

    def read_last(self) -> Batch | None:
        """What was held back for input that, the stage being idle, is not going to come."""
        return None

    def finish(self) -> None:
        """After the last batch of an orderly stop."""
        self.commit()

    def is_commit_due(self) -> bool:
        interval = max(self.options.commit_interval, _BACKLOG_COMMIT_INTERVAL * self.is_behind)
        since = self.publisher.open_since
        return since is not None and time.monotonic() - since >= interval / SECOND

    def send_rows(self, place: Place, rows: pa.RecordBatch, tag: Tag, encoder: Encoder) -> None:
        """In as many messages as it takes, each tagged with its part of `tag`'s transfers."""
        first = tag.first
        for part, message in encoder.encode(rows):
            self.publisher.send(place, message, headers=tag.of_part(first, part.num_rows).headers())
            first += part.num_rows

    def open_publisher(self, identity: str, timeout_seconds: int) -> None:
        if self._claim and self._identity == identity:
            # Claiming the identity again would let a fenced worker fence its replacement.
            self.publisher.abort()
            self._claim.check_not_fenced(self.cluster.topic("ledger"))
            return
        # Even a worker that wants no transactions must end one that its predecessor left open.
        self._claim = TransactionalPublisher(self.cluster, identity, timeout_seconds)
        self._identity = identity
        self.publisher = self._claim if self.options.exactly_once else Publisher(self.cluster)
