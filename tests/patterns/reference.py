"""What a pattern means, by brute force. It shares no code with the parser or the planner."""

from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple


class Transfer(NamedTuple):
    id: str
    source: str
    target: str
    timestamp: int
    amount: float
    fee: float | None = None
    kind: str | None = None


class Link(NamedTuple):
    name: str
    source: str
    target: str
    directed: bool = True
    hops: range | None = None


@dataclass
class Case:
    source: str
    links: list[Link]
    holds: Callable[[dict], bool | None]
    """Of the variables, and of `last` and `seen`, which subqueries read."""
    within: int | None


def bindings(links, transfers, outer=None):
    """Every way to bind the variables not in `outer`, to different accounts and transfers."""
    forward = [(t, t.source, t.target) for t in transfers]
    either_way = forward + [(t, second, first) for t, first, second in forward if first != second]

    def bind(bound, variable, account, accounts):
        if variable in bound:
            return (bound, accounts) if bound[variable] == account else None
        return None if account in accounts else (bound | {variable: account}, accounts | {account})

    def walk(link, source, left, bound, accounts, path, used):
        target = link.target if left == 1 else object()
        for transfer, first, second in forward if link.directed else either_way:
            if bound.get(source, first) == first and transfer not in used + path:
                step = bind(bound, source, first, accounts)
                step = step and bind(step[0], target, second, step[1])
                if step and left == 1:
                    yield *step, (*path, transfer)
                elif step:
                    yield from walk(link, target, left - 1, *step, (*path, transfer), used)

    def extend(links, bound, accounts, used):
        if not links:
            yield bound, used
            return
        link = links[0]
        for length in link.hops or [1]:
            for now, taken, path in walk(link, link.source, length, bound, accounts, (), used):
                named = now | {link.name: path if link.hops else path[0]}
                yield from extend(links[1:], named, taken, used + path)

    return extend(links, outer or {}, frozenset(), ())


def matches(case, stream, held=None):
    """Each match, after the place of its last transfer. `held` is how long the stream holds one."""
    places = {transfer: place for place, transfer in enumerate(stream)}
    applied = [max(t.timestamp for t in stream[: place + 1]) for place in range(len(stream))]
    for bound, used in bindings(case.links, stream):
        last, times = max(map(places.get, used)), [t.timestamp for t in used]
        if case.within is not None and max(times) - min(times) > case.within:
            continue
        recent = range(last + 1)
        seen = [stream[p] for p in recent if held is None or applied[last] - applied[p] <= held]
        if set(used) <= set(seen) and case.holds(bound | {"last": stream[last], "seen": seen}):
            yield last, bound
