"""Scores enriched transfers by a model, by rules, or by both, and writes the alerts."""

import json
import zlib
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pyarrow as pa

from eddyline._core.wire import MAX_NAME
from eddyline.alerts.rules import Rule
from eddyline.alerts.share import ShareWarning
from eddyline.features.graph import FLAGS
from eddyline.features.inputs import clear_of
from eddyline.features.settings import FeatureSettings
from eddyline.kafka import MESSAGE_LIMIT
from eddyline.model.model import Model
from eddyline.transfers.plain import plain_rows

FORMAT_VERSION = 1

Alert = dict[str, Any]
EvidenceOfRow = Callable[[int], list[dict[str, Any]]]

_LARGE_SHARE = 0.1
_SCORE_COLUMNS = ("score", "alert")
_ALERT_KEYS = ("format_version", "model", "reasons", "evidence")


@dataclass(frozen=True)
class Scored:
    enriched: pa.RecordBatch
    scores: pa.RecordBatch
    """The transfers' own columns and flags, then `score` and `alert`."""


class Detector:
    """Under rules alone, a transfer that matches scores 1 and any other 0."""

    def __init__(
        self, settings: FeatureSettings, model: Model | None, rules: Sequence[str] = ()
    ) -> None:
        self.settings = settings
        self.model = model
        self.name = model.name if model else "rules"
        self.rules = [Rule(text, settings) for text in rules]
        self._too_common = [
            ShareWarning(
                _LARGE_SHARE,
                f"match the rule {text!r}, too many to investigate. Add a condition; in dense "
                "traffic, use 'flow_cycle_3+' with --preset live, which follows the amounts",
            )
            for text in rules
        ]

    @property
    def fingerprint(self) -> str:
        """Unlike `name`, it tells one set of rules from another."""
        rules = zlib.crc32("\n".join(rule.text for rule in self.rules).encode())
        return f"{self.name}-{rules:08x}"

    @property
    def extra_columns(self) -> dict[str, str]:
        """What a stream must pass on, in the kinds of a `FieldMapping`."""
        wanted = self.model.extra_columns if self.model else {}
        lenient = {
            name: "text" if kind == "text" else "number_or_null" for name, kind in wanted.items()
        }
        return lenient | self.settings.extra_columns

    def score(self, enriched: pa.RecordBatch, threads: int | None = None) -> Scored:
        alerts = np.zeros(enriched.num_rows, bool)
        for rule, warning in zip(self.rules, self._too_common, strict=True):
            matches = rule.matches(enriched)
            warning.count(int(np.count_nonzero(matches)), enriched.num_rows)
            alerts |= matches
        if self.model:
            scores = self.model.score(enriched, threads)
            alerts |= scores >= self.model.threshold
        else:
            scores = alerts.astype(np.float64)
        flags_start = enriched.num_columns - len(FLAGS)
        kept = [
            *range(flags_start - len(self.settings.columns)),
            *range(flags_start, enriched.num_columns),
        ]
        own = clear_of(enriched.select(kept), _SCORE_COLUMNS)
        return Scored(
            enriched,
            own.append_column("score", pa.array(scores)).append_column("alert", pa.array(alerts)),
        )

    def alerts(self, scored: Scored, evidence_of: EvidenceOfRow) -> Iterator[Alert]:
        """Reasons and evidence are worked out here, so only for the rows that alert."""
        if not scored.scores["alert"].true_count:
            return
        enriched, rows = scored.enriched, np.flatnonzero(scored.scores["alert"]).tolist()
        fields = plain_rows(clear_of(scored.scores.drop_columns("alert").take(rows), _ALERT_KEYS))
        by_model: Sequence[Sequence[object]] = (
            self.model.reasons(enriched, rows) if self.model else [[]] * len(rows)
        )
        matches = [(rule, rule.matches(enriched)) for rule in self.rules]
        for index, row in enumerate(rows):
            by_rule = [rule.reasons(enriched, row) for rule, matched in matches if matched[row]]
            yield {
                "format_version": FORMAT_VERSION,
                **fields[index],
                "model": self.name,
                "reasons": [
                    reason for reasons in (*by_rule, by_model[index]) for reason in reasons
                ],
                "evidence": evidence_of(row),
            }


def encode_alert(alert: Alert, limit: int = MESSAGE_LIMIT) -> bytes:
    """One line of JSON. To fit a message it may lose the ends of texts, then patterns."""
    encoded = _as_json(alert)
    if len(encoded) > limit:
        alert = _shortened(alert)
        while len(encoded := _as_json(alert)) > limit and alert["evidence"]:
            alert["evidence"].pop()
    return encoded


def _as_json(alert: Alert) -> bytes:
    return json.dumps(alert, ensure_ascii=False, allow_nan=False).encode()


def _shortened(value: Any) -> Any:
    if isinstance(value, dict):
        return {key: _shortened(item) for key, item in value.items()}
    if isinstance(value, list):
        return list(map(_shortened, value))
    return value[:MAX_NAME] if isinstance(value, str) else value
