"""Asks a stream's worker to erase accounts, and sees that it has."""

import time
from collections.abc import Sequence
from dataclasses import replace

import pyarrow as pa

from eddyline._core.wire import MAX_NAME
from eddyline.durations import DAY
from eddyline.errors import BrokerError, InputError
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.metadata import describe_topic
from eddyline.kafka.publisher import Publisher
from eddyline.kafka.reader import Reader
from eddyline.kafka.retrying import retry
from eddyline.wire import erasures
from eddyline.wire.tags import Tag
from eddyline.worker.ledger.reader import Ledger, settings_of

_REQUESTS_KEPT = 30 * DAY


def request_erasure(cluster: Cluster, accounts: Sequence[str]) -> int:
    """Gives the offset after the request. Each account has a message of its own."""
    for account in accounts:
        if not 0 < len(account.encode(errors="replace")) <= MAX_NAME:
            raise InputError(f"an account's name has 1 to {MAX_NAME:,} bytes")
        erasures.decode(erasures.encode([account]))
    if not cluster.partitions(ledger := cluster.topic("ledger")):
        raise BrokerError(f"there is no topic {ledger}: check --name, and that a worker has run")
    names = _as_stored(cluster, accounts)
    place = (cluster.topic(erasures.ROLE), 0)
    config = {"cleanup.policy": "delete", "retention.ms": str(_REQUESTS_KEPT // 1000)}
    cluster.ensure_topic(place[0], 1, config)
    publisher = Publisher(cluster)
    for name in names:
        publisher.send(place, erasures.encode([name]))
    publisher.flush()
    return publisher.delivered[place]


def _as_stored(cluster: Cluster, accounts: Sequence[str]) -> list[str]:
    """The names as given, and as the stream's settings would rewrite them."""
    with Ledger(cluster) as ledger:
        newest = ledger.entry_before(ledger.span().stop)
    if newest is None:
        return list(accounts)
    # An account's bank is not known here, so such a name must be given whole.
    conventions = replace(settings_of(newest.transfers).conventions, bank_columns=(), sign=None)
    meant = conventions.apply(pa.record_batch({"source": accounts, "target": accounts}))
    return list(
        dict.fromkeys([*accounts, *meant["source"].to_pylist(), *meant["target"].to_pylist()])
    )


def await_erasure(cluster: Cluster, end: int, seconds: float) -> bool:
    """Whether the ledger shows, within that time, that the requests before `end` are done."""
    deadline = time.monotonic() + seconds
    requests = retry(lambda: describe_topic(cluster, cluster.topic(erasures.ROLE)), "the broker")
    with Reader(cluster, cluster.topic("ledger")) as ledger:
        while True:
            progress = Tag.of(last).progress if (last := ledger.last(0)) else None
            topic_id, done = (progress or {}).get(erasures.ROLE, (None, 0))
            if requests and topic_id == requests.id and done >= end:
                return True
            if time.monotonic() >= deadline:
                return False
            time.sleep(0.1)
