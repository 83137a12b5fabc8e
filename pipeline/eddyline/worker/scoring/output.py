"""Sends features, scores and alerts, for a scorer and for a replica that scores alike."""

from collections.abc import Iterable, Sequence

import numpy as np
import pyarrow as pa

from eddyline.alerts.detector import Alert, Detector, Scored, encode_alert
from eddyline.errors import SettingsError
from eddyline.features.inputs import clear_of
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import Cluster
from eddyline.kafka.publisher import Place, Publisher
from eddyline.wire import arrow
from eddyline.wire.tags import Tag
from eddyline.worker.monitoring.metrics import Metrics
from eddyline.worker.options import WorkerOptions

# Its multiples are spread evenly over 64 bits, and fall in with no period of the traffic.
_GOLDEN_RATIO = np.uint64(0x9E3779B97F4A7C15)


class FeatureOutput:
    def __init__(self, cluster: Cluster, settings: FeatureSettings, options: WorkerOptions) -> None:
        self._topic, self._share = cluster.topic("features"), options.features_sample
        metadata = arrow.metadata("features", settings.to_dict())
        if self._share < 1:
            metadata |= arrow.sample_metadata(self._share)
        self._encoder = arrow.Encoder(metadata, options.compression, cluster.message_limit)

    def send(
        self,
        publisher: Publisher,
        tag: Tag,
        partition: int,
        enriched: pa.RecordBatch,
        scored: Scored | None,
    ) -> None:
        numbers: Sequence[int] = range(tag.first, tag.end)
        if scored and self._share < 1:
            # By the transfers' numbers, so that a replay picks the same.
            draws = np.arange(tag.first, tag.end, dtype=np.uint64) * _GOLDEN_RATIO
            is_alert = scored.scores["alert"].to_numpy(zero_copy_only=False)
            rows = np.flatnonzero((draws < int(self._share * 2**64)) | is_alert)
            enriched, numbers = enriched.take(rows), (tag.first + rows).tolist()
        _send_parts(
            publisher, (self._topic, partition), self._encoder.encode(enriched), tag, numbers
        )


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
        _send_parts(publisher, place, self._encoder.encode(rows), tag, range(tag.first, tag.end))
        self._metrics.observe_scored(scores)


def _send_parts(
    publisher: Publisher,
    place: Place,
    parts: Iterable[tuple[pa.RecordBatch, bytes]],
    tag: Tag,
    numbers: Sequence[int],
) -> None:
    """`numbers` are those of the rows. The parts' tags cover all of `tag`, rows left out too."""
    first, sent = tag.first, 0
    for part, message in parts:
        sent += part.num_rows
        end = numbers[sent] if sent < len(numbers) else tag.end
        publisher.send(place, message, headers=tag.of_part(first, end - first).headers())
        first = end


def check_columns(enriched: pa.RecordBatch, detector: Detector, topic: str) -> None:
    for name in detector.extra_columns:
        if enriched.schema.get_field_index(name) < 0:
            raise SettingsError(
                f"the model needs '{name}', which {topic} does not carry. Enrich with "
                f"--keep {name} first, or train with --exclude {name}"
            )
