"""How much of a topic has been sent, and is not yet part of a commit."""

import threading
import time
from collections import deque
from collections.abc import Mapping
from typing import NamedTuple

from confluent_kafka import Message

from eddyline.kafka.reader import Reader, offset_of


class _Polled(NamedTuple):
    start: int
    end: int
    sent_at: float


class Lag:
    """Counts messages that are unread, behind an open transaction, held, or being worked on."""

    def __init__(self, reader: Reader) -> None:
        self._reader = reader
        self._lock = threading.Lock()
        self._read: dict[int, int] = {}
        self._uncommitted: dict[int, deque[_Polled]] = {}
        self._unread_since: dict[int, tuple[int, float]] = {}

    def assign(self, starts: Mapping[int, int]) -> None:
        with self._lock:
            self._read = dict(starts)
            self._uncommitted = {p: self._uncommitted.get(p, deque()) for p in starts}

    def note_poll(self, found: Mapping[int, list[Message]]) -> None:
        with self._lock:
            for partition in found.keys() & self._read.keys():
                first, end = found[partition][0], offset_of(found[partition][-1]) + 1
                sent_at = stamp / 1000 if (stamp := first.timestamp()[1]) > 0 else time.time()
                self._uncommitted[partition].append(_Polled(offset_of(first), end, sent_at))
                self._read[partition] = end
            for partition, end in self._reader.at_end.items():
                if partition in self._read:
                    self._read[partition] = max(self._read[partition], end)

    def note_commit(self, offsets: Mapping[int, int]) -> None:
        with self._lock:
            for partition in offsets.keys() & self._uncommitted.keys():
                polls, offset = self._uncommitted[partition], offsets[partition]
                while polls and polls[0].end <= offset:
                    polls.popleft()
                if polls and polls[0].start < offset:
                    polls[0] = polls[0]._replace(start=offset)

    def measure(self) -> tuple[int, float]:
        """How many messages, and the age of the oldest in seconds. It asks the broker."""
        reader, now = self._reader, time.time()
        ends = reader.ends(list(self._read), timeout=1)
        messages, oldest = 0, now
        with self._lock:
            for partition in ends.keys() & self._read.keys():
                polls, read = self._uncommitted[partition], self._read[partition]
                messages += max(0, ends[partition] - (polls[0].start if polls else read))
                # An unread message is at least as old as the time that it has been known of.
                if ends[partition] <= read or self._unread_since.get(partition, (-1,))[0] != read:
                    self._unread_since[partition] = (read if ends[partition] > read else -1, now)
                oldest = min(
                    oldest, polls[0].sent_at if polls else self._unread_since[partition][1]
                )
        return messages, now - oldest
