"""What a model gives investigators: schemes caught for the cases that they review."""

from typing import Any

import numpy as np
import pyarrow as pa
from numpy.typing import NDArray

from eddyline.cases.grouping import group_alerts
from eddyline.model.split import labels_of
from eddyline.transfers.plain import plain_rows

_REVIEWED = 100
# Grouping is done in Python, and a team could review no more.
_MOST_ALERTS = 50_000


def review(transfers: pa.Table, scores: NDArray[np.float64], threshold: float) -> dict[str, Any]:
    """A scheme is the bad transfers that would make one case, and any one of them catches it."""
    bad = np.flatnonzero(labels_of(transfers) == 1)
    schemes = _grouped(transfers, bad, np.ones(len(scores)))
    scheme_of = {row: number for number, rows in enumerate(schemes) for row in rows}
    highest = np.argsort(-scores, kind="stable")[:_MOST_ALERTS]
    cases = _grouped(transfers, np.sort(highest[scores[highest] >= threshold]), scores)

    def caught(reviewed: list[list[int]]) -> int:
        return len({scheme_of[row] for rows in reviewed for row in rows if row in scheme_of})

    return {
        "cases": len(cases),
        "schemes": len(schemes),
        "schemes_caught": caught(cases),
        "schemes_per_100_cases": _REVIEWED * caught(cases) / max(len(cases), 1),
        "schemes_in_first_100_cases": caught(cases[:_REVIEWED]),
    }


def _grouped(
    transfers: pa.Table, rows: NDArray[np.int64], scores: NDArray[np.float64]
) -> list[list[int]]:
    """The rows of each case, the best ranked first."""
    some = transfers.select(["source", "target", "timestamp", "amount"]).take(rows)
    fields = (row for batch in some.to_batches() for row in plain_rows(batch))
    alerts = (
        {**own, "id": str(row), "score": float(scores[row])}
        for row, own in zip(rows.tolist(), fields, strict=True)
    )
    return [[int(alert.id) for alert in case.alerts] for case in group_alerts(alerts)]
