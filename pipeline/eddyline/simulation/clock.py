"""When each transfer of a stream happens: many by day, few by night."""

from datetime import UTC, datetime, timedelta

import numpy as np
from numpy.typing import NDArray

from eddyline.durations import DAY, HOUR

_EPOCH = datetime(1970, 1, 1, tzinfo=UTC)
_HOURS = np.arange(25) * HOUR
_BUSYNESS = 1 - 0.7 * np.cos((np.arange(24) - 2.5) * np.pi / 12)
_TRAFFIC_BY_HOUR = np.append(0, _BUSYNESS.cumsum()) / _BUSYNESS.sum()


class Clock:
    def __init__(self, start: datetime, days: float) -> None:
        start = start if start.tzinfo else start.replace(tzinfo=UTC)
        day, first = divmod((start - _EPOCH) // timedelta(microseconds=1), DAY)
        self._midnight = day * DAY
        self._first, self._last = _traffic_until(first), _traffic_until(first + days * DAY)

    def times(self, progress: NDArray[np.float64]) -> NDArray[np.int64]:
        """Microseconds since the epoch at which these shares of the stream have gone by."""
        days, share = np.divmod(self._first + progress * (self._last - self._first), 1)
        micros = days * DAY + np.interp(share, _TRAFFIC_BY_HOUR, _HOURS)
        times: NDArray[np.int64] = self._midnight + micros.astype(np.int64) // 1000 * 1000
        return times


def _traffic_until(micros: float) -> float:
    """In days' worth of transfers, from midnight."""
    days, rest = divmod(micros, DAY)
    return days + float(np.interp(rest, _HOURS, _TRAFFIC_BY_HOUR))
