"""Answers, and how those to a retried request are put together from earlier ones."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import pyarrow as pa

from eddyline._core.wire import encode_scores
from eddyline.alerts.detector import Alert, encode_alert

_ANSWERED = ["id", "score", "alert", "truncated", "late_seconds"]

Contents = tuple[Any, ...]
"""A transfer's id, accounts, amount and time. A retry has the same."""


class Answered(NamedTuple):
    """What became of one transfer."""

    score: dict[str, Any] | None
    alert: bytes | None


class Answer(NamedTuple):
    scores: bytes
    """A JSON array, row for row."""
    alerts: list[bytes]

    @classmethod
    def of_scores(cls, scores: pa.RecordBatch, alerts: Iterable[Alert]) -> Self:
        return cls(encode_scores(scores.select(_ANSWERED)), list(map(encode_alert, alerts)))

    @classmethod
    def of_rows(cls, transfers: pa.RecordBatch, answered: Mapping[Contents, Answered]) -> Self:
        rows = contents_of(transfers)
        alerts = [alert for row in dict.fromkeys(rows) if (alert := answered[row].alert)]
        scores = pa.RecordBatch.from_pylist([answered[row].score for row in rows])
        return cls(encode_scores(scores), alerts)

    def encode(self) -> bytes:
        return b'{"scores": %s, "alerts": [%s]}' % (self.scores, b", ".join(self.alerts))


def by_row(transfers: pa.RecordBatch, answer: Answer) -> Iterator[tuple[Contents, Answered]]:
    scores = json.loads(answer.scores) if answer.scores else [None] * transfers.num_rows
    alerts = iter(answer.alerts)
    for contents, score in zip(contents_of(transfers), scores, strict=True):
        yield contents, Answered(score, next(alerts) if score and score["alert"] else None)


def sort_out(
    transfers: pa.RecordBatch, answered: Mapping[Contents, Answered], duplicates: set[int]
) -> tuple[list[int], dict[int, str]]:
    """The rows that are new, and those that cannot have the id they give."""
    new_rows: dict[Contents, int] = {}
    conflicts = {}
    for row, contents in enumerate(contents_of(transfers)):
        if contents in answered:
            if answered[contents].score is None:
                conflicts[row] = f"id {contents[0][:60]!r} is in the history, which has no scores"
        elif row not in duplicates:
            new_rows.setdefault(contents, row)
        elif contents not in new_rows:
            conflicts[row] = f"id {contents[0][:60]!r} belongs to a different transfer"
    return list(new_rows.values()), conflicts


def contents_of(transfers: pa.RecordBatch) -> list[Contents]:
    columns = [transfers[name] for name in ("id", "source", "target", "amount")]
    columns.append(transfers["timestamp"].view(pa.int64()))
    return list(zip(*(column.to_pylist() for column in columns), strict=True))
