"""Finds the earlier answers to a retried request in the journal."""

from collections import deque
from collections.abc import Iterable, Iterator
from itertools import count

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.web.scoring.answers import Answer, Answered, Contents, by_row, contents_of
from eddyline.web.scoring.journal import Entry, Journal


class AnswerIndex:
    """Holds the ids of the last `size` transfers. Older ones are found by their timestamps."""

    def __init__(self, journal: Journal, next_sequence: int, size: int) -> None:
        self._journal = journal
        self._size = size
        self._sequences: dict[str, int] = {}
        self._ids_by_stop: deque[tuple[int, list[str]]] = deque()
        for entry in journal.entries(after=next_sequence - size):
            self.add(entry)

    def add(self, entry: Entry) -> None:
        ids = entry.transfers["id"].to_pylist()
        self._sequences.update(zip(ids, count(entry.start)))
        self._ids_by_stop.append((entry.stop, ids))
        while self._ids_by_stop[0][0] <= entry.start - self._size:
            stop, ids = self._ids_by_stop.popleft()
            for sequence, id_ in enumerate(ids, stop - len(ids)):
                # An id may be used again once it has left the window.
                if self._sequences.get(id_) == sequence:
                    del self._sequences[id_]

    def has_any(self, ids: Iterable[str]) -> bool:
        return not self._sequences.keys().isdisjoint(ids)

    def recall(self, transfers: pa.RecordBatch, duplicates: set[int]) -> dict[Contents, Answered]:
        """`duplicates` are the rows whose ids the graph knows."""
        ids = transfers["id"].to_pylist()
        answered = dict(_answers(self._recent_entries(ids)))
        unknown = [row for row, own in enumerate(contents_of(transfers)) if own not in answered]
        if older := sorted(duplicates.intersection(unknown)):
            answered.update(_answers(self._older_entries(transfers.take(older))))
        return answered

    def _recent_entries(self, ids: list[str]) -> Iterator[Entry]:
        stop = 0
        for sequence in sorted(self._sequences[id_] for id_ in ids if id_ in self._sequences):
            if sequence >= stop:
                entry = self._journal.entry_of(sequence)
                stop = entry.stop
                yield entry

    def _older_entries(self, transfers: pa.RecordBatch) -> Iterator[Entry]:
        for entry in self._journal.entries_at(transfers["timestamp"]):
            if pc.is_in(entry.transfers["id"], transfers["id"]).true_count:
                yield entry


def _answers(entries: Iterable[Entry]) -> Iterator[tuple[Contents, Answered]]:
    for entry in entries:
        yield from by_row(entry.transfers, Answer(entry.scores, entry.alerts.splitlines()))
