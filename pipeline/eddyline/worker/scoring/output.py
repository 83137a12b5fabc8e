"""Sends scores and alerts, for a scorer and for a replica that scores alike."""

from collections.abc import Iterable

import pyarrow as pa

from eddyline.alerts.detector import Alert, Detector, Scored, encode_alert
from eddyline.errors import SettingsError
from eddyline.features.inputs import clear_of
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import Place, Publisher
from eddyline.wire import arrow
from eddyline.wire.tags import Tag
from eddyline.worker.monitoring.metrics import Metrics


class ScoreOutput:
    def __init__(self, cluster: Cluster, detector: Detector, metrics: Metrics) -> None:
        self._cluster, self._metrics, self._model = cluster, metrics, detector.name
        metadata = arrow.metadata("scores") | {b"eddyline.model": detector.name.encode()}
        self._encoder = arrow.Encoder(metadata, limit=cluster.message_limit)
        self._partitions = cluster.partitions(cluster.topic("scores"))

    def send(
        self,
        publisher: Publisher,
        tag: Tag,
        partition: int,
        scored: Scored,
        alerts: Iterable[Alert],
    ) -> None:
        """`partition` is that of the transfers' features."""
        cluster, scores = self._cluster, scored.scores
        for alert in alerts:
            encoded = encode_alert(alert, cluster.message_limit)
            publisher.send((cluster.topic("alerts"), 0), encoded)
            for topic, rewrite in cluster.alert_copies.items():
                publisher.send((topic, 0), rewrite(encoded))
        if scores["alert"].true_count:
            # A restart may go by the scores, and take their alerts for sent.
            publisher.order_barrier()
        model = pa.repeat(self._model, scores.num_rows)
        rows = clear_of(scores, ["model"]).append_column("model", model)
        place = (cluster.topic("scores"), partition % self._partitions)
        send_rows(publisher, place, rows, tag, self._encoder)
        self._metrics.observe_scored(scores)


def send_rows(
    publisher: Publisher, place: Place, rows: pa.RecordBatch, tag: Tag, encoder: arrow.Encoder
) -> None:
    """In as many messages as it takes, each tagged with its part of `tag`'s transfers."""
    first = tag.first
    for part, message in encoder.encode(rows):
        publisher.send(place, message, headers=tag.of_part(first, part.num_rows).headers())
        first += part.num_rows


def check_columns(enriched: pa.RecordBatch, detector: Detector, topic: str) -> None:
    for name in detector.extra_columns:
        if enriched.schema.get_field_index(name) < 0:
            raise SettingsError(
                f"the model needs '{name}', which {topic} does not carry. Enrich with "
                f"--keep {name} first, or train with --exclude {name}"
            )
