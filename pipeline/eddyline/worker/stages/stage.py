"""What every stage does: read a batch, process it, and commit."""

import time
from abc import ABC, abstractmethod
from contextlib import ExitStack
from dataclasses import dataclass
from typing import Generic, TypeVar

from confluent_kafka import Consumer, TopicPartition

from eddyline.durations import SECOND
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import ExpiredError, Publisher
from eddyline.worker.monitoring.metrics import Metrics
from eddyline.worker.options import WorkerOptions
from eddyline.worker.runtime.shutdown import Shutdown
from eddyline.worker.stages.claim import Claim

Batch = TypeVar("Batch")

# With a backlog nobody waits for the very next commit, and each has a fixed cost.
_BACKLOG_COMMIT_INTERVAL = SECOND // 2


@dataclass(frozen=True)
class Context:
    """What the stages of one worker share."""

    cluster: Cluster
    options: WorkerOptions
    metrics: Metrics
    shutdown: Shutdown


class Stage(ABC, Generic[Batch]):
    """`read`, `read_last` and `is_idle` run on one thread, and all else on another."""

    name: str
    publisher: Publisher
    group: Consumer
    """The consumer whose group keeps this stage's offsets."""

    def __init__(self, context: Context, claim: Claim) -> None:
        self.cluster, self.options = context.cluster, context.options
        self.metrics, self.shutdown = context.metrics, context.shutdown
        self.claim = claim
        self.resources = ExitStack()
        self.is_behind = False
        self.commits = 0
        self.committed_at = 0.0

    @property
    def summary(self) -> str:
        """What it does, for the log."""
        return self.name

    @abstractmethod
    def start(self) -> None:
        """Takes up from committed state. It is called again after an aborted transaction."""

    @abstractmethod
    def read(self) -> Batch | None:
        """Returns within moments, with or without a batch."""

    @abstractmethod
    def process(self, batch: Batch) -> None:
        """Sends the batch's output to `publisher`, where it waits for the commit."""

    def commit(self) -> None:
        """Makes all output since the last commit visible, and its input done, as one.

        A crash before the end of step 3 leaves no trace that a reader can see, and the restart
        does the same work again. An at-least-once worker has no transaction: output shows as it is
        sent, step 3 saves only the offsets, and the restart may repeat what was sent.
        """
        if self.publisher.open_since is None:
            return
        # 1. Wait until the broker has every message that `process` sent: rejects, ledger entries,
        #    features, alerts and scores. That also tells at which offset the ledger now ends.
        self.publisher.flush()
        # 2. Work out how far the input has been dealt with.
        offsets = self.offsets()
        # 3. Add those offsets to the transaction, and commit it.
        self.publisher.commit(self.group, offsets)
        self.commits, self.committed_at = self.commits + 1, time.monotonic()
        # 4. Only now do what a restart may rely on, such as taking a snapshot.
        self.after_commit()

    @abstractmethod
    def offsets(self) -> list[TopicPartition]: ...

    @abstractmethod
    def after_commit(self) -> None: ...

    @abstractmethod
    def is_idle(self, seconds: float) -> bool:
        """Whether all input has been read, and none has come for that long."""

    def read_last(self) -> Batch | None:
        """What was held back for input that, the stage being idle, is not going to come."""
        return None

    def is_commit_due(self) -> bool:
        interval = max(self.options.commit_interval, _BACKLOG_COMMIT_INTERVAL * self.is_behind)
        since = self.publisher.open_since
        return since is not None and time.monotonic() - since >= interval / SECOND

    def finish(self) -> None:
        """After the last batch of an orderly stop."""
        self.commit()

    def abort(self) -> None:
        """After a failure, so that an open transaction holds up no reader."""
        if publisher := vars(self).pop("publisher", None):
            try:
                publisher.abort()
            except ExpiredError:
                self.claim.give_up()
