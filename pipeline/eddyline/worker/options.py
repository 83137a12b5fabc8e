"""How a worker runs. None of these changes a transfer's features once its order is settled."""

from dataclasses import dataclass
from pathlib import Path

from eddyline.cases.window import DEFAULT_WINDOW
from eddyline.durations import DAY, SECOND
from eddyline.errors import SettingsError

# Where output shows without a commit, only the offsets wait for one.
AT_LEAST_ONCE_PACE = {"batch_wait": 10_000, "commit_interval": SECOND}


@dataclass(frozen=True, kw_only=True)
class WorkerOptions:
    """Lengths of time are in microseconds."""

    exactly_once: bool = True
    state: Path | None = None
    batch_size: int = 8192
    batch_wait: int = 40_000
    commit_interval: int = 0
    snapshot_interval: int = 60 * SECOND
    reorder_delay: int = 0
    idle_wait: int = SECOND
    max_wait: int | None = None
    """By default 10 s, or `idle_wait` if that is longer."""
    max_future: int = 600 * SECOND
    start_at: int | str = "earliest"
    """`earliest`, `latest`, or a time in microseconds since the epoch."""
    standby: bool = False
    rebuild: bool = False
    max_memory: int | None = None
    until_idle: int | None = None
    replica: int = 0
    replicas: int = 1
    scorer: str | None = None
    rescore: bool = False
    case_window: int = DEFAULT_WINDOW
    partitions: int = 6
    retention: int = 7 * DAY
    features_retention: int | None = None
    features_sample: float = 1.0
    """The share of the transfers without an alert whose features are written."""
    compression: str | None = None
    accept_loss: bool = False
    threads: int | None = None

    def __post_init__(self) -> None:
        if self.replica >= self.replicas:
            raise SettingsError(
                f"--replica counts from 0, so it must be below --replicas ({self.replicas})"
            )
        if not 0 <= self.features_sample <= 1:
            raise SettingsError(f"--features-sample is from 0 to 1, not {self.features_sample}")
        if self.standby and not self.exactly_once:
            raise SettingsError("--standby needs exactly-once, since only a transaction can fence")
