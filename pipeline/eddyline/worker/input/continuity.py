"""Checks that the input topic is still the one that a graph was reading, and still whole."""

import logging
import zlib
from copy import deepcopy
from typing import Any

from confluent_kafka import Message, TopicPartition

from eddyline.errors import StateError
from eddyline.kafka.cluster import REQUEST_TIMEOUT
from eddyline.kafka.metadata import Topic, describe_topic, high_watermarks
from eddyline.kafka.reader import Reader, offset_of
from eddyline.kafka.retrying import retry
from eddyline.worker.input.merge import progress_at

log = logging.getLogger(__name__)

WAY_OUT = "Run once with --accept-loss to go on from the oldest unread message that is left"

Progress = dict[str, Any]


def fingerprint(message: Message) -> list[int]:
    """Of the last message read. If another has its offset later, the log has been truncated."""
    return [offset_of(message), zlib.crc32(message.value() or b""), message.timestamp()[1]]


def replaced(topic: str) -> str:
    return f"{topic} has been deleted or made again, and any unread messages have gone with it"


class Continuity:
    def __init__(self, reader: Reader, *, accept_loss: bool) -> None:
        self._reader = reader
        self._accept_loss = accept_loss
        found = retry(lambda: describe_topic(reader.cluster, reader.topic), "the broker")
        if found is None:
            raise StateError(f"{replaced(reader.topic)}. {WAY_OUT}")
        self.topic: Topic = found

    def resume(self, saved: Progress) -> Progress:
        """The progress to go on from: `saved`, less any loss that has been accepted."""
        name, progress = self._reader.topic, deepcopy(saved)
        if progress["topic"] != name:
            raise StateError(
                f"this graph was fed from {progress['topic']}: read that topic, or use a new --name"
            )
        # Offsets that are used again must not give the ids that they gave before.
        anew = {"generation": progress.get("generation", 0) + 1}
        if progress.get("topic_id", self.topic.id) != self.topic.id:
            self._report(replaced(name))
            return progress | progress_at({}) | anew | {"last": {}, "fast": {}}
        existing = range(self.topic.partitions)
        ends = retry(lambda: high_watermarks(self._reader.cluster, name, existing), "the broker")
        lasts = progress.setdefault("last", {})
        for key, place in list(progress["partitions"].items()):
            number, (first_held, read, *_) = int(key), place
            low = self._reader.bounds(number)[0] if number in ends else 0
            gone = (
                f"the saved offset {first_held} of {name} partition {number} is gone: it now runs "
                f"from {low} to {ends.get(number, 0)}"
            )
            if read > ends.get(number, 0) or self._was_overwritten(number, lasts.get(key), low):
                self._report(f"{gone}, and has been truncated or made again")
                progress |= anew
                restart = self._first_after(number, lasts.pop(key, None), ends.get(number, 0))
                if restart is None:
                    del progress["partitions"][key]
                else:
                    place[:2] = max(low, min(first_held, restart)), min(read, restart)
            elif first_held < low:
                self._report(gone)
                place[0] = low
            elif number not in ends:
                del progress["partitions"][key]
        return progress

    def _was_overwritten(self, number: int, last: list[int] | None, low: int) -> bool:
        if last is None or last[0] < low:
            return False
        # Compaction may have removed it, which is no loss.
        found = next(self._reader.read(number, last[0], last[0] + 1), None)
        return found is not None and fingerprint(found) != last

    def _first_after(self, number: int, last: list[int] | None, end: int) -> int | None:
        """Where the messages begin that were written after the last one read, if that is known."""
        if last is None:
            return None
        wanted = [TopicPartition(self._reader.topic, number, last[2] + 1)]
        consumer = self._reader.consumer
        (found,) = retry(lambda: consumer.offsets_for_times(wanted, REQUEST_TIMEOUT), "the broker")
        return found.offset if found.offset >= 0 else end

    def _report(self, loss: str) -> None:
        if not self._accept_loss:
            raise StateError(f"{loss}. {WAY_OUT}")
        log.warning("warning: accepting the loss: %s", loss)
