"""Finds timestamps that a wrong clock made. One of them could empty the window for all accounts."""

import time

import numpy as np
import numpy.typing as npt
from numpy.lib.stride_tricks import sliding_window_view

from eddyline.durations import SECOND, format_duration

Times = npt.NDArray[np.int64]

NEVER = -(2**62)
FOLLOWERS = 7
"""How many of the next transfers are a transfer's neighbours."""
JITTER = 10 * SECOND
"""Clocks that differ by less are taken to agree."""

_FEWEST_FOLLOWERS = 2
# A lead must be this many times the time that the neighbours span, or it may be a mere pause.
_OUT_OF_PROPORTION = 20


def now() -> int:
    return time.time_ns() // 1000


def in_the_future(limit: int) -> str:
    return f"timestamp is more than {format_duration(limit)} in the future"


def ahead_of_neighbours(limit: int) -> str:
    return f"timestamp is more than {format_duration(limit)} ahead of the transfers around it"


def leads(times: Times, newest: int, tolerance: int) -> Times:
    """By how much each time is ahead of its neighbours, and 0 where it is in line with them.

    It is ahead if it jumps past all before it, the latest being `newest`, and most of its
    followers then carry on from before the jump. A pause in the traffic or a late row is no lead.
    """
    found = np.zeros(len(times), np.int64)
    if len(times) <= _FEWEST_FOLLOWERS or (np.maximum.accumulate(times) - times).max() <= tolerance:
        return found
    padded = np.append(times[1:], np.full(FOLLOWERS, -NEVER))
    followers = np.sort(sliding_window_view(padded, FOLLOWERS))
    rows = np.arange(len(times))
    counts = np.minimum(FOLLOWERS, len(times) - 1 - rows)
    medians = followers[rows, counts // 2]
    is_suspect = (counts >= _FEWEST_FOLLOWERS) & (times - medians > tolerance)
    newest_of_the_rest = np.maximum.accumulate(np.where(is_suspect, NEVER, times))
    for row in np.flatnonzero(is_suspect).tolist():
        own, median = int(times[row]), int(medians[row])
        newest = max(newest, int(newest_of_the_rest[row]))
        before = int(followers[row, 0]) if newest == NEVER else newest
        lead = own - max(before, median)
        if lead > max(tolerance, _OUT_OF_PROPORTION * abs(median - before)):
            found[row] = lead
        else:
            newest = max(newest, own)
    return found


def are_far_ahead(times: Times, leads: Times, limit: int) -> npt.NDArray[np.bool_]:
    """Which to refuse. A time that agrees with the wall clock is right, whatever lies around it."""
    return np.asarray((leads > limit) & (np.abs(times - now()) > limit))
