"""Counts what the input holds beside transfers, and says so when it holds little else."""

import logging
import threading
import time
from collections import Counter

from eddyline.wire.mapping import FieldMapping
from eddyline.wire.shapes import shape_of
from eddyline.wire.transactions import Decoded

log = logging.getLogger(__name__)

_NEARLY_ALL = 0.9
_ROWS_TO_JUDGE_BY = 100
# A wrong mapping must show at once, even on a quiet topic.
_FIRST_ROWS_TO_JUDGE_BY = 5
_FILTERED_TO_JUDGE_BY = 10_000
_SECONDS_BETWEEN_WARNINGS = 60


class Tally:
    def __init__(self, topic: str, mapping: FieldMapping) -> None:
        self._passed_over: Counter[str] = Counter()
        # The thread that reads and the one that processes both count.
        self._counting = threading.Lock()
        self._taken: Counter[str] = Counter()
        self._topic, self._mapping = topic, mapping
        self._has_read_any = self._has_warned_of_filter = False
        self._rows = 0
        self._reasons: Counter[str] = Counter()
        self._example: bytes | None = None
        self._warned_at = float("-inf")

    def add(self, decoded: Decoded) -> None:
        self.pass_over(decoded.passed_over)
        self._has_read_any |= len(decoded.arrivals) > 0
        self._rows += len(decoded.arrivals) + len(decoded.rejects) + decoded.passed_over.total()
        self._reasons.update(reject.reason for reject in decoded.rejects)
        if decoded.rejects:
            self._example = decoded.rejects[-1].original
        if self._rows >= (_ROWS_TO_JUDGE_BY if self._has_read_any else _FIRST_ROWS_TO_JUDGE_BY):
            self._judge_rejects()
        self._judge_filter(_FILTERED_TO_JUDGE_BY)

    def pass_over(self, counts: Counter[str]) -> None:
        with self._counting:
            self._passed_over += counts

    def take_news(self) -> Counter[str]:
        """What has been passed over since the last call."""
        with self._counting:
            news, self._taken = self._passed_over - self._taken, self._passed_over.copy()
        return news

    def close(self) -> None:
        if not self._has_read_any:
            self._judge_rejects()
        self._judge_filter(1)
        if self._passed_over:
            log.info("Passed over: %s", counted(self._passed_over))

    def _judge_rejects(self) -> None:
        rejected, now = self._reasons.total(), time.monotonic()
        is_due = now - self._warned_at > _SECONDS_BETWEEN_WARNINGS
        if is_due and 0 < rejected >= _NEARLY_ALL * self._rows:
            self._warned_at = now
            shape = shape_of(self._example, self._mapping.registry)
            log.warning(
                "warning: %s of the last %s rows of %s were rejected, mostly as %r. The last was "
                "%s, with the fields %s. `eddyline inspect` tries a mapping out",
                f"{rejected:,}",
                f"{self._rows:,}",
                self._topic,
                self._reasons.most_common(1)[0][0],
                shape.format,
                list(shape.fields[:50]),
            )
        self._rows = 0
        self._reasons.clear()

    def _judge_filter(self, least: int) -> None:
        filtered = self._passed_over["filtered"]
        if filtered >= least and not (self._has_read_any or self._has_warned_of_filter):
            self._has_warned_of_filter = True
            log.warning("warning: --where has passed none of %s rows so far", f"{filtered:,}")


def counted(counts: Counter[str]) -> str:
    return ", ".join(f"{what} {count:,}" for what, count in counts.most_common())
