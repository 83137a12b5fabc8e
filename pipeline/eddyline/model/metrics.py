"""How well scores pick out the positives."""

from typing import Any

import numpy as np
from numpy.typing import NDArray

_TOP = (10, 50, 100, 500, 1000, 5000)


class Curve:
    """Precision and recall at every threshold, from the highest down. Tied rows alert together."""

    def __init__(self, labels: NDArray[np.int8], scores: NDArray[np.float64]) -> None:
        negated, group, sizes = np.unique(-scores, return_inverse=True, return_counts=True)
        self.scores = -negated
        self.alerts = sizes.cumsum()
        self.caught = np.bincount(group, weights=labels).cumsum()
        self.rows, self.positives = len(labels), int(self.caught[-1])
        self.precision = self.caught / self.alerts
        self.recall = self.caught / self.positives
        self.f1 = 2 * self.caught / (self.alerts + self.positives)

    @property
    def average_precision(self) -> float:
        return float((np.diff(self.recall, prepend=0) * self.precision).sum())

    def threshold(self, alert_rate: float | None) -> float:
        """The one nearest to the alert rate, or else the one with the best F1."""
        if alert_rate is None:
            last = int(self.f1.argmax())
        else:
            last = int(np.abs(self.alerts - alert_rate * self.rows).argmin())
        # Midway to the next score, where new rows are least likely to fall on the wrong side.
        lowest_alert, *next_down = self.scores[last : last + 2]
        midway = (lowest_alert + sum(next_down)) / 2
        return float(lowest_alert if midway in next_down else midway)

    def precision_at(self, top: int) -> float:
        """Among the highest scores. A tie at the edge counts in proportion."""
        return float(np.interp(top, np.append(0, self.alerts), np.append(0, self.caught)) / top)

    def measures(self, threshold: float) -> dict[str, Any]:
        groups = int((self.scores >= threshold).sum())
        alerts, caught = (int(np.append(0, sums)[groups]) for sums in (self.alerts, self.caught))
        return {
            "f1": 2 * caught / (alerts + self.positives),
            "precision": caught / max(alerts, 1),
            "recall": caught / self.positives,
            "average_precision": self.average_precision,
            "alerts": alerts,
            "alert_rate": alerts / self.rows,
            "precision_at": {str(top): self.precision_at(top) for top in _TOP if top <= self.rows},
        }
