"""Decides which partitions the merge waits for.

One with a backlog is always waited for. A silent one is, for `--idle-wait`. One that flows, but
behind the others, is waited for until a transfer has been held for `--max-wait`.
"""

import logging
import time
from collections import deque
from dataclasses import dataclass

from eddyline.durations import SECOND, format_duration
from eddyline.kafka import waits
from eddyline.kafka.reader import Reader
from eddyline.worker.input.merge import Merger
from eddyline.worker.options import WorkerOptions

log = logging.getLogger(__name__)

_DEFAULT_MAX_WAIT = 10 * SECOND
_SECONDS_BETWEEN_MARKS = 0.05
# A longer gap means that reading was held up, which is no fault of any partition.
_LONGEST_STEP_SECONDS = 0.5
# Kafka's default for the longest transaction of a producer.
_SECONDS_OF_AN_ORDINARY_TRANSACTION = 60


@dataclass(frozen=True)
class _Mark:
    """At `time`, rows up to `key` were held, and the partitions ended at `ends`."""

    time: float
    key: int
    ends: dict[int, int]


class Idleness:
    def __init__(self, reader: Reader, merger: Merger, options: WorkerOptions) -> None:
        self._reader, self._merger = reader, merger
        self._idle_wait = options.idle_wait / SECOND
        self._delay = options.reorder_delay / SECOND
        default = max(_DEFAULT_MAX_WAIT, options.idle_wait)
        self._max_wait = default if options.max_wait is None else options.max_wait
        self._heard_at: dict[int, float] = {}
        self._marks: deque[_Mark] = deque()
        self._lagging: set[int] = set()
        self._has_warned = False
        self._blocked_at: dict[int, int] = {}
        self._stepped_at, self._reading_time = time.monotonic(), 0.0

    def close(self) -> None:
        for number in self._blocked_at:
            waits.end((self, number))

    def note_assignment(self) -> None:
        self._heard_at = dict.fromkeys(self._merger.partitions, time.monotonic())

    def note_delivery(self, number: int) -> None:
        now = time.monotonic()
        # After a silence all round, the first to speak says nothing about the others. Rows that
        # are held already have begun their wait, and it must not begin again.
        was_silent = now - max(self._heard_at.values()) > self._idle_wait / 2
        renewed = self._merger.partitions if was_silent and self._merger.is_empty else [number]
        self._heard_at |= dict.fromkeys(renewed, now)

    def awaited(self, unmerged: set[int]) -> set[int]:
        """`unmerged` are the partitions with messages that were read, but are not yet merged."""
        idle_before = time.monotonic() - self._idle_wait - self._delay
        busy = unmerged | self._blocked()
        active = {
            number
            for number, heard_at in self._heard_at.items()
            if heard_at > idle_before or number in busy or number not in self._reader.at_end
        }
        self._update_lagging(active)
        return active - self._lagging

    def _blocked(self) -> set[int]:
        """Behind an open transaction there is a backlog, though none of it can be read yet."""
        reader = self._reader
        blocked_at = {p: end for p, end in reader.at_end.items() if reader.is_blocked(p)}
        for number, _ in self._blocked_at.items() - blocked_at.items():
            waits.end((self, number))
        # Messages that have been fetched look the same, until a poll has had the chance of them.
        lasting = dict(self._blocked_at.items() & blocked_at.items()).keys() - reader.paused
        self._blocked_at = blocked_at
        for number in lasting:
            waits.begin(
                (self, number),
                f"a producer to end its transaction in {reader.name_of(number)}",
                _SECONDS_OF_AN_ORDINARY_TRANSACTION
                if self._merger.is_empty
                else waits.OVERDUE_SECONDS,
            )
        return set(blocked_at)

    def _update_lagging(self, active: set[int]) -> None:
        merger = self._merger
        caught_up = merger.watermark - self._max_wait
        self._lagging = {number for number in self._lagging if merger.bound(number) < caught_up}
        if (mark := self._overdue_mark()) is None:
            return
        for number in active - self._lagging:
            has_no_backlog = 0 <= mark.ends.get(number, -1) <= merger.partitions[number].next_offset
            if has_no_backlog and merger.bound(number) < mark.key:
                self._lagging.add(number)
                self._warn(number, mark)

    def _overdue_mark(self) -> _Mark | None:
        """That of the row which has been held longest, if for too long."""
        marks, merger, now = self._marks, self._merger, time.monotonic()
        self._reading_time += min(now - self._stepped_at, _LONGEST_STEP_SECONDS)
        self._stepped_at, now = now, self._reading_time
        while marks and marks[0].key <= merger.watermark:
            marks.popleft()
        key = merger.last_key
        is_new = not marks or (
            key > marks[-1].key and now - marks[-1].time > _SECONDS_BETWEEN_MARKS
        )
        if key > merger.watermark and is_new:
            marks.append(_Mark(now, key, {}))
        for mark in (marks[0], marks[-1]) if marks else ():
            # An end is not known before the partition's first fetch.
            for number in merger.partitions.keys() - mark.ends.keys():
                if (end := self._reader.high_watermark(number)) >= 0:
                    mark.ends[number] = end
        is_overdue = marks and now - marks[0].time >= self._max_wait / SECOND + self._delay
        return marks[0] if is_overdue else None

    def _warn(self, number: int, mark: _Mark) -> None:
        is_behind = self._merger.partitions[number].newest < mark.key - self._max_wait
        if is_behind and not self._has_warned:
            self._has_warned = True
            log.warning(
                "warning: %s has held up the others for %s (--max-wait). They go on "
                "without it, and its transfers count as late until it catches up",
                self._reader.name_of(number),
                format_duration(self._max_wait),
            )
