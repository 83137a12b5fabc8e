"""Waiting out a broker that is away, or slow."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from confluent_kafka import KafkaError, KafkaException, Producer

from eddyline.kafka import waits

T = TypeVar("T")

_TRANSIENT = {
    KafkaError._ALL_BROKERS_DOWN,
    KafkaError._DESTROY_BROKER,
    KafkaError._TIMED_OUT,
    KafkaError._TIMED_OUT_QUEUE,
    KafkaError._TRANSPORT,
    KafkaError._UNKNOWN_PARTITION,
    KafkaError._WAIT_COORD,
    KafkaError.BROKER_NOT_AVAILABLE,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.FENCED_LEADER_EPOCH,
    KafkaError.KAFKA_STORAGE_ERROR,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.NETWORK_EXCEPTION,
    KafkaError.NOT_COORDINATOR,
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.OFFSET_NOT_AVAILABLE,
    KafkaError.REPLICA_NOT_AVAILABLE,
    KafkaError.REQUEST_TIMED_OUT,
    KafkaError.UNKNOWN_LEADER_EPOCH,
    KafkaError.UNSTABLE_OFFSET_COMMIT,
}


def is_transient(error: KafkaError) -> bool:
    if error.fatal() or error.txn_requires_abort():
        return False
    return error.retriable() or error.code() in _TRANSIENT


def retry(request: Callable[[], T], waiting_for: str) -> T:
    """Repeats the request for as long as its failure is transient. The wait is on show."""
    with waits.waiting_for(waiting_for):
        while True:
            try:
                return request()
            except KafkaException as error:
                if not is_transient(error.args[0]):
                    raise
                time.sleep(0.05)


def produce_when_there_is_room(
    producer: Producer, place: tuple[str, int], value: bytes, **options: Any
) -> None:
    def has_room() -> bool:
        try:
            producer.produce(place[0], value, partition=place[1], **options)
        except BufferError:
            return False
        return True

    if not has_room():
        with waits.waiting_for(f"the broker to take what was sent to {place[0]}"):
            while not has_room():
                producer.poll(0.01)
