"""Puts a worker together from its settings."""

import dataclasses
from typing import Any

from eddyline.alerts.detector import Detector
from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import Cluster
from eddyline.wire.mapping import FieldMapping
from eddyline.worker.cases.writer import CaseWriter
from eddyline.worker.ledger.history import OpenHistory
from eddyline.worker.monitoring.metrics import Metrics
from eddyline.worker.options import WorkerOptions
from eddyline.worker.runtime.app import Worker
from eddyline.worker.runtime.shutdown import Shutdown
from eddyline.worker.stages.enricher import Enricher
from eddyline.worker.stages.follower import Follower
from eddyline.worker.stages.replica import Replica
from eddyline.worker.stages.scorer import Scorer
from eddyline.worker.stages.stage import Context
from eddyline.worker.topics import prepare_topics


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
    """Without a `stage` it enriches and, given a detector, scores."""
    if stage == "score" and detector is None:
        raise SettingsError("the score stage needs --model or --rule")
    if stage == "score" and options.standby:
        raise SettingsError("--standby is for the enrich stage: scorers stand in for each other")
    if history and (stage == "score" or options.replica):
        raise SettingsError("--history is for the enrich stage of replica 0")
    if options.features_sample < 1 and (stage or detector is None):
        raise SettingsError(
            "--features-sample is for a worker that enriches and scores: "
            "give --model or --rule, and no --stage"
        )
    mapping = mapping or FieldMapping()
    needed = detector.extra_columns if detector else settings.extra_columns
    mapping = dataclasses.replace(mapping, extras={**mapping.extras, **needed})
    prepare_topics(cluster, settings, options)

    context = Context(cluster, options, metrics, Shutdown())
    if detector and stage == "score":
        return Worker(context, [Scorer(context, detector)], CaseWriter(context))
    detector = None if stage == "enrich" else detector
    replica: Replica[Any] = (
        Follower(context, settings, detector)
        if options.replica
        else Enricher(context, settings, detector, mapping, history)
    )
    # Another replica may not score its own share, and that must not go unscored.
    scorer = replica.handover.scorer if options.replicas > 1 else None
    cases = CaseWriter(context) if detector else None
    return Worker(context, [replica, scorer] if scorer else [replica], cases)
