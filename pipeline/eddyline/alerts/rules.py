"""Alerting without a model: `temporal_cycle_3+`, or `source_out_fan >= 20 and amount > 9000`."""

import operator
import re
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
import numpy.typing as npt
import pyarrow as pa

from eddyline.errors import SettingsError
from eddyline.features.settings import FeatureSettings

_COMPARISONS = {
    ">=": operator.ge,
    "<=": operator.le,
    "==": operator.eq,
    ">": operator.gt,
    "<": operator.lt,
}
_CONDITION = re.compile(
    rf"(?P<name>[^\s<>=+]+)(?P<upward>\+)?\s*(?:(?P<comparison>{'|'.join(_COMPARISONS)})\s*(?P<limit>\S+))?"
)


@dataclass(frozen=True)
class _Condition:
    columns: list[str]
    """Their sum is compared."""
    compare: Callable[[Any, float], Any]
    limit: float

    def holds(self, batch: pa.RecordBatch) -> npt.NDArray[np.bool_]:
        return np.asarray(
            self.compare(sum(np.asarray(batch[name]) for name in self.columns), self.limit)
        )


class Rule:
    def __init__(self, text: str, settings: FeatureSettings) -> None:
        self.text = text
        self._label_of = settings.label_of
        self._conditions = [_parse(part, settings) for part in re.split(r"\s+and\s+", text.strip())]

    @property
    def columns(self) -> list[str]:
        return [name for condition in self._conditions for name in condition.columns]

    def matches(self, batch: pa.RecordBatch) -> npt.NDArray[np.bool_]:
        return np.asarray(
            np.logical_and.reduce([condition.holds(batch) for condition in self._conditions])
        )

    def reasons(self, batch: pa.RecordBatch, row: int) -> list[dict[str, Any]]:
        """In a model's form, with the rule named. Empty bins of a sum are left out."""
        return [
            {
                "feature": name,
                "label": self._label_of(name),
                "value": value,
                "contribution": 1.0,
                "rule": self.text,
            }
            for condition in self._conditions
            for name in condition.columns
            if (value := batch[name][row].as_py()) or len(condition.columns) == 1
        ]


def _parse(text: str, settings: FeatureSettings) -> _Condition:
    match = _CONDITION.fullmatch(text)
    try:
        limit = float(match["limit"] or 0) if match else None
    except ValueError:
        limit = None
    if match is None or limit is None:
        raise SettingsError(
            f"cannot read the rule {text!r}: write it like 'temporal_cycle_3+' or 'amount >= 9000'"
        )
    columns = _columns(match["name"], bool(match["upward"]), settings)
    return _Condition(columns, _COMPARISONS[match["comparison"] or ">"], limit)


def _columns(name: str, upward: bool, settings: FeatureSettings) -> list[str]:
    histograms = {
        group: columns
        for group, columns in settings.groups.items()
        if columns and all(column.removeprefix(f"{group}_").isdigit() for column in columns)
    }
    if name in histograms or (name == "pattern" and settings.groups.get(name)):
        return settings.groups[name]
    for bins in histograms.values():
        if upward and name in bins:
            return bins[bins.index(name) :]
    if upward:
        raise SettingsError(f"a rule has {name}+, but {name} is no bin of {', '.join(histograms)}")
    if name not in ("amount", "late_seconds", *settings.columns):
        raise SettingsError(f"a rule names {name!r}, which is not a feature of these settings")
    return [name]
