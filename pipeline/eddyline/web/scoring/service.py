"""The adapter for HTTP. It scores all of a request's transfers or none, and none of them twice."""

import logging
import secrets
from collections import deque
from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.alerts.detector import Detector
from eddyline.durations import SECOND
from eddyline.errors import InputError
from eddyline.features.graph import WindowGraph
from eddyline.processing import clocks
from eddyline.processing.memory import MemoryLimit
from eddyline.processing.processor import Processor
from eddyline.processing.snapshots import Snapshots
from eddyline.web.scoring.answer_index import AnswerIndex
from eddyline.web.scoring.answers import Answer, by_row, sort_out
from eddyline.web.scoring.journal import Entry, Journal
from eddyline.wire.verdicts import Verdict

log = logging.getLogger(__name__)

MOST_ROWS = 50_000
REMEMBERED = 200_000
"""The answers to this many transfers are kept even if they have left the window."""

_DUPLICATE = "duplicate id"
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

    processor: Processor
    is_in_step: bool
    """Whether the graph holds what the journal does. If not, the next call rebuilds it."""

    def __init__(
        self,
        detector: Detector,
        journal: Journal,
        *,
        max_future: int,
        threads: int | None = None,
        snapshot_interval: int = 60 * SECOND,
        memory: MemoryLimit | None = None,
    ) -> None:
        self.counts = Counts()
        self._detector = detector
        self._journal = journal
        self._snapshots = Snapshots(journal.folder, snapshot_interval)
        self._max_future = max_future
        self._threads = threads
        self._memory = memory
        self._id_prefix = f"http-{secrets.token_hex(4)}-"
        self._restore()

    def close(self) -> None:
        if self.is_in_step:
            self._take_snapshot()
        self._snapshots.close()

    def warm(self, history: Iterable[pa.RecordBatch]) -> None:
        """Inserts screened transfers without scoring them."""
        self.is_in_step = False
        with self._journal.transaction():
            for batch in filter(len, history):
                if problems := self._wrong_times(batch):
                    raise BadRowsError(problems)
                graph, timing = self.processor.graph, self._detector.settings.label_timing
                self._judge(timing.verdicts(batch, graph.engine.clock()))
                self.processor.insert(batch)
                self._record(Entry(self._next_sequence, batch))
        self.is_in_step = True
        self._take_snapshot()

    def score(self, transfers: pa.RecordBatch) -> Answer:
        if not self.is_in_step:
            self._restore()
        screened = self.processor.screen(self._with_ids(transfers))
        transfers, ids = screened.batch, screened.batch["id"].to_pylist()
        unfit = {row: reason for row, reason in screened.problems.items() if reason != _DUPLICATE}
        if problems := unfit | self._wrong_times(transfers):
            raise BadRowsError(problems)
        if not screened.problems and not self._answered.has_any(ids):
            return self._apply(transfers) if ids else Answer(b"[]", [])
        return self._score_with_repeats(transfers, duplicates=set(screened.problems))

    def judge(self, verdicts: Iterable[Verdict]) -> None:
        """Once this returns, they are on the disk, and count for the next transfer."""
        if not self.is_in_step:
            self._restore()
        self.is_in_step = False
        with self._journal.transaction():
            self._judge(verdicts)
        self.is_in_step = True

    def _judge(self, verdicts: Iterable[Verdict]) -> None:
        clock = self.processor.graph.engine.clock()
        dated = [verdict.arriving_at(clock) for verdict in verdicts]
        self._journal.append_verdicts(dated, self._next_sequence)
        self.processor.judge(dated)

    @property
    def _next_sequence(self) -> int:
        return self.processor.graph.next_sequence

    def _score_with_repeats(self, transfers: pa.RecordBatch, duplicates: set[int]) -> Answer:
        answered = self._answered.recall(transfers, duplicates)
        new_rows, conflicts = sort_out(transfers, answered, duplicates)
        if conflicts:
            raise BadRowsError(conflicts, is_conflict=True)
        if new_rows:
            new = transfers.take(new_rows)
            answered.update(by_row(new, self._apply(new)))
        return Answer.of_rows(transfers, answered)

    def _wrong_times(self, transfers: pa.RecordBatch) -> dict[int, str]:
        """One such time would move the clock, and make every later transfer late."""
        times, limit = np.asarray(transfers["timestamp"].view(pa.int64())), self._max_future
        clock, latest = self.processor.graph.engine.clock(), clocks.now() + limit
        leads = clocks.leads(times, clocks.NEVER if clock is None else clock, limit)
        if not (np.count_nonzero(leads) or np.count_nonzero(times > latest)):
            return {}
        ahead = np.flatnonzero(clocks.are_far_ahead(times, leads, limit)).tolist()
        problems = dict.fromkeys(ahead, clocks.ahead_of_neighbours(limit))
        future = np.flatnonzero(times > latest).tolist()
        return problems | dict.fromkeys(future, clocks.in_the_future(limit))

    def _apply(self, transfers: pa.RecordBatch) -> Answer:
        # 1. Into the graph, which is now ahead of the journal. Should the rest fail, the next
        #    request begins by rebuilding it.
        self.is_in_step = False
        scored, alerts = self.processor.score(self.processor.compute(transfers), self._detector)
        answer = Answer.of_scores(scored.scores, alerts)
        # 2. Onto the disk.
        with self._journal.transaction():
            lines = b"\n".join(answer.alerts)
            self._record(Entry(self._next_sequence, transfers, answer.scores, lines))
        self.is_in_step = True
        if self._snapshots.is_due:
            self._take_snapshot()
        # 3. Only now to the caller.
        self.counts.transfers += transfers.num_rows
        self.counts.truncated += scored.scores["truncated"].true_count
        return answer

    def _record(self, entry: Entry) -> None:
        self._journal.append(entry)
        self._answered.add(entry)
        needed = min(self.processor.graph.window_start, entry.start - REMEMBERED)
        self._journal.drop_before(needed, _DROPPED_AT_ONCE)

    def _take_snapshot(self) -> None:
        if (checksum := self._journal.checksum_at(self._next_sequence)) is not None:
            notes = {"stop": self._next_sequence, "checksum": checksum}
            notes["verdicts"] = self._journal.count_verdicts()
            self._snapshots.take(self.processor.graph, self._next_sequence, notes)

    def _restore(self) -> None:
        """From the newest snapshot of this journal, and the entries that came after it."""
        vars(self).pop("processor", None)
        graph, judged = self._from_snapshot() or (self._empty_graph(), 0)
        self.processor = Processor(graph, threads=self._threads, memory=self._memory)
        waiting = deque(self._journal.placed_verdicts(judged, graph.next_sequence))
        for entry in self._journal.entries(after=graph.next_sequence):
            self.processor.check_memory()
            while waiting and waiting[0][0] <= entry.start:
                self.processor.judge([waiting.popleft()[1]])
            self.processor.insert(entry.transfers)
        self.processor.judge(verdict for _, verdict in waiting)
        self._answered = AnswerIndex(self._journal, graph.next_sequence, REMEMBERED)
        self.is_in_step = True

    def _from_snapshot(self) -> tuple[WindowGraph, int] | None:
        """With the number of verdicts that it has taken."""
        for snapshot in self._snapshots.newest_first():
            stop, checksum = snapshot.notes.get("stop", 0), snapshot.notes.get("checksum", -1)
            is_own = self._journal.checksum_at(stop) == checksum
            if is_own and snapshot.settings == self._detector.settings:
                log.info("Starting from the snapshot at transfer %s", f"{stop:,}")
                graph = snapshot.restore(threads=self._threads, lookback=MOST_ROWS)
                return graph, snapshot.notes.get("verdicts", 0)
        return None

    def _empty_graph(self) -> WindowGraph:
        first = next(self._journal.entries(), None)
        return WindowGraph(
            self._detector.settings,
            threads=self._threads,
            first_sequence=first.start if first else 0,
            lookback=MOST_ROWS,
        )

    def _with_ids(self, transfers: pa.RecordBatch) -> pa.RecordBatch:
        if not transfers["id"].null_count:
            return transfers
        numbers = pa.array(np.arange(transfers.num_rows) + self._next_sequence)
        made = pc.binary_replace_slice(numbers.cast(pa.string()), 0, 0, self._id_prefix)
        return transfers.set_column(0, "id", pc.coalesce(transfers["id"], made))
