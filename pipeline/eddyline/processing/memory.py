"""Stops a process that is running out of memory, before the system kills it."""

import logging
import time

import psutil

from eddyline import cgroups
from eddyline.durations import DAY, format_duration
from eddyline.errors import EddylineError
from eddyline.features.settings import FeatureSettings
from eddyline.sizes import format_size

log = logging.getLogger(__name__)

_WARN_AT = 0.8
# The rest is for the batch under way and for a last snapshot.
_STOP_AT = 0.95
# The kernel charges a container for more than the process's own pages.
_SHARE_OF_AVAILABLE = 0.95
_SECONDS_BETWEEN_CHECKS = 0.02
_DAYS_HELD_BY_LIVE = 3
_SEE_SIZE = "`eddyline size` says what your traffic needs"


class MemoryLimitError(EddylineError):
    """Raised between batches, when the state is whole."""


def available_memory() -> int:
    """In bytes: the container's limit, or else the machine's memory."""
    limits = [
        *cgroups.values("memory", "memory.max"),
        *cgroups.values("memory", "memory.limit_in_bytes"),
    ]
    return min([psutil.virtual_memory().total, *(int(n) for (n,) in limits if n.isdigit())])


class MemoryLimit:
    def __init__(self, limit: int | None = None) -> None:
        self.limit = limit or int(_SHARE_OF_AVAILABLE * available_memory())
        self._process = psutil.Process()
        self._next_check = 0.0
        self._has_warned = False

    def used(self) -> int:
        """Mapped files are left out, since the system can drop their pages."""
        memory = self._process.memory_info()
        return int(memory.rss - getattr(memory, "shared", 0))

    def check(self, settings: FeatureSettings) -> None:
        if time.monotonic() < self._next_check:
            return
        used = self.used()
        if used >= _STOP_AT * self.limit:
            raise MemoryLimitError(f"out of memory: {self._explained(used, settings)}")
        if used >= _WARN_AT * self.limit and not self._has_warned:
            self._has_warned = True
            log.warning("warning: memory is running out: %s", self._explained(used, settings))
        self._next_check = time.monotonic() + _SECONDS_BETWEEN_CHECKS

    def _explained(self, used: int, settings: FeatureSettings) -> str:
        return (
            f"{format_size(used)} are in use, and --max-memory is {format_size(self.limit)}. "
            f"Raise it, or shorten {_costliest(settings)}"
        )


def _costliest(settings: FeatureSettings) -> str:
    """Memory follows the longest window of raw transfers."""
    held = settings.raw_window
    flags = [
        f"--{name.replace('_', '-')}"
        for name, value in settings.to_dict().items()
        if "window" in name and held in (value if isinstance(value, tuple | list) else [value])
    ]
    advice = f"{' and '.join(flags) or 'the windows'}, which keep each transfer for "
    if held == settings.longest_window > _DAYS_HELD_BY_LIVE * DAY:
        return f"{advice}{format_duration(held)}, or use --preset live. {_SEE_SIZE}"
    return f"{advice}{format_duration(held)}. {_SEE_SIZE}"
