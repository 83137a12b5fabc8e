"""Reads all the input topics as one, whose partitions are numbered through."""

from collections.abc import Iterable, Sequence

from confluent_kafka import OFFSET_INVALID, Message, TopicPartition

from eddyline.kafka.cluster import REQUEST_TIMEOUT, Cluster
from eddyline.kafka.metadata import group_offsets, high_watermarks
from eddyline.kafka.reader import Reader

# Saved progress holds these numbers. Those of the first topic are Kafka's own.
_NUMBERS_FOR_A_TOPIC = 1_000_000


class InputReader(Reader):
    def __init__(self, cluster: Cluster) -> None:
        self.topics = cluster.input_topics
        super().__init__(cluster, self.topics[0])
        if len(self.topics) > 1:
            self.partition_of = self._number_of

    def keep_order(self, earlier: Sequence[str]) -> None:
        """Topics that were read before keep their numbers, however they are listed now."""
        self.topics = list(dict.fromkeys([*earlier, *self.topics]))
        self.topic = self.topics[0]

    def numbers(self, topic: str, partitions: int) -> range:
        first = self.topics.index(topic) * _NUMBERS_FOR_A_TOPIC
        return range(first, first + partitions)

    def locate(self, number: int) -> tuple[str, int]:
        index, partition = divmod(number, _NUMBERS_FOR_A_TOPIC)
        return self.topics[index], partition

    def place(self, partition: int, offset: int = OFFSET_INVALID) -> TopicPartition:
        return TopicPartition(*self.locate(partition), offset)

    def ends(self, partitions: Iterable[int], timeout: float = REQUEST_TIMEOUT) -> dict[int, int]:
        places, ends = list(map(self.locate, partitions)), dict[int, int]()
        for topic in self.topics:
            own = [partition for name, partition in places if name == topic]
            found = high_watermarks(self.cluster, topic, own, timeout)
            ends |= {self._number(topic, partition): end for partition, end in found.items()}
        return ends

    def committed(self, group: str) -> dict[int, int]:
        cluster, offsets = self.cluster, dict[int, int]()
        for topic in self.topics:
            saved = group_offsets(cluster, group, topic, range(cluster.partitions(topic)))
            offsets |= {self._number(topic, own): place.offset for own, place in saved.items()}
        return offsets

    def _number(self, topic: str, partition: int) -> int:
        return self.numbers(topic, 0).start + partition

    def _number_of(self, message: Message) -> int:
        # An error may be of no topic.
        return self._number(message.topic() or self.topic, message.partition() or 0)
