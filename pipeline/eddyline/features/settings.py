"""Which features to compute. A model, a snapshot and a ledger each carry these, resolved in full,
so that a preset can improve without changing what is stored."""

import json
import math
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields
from functools import cached_property
from itertools import pairwise
from typing import Any, Self

from eddyline._core import stream
from eddyline.durations import DAY, HOUR, Duration, format_duration, parse_duration
from eddyline.errors import SettingsError
from eddyline.features.presets import GROUPS, PRESETS
from eddyline.transfers.schema import FIELDS

_BINS = tuple(range(2, 11))
_PAPER_WINDOWS = ("cycle_window", "temporal_cycle_window", "scatter_gather_window", "window")


@dataclass(frozen=True)
class FeatureSettings:
    """Make one with `of`. Windows here are in microseconds."""

    enabled: tuple[str, ...]
    """The groups of columns that are computed."""
    window: int = DAY
    """Of the statistics, and of every pattern that has no window of its own."""
    cycle_window: int = DAY
    temporal_cycle_window: int = DAY
    scatter_gather_window: int = 6 * HOUR
    max_cycle_length: int = 10
    cycle_bins: tuple[int, ...] = _BINS
    temporal_cycle_bins: tuple[int, ...] = _BINS
    scatter_gather_bins: tuple[int, ...] = _BINS
    fan_bins: tuple[int, ...] = _BINS
    degree_bins: tuple[int, ...] = _BINS
    stats_fields: tuple[str, ...] = ()
    history_windows: tuple[int, ...] = (DAY, 7 * DAY, 30 * DAY)
    flows: tuple[tuple[float, int], ...] = ((0.9, 3 * DAY), (0.7, 7 * DAY))
    """Each the least share of an incoming amount, and how long ago it may have come."""
    chain_window: int = 30 * DAY
    habit_window: int = 90 * DAY
    budget: int | None = 50_000
    """Steps for each search of each transfer. `None` is exact."""
    rates: dict[str, float] = field(default_factory=dict, hash=False)
    currency_column: str = "currency"

    @classmethod
    def of(
        cls,
        preset: str = "default",
        *,
        window: Duration | None = None,
        exact: bool = False,
        groups: Iterable[str] | None = None,
        add_groups: Iterable[str] = (),
        drop_groups: Iterable[str] = (),
        **others: Any,
    ) -> Self:
        """A preset with changes. Windows are given as `"90m"`, seconds or a `timedelta`.

        `window` sets that of all the paper's columns, and `statistics_window` the field `window`
        alone. Any other field can be given by name; `None` leaves it as it is.
        """
        if preset not in PRESETS:
            raise SettingsError(f"there is no preset {preset!r}; choose {' or '.join(PRESETS)}")
        chosen = {*(PRESETS[preset] if groups is None else groups), *add_groups}
        dropped = set(drop_groups)
        if unknown := (chosen | dropped) - set(GROUPS):
            raise SettingsError(
                f"there is no group {min(unknown)!r}; there are {', '.join(GROUPS)}"
            )
        given = {} if window is None else dict.fromkeys(_PAPER_WINDOWS, window)
        for name, value in others.items():
            if value is not None:
                given["window" if name == "statistics_window" else name] = value
        values = {name: _parse(name, value) for name, value in given.items()}
        if exact:
            values["budget"] = None
        enabled = tuple(group for group in GROUPS if group in chosen - dropped)
        return cls._checked({**values, "enabled": enabled})

    @classmethod
    def from_dict(cls, stored: Mapping[str, Any]) -> Self:
        return cls._checked({name: _tuples(value) for name, value in stored.items()})

    @classmethod
    def _checked(cls, values: Mapping[str, Any]) -> Self:
        if unknown := values.keys() - {setting.name for setting in fields(cls)}:
            raise SettingsError(f"there is no feature setting {min(unknown)!r}")
        settings = cls(**values)
        if problem := next(iter(settings._problems()), None):
            raise SettingsError(problem)
        return settings

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def differences(self, other: "FeatureSettings") -> str:
        """For error messages: `window is 1d, not 2h`."""
        theirs = other.to_dict()
        return "; ".join(
            f"{name} is {_shown(name, value)}, not {_shown(name, theirs[name])}"
            for name, value in self.to_dict().items()
            if value != theirs[name]
        )

    @cached_property
    def columns(self) -> list[str]:
        return [name for _, name in stream.columns(self.engine_config())]

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The columns of each group that is enabled."""
        named = stream.columns(self.engine_config())
        return {group: [name for of, name in named if of == group] for group in self.enabled}

    @property
    def extra_columns(self) -> dict[str, str]:
        """The input columns beyond a transfer's own that are needed, as `text` or `number`."""
        currency = {self.currency_column: "text"} if self.rates else {}
        return currency | dict.fromkeys(self.stats_fields, "number")

    @property
    def longest_window(self) -> int:
        return self._longest_of(self.enabled)

    def _longest_of(self, groups: Iterable[str]) -> int:
        own = {
            "cycle": self.cycle_window,
            "temporal_cycle": self.temporal_cycle_window,
            "scatter_gather": self.scatter_gather_window,
            "history": self.history_windows[-1],
            "pair": self.history_windows[-1],
            "flow": self.chain_window,
            "habit": self.habit_window,
        }
        return max(own.get(group, self.window) for group in groups)

    def engine_config(self, *, evidence_only: bool = False) -> str:
        """The core's form. A graph kept only for evidence needs no statistics."""
        history = [{"name": format_duration(w), "window": w} for w in self.history_windows]
        flows = [
            {"name": f"{share * 100:g}_{format_duration(w)}", "window": w, "least_share": share}
            for share, w in self.flows
        ]
        searched = {
            "cycle": {"cycles": {"window": self.cycle_window, "bins": self.cycle_bins}},
            "temporal_cycle": {
                "temporal_cycles": {
                    "window": self.temporal_cycle_window,
                    "bins": self.temporal_cycle_bins,
                }
            },
            "scatter_gather": {
                "scatter_gather": {
                    "window": self.scatter_gather_window,
                    "bins": self.scatter_gather_bins,
                }
            },
            "flow": {"flows": flows, "chain_window": self.chain_window},
            "biclique": {"biclique": self.window},
            "clique": {"clique": self.window},
        }
        tracked = {
            "statistics": {"statistics": self.window, "fields": self.stats_fields},
            "gather_scatter": {"gather_scatter": True},
            "fan_histogram": {"fan_bins": self.fan_bins},
            "degree_histogram": {"degree_bins": self.degree_bins},
            "history": {"history": history},
            "pair": {"pairs": self.history_windows[-1]},
            "habit": {"habit": self.habit_window},
        }
        parts: dict[str, Any] = searched if evidence_only else {**searched, **tracked}
        fan_window, retention = min(self.window, self.longest_window), self.longest_window
        if evidence_only:
            shown = [self._longest_of([group]) for group in self.enabled if group in searched]
            retention = max([fan_window, *shown])
        config = {
            "max_cycle_length": self.max_cycle_length,
            "fan_window": fan_window,
            "budget": self.budget,
            "retention": retention,
        }
        for group in self.enabled:
            config |= parts.get(group, {})
        return json.dumps(config)

    def _problems(self) -> Iterable[str]:
        if not self.enabled:
            yield "no group of features is enabled"
        if "statistics" not in self.enabled:
            drawn = {"gather_scatter", "fan_histogram", "degree_histogram"} & set(self.enabled)
            for name in [*sorted(drawn), *self.stats_fields]:
                yield f"{name} needs the statistics group"
        if not _is_whole(self.max_cycle_length, 2, 2**31):
            yield f"max_cycle_length must be a whole number from 2, not {self.max_cycle_length!r}"
        if self.budget is not None and not _is_whole(self.budget, 1, 2**62):
            yield f"budget must be a whole number of steps from 1, not {self.budget!r}"
        for name, bins in self.to_dict().items():
            if name.endswith("_bins") and not (
                _rises(bins) and all(_is_whole(b, 1, 2**31) for b in bins)
            ):
                yield f"{name} must be rising whole numbers from 1, not {list(bins)}"
        if not _rises(self.history_windows):
            yield "history_windows must be one or more different lengths of time"
        for share, window in self.flows:
            if not 0 < share <= 1:
                yield f"a flow's share must be above 0 and at most 1, not {share}"
            if window > self.chain_window:
                yield f"a flow's window of {format_duration(window)} is longer than chain_window"
        for currency, rate in self.rates.items():
            if not 0 < rate < math.inf:
                yield f"the rate of {currency!r} must be a positive number, not {rate}"
        for name in self.stats_fields:
            if name in FIELDS:
                yield f"stats_fields takes further fields, and {name!r} is a transfer's own"
        if len(set(self.columns)) < len(self.columns):
            yield "two feature columns would have the same name; check stats_fields and flows"


def _parse(name: str, value: Any) -> Any:
    try:
        if name.endswith("window"):
            return parse_duration(value)
        if name == "history_windows":
            return tuple(sorted(map(parse_duration, _several(value))))
        if name == "flows":
            return tuple((float(share), parse_duration(window)) for share, window in value)
        if name == "rates":
            return {str(currency): float(rate) for currency, rate in value.items()}
    except (TypeError, ValueError, AttributeError) as error:
        raise SettingsError(f"{name}: {error}") from error
    return _several(value) if name.endswith(("_bins", "_fields")) else value


def _several(value: Any) -> tuple[Any, ...]:
    many = isinstance(value, Iterable) and not isinstance(value, str)
    return tuple(value) if many else (value,)


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


def _shown(name: str, value: Any) -> str:
    return format_duration(value) if name.endswith("window") else json.dumps(value)


def _is_whole(value: object, least: int, most: int) -> bool:
    return isinstance(value, int) and least <= value <= most


def _rises(values: tuple[int, ...]) -> bool:
    return bool(values) and all(a < b for a, b in pairwise(values))
