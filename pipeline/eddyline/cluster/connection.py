"""From what the user names as a cluster to a Dask client."""

import logging
import re
from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import ExitStack, closing, contextmanager
from ipaddress import ip_address
from time import monotonic
from typing import Any

from distributed import Client, KilledWorker, LocalCluster
from distributed.client import ClosedClientError

from eddyline.cpus import available_cpus
from eddyline.errors import EddylineError, SettingsError
from eddyline.notices import warn

_LOOPBACK = "127.0.0.1"
_SECONDS_BETWEEN_LOOKS = 1.0
_SECONDS_BEFORE_WARNING = 5.0


class ClusterError(EddylineError):
    """The cluster cannot be reached, or cannot do the work."""


@contextmanager
def connect(cluster: Any, threads: int | None) -> Iterator[Client]:
    """`cluster` is `local:N`, a scheduler's address, or a `Client`, which is left open."""
    with ExitStack() as stack:
        if isinstance(cluster, str) and re.match(r"local(:|$)", cluster):
            # Dask's running commentary would reach the program's own log, whatever it is told.
            dask_log = logging.getLogger("distributed")
            stack.callback(dask_log.setLevel, dask_log.level)
            dask_log.setLevel(logging.CRITICAL)
            cluster = Client(
                stack.enter_context(_local_cluster(cluster, threads)), set_as_default=False
            )
            stack.enter_context(closing(cluster))
        else:
            if threads is not None:
                warn("--threads is not used: a cluster's workers have threads of their own")
            if isinstance(cluster, str):
                cluster = _dial(cluster)
                stack.enter_context(closing(cluster))
            elif not isinstance(cluster, Client):
                raise SettingsError(
                    f"the cluster must be an address or a Dask Client, not {cluster!r}"
                )
        try:
            yield cluster
        except KilledWorker as error:
            raise ClusterError(
                f"{error.allowed_failures + 1} workers died on one task, perhaps out of memory;"
                f" the last was {error.last_worker.address}"
            ) from error
        except (CancelledError, ClosedClientError, ConnectionError, TimeoutError) as error:
            raise ClusterError(f"the cluster's scheduler was lost: {error!r}") from error
        except ImportError as error:
            raise ClusterError(f"each machine of the cluster needs Eddyline: {error}") from error


class Capacity:
    """How many threads the cluster has, which changes as workers come and go."""

    def __init__(self, client: Client) -> None:
        self._client = client
        self._threads, self._looked, self._last_with_workers = (
            0,
            -_SECONDS_BETWEEN_LOOKS,
            monotonic(),
        )

    @property
    def threads(self) -> int:
        self.look()
        return max(self._threads, 1)

    def look(self) -> None:
        """Warns if there are no workers, and raises if there is no scheduler."""
        now = monotonic()
        if now - self._looked >= _SECONDS_BETWEEN_LOOKS:
            if self._client.status != "running":
                raise ConnectionError(f"the client is {self._client.status}")
            self._threads, self._looked = sum(self._client.nthreads().values()), now
            if self._threads:
                self._last_with_workers = now
            elif now - self._last_with_workers > _SECONDS_BEFORE_WARNING:
                warn("the cluster has no workers: waiting for one")
                self._last_with_workers = now + 60


def _local_cluster(name: str, threads: int | None) -> LocalCluster:
    if not (given := re.fullmatch(r"local:([1-9]\d{0,2})", name)):
        raise SettingsError(f"a local cluster is local:N with 1 to 999 workers, not {name!r}")
    workers = int(given[1])
    # Without a host, Dask listens on every interface, and finds its address by way of a public one.
    return LocalCluster(
        n_workers=workers,
        threads_per_worker=threads or max(available_cpus() // workers, 1),
        host=_LOOPBACK,
        protocol="tcp",
        dashboard_address=None,
        scheduler_kwargs={"dashboard_address": f"{_LOOPBACK}:0"},
        silence_logs=logging.CRITICAL,
        # Dask would pause a worker for good once the graph, which it cannot spill, fills its part.
        memory_limit=0,
    )


def _dial(address: str) -> Client:
    # Not by Dask's parser, which for an `inproc` address looks for a route to a public host.
    if not (parts := re.fullmatch(r"(?:(tcp|tls)://)?\[?([\w.:-]+)\]?:\d{1,5}", address)):
        raise SettingsError(
            f"a cluster is tcp://HOST:PORT, tls://HOST:PORT or local:N, not {address!r}"
        )
    if parts[1] != "tls" and not _is_loopback(parts[2]):
        warn(f"whoever can reach {address} can run code on the cluster and here: use tls://")
    try:
        return Client(address, set_as_default=False)
    except (OSError, TypeError, RuntimeError) as error:
        raise ClusterError(f"cannot reach a Dask scheduler at {address}: {error}") from error


def _is_loopback(host: str) -> bool:
    try:
        return ip_address(host).is_loopback
    except ValueError:
        return host == "localhost"
