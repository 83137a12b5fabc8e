"""The score stage: features in, scores and alerts out."""

import time
import uuid
from collections.abc import Iterator, Mapping
from contextlib import contextmanager

import pyarrow as pa
from confluent_kafka import Message

from eddyline.alerts.detector import Detector, encode_alert
from eddyline.durations import SECOND
from eddyline.errors import SettingsError
from eddyline.features.inputs import clear_of
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import AbortedError, FencedError, Place
from eddyline.kafka.reader import ExpelledError, offset_of
from eddyline.wire import arrow
from eddyline.wire.tags import Tag, origin_of
from eddyline.worker.ledger import settings_of
from eddyline.worker.membership import Delivery, Membership
from eddyline.worker.metrics import Metrics
from eddyline.worker.options import WorkerOptions
from eddyline.worker.stage import Stage
from eddyline.worker.witness import Witness, Witnesses

# A nameless scorer has no successor to end its transaction, which holds up readers until then.
_NAMELESS_TIMEOUT_SECONDS = 15
_NAMED_TIMEOUT_SECONDS = 600


class Scorer(Stage[Delivery]):
    name = "score"

    def __init__(
        self, cluster: Cluster, options: WorkerOptions, metrics: Metrics, detector: Detector
    ) -> None:
        super().__init__(cluster, options, metrics)
        self._detector = detector
        self._group = f"{cluster.name}.score" + (
            f"-{detector.fingerprint}" if options.rescore else ""
        )
        named = {b"eddyline.model": detector.name.encode()}
        self._encoder = arrow.Encoder(arrow.metadata("scores") | named)

    def start(self) -> None:
        name = self.options.scorer
        if name:
            self.open_publisher(f"{self._group}-{name}", _NAMED_TIMEOUT_SECONDS)
        else:
            timeout = _NAMELESS_TIMEOUT_SECONDS + self.options.commit_interval // SECOND
            self.open_publisher(f"{self._group}-{uuid.uuid4().hex}", timeout)
        self._offsets: dict[Place, int] = {}
        self._committed: set[Place] = set()
        self._has_failed = False
        self._score_partitions = self.cluster.partitions(self.cluster.topic("scores"))
        self._witnesses = Witnesses(self.cluster, self._detector.settings)
        self.resources.callback(self._witnesses.close)
        self._member = Membership(self.cluster, self._group, self.commit, self.options)
        self.resources.callback(self._member.close)

    def read(self) -> Delivery | None:
        try:
            delivery = self._member.poll()
        except ExpelledError as error:
            # A broker's restart can cause this too. If it was a replacement, `start` will learn so.
            raise AbortedError(str(error)) from error
        self.metrics.set_lag(self.name, self._member.lag)
        return delivery

    def is_idle(self, seconds: float) -> bool:
        return (
            time.monotonic() - self._member.last_heard >= seconds and self._member.has_caught_up()
        )

    def has_read(self, written: Mapping[Place, int]) -> bool:
        features = self.cluster.topic("features")
        return self._member.has_read(
            {p: offset for (topic, p), offset in written.items() if topic == features}
        )

    def process(self, batch: Delivery) -> None:
        """Scores and alerts commit as one, with the offsets of their features."""
        self.is_behind = len(batch.messages) > 1 and self.metrics.lag(self.name) > 32
        for tag, message in batch.messages if batch.term == self._member.term else ():
            enriched = arrow.decode(message.value(), "features", origin_of(message))
            self._check(enriched)
            # A long replay must not run out the time of an open transaction.
            witness = self._witnesses.reaching(tag, before_replay=self.commit)
            with self._own_turn():
                if batch.term != self._member.term:
                    return
                self._score(tag, message, enriched, witness)

    def commit(self) -> None:
        if self.publisher.open_since is None:
            return
        with self._member.polling, self._own_turn():
            # A rebalance may have committed meanwhile.
            if self.publisher.open_since is not None:
                self.publisher.commit(self._member.consumer, self._offsets)
                self._committed.update(self._offsets)
                self._offsets = {}

    @contextmanager
    def _own_turn(self) -> Iterator[None]:
        with self._member.lock:
            # A rebalance on the other thread must not commit half a message's output.
            if self._has_failed:
                raise AbortedError("the transaction has failed")
            try:
                yield
            except Exception as error:
                self._has_failed = True
                # Nobody else has a nameless scorer's identity, so its transaction timed out.
                if isinstance(error, FencedError) and not self.options.scorer:
                    raise AbortedError("the transaction timed out") from error
                raise

    def _score(
        self, tag: Tag, message: Message, enriched: pa.RecordBatch, witness: Witness
    ) -> None:
        scored, ids = self._detector.score(enriched, threads=1), enriched["id"]
        for alert in self._detector.alerts(
            scored, lambda row: witness.evidence(tag, row, ids[row].as_py())
        ):
            self.publisher.send((self.cluster.topic("alerts"), 0), encode_alert(alert))
        partition = message.partition() or 0
        source = (self.cluster.topic("features"), partition)
        if source not in self._committed:
            # Without an offset, a restart goes by the scores, and takes their alerts for sent.
            self.publisher.order_barrier()
        self._send_scores(tag, scored.scores, partition)
        self._offsets[source] = offset_of(message) + 1
        self.metrics.observe_scored(scored.scores)

    def _send_scores(self, tag: Tag, scores: pa.RecordBatch, partition: int) -> None:
        model = pa.repeat(self._detector.name, scores.num_rows)
        scores = clear_of(scores, ["model"]).append_column("model", model)
        place = (self.cluster.topic("scores"), partition % self._score_partitions)
        self.send_rows(place, scores, tag, self._encoder)

    def _check(self, enriched: pa.RecordBatch) -> None:
        topic, stored, wanted = (
            self.cluster.topic("features"),
            settings_of(enriched),
            self._detector.settings,
        )
        if stored != wanted:
            raise SettingsError(
                f"{topic} does not match the features to score ({stored.differences(wanted)}). "
                "Train with the stream's settings, or enrich again under a new --name"
            )
        for name in self._detector.extra_columns:
            if enriched.schema.get_field_index(name) < 0:
                raise SettingsError(
                    f"the model needs '{name}', which {topic} does not carry. Enrich with "
                    f"--keep {name} under a new --name, or train with --exclude {name}"
                )
