"""What this process is waiting for. A long wait shows in the log, in readiness and in metrics."""

import logging
import threading
import time
from collections.abc import Hashable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

log = logging.getLogger(__name__)

OVERDUE_SECONDS = 5
_SECONDS_BETWEEN_REMINDERS = 60


@dataclass
class Wait:
    what: str
    """Completes "waiting for"."""
    since: float
    allowed: float
    reported_at: float | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self.since


_waits: dict[Hashable, Wait] = {}


def begin(key: Hashable, what: str, allowed: float = OVERDUE_SECONDS) -> None:
    """Starts a wait, or updates the one under `key`. It is overdue after `allowed` seconds."""
    _start_reporting()
    wait = _waits.setdefault(key, Wait(what, time.monotonic(), allowed))
    wait.what, wait.allowed = what, allowed


def end(key: Hashable) -> None:
    if (wait := _waits.pop(key, None)) and wait.reported_at:
        log.info("No longer waiting for %s, after %.0f s", wait.what, wait.seconds)


@contextmanager
def waiting_for(what: str) -> Iterator[None]:
    begin(key := object(), what)
    try:
        yield
    finally:
        end(key)


def overdue() -> list[Wait]:
    """Any thread may ask, also while the one that waits is blocked."""
    return [wait for wait in list(_waits.values()) if wait.seconds >= wait.allowed]


@cache
def _start_reporting() -> None:
    threading.Thread(target=_report, name="waits", daemon=True).start()


def _report() -> None:
    while True:
        time.sleep(0.5)
        now = time.monotonic()
        for wait in overdue():
            if wait.reported_at is None or now - wait.reported_at > _SECONDS_BETWEEN_REMINDERS:
                wait.reported_at = now
                log.warning("Waiting for %s (%.0f s so far)", wait.what, wait.seconds)
