"""Answers, and how those to a retried request are put together from earlier ones."""

import json
from collections.abc import Iterable, Iterator, Mapping
from typing import Any, NamedTuple, Self

import pyarrow as pa

from eddyline._core.wire import encode_scores
from eddyline.alerts.detector import Alert, encode_alert

_ANSWERED = ["id", "score", "alert", "truncated", "late_seconds"]


class Answered(NamedTuple):
    """What became of one transfer."""

    contents: tuple[Any, ...]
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
    def of_rows(cls, ids: list[str], answered: Mapping[str, Answered]) -> Self:
        alerts = [alert for id_ in dict.fromkeys(ids) if (alert := answered[id_].alert)]
        scores = pa.RecordBatch.from_pylist([answered[id_].score for id_ in ids])
        return cls(encode_scores(scores), alerts)

    def encode(self) -> bytes:
        return b'{"scores": %s, "alerts": [%s]}' % (self.scores, b", ".join(self.alerts))


def by_row(transfers: pa.RecordBatch, answer: Answer) -> Iterator[tuple[str, Answered]]:
    scores = json.loads(answer.scores) if answer.scores else [None] * transfers.num_rows
    alerts = iter(answer.alerts)
    for (id_, contents), score in zip(_contents(transfers), scores, strict=True):
        yield id_, Answered(contents, score, next(alerts) if score and score["alert"] else None)


def sort_out(
    transfers: pa.RecordBatch, answered: Mapping[str, Answered]
) -> tuple[list[int], dict[int, str]]:
    """The rows that are new, and those that cannot have the id they give."""
    new_rows, conflicts = [], {}
    seen = {id_: earlier.contents for id_, earlier in answered.items()}
    for row, (id_, contents) in enumerate(_contents(transfers)):
        if id_ not in seen:
            seen[id_] = contents
            new_rows.append(row)
        elif seen[id_] != contents:
            conflicts[row] = f"id {id_[:60]!r} belongs to a different transfer"
        elif id_ in answered and answered[id_].score is None:
            conflicts[row] = f"id {id_[:60]!r} is in the history, which has no scores"
    return new_rows, conflicts


def _contents(transfers: pa.RecordBatch) -> Iterator[tuple[str, tuple[Any, ...]]]:
    columns = [transfers[name] for name in ("source", "target", "amount")]
    columns.append(transfers["timestamp"].view(pa.int64()))
    contents = zip(*(column.to_pylist() for column in columns), strict=True)
    return zip(transfers["id"].to_pylist(), contents, strict=True)
