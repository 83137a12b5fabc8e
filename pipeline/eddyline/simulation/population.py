"""The accounts, and their everyday payments.

An account is a rank: shops come first, then employers, then people, the busiest of each first.
Habits are hashes of the rank, so nothing is stored per account.
"""

import math

import numpy as np
from numpy.typing import NDArray

Ranks = NDArray[np.int64]

FEWEST_ACCOUNTS = 50
MOST_ACCOUNTS = 2**31

_FAVOURITE_SHOPS = 6
_CONTACTS = 5


class Population:
    def __init__(self, accounts: int) -> None:
        self.accounts = accounts
        self.shops = range(max(accounts // 25, 5))
        self.employers = range(self.shops.stop, self.shops.stop + max(accounts // 100, 2))
        self.people = range(self.employers.stop, accounts)
        strides = range(int(accounts * 0.618), accounts)
        self._stride = next(stride for stride in strides if math.gcd(stride, accounts) == 1)

    def numbers(self, ranks: Ranks) -> Ranks:
        """Account numbers of equal length, shuffled so that none tells its account's role."""
        lowest: int = 10 ** len(str(self.accounts))
        return lowest + (ranks + 1) * self._stride % self.accounts

    def strangers(self, random: np.random.Generator, groups: int, size: int) -> Ranks:
        """Groups of people, one a row, with nobody twice in a group."""
        count = len(self.people)
        first = random.integers(count, size=(groups, 1))
        steps = random.integers(1, count // size, size=(groups, size), endpoint=True)
        places: Ranks = (first + steps.cumsum(axis=1)) % count
        return self.people.start + places

    def payments(
        self, random: np.random.Generator, count: int
    ) -> tuple[Ranks, Ranks, NDArray[np.float64]]:
        """Sources, targets and amounts, grouped by kind."""
        # Each kind with its share of the payments and its median amount.
        kinds = (
            (self._purchases, 0.60, 35),
            (self._between_people, 0.27, 120),
            (self._wages, 0.07, 1400),
            (self._trade, 0.06, 900),
        )
        counts = random.multinomial(count, [share for _, share, _ in kinds])
        pairs = [draw(random, int(n)) for (draw, _, _), n in zip(kinds, counts, strict=True)]
        sources, targets = np.concatenate(pairs, axis=1)
        targets = np.where(sources == targets, (targets + 1) % self.accounts, targets)
        medians = np.repeat([median for _, _, median in kinds], counts)
        amounts = medians * random.lognormal(0, 1.2, count)
        is_round = random.random(count) < 0.1
        return sources, targets, np.where(is_round, np.ceil(amounts / 10) * 10, amounts)

    def _purchases(self, random: np.random.Generator, count: int) -> tuple[Ranks, Ranks]:
        buyers = self._payers(random, count)
        choice = _by_habit(random, buyers, _FAVOURITE_SHOPS, loyalty=0.7)
        return buyers, _pick(self.shops, choice, skew=3)

    def _between_people(self, random: np.random.Generator, count: int) -> tuple[Ranks, Ranks]:
        payers = self._payers(random, count)
        choice = _by_habit(random, payers + self.accounts, _CONTACTS, loyalty=0.85)
        return payers, _pick(self.people, choice, skew=1.2)

    def _wages(self, random: np.random.Generator, count: int) -> tuple[Ranks, Ranks]:
        staff = _pick(self.people, random.random(count), skew=1)
        return _pick(self.employers, _hashed(-staff), skew=2), staff

    def _trade(self, random: np.random.Generator, count: int) -> tuple[Ranks, Ranks]:
        buyers = _pick(self.shops, random.random(count), skew=1.5)
        choice = _by_habit(random, buyers, _CONTACTS, loyalty=0.9)
        return buyers, _pick(range(self.employers.stop), choice, skew=1)

    def _payers(self, random: np.random.Generator, count: int) -> Ranks:
        return _pick(self.people, random.random(count), skew=1.5)


def _pick(group: range, uniform: NDArray[np.float64], *, skew: float) -> Ranks:
    """A power law over the group: the larger the skew, the busier its first members."""
    return group.start + (len(group) * uniform**skew).astype(np.int64)


def _by_habit(
    random: np.random.Generator, ranks: Ranks, habits: int, *, loyalty: float
) -> NDArray[np.float64]:
    """Uniform numbers, of which each account mostly repeats its own few."""
    habit = _hashed(ranks * habits + random.integers(habits, size=len(ranks)))
    return np.where(random.random(len(ranks)) < loyalty, habit, random.random(len(ranks)))


def _hashed(keys: Ranks) -> NDArray[np.float64]:
    mixed = keys.astype(np.uint64)
    for _ in range(3):
        mixed = (mixed ^ (mixed >> 29)) * np.uint64(0x9E3779B97F4A7C15)
    return (mixed >> 11) / 2.0**53
