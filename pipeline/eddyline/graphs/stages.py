"""A job that Python drives, as on a GPU or a cluster. To its reader it is like the engine's."""

from collections import Counter
from collections.abc import Callable, Generator, Iterator
from contextlib import closing
from dataclasses import dataclass, field, replace
from typing import Any

from eddyline.graphs.jobs import Counts, JobOptions, Listed, Start, events_of


@dataclass
class Found:
    """What the stages of a job have found so far."""

    allowed: int | None
    """How many more results the limit lets in."""
    by_size: Counter[int] = field(default_factory=Counter)
    truncated: bool = False
    fraction: float = 0.0

    def add(self, size: int, results: int) -> int:
        """Says how many of them the limit let in."""
        if self.allowed is not None:
            self.truncated |= results > self.allowed
            results = min(results, self.allowed)
            self.allowed -= results
        self.by_size[size] += results
        return results

    def add_counts(self, counts: Counts) -> None:
        for size, results in counts.by_size.items():
            self.add(size, results)
        self.truncated |= counts.truncated


Stage = Callable[[JobOptions, Found], Iterator[Listed | None]]
"""Adds to what is found, and yields often: what it lists, or else None."""


def in_engine(start: Start) -> Stage:
    def stage(options: JobOptions, found: Found) -> Iterator[Listed | None]:
        with closing(
            events_of(start, replace(options, limit=found.allowed, progress=False))
        ) as events:
            for finished, value in events:
                if finished:
                    found.add_counts(Counts._of(value))
                else:
                    yield value

    return stage


class StagedJob:
    def __init__(self, stages: list[Stage], options: JobOptions) -> None:
        self._found = Found(options.limit)
        self._steps = _steps(stages, options, self._found)

    def wait(self, milliseconds: int) -> tuple[bool, Any] | None:
        for listed in self._steps:
            return None if listed is None else (False, listed)
        counts = sorted((+self._found.by_size).items())
        as_bytes = [(size, n.to_bytes(n.bit_length() // 8 + 1, "little")) for size, n in counts]
        return True, (as_bytes, self._found.truncated)

    def progress(self) -> tuple[int, int, int]:
        return int(1000 * self._found.fraction), 1000, self._found.by_size.total()

    def close(self) -> None:
        self._steps.close()


def _steps(
    stages: list[Stage], options: JobOptions, found: Found
) -> Generator[Listed | None, None, None]:
    for stage in stages:
        if not found.truncated:
            yield from stage(options, found)
