"""The merger against sorting everything at once, with restarts at random moments."""

import json
import random

import pytest

from eddyline.processing.clocks import NEVER
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.transactions import decode
from eddyline.worker.input import merge
from eddyline.worker.input.merge import Merger, Partition

MAPPING = FieldMapping(time_unit="us")
FUTURE = 10**9
# Rows whose time leaves this remainder are said to come from a fast clock.
FAST = 11


def random_partition(rng, number):
    """Messages of several rows, each a time. Times differ from one partition to the next."""
    now, messages = rng.randrange(300), []
    for _ in range(rng.randrange(25)):
        rows = []
        for _ in range(rng.randint(1, 4)):
            now += rng.randrange(8)
            rows.append(
                10 * (FUTURE if rng.random() < 0.03 else now - rng.choice([0, 0, 0, 3, 30]))
                + number
            )
        messages.append(rows)
    return messages


def arrivals(number, messages, offsets):
    lines = [
        [json.dumps({"source": "a", "target": "b", "timestamp": t}) for t in messages[o]]
        for o in offsets
    ]
    values = ["\n".join(rows).encode() for rows in lines]
    return decode(values, list(offsets), ("t", number), MAPPING).arrivals


def add(merger, number, arrived, latest_allowed):
    is_refused = arrived.times > latest_allowed
    return merger.add(number, arrived, is_refused, (arrived.times % 70 == FAST) & ~is_refused)


def ids(arrived):
    return arrived.transfers["id"].to_pylist() if arrived else []


def expected_order(partitions, delay):
    keyed, early = [], []
    for number, messages in enumerate(partitions):
        newest = NEVER
        rows = arrivals(number, messages, range(len(messages)))
        for id_, time in zip(ids(rows), rows.times.tolist(), strict=True):
            if time >= FUTURE:
                early.append(id_)
                continue
            time = NEVER if time % 70 == FAST else time
            keyed.append((max(time, newest - delay), id_))
            newest = max(newest, time)
    return [id_ for _, id_ in sorted(keyed, key=lambda pair: pair[0])], early


@pytest.mark.parametrize("seed", range(150))
def test_any_interleaving_and_any_restarts_give_one_order(seed):
    rng = random.Random(seed)
    partitions = [random_partition(rng, number) for number in range(rng.randint(1, 4))]
    delay = rng.choice([0, 50, 500])

    def restart(progress):
        merger = Merger(delay, progress and json.loads(json.dumps(progress)))
        for number in range(len(partitions)):
            merger.partitions.setdefault(number, Partition(0))
        return merger

    merger, saved, released, early, unsaved = restart(None), None, [], [], []
    while unread := [n for n, p in merger.partitions.items() if p.next_offset < len(partitions[n])]:
        number = rng.choice(unread)
        partition = merger.partitions[number]
        offsets = range(len(partitions[number]))[partition.next_offset :][: rng.randint(1, 5)]
        unsaved += ids(add(merger, number, arrivals(number, partitions[number], offsets), FUTURE))
        partition.next_offset = offsets.stop
        if not merger.is_rereading:
            released += ids(merger.release(set(unread)))
            saved, early, unsaved = merger.progress(), early + unsaved, []
        if rng.random() < 0.15:
            merger, unsaved = restart(saved), []
    released += ids(merger.release(set()))
    order, too_early = expected_order(partitions, delay)
    assert released == order
    assert sorted(early) == sorted(too_early)


def test_a_row_rejected_as_future_stays_rejected_once_its_time_has_come():
    messages, merger = [[10], [50], [60]], Merger(1000)
    merger.partitions[0] = Partition(3)
    assert ids(add(merger, 0, arrivals(0, messages, range(2)), 40)) == ["t:0:1"]
    add(merger, 0, arrivals(0, messages, [2]), 70)
    merger = Merger(1000, merger.progress())
    assert ids(add(merger, 0, arrivals(0, messages, range(3)), 80)) == []
    merger.partitions[0].next_offset = 3
    assert ids(merger.release(set())) == ["t:0:0", "t:0:2"]


def test_memory_is_bounded(monkeypatch):
    monkeypatch.setattr(merge, "MOST_ROWS_HELD", 100)
    messages, merger = [[2 * time] for time in range(120)], Merger(0)
    merger.partitions |= {0: Partition(0), 1: Partition(0)}
    add(merger, 0, arrivals(0, messages, range(40)), FUTURE)
    assert (merger.release({0, 1}), merger.far_ahead({0, 1})) == (None, {0})
    add(merger, 0, arrivals(0, messages, range(40, 120)), FUTURE)
    assert len(merger.release({0, 1})) == 30
