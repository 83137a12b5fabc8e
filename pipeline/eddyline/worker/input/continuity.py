"""Checks that the input topics are still those that a graph was reading, and still whole."""

import logging
import zlib
from copy import deepcopy
from functools import partial
from typing import Any

from confluent_kafka import Message

from eddyline.errors import StateError
from eddyline.kafka.cluster import REQUEST_TIMEOUT
from eddyline.kafka.metadata import Topic, describe_topic
from eddyline.kafka.reader import offset_of
from eddyline.kafka.retrying import retry
from eddyline.worker.input.merge import progress_at
from eddyline.worker.input.topics import InputReader

log = logging.getLogger(__name__)

WAY_OUT = "Run once with --accept-loss to go on from the oldest unread message that is left"

Progress = dict[str, Any]


def fingerprint(message: Message) -> list[int]:
    """Of the last message read. If another has its offset later, the log has been truncated."""
    return [offset_of(message), zlib.crc32(message.value() or b""), message.timestamp()[1]]


def replaced(topic: str) -> str:
    return f"{topic} has been deleted or made again, and any unread messages have gone with it"


class Continuity:
    def __init__(self, reader: InputReader, *, accept_loss: bool) -> None:
        self._reader = reader
        self._accept_loss = accept_loss
        self.topics: dict[str, Topic] = {}
        for name in reader.topics:
            found = retry(partial(describe_topic, reader.cluster, name), "the broker")
            if found is None:
                raise StateError(f"{replaced(name)}. {WAY_OUT}")
            self.topics[name] = found

    def identities(self) -> Progress:
        """The part of the progress that says which topics were read, in their numbers' order."""
        first, *others = self._reader.topics
        further = {"further_topics": [[n, self.topics[n].id] for n in others]} if others else {}
        return {"topic": first, "topic_id": self.topics[first].id} | further

    def numbers(self) -> list[int]:
        numbers = self._reader.numbers
        return [n for name, topic in self.topics.items() for n in numbers(name, topic.partitions)]

    def resume(self, saved: Progress) -> Progress:
        """The progress to go on from: `saved`, less any loss that has been accepted."""
        reader, progress = self._reader, deepcopy(saved)
        ids = dict([(saved["topic"], saved.get("topic_id")), *saved.get("further_topics", [])])
        for name in ids.keys() - self.topics.keys():
            raise StateError(
                f"this graph was fed from {name}: read that topic, or use a new --name"
            )
        reader.keep_order(list(ids))
        # Offsets that are used again must not give the ids that they gave before.
        anew = {"generation": progress.get("generation", 0) + 1}
        remade = [name for name, own in ids.items() if own not in (None, self.topics[name].id)]
        for name in remade:
            self._report(replaced(name))
            progress |= anew | {
                part: {
                    k: v
                    for k, v in progress.get(part, {}).items()
                    if reader.locate(int(k))[0] != name
                }
                for part in ("partitions", "last", "fast")
            }
        if len(remade) == len(ids):
            return progress | progress_at({})
        ends = retry(lambda: reader.ends(self.numbers()), "the broker")
        lasts = progress.setdefault("last", {})
        for key, place in list(progress["partitions"].items()):
            number, (first_held, read, *_) = int(key), place
            low = self._reader.bounds(number)[0] if number in ends else 0
            gone = (
                f"the saved offset {first_held} of {reader.name_of(number)} is gone: it now runs "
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
        wanted = [self._reader.place(number, last[2] + 1)]
        consumer = self._reader.consumer
        (found,) = retry(lambda: consumer.offsets_for_times(wanted, REQUEST_TIMEOUT), "the broker")
        return found.offset if found.offset >= 0 else end

    def _report(self, loss: str) -> None:
        if not self._accept_loss:
            raise StateError(f"{loss}. {WAY_OUT}")
        log.warning("warning: accepting the loss: %s", loss)
