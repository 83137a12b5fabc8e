"""`--history`: past transfers at the start of a ledger, and the seam between them and the input."""

import logging
from collections.abc import Callable, Iterator
from contextlib import AbstractContextManager
from dataclasses import dataclass

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc

from eddyline.errors import InputError
from eddyline.features.enrich import accepted_batches
from eddyline.features.graph import WindowGraph
from eddyline.features.labels import as_taken
from eddyline.features.settings import FeatureSettings
from eddyline.files.transfers import Transfers
from eddyline.processing import clocks
from eddyline.processing.processor import Processor
from eddyline.transfers.plain import iso_time
from eddyline.transfers.schema import TRANSFER
from eddyline.wire.verdicts import Verdict
from eddyline.worker.ledger.reader import Entry, Ledger
from eddyline.worker.options import WorkerOptions

log = logging.getLogger(__name__)

OpenHistory = Callable[[], AbstractContextManager[Transfers]]

PROGRESS_KEY = "history"
UNFINISHED = "unfinished"
"""In the ledger's progress until the history is whole. From then on, its `Seam` stands there."""

_CONTENTS = ["source", "target", "timestamp", "amount"]


@dataclass(frozen=True)
class Seam:
    transfers: int
    """How many of the ledger's first transfers are history."""
    since: int
    """The file's transfers before this time were left out, being older than any window."""
    until: int


def last_time(history: Transfers, options: WorkerOptions) -> int:
    last = max((batch["timestamp"][-1].value for batch in history.batches(1 << 16)), default=0)
    if last > clocks.now() + options.max_future:
        raise InputError(
            f"the history ends in the future, at {iso_time(last)}: all else would be late"
        )
    return int(last)


def missing_batches(
    history: Transfers, processor: Processor, since: int, batch_size: int
) -> Iterator[pa.RecordBatch]:
    """Those from `since` on that the graph lacks. Each must go in before the next is taken."""
    columns = [*TRANSFER.names, *processor.settings.extra_columns]
    # After a load that was cut short, only a new graph tells the file's duplicates as before.
    loaded = processor.graph.next_sequence
    screening = Processor(WindowGraph(processor.settings)) if loaded else processor
    for batch in accepted_batches(history, screening, batch_size):
        recent = batch.filter(pc.greater_equal(batch["timestamp"].view(pa.int64()), since))
        missing = recent[max(0, loaded - screening.graph.next_sequence) :] if loaded else recent
        if loaded:
            screening.insert(recent)
        if len(missing):
            yield missing.select(columns)
    if screening.graph.next_sequence < loaded:
        raise InputError("--history is shorter than the one whose loading was cut short")


def verdicts_in(history: Transfers, settings: FeatureSettings, since: int) -> Iterator[Verdict]:
    """Those that its labels give from `since` on, even to transfers from before."""
    for batch in history.batches(1 << 16) if settings.label_timing else ():
        verdicts = settings.label_timing.verdicts(as_taken(batch, settings.conventions))
        yield from (it for it in verdicts if it.known_at is not None and it.known_at >= since)


class Overlap:
    """Finds input that the history holds already. Ids cannot tell, as either side may lack them."""

    def __init__(self, ledger: Ledger, seam: Seam) -> None:
        self._ledger, self._seam = ledger, seam
        self._has_warned = False
        self._resume_at: tuple[int, int] | None = None
        """No entry before this offset has a transfer after this time."""

    def problems(self, transfers: pa.RecordBatch) -> dict[int, str]:
        times, seam = _times(transfers), self._seam
        if not len(times) or times.min() > seam.until:
            return {}
        older = np.flatnonzero(times < seam.since).tolist()
        problems = dict.fromkeys(older, "older than the window that --history filled")
        if len(rows := np.flatnonzero((times >= seam.since) & (times <= seam.until))):
            problems |= dict.fromkeys(self._known(transfers, rows), "already in the history")
        if problems and not self._has_warned:
            self._has_warned = True
            log.warning(
                "warning: the input overlaps the history, which ends at %s. The overlap goes to "
                "the rejected topic; on a new graph, --start-at skips it",
                iso_time(seam.until),
            )
        return problems

    def _known(self, transfers: pa.RecordBatch, rows: np.ndarray) -> list[int]:
        asked = pa.table(transfers.select(_CONTENTS).take(rows)).append_column("row", [rows])
        times = _times(transfers)[rows]
        known: list[int] = []
        for entry in self._entries(int(times.min()), int(times.max())):
            held = pa.table(entry.transfers.select(_CONTENTS))
            known += asked.join(held, _CONTENTS, join_type="left semi")["row"].to_pylist()
        return known

    def _entries(self, earliest: int, latest: int) -> Iterator[Entry]:
        """The history is in time order, and so is most of an overlap."""

        def is_before(entry: Entry) -> bool:
            is_history = entry.tag.rows > 0 and entry.tag.end <= self._seam.transfers
            return is_history and _times(entry.transfers)[-1] < earliest

        span = self._ledger.span()
        if self._resume_at and self._resume_at[1] < earliest:
            start = max(span.start, self._resume_at[0])
        else:
            start = self._ledger.bisect(is_before)
        for entry in self._ledger.entries(start, span.stop):
            if is_before(entry):
                self._resume_at = entry.offset + 1, int(_times(entry.transfers)[-1])
            elif entry.tag.first >= self._seam.transfers:
                return
            elif entry.tag.rows:
                if _times(entry.transfers)[0] > latest:
                    return
                yield entry


def _times(transfers: pa.RecordBatch) -> clocks.Times:
    return np.asarray(transfers["timestamp"].view(pa.int64()))
