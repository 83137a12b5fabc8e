"""librdkafka's clients, which another thread can ask whether they still reach the cluster."""

import threading
from typing import Any

import confluent_kafka
import confluent_kafka.admin
from confluent_kafka import KafkaError, KafkaException


class Probed:
    def reaches(self: Any, topic: str, seconds: float) -> bool:
        """The topic must exist, or asking could create it."""
        try:
            self.list_topics(topic, timeout=seconds)
        except KafkaException as error:
            return error.args[0].code() not in (KafkaError._TIMED_OUT, KafkaError._TRANSPORT)
        return True


class Producer(confluent_kafka.Producer, Probed):
    pass


class AdminClient(confluent_kafka.admin.AdminClient, Probed):
    pass


class Consumer(confluent_kafka.Consumer, Probed):
    def __init__(self, settings: dict[str, Any]) -> None:
        super().__init__(settings)
        # Closing frees what a probe is using.
        self._closing = threading.Lock()
        self._is_closed = False

    def reaches(self, topic: str, seconds: float) -> bool:
        """One that is closed has no need to."""
        with self._closing:
            return self._is_closed or super().reaches(topic, seconds)

    def close(self) -> None:
        with self._closing:
            self._is_closed = True
        super().close()
