"""Writes messages, and commits them together with the offsets that they came from."""

import time
from collections.abc import Callable, Iterator, Mapping
from contextlib import closing, contextmanager
from typing import Any

from confluent_kafka import Consumer, KafkaError, KafkaException, Message, TopicPartition

from eddyline.errors import BrokerError
from eddyline.kafka import waits
from eddyline.kafka.cluster import REQUEST_TIMEOUT, Cluster
from eddyline.kafka.reader import offset_of
from eddyline.kafka.retrying import produce_when_there_is_room, retry

Place = tuple[str, int]
"""A topic and partition."""

_FENCED = (KafkaError._FENCED, KafkaError.PRODUCER_FENCED, KafkaError.INVALID_PRODUCER_EPOCH)
# These would only happen again.
_REFUSED = (
    KafkaError.MSG_SIZE_TOO_LARGE,
    KafkaError.INVALID_RECORD,
    KafkaError.TRANSACTIONAL_ID_AUTHORIZATION_FAILED,
    KafkaError.TOPIC_AUTHORIZATION_FAILED,
    KafkaError.GROUP_AUTHORIZATION_FAILED,
)
_PURGED = (KafkaError._PURGE_QUEUE, KafkaError._PURGE_INFLIGHT)
_EXPIRED = KafkaError(KafkaError.INVALID_PRODUCER_ID_MAPPING).str()
_COORDINATOR = "the transaction coordinator"
_FIRST_CONTACT = (
    f"{_COORDINATOR}. There is none while transaction.state.log.replication.factor exceeds the "
    "number of brokers; --guarantee at-least-once needs none"
)


class AbortedError(BrokerError):
    """What was sent since the last commit is void. Work must start over from committed state."""


class ExpiredError(AbortedError):
    """The broker has forgotten an idle transactional id. Only a new producer can use it again."""


class TimeoutTooLongError(BrokerError):
    """The broker allows no transaction to last that long."""


class FencedError(BrokerError):
    """Another process has taken this one's place."""


class Publisher:
    """At least once: messages show as they are sent, and offsets are saved once they are safe."""

    def __init__(self, cluster: Cluster, required: Mapping[str, Any] | None = None) -> None:
        self._cluster = cluster
        self._producer = cluster.producer(required or {"message.timeout.ms": 0})
        self._failure: KafkaError | None = None
        self.delivered: dict[Place, int] = {}
        """The offset after the last message that each partition has taken."""
        self.open_since: float | None = None
        """When the first message not yet committed was sent."""

    def send(
        self,
        place: Place,
        value: bytes,
        *,
        key: bytes | None = None,
        headers: Mapping[str, bytes] | None = None,
        on_delivery: Callable[[int], None] | None = None,
    ) -> None:
        """Blocks while the queue is full, which is what holds a fast reader back."""

        def delivered(error: KafkaError | None, message: Message) -> None:
            if error is not None:
                self._failure = self._failure or error
                return
            self.delivered[place] = offset_of(message) + 1
            if on_delivery:
                on_delivery(offset_of(message))

        with self._failures_explained():
            self.begin()
            produce_when_there_is_room(
                self._producer,
                place,
                value,
                key=key,
                headers=dict(headers or {}),
                on_delivery=delivered,
            )

    def begin(self) -> None:
        self.open_since = self.open_since or time.monotonic()

    def flush(self) -> None:
        with self._failures_explained(), waits.waiting_for("the broker to take what was sent"):
            while self._producer.flush(1):
                pass
            if self._failure is not None:
                raise KafkaException(self._failure)

    def order_barrier(self) -> None:
        """What is sent from now on cannot outlive what was sent before."""
        self.flush()

    def commit(self, consumer: Consumer, offsets: list[TopicPartition]) -> None:
        """Saves `offsets` for the consumer's group, with all that has been sent."""
        self.flush()
        with self._failures_explained():
            self._commit(consumer, offsets)
        self.open_since = None

    def abort(self) -> None:
        self._producer.purge()
        self._producer.flush(REQUEST_TIMEOUT)
        self._reset()

    def _commit(self, consumer: Consumer, offsets: list[TopicPartition]) -> None:
        if offsets:
            retry(
                lambda: consumer.commit(offsets=offsets, asynchronous=False),
                "the group coordinator",
            )

    def _reset(self) -> None:
        self._failure, self.open_since = None, None
        self.delivered.clear()

    @contextmanager
    def _failures_explained(self) -> Iterator[None]:
        try:
            yield
        except KafkaException as error:
            raise self._explained(self._failure or error.args[0]) from error
        except SystemError as error:
            # How confluent-kafka reports a fatal error met while it serves other callbacks.
            if not isinstance(error.__cause__, KafkaException):
                # At times it loses the error. Starting over finds out whether this was fencing.
                raise AbortedError("the Kafka client failed without saying why") from error
            raise self._explained(error.__cause__.args[0]) from error

    def _explained(self, error: KafkaError) -> BrokerError:
        cause = self._cluster.explain(error)
        if error.code() == KafkaError.FENCED_INSTANCE_ID or "group.instance.id" in cause:
            # A broker's restart can cause this too. Only the transactional id tells for sure.
            return AbortedError("the consumer lost its place in its group")
        if error.code() == KafkaError.INVALID_PRODUCER_ID_MAPPING or _EXPIRED in cause:
            return ExpiredError("the broker has forgotten this worker's idle transactional id")
        if error.code() == KafkaError.INVALID_TRANSACTION_TIMEOUT:
            return TimeoutTooLongError(
                "transaction.timeout.ms is above the broker's transaction.max.timeout.ms"
            )
        if error.code() in _FENCED or "fenced" in cause.lower():
            return FencedError(
                "this worker is fenced: another has started under its name, "
                "or its transaction timed out. Nothing that it had not committed will be seen"
            )
        kind = BrokerError if error.fatal() or error.code() in _REFUSED else AbortedError
        return kind(f"cannot write to Kafka: {cause}")


class TransactionalPublisher(Publisher):
    """Exactly once. Making one fences any other of the same `identity`, and aborts its work."""

    def __init__(self, cluster: Cluster, identity: str, timeout_ms: int) -> None:
        required = {"transactional.id": identity, "transaction.timeout.ms": timeout_ms}
        super().__init__(cluster, required)
        with self._failures_explained():
            # Unconnected, it would look for its coordinator only half a second later. The first
            # request goes to the bootstrap address, and only the second to a broker that stays.
            for _ in range(2):
                retry(
                    lambda: self._producer.list_topics(cluster.topic("ledger"), REQUEST_TIMEOUT),
                    "the broker",
                )
            retry(lambda: self._producer.init_transactions(REQUEST_TIMEOUT), _FIRST_CONTACT)

    def begin(self) -> None:
        if self.open_since is None:
            self._producer.begin_transaction()
        super().begin()

    def check_not_fenced(self, topic: str) -> None:
        """The broker tells only within a transaction, so this starts one and takes it back."""
        with closing(self._cluster.consumer(self._cluster.topic("reader"))) as nobody:
            offsets, group = [TopicPartition(topic, 0, 0)], nobody.consumer_group_metadata()
            with self._failures_explained():
                self.begin()
                self._send_offsets(offsets, group)
        self.abort()

    def _explained(self, error: KafkaError) -> BrokerError:
        if error.code() in _PURGED and self.open_since is not None:
            # A failed transaction drops its messages, and says why only at the next call.
            try:
                self._producer.begin_transaction()
            except KafkaException as failure:
                return AbortedError(str(super()._explained(failure.args[0])))
        return super()._explained(error)

    def order_barrier(self) -> None:
        """A transaction is all or nothing already."""

    def abort(self) -> None:
        self._failure = None
        with self._failures_explained():
            if self.open_since is not None:
                retry(lambda: self._producer.abort_transaction(REQUEST_TIMEOUT), _COORDINATOR)
        self._reset()

    def _commit(self, consumer: Consumer, offsets: list[TopicPartition]) -> None:
        self.begin()
        if offsets:
            self._send_offsets(offsets, consumer.consumer_group_metadata())
        retry(lambda: self._producer.commit_transaction(REQUEST_TIMEOUT), _COORDINATOR)

    def _send_offsets(self, offsets: list[TopicPartition], group: Any) -> None:
        # A call that takes a whole `REQUEST_TIMEOUT` is taken by the watchdog to hang.
        send = self._producer.send_offsets_to_transaction
        retry(lambda: send(offsets, group, REQUEST_TIMEOUT / 2), _COORDINATOR)
