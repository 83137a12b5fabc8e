"""librdkafka's clients, which another thread can ask whether they still reach the cluster."""

import threading
from typing import Any

import confluent_kafka
import confluent_kafka.admin
from confluent_kafka import KafkaError, KafkaException, Message


class Probed:
    def reaches(self: Any, topic: str, seconds: float) -> bool:
        """The topic must exist, or asking could create it."""
        try:
            self.list_topics(topic, timeout=seconds)
        except KafkaException as error:
            return error.args[0].code() not in (KafkaError._TIMED_OUT, KafkaError._TRANSPORT)
        return True


class Producer(confluent_kafka.Producer, Probed):
    def __init__(self, settings: dict[str, Any]) -> None:
        super().__init__(settings)
        self._sending_offsets = threading.Lock()

    def send_offsets_to_transaction(self, *arguments: Any) -> None:
        """Once the group's coordinator has left the cluster, this hangs in spite of its timeout."""
        with self._sending_offsets:
            super().send_offsets_to_transaction(*arguments)

    def reaches(self, topic: str, seconds: float) -> bool:
        if not self._sending_offsets.acquire(timeout=seconds):
            return False
        self._sending_offsets.release()
        return super().reaches(topic, seconds)


class AdminClient(confluent_kafka.admin.AdminClient, Probed):
    pass


class Consumer(confluent_kafka.Consumer, Probed):
    def __init__(self, settings: dict[str, Any]) -> None:
        super().__init__(settings)
        self._probing = threading.Lock()
        self._is_closed = self._has_news = False

    def consume(self, num_messages: int = 1, timeout: float = -1) -> list[Message]:
        # It admits one thread at a time, and one that polls in a loop would never let a probe in.
        with self._probing:
            pass
        messages = super().consume(num_messages, timeout)
        self._has_news |= bool(messages)
        return messages

    def reaches(self, topic: str, seconds: float) -> bool:
        """One that has had news since it was last asked is not held up by a probe."""
        with self._probing:
            has_news, self._has_news = self._has_news, False
            return has_news or self._is_closed or super().reaches(topic, seconds)

    def close(self) -> None:
        # Closing frees what a probe is using.
        with self._probing:
            self._is_closed = True
        super().close()
