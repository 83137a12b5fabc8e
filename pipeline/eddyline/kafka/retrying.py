"""Waiting out a broker that is away, or slow."""

import time
from collections.abc import Callable
from typing import Any, TypeVar

from confluent_kafka import KafkaError, KafkaException, Producer

T = TypeVar("T")

_PASSING = {
    KafkaError._ALL_BROKERS_DOWN,
    KafkaError._TIMED_OUT,
    KafkaError._TIMED_OUT_QUEUE,
    KafkaError._TRANSPORT,
    KafkaError._UNKNOWN_PARTITION,
    KafkaError._WAIT_COORD,
    KafkaError.COORDINATOR_LOAD_IN_PROGRESS,
    KafkaError.COORDINATOR_NOT_AVAILABLE,
    KafkaError.LEADER_NOT_AVAILABLE,
    KafkaError.NOT_COORDINATOR,
    KafkaError.NOT_LEADER_FOR_PARTITION,
    KafkaError.REQUEST_TIMED_OUT,
    KafkaError.UNSTABLE_OFFSET_COMMIT,
}


def is_passing(error: KafkaError) -> bool:
    if error.fatal() or error.txn_requires_abort():
        return False
    return error.retriable() or error.code() in _PASSING


def patiently(request: Callable[[], T]) -> T:
    """Repeats the request for as long as its failure is one that passes."""
    while True:
        try:
            return request()
        except KafkaException as error:
            if not is_passing(error.args[0]):
                raise
            time.sleep(0.05)


def produce_when_there_is_room(
    producer: Producer, place: tuple[str, int], value: bytes, **options: Any
) -> None:
    while True:
        try:
            return producer.produce(place[0], value, partition=place[1], **options)
        except BufferError:
            producer.poll(0.01)
