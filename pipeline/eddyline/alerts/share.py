"""Warns when something that should be rare has become common."""

import logging

log = logging.getLogger(__name__)

_RECENT_TRANSFERS = 10_000


class ShareWarning:
    """Warns once, as soon as more than `share` of a block of recent transfers are affected."""

    def __init__(self, share: float, consequence: str) -> None:
        self._share = share
        self._consequence = consequence
        self._affected = self._transfers = 0
        self._has_warned = False

    def count(self, affected: int, transfers: int) -> None:
        self._affected += affected
        self._transfers += transfers
        allowed = self._share * max(self._transfers, _RECENT_TRANSFERS)
        if self._affected > allowed and not self._has_warned:
            self._has_warned = True
            counts = f"{self._affected:,} of the last {self._transfers:,}"
            log.warning("warning: %s transfers %s", counts, self._consequence)
        if self._transfers >= _RECENT_TRANSFERS:
            self._affected = self._transfers = 0
