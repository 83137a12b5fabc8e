"""Where the topics are, and how to make clients for them."""

import difflib
import logging
import re
import time
import weakref
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any, TypeVar

from confluent_kafka import KafkaError, KafkaException
from confluent_kafka.cimpl import NewTopic

from eddyline.errors import BrokerError, SettingsError
from eddyline.kafka import MESSAGE_LIMIT
from eddyline.kafka.clients import AdminClient, Consumer, Probed, Producer
from eddyline.kafka.oauth import TokenSource

log = logging.getLogger(__name__)

Client = TypeVar("Client", Consumer, Producer, AdminClient)

REQUEST_TIMEOUT = 10.0
"""Seconds to wait for one answer from the broker."""

_SECRET_SETTING = re.compile(r"password|secret|passphrase|\.pem$|token|jaas|oauthbearer\.config")
_CONNECTION_ERRORS = (KafkaError._TRANSPORT, KafkaError._ALL_BROKERS_DOWN, KafkaError._RESOLVE)
_SECONDS_BETWEEN_WARNINGS = 10

_COMMON: dict[str, Any] = {
    "log_level": 2,
    # Half of this also passes between a new client's first connection and its second.
    "reconnect.backoff.ms": 20,
    "reconnect.backoff.max.ms": 1000,
    "socket.nagle.disable": True,
    # With the default, which bootstraps again once all brokers are down, a transactional producer
    # of librdkafka 2.16 hangs for good after they come back.
    "metadata.recovery.strategy": "none",
}
_CONSUMER = {
    # The default sleeps for a second whenever the queue has filled.
    "fetch.queue.backoff.ms": 5,
    "fetch.wait.max.ms": 100,
    "queued.max.messages.kbytes": 16 * 1024,
    "session.timeout.ms": 10_000,
    "heartbeat.interval.ms": 1000,
    # Or a group would learn of an added partition only after five minutes.
    "topic.metadata.refresh.interval.ms": 10_000,
}
_PRODUCER = {
    "linger.ms": 0,
    # A transaction that starts right after another is told to retry.
    "retry.backoff.ms": 5,
    "queue.buffering.max.kbytes": 64 * 1024,
}
# Nothing shows before the commit, which sends at once whatever lingers.
_TRANSACTIONAL_PRODUCER = _PRODUCER | {"linger.ms": 100}


@dataclass
class Cluster:
    """`settings` go to librdkafka as they are, save for those on which the guarantees rest."""

    broker: str
    name: str = "eddyline"
    settings: Mapping[str, str] = field(default_factory=dict, repr=False)
    input_topic: str | None = None
    creates_topics: bool = True
    """librdkafka's built-in cluster makes topics on first use, and cannot be asked to."""
    message_limit: int = MESSAGE_LIMIT
    """The most bytes in a message's value. `fit_messages_to` lowers it."""
    further_input_topics: Sequence[str] = ()
    token_source: TokenSource | None = field(default=None, repr=False)
    alert_copies: Mapping[str, Callable[[bytes], bytes]] = field(default_factory=dict, repr=False)
    """Further topics that get each alert, and how each rewrites its JSON."""
    _overridden: set[str] = field(default_factory=set, init=False, repr=False)
    _trouble: str = field(default="", init=False)
    _warned_at: float = field(default=0, init=False)
    _clients: set[weakref.ref[Probed]] = field(default_factory=set, init=False, repr=False)

    def __post_init__(self) -> None:
        for name in filter(None, [self.name or " ", self.input_topic, *self.further_input_topics]):
            if not re.fullmatch(r"[A-Za-z0-9._-]{1,200}", name):
                raise SettingsError(f"{name!r} cannot name a topic: use letters, digits and . _ -")

    def topic(self, role: str) -> str:
        own = self.input_topic if role == "transactions" else None
        return own or f"{self.name}.{role}"

    @property
    def input_topics(self) -> list[str]:
        return list(dict.fromkeys([self.topic("transactions"), *self.further_input_topics]))

    def require_topics(self, topics: Iterable[str]) -> None:
        """A misspelt topic, once created, would be waited on for ever."""
        for topic in topics:
            if not self.partitions(topic):
                known = self.admin.list_topics(timeout=REQUEST_TIMEOUT).topics
                near = "".join(
                    f" (there is {t})" for t in difflib.get_close_matches(topic, known, 1)
                )
                raise SettingsError(
                    f"there is no topic {topic}{near}: check --input-topic, "
                    "or create it with `eddyline run --create-topics-only`"
                )

    def consumer(
        self,
        group: str,
        required: Mapping[str, Any] | None = None,
        *,
        tuning: Mapping[str, Any] | None = None,
    ) -> Consumer:
        """The user's settings rank above `tuning`, and below what is `required`."""
        guarantees = {
            "group.id": group,
            "isolation.level": "read_committed",
            "enable.auto.commit": False,
            "enable.auto.offset.store": False,
            "enable.partition.eof": True,
            "auto.offset.reset": "error",
        }
        return self._client(
            Consumer, {**_CONSUMER, **(tuning or {})}, {**guarantees, **(required or {})}
        )

    def producer(self, required: Mapping[str, Any] | None = None) -> Producer:
        required = {"enable.idempotence": True, **(required or {})}
        tuning = _TRANSACTIONAL_PRODUCER if "transactional.id" in required else _PRODUCER
        fitted = {
            # The broker's limit applies to a whole batch of messages.
            "batch.size": self.message_limit,
            # A deleted topic must not come back, empty and with the broker's defaults.
            "allow.auto.create.topics": not self.creates_topics,
        }
        return self._client(Producer, tuning | fitted, required)

    def fit_messages_to(self, limits: Iterable[int]) -> None:
        """Keeps within these limits of topics, and the client's own, leaving room for headers."""
        own = int(self.settings.get("message.max.bytes", 1_000_000))
        self.message_limit = min(self.message_limit, *(9 * size // 10 for size in (own, *limits)))

    def new_admin(self) -> AdminClient:
        # Or asking about a topic would have the broker create it.
        required = {"allow.auto.create.topics": not self.creates_topics, "error_cb": self._note}
        return self._client(AdminClient, {}, required)

    def clients(self) -> list[Probed]:
        """All that were made here and are still about. Any thread may ask."""
        return [client for held in self._clients.copy() if (client := held()) is not None]

    def connect(self) -> None:
        """Says at once, and why, if the broker cannot be used."""
        deadline = time.monotonic() + REQUEST_TIMEOUT
        while time.monotonic() < deadline and "authentication" not in self._trouble.lower():
            try:
                self.admin.list_topics(timeout=1)
                return
            except KafkaException:
                self.admin.poll(0)
        cause = f" ({self._trouble})" if self._trouble else ""
        raise BrokerError(
            f"cannot reach Kafka at {self.broker}{cause}. "
            "Check --broker and --kafka, or start one with `eddyline broker`"
        )

    def partitions(self, topic: str, timeout: float = REQUEST_TIMEOUT) -> int:
        """0 if there is no such topic."""
        found = self.admin.list_topics(topic, timeout=timeout).topics.get(topic)
        return len(found.partitions) if found else 0

    def ensure_topic(
        self, topic: str, partitions: int, config: Mapping[str, str] | None = None
    ) -> int:
        """Creates it if it is missing, and gives the number of partitions that it has."""
        if existing := self.partitions(topic):
            return existing
        wanted = NewTopic(topic, partitions, replication_factor=-1, config=dict(config or {}))
        try:
            self.admin.create_topics([wanted])[topic].result()
        except KafkaException as error:
            if error.args[0].code() != KafkaError.TOPIC_ALREADY_EXISTS:
                raise BrokerError(
                    f"cannot create the topic {topic}: {self.explain(error)}"
                ) from error
        deadline = time.monotonic() + REQUEST_TIMEOUT
        while not (existing := self.partitions(topic)):
            if time.monotonic() > deadline:
                raise BrokerError(f"the topic {topic} was created, but the broker does not list it")
            time.sleep(0.02)
        return existing

    def explain(self, error: KafkaException | KafkaError) -> str:
        cause = error.args[0] if isinstance(error, KafkaException) else error
        text = cause.str() if isinstance(cause, KafkaError) else str(cause)
        for key, value in self.settings.items():
            if value and _SECRET_SETTING.search(key):
                text = text.replace(value, "[secret]")
        return text

    @cached_property
    def admin(self) -> AdminClient:
        return self.new_admin()

    def _client(
        self, kind: type[Client], tuning: Mapping[str, Any], required: Mapping[str, Any]
    ) -> Client:
        if reserved := self.settings.keys() & {"group.id", "transactional.id"}:
            raise SettingsError(f"--kafka cannot set {min(reserved)}: it follows from --name")
        own: dict[str, Any] = {"bootstrap.servers": self.broker, "error_cb": self._warn}
        if source := self.token_source:
            tuning = {"security.protocol": "SASL_SSL", **tuning}
            own |= {"sasl.mechanism": "OAUTHBEARER", "oauth_cb": lambda _: source()}
        try:
            client = kind({**_COMMON, **tuning, **self.settings, **own, **required})
        except KafkaException as error:
            raise SettingsError(f"a Kafka setting is wrong: {self.explain(error)}") from None
        self._warn_of_overridden(required)
        self._clients.add(weakref.ref(client, self._clients.discard))
        return client

    def _warn_of_overridden(self, required: Mapping[str, Any]) -> None:
        for key in self.settings.keys() & required.keys() - self._overridden:
            # A consumer that asks only for offsets reads no message.
            if required[key] == "read_uncommitted":
                continue
            if self.settings[key].lower() != str(required[key]).lower():
                self._overridden.add(key)
                log.warning(
                    "warning: --kafka %s is ignored where the guarantees need %s",
                    key,
                    required[key],
                )

    def _note(self, error: KafkaError) -> None:
        if error.code() != KafkaError._ALL_BROKERS_DOWN:
            self._trouble = self.explain(error)

    def _warn(self, error: KafkaError) -> None:
        now = time.monotonic()
        if now - self._warned_at > _SECONDS_BETWEEN_WARNINGS and not error.fatal():
            self._warned_at = now
            is_away = error.code() in _CONNECTION_ERRORS
            log.warning(
                "%s: %s", "Waiting for the broker" if is_away else "Kafka", self.explain(error)
            )
