"""Weaves laundering into ordinary traffic, one stretch of the stream at a time."""

from collections.abc import Iterator
from datetime import UTC, datetime
from itertools import pairwise

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from eddyline.errors import SettingsError
from eddyline.simulation.clock import Clock
from eddyline.simulation.episodes import DRAFT, NONE, Drafts, Episodes
from eddyline.simulation.population import FEWEST_ACCOUNTS, MOST_ACCOUNTS, Population
from eddyline.simulation.shapes import LAUNDERING, LOOKALIKES
from eddyline.transfers.schema import TIMESTAMP

START = datetime(2025, 1, 1, tzinfo=UTC)

_STRETCH_ROWS = 65_536
_LONGEST_EPISODE_DAYS = 0.25
_LOOKALIKE_SHARE = 0.02
_MOST_LAUNDERING = 0.25
_MONTH = 30
_USUAL_DAILY_ROWS = 50_000
_MOST_DAYS = 36_500
_CHANNELS = {"card": 0.45, "online": 0.3, "mobile": 0.2, "branch": 0.05}


def simulate(
    rows: int,
    *,
    seed: int = 0,
    accounts: int | None = None,
    days: float | None = None,
    laundering_share: float | None = None,
    start: datetime = START,
    name_patterns: bool = False,
) -> Iterator[pa.RecordBatch]:
    """Exactly `rows` transfers in time order, with `label` and `channel`.

    By default they span 30 days, with an account for every 20 transfers; past 50,000 transfers a
    day the stream grows longer instead of busier. 1% are laundering, or up to 10% of a short
    stream, so that there is enough to learn from. `name_patterns` adds the `pattern` and
    `attempt` of each laundering transfer, which give its label away.
    """
    _require(rows >= 1, "rows must be at least 1")
    if days is None:
        days = min(max(rows / _USUAL_DAILY_ROWS, _MONTH), _MOST_DAYS)
    if accounts is None:
        accounts = max(min(rows, _MONTH * _USUAL_DAILY_ROWS) // 20, 500)
    if laundering_share is None:
        laundering_share = min(max(600 / rows, 0.01), 0.1)
    _require(seed >= 0, "the seed must not be negative")
    _require(0 < days <= _MOST_DAYS, f"days must be above 0 and at most {_MOST_DAYS:,}")
    _require(
        FEWEST_ACCOUNTS <= accounts <= MOST_ACCOUNTS,
        f"accounts must be from {FEWEST_ACCOUNTS} to {MOST_ACCOUNTS:,}",
    )
    _require(
        0 <= laundering_share <= _MOST_LAUNDERING,
        f"the laundering share must be from 0 to {_MOST_LAUNDERING}",
    )
    random = np.random.default_rng(seed)
    population, clock = Population(accounts), Clock(start, days)
    longest = rows * min(_LONGEST_EPISODE_DAYS / days, 0.1)
    laundering = Episodes(LAUNDERING, laundering_share, rows, longest, population)
    lookalikes = Episodes(LOOKALIKES, _LOOKALIKE_SHARE, rows, longest, population)

    def batch(stretch: range, drafts: Drafts) -> pa.RecordBatch:
        channels = random.choice(len(_CHANNELS), len(drafts), p=list(_CHANNELS.values()))
        columns = {
            "id": _prefixed(f"t{seed}-", np.arange(stretch.start, stretch.stop)),
            "source": _prefixed("A", population.numbers(drafts["source"])),
            "target": _prefixed("A", population.numbers(drafts["target"])),
            "timestamp": pa.array(clock.times(drafts["place"] / rows), TIMESTAMP),
            "amount": np.maximum(drafts["amount"].round(2), 0.01),
            "label": (drafts["episode"] != NONE).astype(np.int8),
            "channel": pa.array(list(_CHANNELS)).take(channels),
        }
        return pa.record_batch(columns | (_patterns(drafts["episode"]) if name_patterns else {}))

    return (batch(*woven) for woven in _weave(random, laundering, lookalikes))


def _weave(
    random: np.random.Generator, laundering: Episodes, lookalikes: Episodes
) -> Iterator[tuple[range, Drafts]]:
    rows = laundering.rows
    stretches = -(-rows // _STRETCH_ROWS)
    planned = np.empty(0, DRAFT)
    for first, stop in pairwise(rows * index // stretches for index in range(stretches + 1)):
        stretch = range(first, stop)
        innocent = lookalikes.starting(random, stretch)
        innocent["episode"] = NONE
        planned = np.concatenate([planned, laundering.starting(random, stretch), innocent])
        is_due = planned["place"] < stop
        # Only a stream of a handful of rows has no room for all that is due.
        due, planned = planned[is_due][: len(stretch)], planned[~is_due]
        ordinary = _ordinary(random, laundering.population, stretch, len(stretch) - len(due))
        drafts = np.concatenate([due, ordinary])
        yield stretch, drafts.take(drafts["place"].argsort())


def _ordinary(
    random: np.random.Generator, population: Population, stretch: range, count: int
) -> Drafts:
    drafts = np.empty(count, DRAFT)
    drafts["place"] = random.uniform(stretch.start, stretch.stop, count)
    drafts["source"], drafts["target"], drafts["amount"] = population.payments(random, count)
    drafts["episode"] = NONE
    return drafts


def _patterns(episodes: NDArray[np.int64]) -> dict[str, pa.Array]:
    names = pa.array([shape.name for shape in LAUNDERING])
    return {
        "pattern": names.take(pa.array(episodes % len(names), mask=episodes == NONE)),
        "attempt": pa.array(episodes, mask=episodes == NONE),
    }


def _prefixed(prefix: str, numbers: NDArray[np.int64]) -> pa.Array:
    return pc.binary_replace_slice(pa.array(numbers).cast(pa.string()), 0, 0, prefix)


def _require(holds: bool, rule: str) -> None:
    if not holds:
        raise SettingsError(rule)
