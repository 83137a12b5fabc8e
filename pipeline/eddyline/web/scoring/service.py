"""Scores a request's transfers: all of them or none, and none of them twice."""

import secrets
import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from itertools import count

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.alerts.detector import Detector
from eddyline.alerts.scoring import score_batch
from eddyline.durations import format_duration
from eddyline.errors import InputError
from eddyline.features.graph import WindowGraph
from eddyline.features.inputs import core_columns
from eddyline.web.scoring.answers import Answer, Answered, by_row, sort_out
from eddyline.web.scoring.journal import Entry, Journal

MOST_ROWS = 50_000
REMEMBERED = 200_000
"""The answers to this many transfers are kept even if they have left the window."""

# More than the one that each request adds, and few enough not to delay it.
_DROPPED_AT_ONCE = 8


class BadRowsError(InputError):
    def __init__(self, problems: dict[int, str], *, is_conflict: bool = False) -> None:
        self.problems = dict(sorted(problems.items()))
        self.is_conflict = is_conflict
        super().__init__("row {}: {}".format(*next(iter(self.problems.items()))))


@dataclass
class Counts:
    transfers: int = 0
    truncated: int = 0


class Service:
    """Not for several threads at once."""

    def __init__(
        self, detector: Detector, journal: Journal, *, max_future: int, threads: int | None = None
    ) -> None:
        self.counts = Counts()
        self._detector = detector
        self._journal = journal
        self._max_future = max_future
        self._threads = threads
        self._id_prefix = f"http-{secrets.token_hex(4)}-"
        self._restore()

    def warm(self, history: Iterable[pa.RecordBatch]) -> None:
        """Inserts transfers without scoring them."""
        with self._journal.transaction():
            for batch in history:
                self._check(batch)
                self.graph.insert(batch)
                self._record(Entry(self.graph.next_sequence, batch))

    def score(self, transfers: pa.RecordBatch) -> Answer:
        if not self._is_in_step:
            self._restore()
        transfers = self._with_ids(transfers)
        ids = transfers["id"].to_pylist()
        if len(set(ids)) == len(ids) and self._sequences.keys().isdisjoint(ids):
            self._check(transfers)
            return self._apply(transfers) if ids else Answer(b"[]", [])
        return self._score_with_repeats(transfers, ids)

    def _score_with_repeats(self, transfers: pa.RecordBatch, ids: list[str]) -> Answer:
        answered = dict(self._recall(ids))
        new_rows, conflicts = sort_out(transfers, answered)
        if conflicts:
            raise BadRowsError(conflicts, is_conflict=True)
        self._check(transfers)
        if new_rows:
            new = transfers.take(new_rows)
            answered.update(by_row(new, self._apply(new)))
        return Answer.of_rows(ids, answered)

    def _recall(self, ids: list[str]) -> Iterator[tuple[str, Answered]]:
        stop = 0
        for sequence in sorted(self._sequences[id_] for id_ in ids if id_ in self._sequences):
            if sequence >= stop:
                entry = self._journal.entry_of(sequence)
                stop = entry.stop
                yield from by_row(entry.transfers, Answer(entry.scores, entry.alerts.splitlines()))

    def _check(self, transfers: pa.RecordBatch) -> None:
        settings = self._detector.settings
        problems = core_columns(transfers, settings).problems if settings.extra_columns else {}
        # One such time would move the clock, and make every later transfer late.
        times = np.asarray(transfers["timestamp"].view(pa.int64()))
        for row in np.flatnonzero(times > time.time_ns() // 1000 + self._max_future).tolist():
            problems[row] = (
                f"timestamp is more than {format_duration(self._max_future)} in the future"
            )
        if problems:
            raise BadRowsError(problems)

    def _apply(self, transfers: pa.RecordBatch) -> Answer:
        # 1. Into the graph, which is now ahead of the journal. Should the rest fail, the next
        #    request begins by rebuilding it.
        self._is_in_step = False
        scored, alerts = score_batch(transfers, self.graph, self._detector, self._threads)
        answer = Answer.of_scores(scored.scores, alerts)
        # 2. Onto the disk.
        with self._journal.transaction():
            lines = b"\n".join(answer.alerts)
            self._record(Entry(self.graph.next_sequence, transfers, answer.scores, lines))
        self._is_in_step = True
        # 3. Only now to the caller.
        self.counts.transfers += transfers.num_rows
        self.counts.truncated += scored.scores["truncated"].true_count
        return answer

    def _record(self, entry: Entry) -> None:
        self._journal.append(entry)
        self._remember(entry)
        needed = min(self.graph.window_start, entry.start - REMEMBERED)
        for dropped in self._journal.drop_before(needed, _DROPPED_AT_ONCE):
            for id_, sequence in zip(dropped.transfers["id"].to_pylist(), count(dropped.start)):
                # History may use an id again.
                if self._sequences.get(id_) == sequence:
                    del self._sequences[id_]

    def _remember(self, entry: Entry) -> None:
        self._sequences.update(zip(entry.transfers["id"].to_pylist(), count(entry.start)))

    def _restore(self) -> None:
        first = next(self._journal.entries(), None)
        self.graph = WindowGraph(
            self._detector.settings,
            threads=self._threads,
            first_sequence=first.start if first else 0,
            lookback=MOST_ROWS,
        )
        self._sequences: dict[str, int] = {}
        for entry in self._journal.entries():
            self.graph.insert(entry.transfers)
            self._remember(entry)
        self._is_in_step = True

    def _with_ids(self, transfers: pa.RecordBatch) -> pa.RecordBatch:
        if not transfers["id"].null_count:
            return transfers
        numbers = pa.array(np.arange(transfers.num_rows) + self.graph.next_sequence)
        made = pc.binary_replace_slice(numbers.cast(pa.string()), 0, 0, self._id_prefix)
        return transfers.set_column(0, "id", pc.coalesce(transfers["id"], made))
