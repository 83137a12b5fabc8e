"""What was known when: the verdicts that features may read, and the labels that may be fitted."""

from collections.abc import Iterator
from dataclasses import dataclass
from typing import Self

import numpy as np
import pyarrow as pa

from eddyline.durations import SECOND, format_duration
from eddyline.errors import InputError
from eddyline.features.labels import NEVER, LabelTiming, Times
from eddyline.model.split import UNLABELLED, Split, labels_of, times_of
from eddyline.processing.processor import Processor
from eddyline.transfers.schema import LABEL
from eddyline.wire.verdicts import Verdict

BATCH_ROWS = 16_384


@dataclass(frozen=True)
class Feedback:
    """Of one table of transfers in stream order."""

    arrivals: list[tuple[int, list[Verdict]]]
    """In order: the row before which verdicts arrived, and those."""
    confirmed_at: Times
    """For each row."""

    @classmethod
    def of_labels(cls, transfers: pa.Table, timing: LabelTiming) -> Self:
        verdicts, times, rows = [], [np.empty(0, np.int64)], 0
        clocks = np.maximum.accumulate(times_of(transfers))
        for batch in filter(len, transfers.to_batches()):
            clock = int(clocks[rows - 1]) if rows else None
            verdicts += timing.verdicts(batch, clock, rows)
            times.append(timing.confirmed_at(batch, clock))
            rows += batch.num_rows
        return cls([(0, verdicts)], np.concatenate(times))

    def replay(self, transfers: pa.Table, processor: Processor) -> Iterator[pa.RecordBatch]:
        """The transfers with the features that the stream gave them, or would have."""
        start = 0
        for end, verdicts in [*self.arrivals, (transfers.num_rows, [])]:
            for batch in filter(len, transfers[start:end].to_batches(BATCH_ROWS)):
                processor.check_memory()
                yield processor.compute(batch)
            processor.judge(verdicts)
            start = end

    def usual_delay(self, transfers: pa.Table, until: int = NEVER - 1) -> int:
        """The median, over the transfers that had been confirmed by then."""
        is_known = self.confirmed_at <= until
        delays = self.confirmed_at[is_known] - times_of(transfers)[is_known]
        return max(0, int(np.median(delays))) if len(delays) else 0

    def as_known(self, transfers: pa.Table) -> tuple[pa.Table, Split]:
        """Gives the rows before the test rows the labels that they had when those began.

        A bad transfer that was not confirmed by then passes for a good one, as it would have.
        Transfers too young to have had a verdict have no label.
        """
        test_start = Split.of(transfers).starts[1]
        delay = self.usual_delay(transfers, test_start)
        times, labels = times_of(transfers), labels_of(transfers).copy()
        is_earlier = times < test_start
        labels[is_earlier & (labels == 1) & (self.confirmed_at > test_start)] = 0
        labels[is_earlier & (times + delay > test_start)] = UNLABELLED
        known = with_labels(transfers, labels)
        try:
            return known, Split.of(known, test_start)
        except InputError as error:
            took = (
                f"take about {format_duration(delay // SECOND * SECOND)}" if delay else "are late"
            )
            raise InputError(
                f"verdicts {took}, and too few were known when the test rows began: {error}"
            ) from error


def with_labels(transfers: pa.Table, labels: np.ndarray) -> pa.Table:
    column = pa.array(labels, LABEL.type, mask=labels == UNLABELLED)
    if LABEL.name not in transfers.schema.names:
        return transfers.append_column(LABEL, column)
    return transfers.set_column(transfers.schema.get_field_index(LABEL.name), LABEL, column)
