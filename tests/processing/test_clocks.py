"""Which timestamps are believed."""

import json
import random

import numpy as np
import pytest

from eddyline.durations import DAY, HOUR, SECOND
from eddyline.processing import clocks
from eddyline.processing.clocks import FOLLOWERS, JITTER, NEVER
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.transactions import decode
from eddyline.worker.input.lookahead import Chunk, Lookahead
from eddyline.worker.options import WorkerOptions

YEAR = 365 * DAY


def naive_leads(times, newest):
    found = []
    for row, own in enumerate(times):
        followers, lead = sorted(times[row + 1 :][:FOLLOWERS]), 0
        if len(followers) >= 2:
            median = followers[len(followers) // 2]
            before = followers[0] if newest == NEVER else newest
            lead = own - max(before, median)
            lead *= lead > max(JITTER, 20 * abs(median - before))
        found.append(lead)
        newest = newest if lead else max(newest, own)
    return found


def random_times(rng):
    now, times = YEAR, []
    for _ in range(rng.randrange(60)):
        now += rng.choice([0, SECOND, SECOND, SECOND, SECOND, HOUR])
        times.append(now + rng.choice([0] * 12 + [-DAY, -60 * SECOND, 540 * SECOND, YEAR]))
    return times


@pytest.mark.parametrize("seed", range(100))
def test_leads_equal_the_definition(seed):
    rng = random.Random(seed)
    times, newest = random_times(rng), rng.choice([NEVER, YEAR])
    assert clocks.leads(np.array(times, np.int64), newest, JITTER).tolist() == naive_leads(
        times, newest
    )


@pytest.mark.parametrize(
    ("seconds", "ahead"),
    [
        ([0, 1, 10**7, 2, 3, 4], [2]),
        ([10**7, 2, 3, 4], [0]),
        ([0, 10**7, 10**7 + 1, 2, 3, 4, 5, 6], [1, 2]),
        ([0, 1, 10**7, 10**7 + 1, 10**7 + 2], []),
        ([0, 1, 10**7, 2, 10**7 + 1, 10**7 + 2], []),
        ([5000, 5001, 1, 2, 3, 4, 5, 6], [0, 1]),
        ([1000, 5000, 1200, 1300], []),
    ],
)
def test_a_pause_or_a_late_row_is_no_lead(seconds, ahead):
    leads = clocks.leads(np.array(seconds) * SECOND, NEVER, JITTER)
    assert np.flatnonzero(leads).tolist() == ahead


@pytest.mark.parametrize("seed", range(40))
def test_how_messages_are_batched_changes_no_verdict(seed):
    rng = random.Random(seed)
    times = random_times(rng)
    values = [json.dumps({"source": "a", "target": "b", "timestamp": t}).encode() for t in times]
    lookahead, newest, verdicts, first = Lookahead(WorkerOptions()), YEAR, [], 0

    def note(judged):
        is_odd = judged.is_refused | judged.is_fast
        verdicts.extend(zip(judged.is_refused.tolist(), judged.is_fast.tolist(), strict=True))
        assert judged.chunk.end == len(verdicts)
        return max([newest, *judged.chunk.arrivals.times[~is_odd].tolist()])

    while offsets := range(len(values))[first:][: rng.randint(1, 9)]:
        decoded = decode(
            values[first : offsets.stop], offsets, ("t", 0), FieldMapping(time_unit="us")
        )
        newest = note(lookahead.push(Chunk(decoded.arrivals, [], offsets.stop, 0), newest))
        first = offsets.stop
    if judged := lookahead.flush(newest):
        note(judged)
    limit = WorkerOptions.max_future
    assert verdicts == [(lead > limit, 0 < lead <= limit) for lead in naive_leads(times, YEAR)]
