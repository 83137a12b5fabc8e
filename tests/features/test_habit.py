"""Habits need streams that span days, which those of the other tests do not."""

import random

import pytest

from tests.features.streams import table_of
from tests.features.test_definitions import check_against_reference


@pytest.mark.parametrize("seed", range(4))
def test_habits_over_many_days(seed):
    rng, now, rows = random.Random(seed), 0, []
    for _ in range(400):
        # Gaps that add up to each edge: a minute, two hours, half a day.
        now += rng.choice([0, 1, 60, 7200, 43_200, 86_400])
        ends = rng.choices(range(4), weights=[9, 3, 1, 1], k=2)
        rows.append((*ends, now, rng.choice([-4, -2, 0, 1, 2, 3, 4, 8])))
    window = ["3d", "90d"][seed % 2]
    sums = check_against_reference(
        table_of(rows), batch_size=37, groups=["habit"], habit_window=window
    )
    assert sums["source_out_repeats"] > 0
