"""The request to stop, which long steps look at as they go."""

import time


class StoppedError(Exception):
    """Ends a step that has nothing uncommitted, such as a recovery."""


class Shutdown:
    """It takes no lock, so that a signal handler may use it."""

    def __init__(self) -> None:
        self.requested_at: float | None = None

    @property
    def is_requested(self) -> bool:
        return self.requested_at is not None

    def request(self) -> None:
        self.requested_at = self.requested_at or time.monotonic()

    def check(self) -> None:
        if self.is_requested:
            raise StoppedError
