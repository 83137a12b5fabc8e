"""A stage's transactional id. Claiming it fences whoever had it, and aborts their work."""

from eddyline.errors import SettingsError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.metadata import high_watermarks
from eddyline.kafka.publisher import (
    ExpiredError,
    Publisher,
    TimeoutTooLongError,
    TransactionalPublisher,
)
from eddyline.kafka.reader import Reader, offset_of
from eddyline.kafka.retrying import retry

LONG_TIMEOUT_MS = 600_000
"""So that a transaction outlasts a broker's restart. A replacement ends it at once."""

_SHORTER_TIMEOUTS_MS = (300_000, 120_000, 60_000, 30_000, 10_000, 5000, 1000)


class Claim:
    def __init__(
        self,
        cluster: Cluster,
        identity: str,
        timeout_ms: int,
        *,
        exactly_once: bool,
        output: str | None,
    ) -> None:
        """`output` is a topic that earlier holders of the id wrote, if there can be any."""
        self._cluster, self._identity, self._output = cluster, identity, output
        self._exactly_once = exactly_once
        self._held: TransactionalPublisher | None = None
        if given := cluster.settings.get("transaction.timeout.ms"):
            self._timeouts = [int(given)]
        else:
            self._timeouts = [timeout_ms, *(ms for ms in _SHORTER_TIMEOUTS_MS if ms < timeout_ms)]

    def acquire(self) -> Publisher:
        if not self._exactly_once:
            # Even so, a transaction that a predecessor left open must be ended.
            if (
                self._output
                and not self._held
                and _ends_in_a_transaction(self._cluster, self._output)
            ):
                self._held = self._fence()
            return Publisher(self._cluster)
        if self._held:
            # Claiming the id again would let a fenced worker fence its replacement.
            try:
                self._held.check_not_fenced(self._cluster.topic("ledger"))
            except ExpiredError:
                self._held = None
        self._held = self._held or self._fence()
        return self._held

    def give_up(self) -> None:
        """The next `acquire` fences whoever has the id by then."""
        self._held = None

    def _fence(self) -> TransactionalPublisher:
        """With the longest timeout that the broker allows. Asking it would need a permission."""
        for timeout in self._timeouts:
            try:
                return TransactionalPublisher(self._cluster, self._identity, timeout)
            except TimeoutTooLongError as error:
                refusal = error
        raise SettingsError(f"{refusal}: lower it with --kafka")


def _ends_in_a_transaction(cluster: Cluster, topic: str) -> bool:
    """Whether any partition has a marker, or uncommitted messages, after its last message."""
    partitions = range(cluster.partitions(topic))
    ends = retry(lambda: high_watermarks(cluster, topic, partitions), "the broker")
    with Reader(cluster, topic) as reader:
        lasts = reader.lasts(partitions)
        return any(
            end > (offset_of(lasts[p]) + 1 if p in lasts else reader.bounds(p)[0])
            for p, end in ends.items()
        )
