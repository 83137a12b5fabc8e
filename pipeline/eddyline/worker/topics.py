"""The topics of one graph."""

from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings
from eddyline.kafka.cluster import Cluster
from eddyline.worker.options import WorkerOptions


def create_topics(cluster: Cluster, settings: FeatureSettings, options: WorkerOptions) -> None:
    """Those that exist are left as they are."""
    kept = options.retention + settings.longest_window
    # The oldest features that are kept need the window before them, for their evidence.
    ledger_kept = kept + settings.longest_window

    def ensure(role: str, partitions: int, retention: int) -> int:
        config = {
            "cleanup.policy": "delete",
            "retention.ms": str(retention // 1000),
            "retention.bytes": "-1",
        }
        return cluster.ensure_topic(cluster.topic(role), partitions, config)

    for role in ("transactions", "rejected", "alerts"):
        ensure(role, 1, kept)
    ensure("ledger", 1, ledger_kept)
    partitions = ensure("features", max(options.partitions, options.replicas), kept)
    ensure("scores", partitions, kept)
    if partitions < options.replicas:
        raise SettingsError(
            f"{cluster.topic('features')} has {partitions} partitions, and needs one for each of "
            f"{options.replicas} replicas"
        )
