"""Timing and reporting shared by the benchmarks."""

import statistics
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

DATA = Path(__file__).resolve().parent.parent.parent / "shared" / "data"


def timed(work: Callable[[], T]) -> tuple[float, T]:
    start = time.perf_counter()
    answer = work()
    return time.perf_counter() - start, answer


def race(
    contenders: Mapping[str, Callable[[], T]], *, rounds: int = 3
) -> tuple[dict[str, float], dict[str, T]]:
    """Each contender's median seconds and last answer. They take turns, so that drift hits all."""
    seconds: dict[str, list[float]] = {name: [] for name in contenders}
    answers = {}
    for _ in range(rounds):
        for name, work in contenders.items():
            elapsed, answers[name] = timed(work)
            seconds[name].append(elapsed)
    return {name: statistics.median(runs) for name, runs in seconds.items()}, answers


def check(holds: bool, claim: str) -> None:
    if not holds:
        raise SystemExit(f"wrong answer: expected that {claim}")


def print_table(title: str, header: Sequence[str], rows: Iterable[Sequence[object]]) -> None:
    """Markdown, a row as soon as it is measured."""
    print(f"\n### {title}\n\n| {' | '.join(header)} |\n|{'---|' * len(header)}", flush=True)
    for row in rows:
        print(f"| {' | '.join(map(str, row))} |", flush=True)
