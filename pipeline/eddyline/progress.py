"""Shows how far a long job has come, and how long the rest will take."""

import logging
import sys
import time
from collections import deque
from collections.abc import Callable, Iterator
from contextlib import contextmanager

from tqdm import tqdm

log = logging.getLogger(__name__)

_SECONDS_TO_FIRST_LINE = 5
_SECONDS_BETWEEN_LINES = 30
# Work slows down as the windows fill, so an estimate goes by the recent rate.
_SECONDS_OF_RECENT_WORK = 10


@contextmanager
def progress(total: int, unit: str) -> Iterator[Callable[[int], object]]:
    """Gives a function that counts work done. A terminal gets a bar, and a log file gets lines."""
    if sys.stderr.isatty():
        with tqdm(total=total, unit=f" {unit}", unit_scale=True, delay=1) as bar:
            yield bar.update
    else:
        yield _Lines(total, unit).update


class _Lines:
    def __init__(self, total: int, unit: str) -> None:
        self._total, self._unit = total, unit
        self._recent = deque([(time.monotonic(), 0)])
        self._due_at = time.monotonic() + _SECONDS_TO_FIRST_LINE

    def update(self, count: int) -> None:
        now, done = time.monotonic(), self._recent[-1][1] + count
        self._recent.append((now, done))
        while now - self._recent[1][0] > _SECONDS_OF_RECENT_WORK:
            self._recent.popleft()
        since, done_before = self._recent[0]
        if now >= self._due_at and done_before < done < self._total:
            self._due_at = now + _SECONDS_BETWEEN_LINES
            rate = (done - done_before) / (now - since)
            log.info(
                "%s of %s %s (%d%%), at %s a second: about %s left",
                f"{done:,}",
                f"{self._total:,}",
                self._unit,
                100 * done // self._total,
                f"{rate:,.0f}",
                _roughly((self._total - done) / rate),
            )


def _roughly(seconds: float) -> str:
    for unit, size in (("days", 86_400), ("hours", 3600), ("minutes", 60)):
        if seconds >= 2 * size:
            return f"{seconds / size:.0f} {unit}"
    return f"{max(2, seconds):.0f} seconds"
