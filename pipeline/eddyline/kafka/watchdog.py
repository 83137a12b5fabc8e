"""Notices a client that will never find the cluster again.

While its last broker shuts down, a cluster may say that it has none. librdkafka 2.16 then forgets
every address, its bootstrap servers included, and reports nothing. And a transactional producer
keeps waiting for a group's coordinator that has died, though another broker has taken its place.
Some calls on such a client ignore their timeouts, so only a new process gets out of it.
"""

import threading
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from eddyline.kafka import waits
from eddyline.kafka.cluster import REQUEST_TIMEOUT, Cluster

_SECONDS_BETWEEN_ROUNDS = 3
_SECONDS_TO_RAISE_SUSPICION = 1


def has_stranded_client(cluster: Cluster, topic: str) -> bool:
    """Whether one fails to reach the cluster for a good while, though new ones do."""

    def is_up() -> bool:
        return cluster.new_admin().reaches(topic, _SECONDS_TO_RAISE_SUSPICION)

    for client in cluster.clients():
        if not client.reaches(topic, _SECONDS_TO_RAISE_SUSPICION):
            if not is_up():
                return False
            # Twice, since the first wait may only have run out while this process was frozen.
            if not any(client.reaches(topic, REQUEST_TIMEOUT / 2) for _ in range(2)):
                return is_up()
    return False


@contextmanager
def watching(cluster: Cluster, topic: str, on_stranded: Callable[[], None]) -> Iterator[None]:
    """`topic` is any that exists. `on_stranded` is called on another thread."""
    is_over = threading.Event()

    def watch() -> None:
        while not is_over.wait(_SECONDS_BETWEEN_ROUNDS):
            if not cluster.admin.reaches(topic, _SECONDS_BETWEEN_ROUNDS):
                waits.begin(watch, f"the broker at {cluster.broker}", _SECONDS_BETWEEN_ROUNDS)
            else:
                waits.end(watch)
            if has_stranded_client(cluster, topic) and not is_over.is_set():
                on_stranded()
        waits.end(watch)

    threading.Thread(target=watch, name="watchdog", daemon=True).start()
    try:
        yield
    finally:
        is_over.set()
