"""What a graph needs for a given traffic. The rates are from `python -m benchmarks.live`."""

from dataclasses import dataclass

from eddyline.durations import DAY
from eddyline.features.settings import FeatureSettings

_PROCESS_BYTES = 300e6
# In the log, in two lists with their slack and indexes, and in the table of ids.
_BYTES_PER_TRANSFER = 160
# Each further field has lists of its own.
_BYTES_PER_FIELD = 110
_BYTES_PER_ACCOUNT = 110
_BYTES_PER_SUMMARY = 100
# Most accounts receive far less than the average, and many counterparties recur.
_SUMMARY_FILL = 0.7
# Tables have spare rows, and leave gaps in the heap as they grow.
_SUMMARY_OVERHEAD = 1.6
_SNAPSHOT_BYTES_PER_TRANSFER = 40
_TRANSFERS_RESTORED_A_SECOND = 0.7e6
_SNAPSHOT_BYTES_READ_A_SECOND = 500e6
_TRANSFERS_REPLAYED_A_SECOND = 0.5e6


@dataclass(frozen=True)
class Traffic:
    per_day: float
    accounts: int
    days: float = float("inf")
    """For how long it has run."""

    def transfers_within(self, window: int) -> float:
        return self.per_day * min(window / DAY, self.days)


@dataclass(frozen=True)
class Sizing:
    transfers_held: int
    memory_bytes: int
    snapshot_bytes: int
    snapshot_recovery_seconds: float
    ledger_recovery_seconds: float


def size(settings: FeatureSettings, traffic: Traffic) -> Sizing:
    held = traffic.transfers_within(settings.raw_window)
    remembered = traffic.transfers_within(settings.longest_window)
    accounts = min(traffic.accounts, 2 * remembered)
    summaries = settings.declared.summaries
    tables = 0.0
    for row_bytes, most_rows, tick, horizon in summaries:
        ticks = min(horizon, traffic.days * DAY + tick) / tick
        rows = min(most_rows, ticks, traffic.transfers_within(horizon) / max(accounts, 1))
        tables += 2 * accounts * rows * row_bytes * _SUMMARY_FILL
    memory = (
        _PROCESS_BYTES
        + held * (_BYTES_PER_TRANSFER + _BYTES_PER_FIELD * len(settings.stats_fields))
        + accounts * (_BYTES_PER_ACCOUNT + _BYTES_PER_SUMMARY * len(summaries))
        + tables * _SUMMARY_OVERHEAD
    )
    snapshot = held * _SNAPSHOT_BYTES_PER_TRANSFER + tables
    restoring = held / _TRANSFERS_RESTORED_A_SECOND + snapshot / _SNAPSHOT_BYTES_READ_A_SECOND
    replaying = remembered / _TRANSFERS_REPLAYED_A_SECOND
    return Sizing(
        round(held), round(memory), round(snapshot), round(restoring, 1), round(replaying)
    )
