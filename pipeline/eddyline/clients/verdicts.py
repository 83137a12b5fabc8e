"""Sends verdicts to a stream."""

from collections.abc import Iterable, Iterator

import numpy as np
import pyarrow as pa

from eddyline.durations import DAY
from eddyline.features.labels import LabelTiming, as_taken, judged
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import Publisher
from eddyline.transfers.conventions import Conventions
from eddyline.transfers.schema import LABEL
from eddyline.wire import verdicts
from eddyline.wire.verdicts import Verdict

# The topic is the record of who decided what, which banks must keep for five years.
_VERDICTS_KEPT = 5 * 366 * DAY


def ensure_verdicts_topic(cluster: Cluster) -> str:
    topic = cluster.topic(verdicts.ROLE)
    config = {"cleanup.policy": "delete", "retention.ms": str(_VERDICTS_KEPT // 1000)}
    cluster.ensure_topic(topic, 1, config)
    return topic


class VerdictSender:
    """Makes the topic if it is missing."""

    def __init__(self, cluster: Cluster) -> None:
        self._place = (ensure_verdicts_topic(cluster), 0)
        self._publisher = Publisher(cluster)
        self.sent = 0

    def send(self, given: Iterable[Verdict]) -> None:
        """Returns once the broker has them all."""
        for verdict in given:
            self._publisher.send(self._place, verdicts.encode(verdict))
            self.sent += 1
        self._publisher.flush()

    def ahead_of(
        self, batches: Iterable[pa.RecordBatch], timing: LabelTiming, conventions: Conventions
    ) -> Iterator[pa.RecordBatch]:
        """Passes on each batch once its verdicts are sent, so that none can arrive too late."""
        for batch in batches:
            taken = as_taken(batch, conventions)
            self.send(timing.verdicts(taken) if timing else _on_each_row(taken))
            yield batch


def _on_each_row(transfers: pa.RecordBatch) -> list[Verdict]:
    """Label 0 clears a transfer, and an empty label says nothing. Without labels, all are bad."""
    has_labels = LABEL.name in transfers.schema.names
    labels = (
        np.asarray(transfers[LABEL.name].fill_null(-1)) if has_labels else np.ones(len(transfers))
    )
    rows = np.flatnonzero(labels >= 0)
    return [
        Verdict(is_confirmed=bool(label), transfer=transfer)
        for label, transfer in zip(labels[rows], judged(transfers, rows), strict=True)
    ]
