"""Puts alerts into cases as they come. The result depends only on the alerts and their order."""

from collections import deque
from collections.abc import Hashable, Iterable, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any

from eddyline.cases.case import Case, Key, Member, key_of
from eddyline.cases.window import DEFAULT_WINDOW

MOST_ALERTS = 200
"""More is too much to review as one. Further alerts start another case."""
BUSY_COUNTERPARTIES = 40
"""An account whose alerts in the window have more counterparties links none of them."""
BUSY_SHAPES = 4
"""Nor does it link a shape, once more than this many others have passed through it."""

# Evidence shows a fan's latest counterparties, up to this many.
_FULL_FAN = 12
_FANS = {"fan_out": "source", "fan_in": "target"}
_SHAPES = ("flow_cycle", "temporal_cycle", "scatter_gather", "clique", "biclique", "pattern_")
# Bounds the work for one alert, whatever the number of alerts at one account.
_LOOKED_AT = 64


@dataclass(eq=False)
class _Seen:
    """An alert that later ones can still link to."""

    alert: Member
    position: int
    clock: int
    case: Case
    shape: frozenset[Key]
    """The transfers of its rings and other shapes, itself included."""
    inner: frozenset[str]
    """The accounts that only its shapes have."""
    fans: Mapping[str, list[Key]]
    """The latest transfers of its own accounts, where there are more than evidence shows."""


class _Index:
    """Alerts by a key, in the order in which they came."""

    def __init__(self) -> None:
        self._entries: dict[Hashable, deque[_Seen]] = {}

    def add(self, keys: Iterable[Hashable], seen: _Seen) -> None:
        for key in keys:
            self._entries.setdefault(key, deque()).append(seen)

    def drop_oldest(self, keys: Iterable[Hashable]) -> None:
        for key in keys:
            self._entries[key].popleft()
            if not self._entries[key]:
                del self._entries[key]

    def latest(self, key: Hashable, most: int = _LOOKED_AT) -> list[_Seen]:
        return list(islice(reversed(self._entries.get(key, ())), most))


class Grouping:
    """It remembers the alerts of the last `window` microseconds, and their cases."""

    def __init__(self, window: int = DEFAULT_WINDOW) -> None:
        self._window = window
        self._seen: deque[_Seen] = deque()
        self._alerted: dict[Key, _Seen] = {}
        self._by_transfer, self._by_end, self._by_inner = _Index(), _Index(), _Index()
        self._next_position = 0

    @property
    def oldest_position(self) -> int:
        """Restoring the alerts from this one on rebuilds all that is remembered."""
        return self._seen[0].position if self._seen else self._next_position

    def add(self, alert: Mapping[str, Any], position: int | None = None) -> list[Case]:
        """Gives the cases that changed: the alert's own, then any that merged into it.

        `position` is its place in the stream, by default the next. A repeat changes nothing.
        """
        seen = self._read(alert, position)
        if seen.alert.key in self._alerted:
            return []
        joined, room = [], MOST_ALERTS - 1
        for case in sorted(self._linked(seen), key=lambda case: case.number):
            if len(case.alerts) <= room:
                joined.append(case)
                room -= len(case.alerts)
        seen.case, *absorbed = joined or [seen.case]
        for case in absorbed:
            seen.case.absorb(case)
        seen.case.alerts.append(seen.alert)
        seen.case.revision += 1
        self._remember(seen)
        return [seen.case, *absorbed]

    def restore(self, alert: Mapping[str, Any], position: int, case: Case) -> None:
        """Remembers an alert that `case` already has."""
        seen = self._read(alert, position)
        if seen.alert.key not in self._alerted:
            seen.case = case
            self._remember(seen)

    def _read(self, alert: Mapping[str, Any], position: int | None) -> _Seen:
        """Also moves the clock on. It raises before any change if this is no alert."""
        member, evidence = Member.of(alert), alert.get("evidence") or ()
        position = self._next_position if position is None else position
        legs = [t for e in evidence if e["pattern"].startswith(_SHAPES) for t in e["transfers"]]
        accounts = frozenset(leg[end] for leg in legs for end in ("source", "target"))
        shape = frozenset([member.key, *map(key_of, legs)])
        fans = {
            alert[_FANS[found["pattern"]]]: list(map(key_of, found["transfers"]))
            for found in evidence
            if found["pattern"] in _FANS and len(found["transfers"]) >= _FULL_FAN
        }
        clock = max(member.time, self._seen[-1].clock) if self._seen else member.time
        self._forget_before(clock - self._window)
        self._next_position = position + 1
        case = Case.opened_by(member, position)
        return _Seen(member, position, clock, case, shape, accounts - _ends(member), fans)

    def _linked(self, seen: _Seen) -> set[Case]:
        def cases_of(others: Iterable[_Seen]) -> set[Case]:
            near = (o for o in others if abs(o.alert.time - seen.alert.time) <= self._window)
            cases = {other.case.survivor for other in near}
            return {case for case in cases if len(case.alerts) < MOST_ALERTS}

        linked = cases_of(other for key in seen.shape for other in self._by_transfer.latest(key, 1))
        for account in _ends(seen.alert) | seen.inner:
            ends, inner = self._by_end.latest(account), self._by_inner.latest(account)
            # That two shapes merely cross is no link: one must have alerted at the account.
            is_own = account not in seen.inner
            further = cases_of(ends + inner if is_own else ends) - linked
            if (
                further
                and not self._is_busy(account, seen if is_own else ends[0])
                and not _is_hub(account, ends, inner, has_shape=len(seen.shape) > 1)
            ):
                linked |= further
        return linked

    def _is_busy(self, account: str, seen: _Seen) -> bool:
        """Whether it has many counterparties, and under a third of the latest are suspect."""
        fan = seen.fans.get(account, ())
        return 3 * sum(key in self._alerted or key in seen.shape for key in fan) < len(fan)

    def _remember(self, seen: _Seen) -> None:
        self._seen.append(seen)
        self._alerted[seen.alert.key] = seen
        for index, keys in self._keys(seen):
            index.add(keys, seen)

    def _forget_before(self, clock: int) -> None:
        while self._seen and self._seen[0].clock < clock:
            seen = self._seen.popleft()
            del self._alerted[seen.alert.key]
            for index, keys in self._keys(seen):
                index.drop_oldest(keys)

    def _keys(self, seen: _Seen) -> list[tuple[_Index, Iterable[Hashable]]]:
        return [
            (self._by_transfer, seen.shape),
            (self._by_end, _ends(seen.alert)),
            (self._by_inner, seen.inner),
        ]


def group_alerts(alerts: Iterable[Mapping[str, Any]], window: int = DEFAULT_WINDOW) -> list[Case]:
    """The cases of alerts given in stream order, the most pressing first."""
    grouping = Grouping(window)
    return ranked({case for alert in alerts for case in grouping.add(alert)})


def ranked(cases: Iterable[Case]) -> list[Case]:
    return sorted((case for case in cases if not case.merged_into), key=lambda case: case.rank)


def _ends(alert: Member) -> frozenset[str]:
    return frozenset((alert.source, alert.target))


def _is_hub(account: str, ends: list[_Seen], inner: list[_Seen], *, has_shape: bool) -> bool:
    counterparties = {name for seen in ends for name in (seen.alert.source, seen.alert.target)}
    if len(counterparties - {account}) > BUSY_COUNTERPARTIES:
        return True
    # Shapes that share a transfer are one scheme, and count once.
    shapes, covered = 0, set[Key]()
    for seen in ends + inner:
        if len(seen.shape) > 1:
            shapes += covered.isdisjoint(seen.shape)
            covered |= seen.shape
    return shapes > BUSY_SHAPES and (has_shape or len(inner) > BUSY_COUNTERPARTIES)
