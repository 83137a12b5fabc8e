"""The choices that a user makes about training."""

from collections.abc import Collection
from dataclasses import dataclass

from eddyline.durations import Duration, parse_duration
from eddyline.errors import SettingsError

LIBRARIES = ("lightgbm", "xgboost")


@dataclass(frozen=True, kw_only=True)
class TrainingOptions:
    seed: int = 0
    time_budget: Duration = "5m"
    """For fitting trees. Working out the features comes on top."""
    candidates: int = 8
    """How many sets of parameters the search starts with."""
    alert_rate: float | None = None
    """The share of transfers that should alert. `None` takes the threshold with the best F1."""
    exclude: Collection[str] = ()
    """Names or patterns, such as `*_kurtosis`, of columns that the model must not read."""
    include: Collection[str] = ()
    """Extra columns to read even though they look like ids or times."""
    library: str = "lightgbm"
    threads: int | None = None
    max_memory: int | None = None
    """In bytes. By default the container's limit, or the machine's memory."""

    def __post_init__(self) -> None:
        if not 0 <= self.seed < 2**31:
            raise SettingsError(f"the seed must be from 0 to {2**31 - 1}")
        if parse_duration(self.time_budget) == 0:
            raise SettingsError("the time budget must be above 0")
        if self.candidates < 1:
            raise SettingsError("there must be at least 1 candidate")
        if self.alert_rate is not None and not 0 < self.alert_rate < 1:
            raise SettingsError("the alert rate must be above 0 and below 1, such as 0.001")
        if self.library not in LIBRARIES:
            raise SettingsError(f"the library must be {' or '.join(LIBRARIES)}")
        if self.threads is not None and self.threads < 1:
            raise SettingsError("there must be at least 1 thread")
