"""Reads the ledger: the accepted transfers in the order applied, which rebuild any graph."""

import json
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property, lru_cache

import pyarrow as pa
from confluent_kafka import Message

from eddyline.errors import StateError
from eddyline.features.graph import WindowGraph
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.reader import Reader, offset_of
from eddyline.wire import arrow
from eddyline.wire.tags import Tag, origin_of

PARTITION = 0
_OFFSETS_WORTH_A_PROBE = 16


class Entry:
    """One message of the ledger."""

    def __init__(self, message: Message) -> None:
        self.message = message
        self.offset = offset_of(message)
        self.tag = Tag.of(message)

    @property
    def position(self) -> "Position":
        return Position(self.offset, self.tag)

    @property
    def origin(self) -> str:
        return origin_of(self.message)

    @cached_property
    def transfers(self) -> pa.RecordBatch:
        return arrow.decode(self.message.value(), "ledger", self.origin)

    def transfers_for(self, graph: WindowGraph) -> pa.RecordBatch:
        """Checked to be exactly what `graph` must take next."""
        if self.tag.first != graph.next_sequence:
            raise StateError(
                f"{self.origin} starts at transfer {self.tag.first}, where "
                f"{graph.next_sequence} was due: the ledger has had two writers, or lost messages. "
                "Start again under a new --name"
            )
        return self.transfers


@dataclass(frozen=True)
class Position:
    """A graph's place in the ledger: just after the entry at `offset`."""

    offset: int
    tag: Tag


class Ledger(Reader):
    def __init__(self, cluster: Cluster) -> None:
        super().__init__(cluster, cluster.topic("ledger"))

    def span(self) -> range:
        return range(*self.bounds(PARTITION))

    def entries(self, start: int, end: int) -> Iterator[Entry]:
        return map(Entry, self.read(PARTITION, start, end))

    def entry_before(self, offset: int) -> Entry | None:
        message = self.last(PARTITION, offset)
        return None if message is None else Entry(message)

    def first_entry(self) -> Entry | None:
        return next(self.entries(*self.bounds(PARTITION)), None)

    def locate(self, sequence: int) -> int:
        """An offset shortly before that transfer or, if it is gone, the first that is left."""
        if sequence == 0:
            return self.span().start
        return self.bisect(lambda entry: entry.tag.first <= sequence)

    def bisect(self, is_before: Callable[[Entry], bool]) -> int:
        """An offset at or shortly before the last entry that `is_before`, or else the first."""
        low, high = self.bounds(PARTITION)
        while high - low > _OFFSETS_WORTH_A_PROBE:
            middle = (low + high) // 2
            entry = next(self.entries(middle, high), None)
            low, high = (middle, high) if entry and is_before(entry) else (low, middle)
        return low

    def follow_from(self, offset: int) -> None:
        self.assign({PARTITION: offset})

    def next_entry(self, timeout: float) -> Entry | None:
        messages = self.poll(1, timeout).get(PARTITION)
        return Entry(messages[0]) if messages else None


def settings_of(batch: pa.RecordBatch) -> FeatureSettings:
    return _parsed(arrow.stored_settings(batch))


def mismatch(stored: FeatureSettings, wanted: FeatureSettings) -> StateError:
    return StateError(
        f"this stream has other feature settings ({stored.differences(wanted)}). Run with the "
        "settings or model that it has, change them in place with --rebuild on replica 0, or start "
        "a new graph with a new --name and --state, reading the same --input-topic"
    )


@lru_cache(maxsize=4)
def _parsed(stored: bytes) -> FeatureSettings:
    return FeatureSettings.from_dict(json.loads(stored))
