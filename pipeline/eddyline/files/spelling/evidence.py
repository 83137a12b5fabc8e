"""Lets the values that can be read only one way settle how the others are read."""

from collections import Counter
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass, field

import pyarrow as pa

_ENOUGH_VOTES = 2000


@dataclass
class Evidence:
    votes: Counter[str] = field(default_factory=Counter)
    examples: dict[str, str] = field(default_factory=dict)
    """For each convention, a value that fits no other."""
    ambiguous: list[str] = field(default_factory=list)
    """Some values whose meaning depends on the convention."""


def gather(
    chunks: Iterable[pa.StringArray], readings: Callable[[str], Mapping[str, object]]
) -> Evidence:
    """Reads as far as the first chunk that has a telling value."""
    evidence = Evidence()
    for cells in chunks:
        for text in cells.drop_null().unique().to_pylist():
            meanings = readings(text)
            if len(meanings) == 1:
                evidence.votes.update(meanings.keys())
                evidence.examples.setdefault(next(iter(meanings)), text)
                if evidence.votes.total() >= _ENOUGH_VOTES:
                    break
            elif len(set(meanings.values())) > 1 and len(evidence.ambiguous) < _ENOUGH_VOTES:
                evidence.ambiguous.append(text)
        if evidence.votes:
            break
    return evidence
