"""Reads committed messages from one topic, and knows when it has caught up."""

from collections.abc import Callable, Iterable, Iterator, Mapping
from itertools import filterfalse, groupby
from typing import Self, cast

from confluent_kafka import (
    OFFSET_INVALID,
    Consumer,
    KafkaError,
    KafkaException,
    Message,
    TopicPartition,
)

from eddyline.errors import BrokerError, StateError
from eddyline.kafka import waits
from eddyline.kafka.cluster import REQUEST_TIMEOUT, Cluster
from eddyline.kafka.metadata import high_watermarks
from eddyline.kafka.retrying import is_transient, retry

_LARGEST_POLL = 1_000_000
# A partition's end shows only when a fetch has waited this long in vain.
_SCANNING = {"fetch.wait.max.ms": 5}


class OffsetGoneError(StateError):
    """Retention has removed messages that were still to be read."""


class ExpelledError(BrokerError):
    """The consumer group has given this member's name to another connection."""


class Reader:
    """`assign` and `poll` follow the topic. `read`, `last` and `bounds` look things up in it.

    Each kind has a consumer of its own, since a request queues behind a fetch that is waiting.
    """

    def __init__(self, cluster: Cluster, topic: str, consumer: Consumer | None = None) -> None:
        self.cluster = cluster
        self.topic = topic
        self.at_end: dict[int, int] = {}
        """For each partition whose last news was its end, that offset."""
        self.partition_of: Callable[[Message], int | None] = Message.partition
        self.paused: set[int] = set()
        self._follower = consumer
        self._scanner: Consumer | None = None
        self._current_scan: object = None

    @property
    def consumer(self) -> Consumer:
        """The one that follows."""
        if self._follower is None:
            self._follower = self.cluster.consumer(self.cluster.topic("reader"))
        return self._follower

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *_: object) -> None:
        self.close()

    def close(self) -> None:
        self._current_scan = None
        for consumer in (self._follower, self._scanner):
            if consumer is not None:
                consumer.close()

    def place(self, partition: int, offset: int = OFFSET_INVALID) -> TopicPartition:
        return TopicPartition(self.topic, partition, offset)

    def name_of(self, partition: int) -> str:
        place = self.place(partition)
        return f"{place.topic} partition {place.partition}"

    def ends(self, partitions: Iterable[int], timeout: float = REQUEST_TIMEOUT) -> dict[int, int]:
        return high_watermarks(self.cluster, self.topic, partitions, timeout)

    def assign(self, offsets: Mapping[int, int]) -> None:
        self.forget_assignment()
        self.consumer.assign([self.place(*start) for start in offsets.items()])

    def forget_assignment(self) -> None:
        self.pause_only(())
        self.at_end.clear()

    def pause_only(self, partitions: Iterable[int]) -> None:
        wanted = set(partitions)
        changes = (
            (self.consumer.pause, wanted - self.paused),
            (self.consumer.resume, self.paused - wanted),
        )
        for change, which in changes:
            if which:
                change([self.place(partition) for partition in which])
        self.paused = wanted

    def poll(self, count: int, timeout: float) -> dict[int, list[Message]]:
        """By partition: up to `count` messages, or what comes within `timeout` seconds."""
        return self._poll(self.consumer, self.at_end, count, timeout)

    def read(self, partition: int, start: int, end: int) -> Iterator[Message]:
        """The messages from `start` to before `end`. One reading ends when the next begins."""
        return (message for _, message in self._scan({partition: range(start, end)}))

    def last(self, partition: int, before: int | None = None) -> Message | None:
        """Offsets have gaps, so this looks back in growing strides."""
        low, high = self.bounds(partition)
        end, stride = high if before is None else min(before, high), 4
        while end > low:
            start, found = max(low, end - stride), None
            for found in self.read(partition, start, end):  # noqa: B007
                pass
            if found is not None:
                return found
            end, stride = start, 4 * stride
        return None

    def lasts(self, partitions: Iterable[int]) -> dict[int, Message]:
        """The last message of each partition that has any. Quicker than `last` for each."""
        spans = {partition: range(*self.bounds(partition)) for partition in partitions}
        # Mostly it is followed by one transaction marker, or by none.
        tails = {partition: span[-2:] for partition, span in spans.items() if span}
        found = dict(self._scan(tails))
        for partition in tails.keys() - found.keys():
            if message := self.last(partition, tails[partition].start):
                found[partition] = message
        return found

    def bounds(self, partition: int) -> tuple[int, int]:
        """The first offset, and the one after the last that can be read."""
        return retry(lambda: self._bounds(partition), self._leader_of(partition))

    def has_caught_up(self, partitions: Iterable[int]) -> bool:
        """Asks the broker, since silence may also mean that it is away."""
        try:
            ends = self.ends(partitions, timeout=1)
        except KafkaException:
            return False
        return all(self.at_end.get(partition, -1) >= end for partition, end in ends.items())

    def high_watermark(self, partition: int) -> int:
        """As of the last fetch, and negative before the first. Open transactions are within it."""
        return self.consumer.get_watermark_offsets(self.place(partition), cached=True)[1]

    def is_blocked(self, partition: int) -> bool:
        """Whether it only seems to have ended, at the start of a transaction that is still open."""
        return partition in self.at_end and self.at_end[partition] < self.high_watermark(partition)

    def lag(self, positions: Mapping[int, int]) -> int:
        """How many offsets beyond `positions` could be read now, as of the last fetch."""
        unfinished = positions.keys() - self.at_end.keys()
        return sum(max(0, self.high_watermark(p) - positions[p]) for p in unfinished)

    def _scanning(self) -> Consumer:
        if self._scanner is None:
            self._scanner = self.cluster.consumer(self.cluster.topic("reader"), tuning=_SCANNING)
        return self._scanner

    def _scan(self, spans: Mapping[int, range]) -> Iterator[tuple[int, Message]]:
        if not (unread := {partition for partition, span in spans.items() if span}):
            return
        consumer, at_end = self._scanning(), dict[int, int]()
        consumer.assign([self.place(partition, spans[partition].start) for partition in unread])
        scan = self._current_scan = object()
        try:
            while unread:
                with waits.waiting_for(self._leader_of(min(unread))):
                    found: dict[int, list[Message]] = {}
                    while not found and unread.isdisjoint(at_end):
                        found = self._poll(consumer, at_end, 1000, 0.005)
                for partition, messages in found.items():
                    end = spans[partition].stop
                    yield from ((partition, m) for m in messages if offset_of(m) < end)
                    if offset_of(messages[-1]) + 1 >= end:
                        unread.discard(partition)
                unread -= at_end.keys()
        finally:
            # One that was left unfinished may get here long after the next has begun.
            if self._current_scan is scan:
                consumer.unassign()

    def _poll(
        self, consumer: Consumer, at_end: dict[int, int], count: int, timeout: float
    ) -> dict[int, list[Message]]:
        messages = consumer.consume(min(count, _LARGEST_POLL), timeout)
        # These loops run in C, as there may be a message for each transfer.
        if notices := list(filter(Message.error, messages)):
            messages = list(filterfalse(Message.error, messages))
        for notice in notices:
            self._note(notice, at_end)
        found: dict[int, list[Message]] = {}
        for partition, run in groupby(messages, self.partition_of):
            found.setdefault(partition or 0, []).extend(run)
        for partition, messages in found.items():
            if at_end.get(partition, -1) <= offset_of(messages[-1]):
                at_end.pop(partition, None)
        return found

    def _leader_of(self, partition: int) -> str:
        return f"the broker that leads {self.name_of(partition)}"

    def _bounds(self, partition: int) -> tuple[int, int]:
        consumer, place = self._scanning(), self.place(partition)
        try:
            return consumer.get_watermark_offsets(place, REQUEST_TIMEOUT)
        except KafkaException as error:
            if error.args[0].code() == KafkaError._UNKNOWN_PARTITION:
                # It may have been added since this consumer last asked.
                consumer.list_topics(place.topic, REQUEST_TIMEOUT)
            raise

    def _note(self, notice: Message, at_end: dict[int, int]) -> None:
        error, partition = cast(KafkaError, notice.error()), self.partition_of(notice) or 0
        if error.code() == KafkaError._PARTITION_EOF:
            at_end[partition] = offset_of(notice)
            return
        if error.code() in (KafkaError._AUTO_OFFSET_RESET, KafkaError.OFFSET_OUT_OF_RANGE):
            raise OffsetGoneError(
                f"{self.name_of(partition)} no longer has the next message to read"
            )
        if error.code() == KafkaError._FATAL or error.fatal():
            raise ExpelledError(f"the consumer of {self.topic} lost its place in its group")
        if not is_transient(error) and error.code() != KafkaError._MAX_POLL_EXCEEDED:
            raise BrokerError(f"cannot read {self.topic}: {self.cluster.explain(error)}")


def offset_of(message: Message) -> int:
    return message.offset() or 0


def header_of(message: Message, name: str) -> bytes | None:
    value = dict(message.headers() or ()).get(name)
    return value if isinstance(value, bytes) else None
