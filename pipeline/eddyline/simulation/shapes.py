"""The shapes in which a sum moves among a few accounts, guilty and innocent."""

from dataclasses import dataclass
from typing import NamedTuple

WHOLE = 0


class Leg(NamedTuple):
    """One transfer of a shape, between two of its members."""

    source: int
    target: int
    stage: int
    """All legs of a stage come before any of the next."""
    piece: int = WHOLE
    """Which piece of the sum it carries, counted from 1."""


@dataclass(frozen=True)
class Shape:
    name: str
    legs: tuple[Leg, ...]
    cut: tuple[float, float] = (0.005, 0.04)
    """The least and the most that is kept back at each stage, as a share."""
    unevenness: float = 0.04
    """How much the pieces differ, as the spread of their logarithms."""


def _path(hops: int) -> tuple[Leg, ...]:
    return tuple(Leg(hop, hop + 1, hop) for hop in range(hops))


def _ring(hops: int) -> tuple[Leg, ...]:
    return tuple(Leg(hop, (hop + 1) % hops, hop) for hop in range(hops))


def _scatter(width: int, stage: int = 0) -> tuple[Leg, ...]:
    """From member 0 to members 2 and up."""
    return tuple(Leg(0, piece + 1, stage, piece) for piece in range(1, width + 1))


def _gather(width: int, stage: int = 0) -> tuple[Leg, ...]:
    """From members 2 and up to member 1."""
    return tuple(Leg(piece + 1, 1, stage, piece) for piece in range(1, width + 1))


# Sizes are interleaved with kinds, so that any few neighbours hold every kind.
LAUNDERING = tuple(
    shape
    for size in (4, 6, 3, 5, 7)
    for shape in (
        Shape("cycle", _ring(size)),
        Shape("fan_out", (Leg(1, 0, 0), *_scatter(size + 4, stage=1))),
        Shape("chain", _path(size + 2)),
        Shape("scatter_gather", (*_scatter(size), *_gather(size, stage=1))),
        Shape("fan_in", (*_gather(size + 4), Leg(1, 0, 1))),
    )
)

# Without these, any repeated amount or short burst would be laundering.
LOOKALIKES = (
    Shape("refund", _ring(2), cut=(0, 0)),
    Shape("forwarding", _path(2), cut=(0, 0.3)),
    Shape("shared_bill", _gather(3), unevenness=0.5),
    Shape("gifts", _scatter(3), unevenness=0.5),
)
