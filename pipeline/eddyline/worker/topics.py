"""The topics of one graph: makes those that are missing, and checks those that exist."""

import logging
from collections.abc import Iterator, Mapping
from dataclasses import replace

from eddyline.durations import format_duration
from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import REQUEST_TIMEOUT, Cluster
from eddyline.kafka.metadata import topic_configs
from eddyline.kafka.retrying import retry
from eddyline.wire import arrow
from eddyline.worker.options import WorkerOptions

log = logging.getLogger(__name__)

ROLES = ("transactions", "rejected", "alerts", "cases", "ledger", "features", "scores")

# Enough for the longest names of a transfer and its accounts, and a few short fields.
_LEAST_ROOM_FOR_TEXT = 4096


def retention_of(role: str, settings: FeatureSettings, options: WorkerOptions) -> int:
    """Features are large, and wait only to be scored. The ledger must rebuild a whole window."""
    if role == "features":
        return options.features_retention or options.retention
    if role == "ledger":
        return max(options.retention, options.features_retention or 0) + settings.longest_window
    # Verdicts are remembered for years, and only the ledger has to give them back.
    others = tuple(group for group in settings.enabled if group != "feedback")
    window = replace(settings, enabled=others).longest_window if others else settings.raw_window
    return options.retention + window


def prepare_topics(cluster: Cluster, settings: FeatureSettings, options: WorkerOptions) -> None:
    """Those that exist are left as they are, and messages are sized to fit them."""
    partitions = 1
    for role in ROLES:
        config = {
            "cleanup.policy": "delete",
            "retention.ms": str(retention_of(role, settings, options) // 1000),
            "retention.bytes": "-1",
        }
        wanted = {"features": max(options.partitions, options.replicas), "scores": partitions}
        partitions = cluster.ensure_topic(cluster.topic(role), wanted.get(role, 1), config)
        if role == "features" and partitions < options.replicas:
            raise SettingsError(
                f"{cluster.topic(role)} has {partitions} partitions, and needs one for each of "
                f"{options.replicas} replicas"
            )
    if cluster.creates_topics:
        _check_topics(cluster, settings)


def _check_topics(cluster: Cluster, settings: FeatureSettings) -> None:
    configs = topic_configs(cluster, map(cluster.topic, ROLES))
    layout = retry(lambda: cluster.admin.list_topics(timeout=REQUEST_TIMEOUT), "the broker")
    limits, unreplicated = {}, []
    for role in ROLES:
        topic = cluster.topic(role)
        if (config := configs.get(topic)) is None:
            log.warning(
                "warning: %s is not checked, for want of the right to DescribeConfigs", topic
            )
            continue
        for doubt in _doubts(role, config, settings):
            log.warning("warning: %s %s", topic, doubt)
        if role == "transactions":
            continue
        partitions = layout.topics[topic].partitions.values() if topic in layout.topics else ()
        copies = min((len(partition.replicas) for partition in partitions), default=None)
        _refuse_unwritable(topic, config, copies)
        limits[topic] = int(config.get("max.message.bytes") or 1_000_000)
        if copies == 1 < len(layout.brokers):
            unreplicated.append(topic)
    if unreplicated:
        log.warning(
            "warning: the loss of one broker would lose %s: raise the replication factor of 1",
            ", ".join(unreplicated),
        )
    cluster.fit_messages_to(limits.values())
    short = _LEAST_ROOM_FOR_TEXT - arrow.room_for_text(cluster.message_limit, len(settings.columns))
    if short > 0:
        needed = (cluster.message_limit + short) * 10 // 9
        smallest = min(limits, key=limits.__getitem__, default="the topics")
        raise SettingsError(
            f"one row of these features needs messages of {needed:,} bytes: raise "
            f"max.message.bytes on {smallest}, and any --kafka message.max.bytes"
        )


def _refuse_unwritable(topic: str, config: Mapping[str, str], copies: int | None) -> None:
    if "compact" in (config.get("cleanup.policy") or ""):
        raise SettingsError(
            f"{topic} is compacted, and would refuse messages without a key: "
            "set its cleanup.policy to delete"
        )
    if copies and (needed := int(config.get("min.insync.replicas") or 1)) > copies:
        log.warning(
            "warning: %s has %d replicas, and a broker before Kafka 4 takes no write unless its "
            "min.insync.replicas of %d is lowered",
            topic,
            copies,
            needed,
        )


def _doubts(role: str, config: Mapping[str, str], settings: FeatureSettings) -> Iterator[str]:
    if role == "transactions" and "compact" in (config.get("cleanup.policy") or ""):
        yield "is compacted, so a transfer may vanish unread: set its cleanup.policy to delete"
    if role != "ledger":
        return
    consequence = "so it may be too short to rebuild the graph"
    if 0 <= (kept := 1000 * int(config.get("retention.ms") or -1)) < settings.longest_window:
        yield (
            f"keeps messages for {format_duration(kept)}, {consequence}: raise its retention.ms "
            f"above the longest window of {format_duration(settings.longest_window)}"
        )
    if int(config.get("retention.bytes") or -1) >= 0:
        yield f"is limited in size, {consequence}: set its retention.bytes to -1"
