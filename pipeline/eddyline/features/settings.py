"""Which features to compute. A model, a snapshot and a ledger each carry these, resolved in full,
so that a preset can improve without changing what is stored."""

import json
import math
import zlib
from collections.abc import Iterable, Mapping
from dataclasses import asdict, dataclass, field, fields, replace
from functools import cached_property
from typing import TYPE_CHECKING, Any, Self, TypeVar

from eddyline._core import stream
from eddyline.durations import Duration, parse_duration
from eddyline.errors import SettingsError
from eddyline.features.catalogue import GROUP_SETTINGS, GROUPS, KINDS, Setting, is_whole, several
from eddyline.features.labels import LabelTiming
from eddyline.features.presets import PRESET_SETTINGS, PRESETS
from eddyline.patterns.loading import Named, as_setting
from eddyline.transfers.conventions import Conventions
from eddyline.transfers.schema import FIELDS

T = TypeVar("T")

_WINDOW = Setting("window", KINDS["window"], "1d", "")
_TYPED = {"window": _WINDOW, **GROUP_SETTINGS}
_LABEL_SETTINGS = ("label_delay", "label_time_column")
_PAPER_WINDOWS = ("cycle_window", "temporal_cycle_window", "scatter_gather_window", "window")


def _with_group_settings(cls: type[T]) -> type[T]:
    """Adds a field for each setting that a group declares."""
    for name, setting in GROUP_SETTINGS.items():
        cls.__annotations__[name] = Any
        setattr(cls, name, field(default=setting.default, kw_only=True))
    return cls


@dataclass(frozen=True)
@_with_group_settings
class FeatureSettings:
    """Make one with `of`. Each group's own settings are fields too. Windows are in microseconds."""

    enabled: tuple[str, ...]
    """The groups of columns that are computed."""
    window: int = _WINDOW.default
    """Of the statistics, and of every pattern that has no window of its own."""
    stats_fields: tuple[str, ...] = field(default=(), kw_only=True)
    patterns: tuple[tuple[str, str], ...] = field(default=(), kw_only=True)
    """The name and the source of each of the user's own."""
    budget: int | None = field(default=50_000, kw_only=True)
    """Steps for each search of each transfer. `None` is exact."""
    rates: dict[str, float] = field(default_factory=dict, hash=False, kw_only=True)
    currency_column: str = field(default="currency", kw_only=True)
    # The fields of `Conventions`.
    normalize_accounts: bool = field(default=False, kw_only=True)
    separate_sides: bool = field(default=False, kw_only=True)
    bank_columns: tuple[str, ...] = field(default=(), kw_only=True)
    sign: str | None = field(default=None, kw_only=True)
    drop_failed: str | None = field(default=None, kw_only=True)
    # When a file's labels become verdicts. A stream is sent its verdicts, and so ignores these.
    label_delay: int | None = field(default=None, compare=False, kw_only=True)
    label_time_column: str | None = field(default=None, compare=False, kw_only=True)

    if TYPE_CHECKING:

        def __getattr__(self, name: str) -> Any: ...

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
        patterns: Named | Iterable[Named] = (),
        parameters: Mapping[str, object] | None = None,
        **others: Any,
    ) -> Self:
        """A preset with changes. Windows are given as `"90m"`, seconds or a `timedelta`.

        `window` sets that of all the paper's columns, and `statistics_window` the field `window`
        alone. Any other field can be given by name; `None` leaves it as it is.
        `patterns` and their `parameters` are those of `load_patterns`.
        """
        if preset not in PRESETS:
            raise SettingsError(f"there is no preset {preset!r}; there are {', '.join(PRESETS)}")
        chosen = {*(PRESETS[preset] if groups is None else groups), *add_groups}
        dropped = set(drop_groups)
        _check_groups(chosen | dropped)
        given = dict(PRESET_SETTINGS.get(preset, {}))
        if others.get("max_cycle_length") is not None:
            # A preset's bins end where its own cycles do.
            given.pop("cycle_bins", None)
        if window is not None:
            given |= dict.fromkeys(_PAPER_WINDOWS, window)
        for name, value in others.items():
            if value is not None:
                given["window" if name == "statistics_window" else name] = value
        values = {name: _parse(name, value) for name, value in given.items()}
        if exact:
            values["budget"] = None
        if loaded := as_setting(patterns, parameters):
            values["patterns"] = loaded
            chosen.add("pattern")
        if values.keys() & _LABEL_SETTINGS:
            chosen.add("feedback")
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
        _check_groups(settings.enabled)
        for name, setting in _TYPED.items():
            setting.check(getattr(settings, name))
        if problem := next(iter(settings._problems()), None):
            raise SettingsError(problem)
        return settings

    def with_options(self, given: Mapping[str, Any]) -> "FeatureSettings":
        """A model's settings, beside options that may only repeat them or time a file's labels."""
        chosen, settings, names = self.of(**given), self, set(given)
        if self.reads_verdicts and chosen.label_timing:
            settings = replace(self, **{name: getattr(chosen, name) for name in _LABEL_SETTINGS})
            names.difference_update(_LABEL_SETTINGS)
        if names and chosen != self:
            raise SettingsError(
                f"the model was trained on other features ({self.differences(chosen)}): "
                "leave out the feature options, or train again with them"
            )
        return settings

    def to_dict(self) -> dict[str, Any]:
        return asdict(self)

    def to_json(self) -> str:
        """As the core takes them."""
        return json.dumps(self.to_dict())

    def __getstate__(self) -> dict[str, Any]:
        """Without what has been cached, some of which is the core's."""
        return {setting.name: getattr(self, setting.name) for setting in fields(self)}

    def differences(self, other: "FeatureSettings") -> str:
        """For error messages: `window is 1d, not 2h`."""
        theirs = other.to_dict()
        return "; ".join(
            f"{name} is {_shown(name, value)}, not {_shown(name, theirs[name])}"
            for name, value in self.to_dict().items()
            if value != theirs[name] and name not in _LABEL_SETTINGS
        )

    @cached_property
    def declared(self) -> stream.FeatureSet:
        """What the groups make of these settings."""
        return stream.FeatureSet(self.to_json())

    @cached_property
    def conventions(self) -> Conventions:
        """Who the accounts of a row are, and which way its money went."""
        return Conventions(**{own.name: getattr(self, own.name) for own in fields(Conventions)})

    @cached_property
    def label_timing(self) -> LabelTiming:
        return LabelTiming(self.label_delay, self.label_time_column)

    @property
    def reads_verdicts(self) -> bool:
        return "feedback" in self.enabled

    @cached_property
    def columns(self) -> list[str]:
        return [name for _, name, _ in self.declared.columns]

    @cached_property
    def groups(self) -> dict[str, list[str]]:
        """The columns of each group that is enabled."""
        named = self.declared.columns
        return {group: [name for of, name, _ in named if of == group] for group in self.enabled}

    def label_of(self, column: str) -> str:
        """In an investigator's words. A column that is no feature keeps its name."""
        return self._labels.get(column, column)

    @cached_property
    def _labels(self) -> dict[str, str]:
        return {"amount": "Amount"} | {name: label for _, name, label in self.declared.columns}

    @property
    def extra_columns(self) -> dict[str, str]:
        """The input columns beyond a transfer's own that are needed, as `text` or `number`."""
        currency = {self.currency_column: "text"} if self.rates else {}
        read = self.declared.logged_fields
        texts = [*self.conventions.columns, *(name for name, is_text in read if is_text)]
        numbers = [*self.stats_fields, *(name for name, is_text in read if not is_text)]
        return currency | dict.fromkeys(texts, "text") | dict.fromkeys(numbers, "number")

    @property
    def longest_window(self) -> int:
        """How far back features depend on the stream, summaries included."""
        return self.declared.horizon

    @property
    def raw_window(self) -> int:
        """How long the transfers themselves are held, for patterns, evidence and duplicate ids."""
        return self.declared.retention

    def _problems(self) -> Iterable[str]:
        if not self.enabled:
            yield "no group of features is enabled"
        if self.budget is not None and not is_whole(self.budget, 1, 2**62):
            yield f"budget must be a whole number of steps from 1, not {self.budget!r}"
        if self.label_timing and not self.reads_verdicts:
            yield "labels become verdicts only for the feedback group, which is not enabled"
        for currency, rate in self.rates.items():
            if not 0 < rate < math.inf:
                yield f"the rate of {currency!r} must be a positive number, not {rate}"
        for name in self.stats_fields:
            if "statistics" not in self.enabled:
                yield f"{name} needs the statistics group"
            if name in FIELDS:
                yield f"stats_fields takes further fields, and {name!r} is a transfer's own"
        for name in set(self.conventions.columns) & set(FIELDS):
            yield f"{name!r} is a transfer's own field, and holds neither a bank nor a status"
        if len(set(self.columns)) < len(self.columns):
            yield "two feature columns would have the same name; check stats_fields and flows"


def _check_groups(names: Iterable[str]) -> None:
    if unknown := set(names) - set(GROUPS):
        raise SettingsError(f"there is no group {min(unknown)!r}; there are {', '.join(GROUPS)}")


def _parse(name: str, value: Any) -> Any:
    if name in _TYPED:
        return _TYPED[name].parse(value)
    if name == "label_delay":
        return parse_duration(value)
    if name == "bank_columns":
        return Conventions(bank_columns=value).bank_columns
    if name == "rates":
        try:
            return {str(currency): float(rate) for currency, rate in value.items()}
        except (TypeError, ValueError, AttributeError) as error:
            raise SettingsError(f"rates: {error}") from error
    return several(value) if name == "stats_fields" else value


def _tuples(value: Any) -> Any:
    return tuple(map(_tuples, value)) if isinstance(value, list | tuple) else value


def _shown(name: str, value: Any) -> str:
    if name == "patterns":
        # A checksum tells two versions of one pattern apart.
        shown = (f"{own} ({zlib.crc32(source.encode()):08x})" for own, source in value)
        return ", ".join(shown) or "none"
    return _TYPED[name].kind.show(value) if name in _TYPED else json.dumps(value)
