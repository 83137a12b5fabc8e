"""Sends verdicts to a stream."""

from collections.abc import Iterable

from eddyline.durations import DAY
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import Publisher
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

    def send(self, given: Iterable[Verdict]) -> None:
        """Returns once the broker has them all."""
        for verdict in given:
            self._publisher.send(self._place, verdicts.encode(verdict))
        self._publisher.flush()
