"""Puts a worker together from its settings."""

import dataclasses
from typing import Any

from eddyline.alerts.detector import Detector
from eddyline.cpus import available_cpus
from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import Cluster
from eddyline.wire.mapping import FieldMapping
from eddyline.worker.app import Worker
from eddyline.worker.enricher import Enricher, OpenHistory
from eddyline.worker.metrics import Metrics
from eddyline.worker.options import WorkerOptions
from eddyline.worker.replica import Describer, Follower
from eddyline.worker.scorer import Scorer
from eddyline.worker.topics import create_topics


def assemble(
    cluster: Cluster,
    options: WorkerOptions,
    settings: FeatureSettings,
    *,
    detector: Detector | None,
    metrics: Metrics,
    mapping: FieldMapping | None = None,
    stage: str | None = None,
    history: OpenHistory | None = None,
) -> Worker:
    """Without a `stage` it runs both, or enrich alone if there is no detector."""
    if stage == "score" and detector is None:
        raise SettingsError("the score stage needs --model or --rule")
    if history and (stage == "score" or options.replica):
        raise SettingsError("--history is for the enrich stage of replica 0")
    mapping = mapping or FieldMapping()
    needed = detector.extra_columns if detector else settings.extra_columns
    mapping = dataclasses.replace(mapping, extras={**mapping.extras, **needed})
    create_topics(cluster, settings, options)

    if detector and stage is None and options.threads is None:
        # The scorer and the readers have threads of their own, and need a core.
        options = dataclasses.replace(options, threads=max(1, available_cpus() - 1))
    enricher: Describer[Any] | None = None
    if stage != "score":
        common = cluster, options, metrics, settings
        enricher = Follower(*common) if options.replica else Enricher(*common, mapping, history)
        options = dataclasses.replace(
            options, scorer=options.scorer or f"replica-{options.replica}"
        )
    scorer = Scorer(cluster, options, metrics, detector) if detector and stage != "enrich" else None
    return Worker(enricher, scorer)
