"""What the page knows of cases, and what the command that serves it must supply."""

import json
import threading
import time
from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from typing import Any

import pyarrow as pa
import pyarrow.compute as pc

from eddyline.cases.case import NOT_AN_ALERT, Case, Key, key_of
from eddyline.cases.grouping import Grouping
from eddyline.cases.window import DEFAULT_WINDOW
from eddyline.transfers.plain import plain_rows
from eddyline.transfers.schema import TRANSFER
from eddyline.web.alert_list import AlertList, Query
from eddyline.web.cases.case_list import CaseList
from eddyline.wire.verdicts import Verdict

Submit = Callable[[Sequence[Verdict]], None]
"""Returns once the verdicts are safe. It, or whatever follows them, adds them to the list."""
History = Callable[[str], Iterable[pa.RecordBatch]]
"""The transfers among which to look for an account's, the newest batch first."""

_TRANSFERS_SHOWN = 200
_TRANSFERS_GATHERED = 20_000
_ALERTS_AT_ONCE = 200
_SECONDS_TO_SEARCH = 4


class Casebook:
    """It groups the listed alerts when it is asked. With no `window`, others add the cases."""

    def __init__(
        self,
        alerts: AlertList,
        window: int | None = DEFAULT_WINDOW,
        *,
        history: History | None = None,
    ) -> None:
        self.cases = CaseList()
        self.submit: Submit | None = None
        self._alerts, self._history = alerts, history
        self._grouping = None if window is None else Grouping(window)
        self._grouped = 0
        self._grouping_lock = threading.Lock()

    def catch_up(self, seconds: float) -> bool:
        """Whether that was time enough to put every listed alert into a case."""
        deadline = time.monotonic() + seconds
        with self._grouping_lock:
            while self._grouping and (batch := self._alerts.after(self._grouped, _ALERTS_AT_ONCE)):
                if time.monotonic() > deadline:
                    return False
                changed: dict[Case, None] = {}
                for number, body in batch:
                    with suppress(*NOT_AN_ALERT):
                        changed |= dict.fromkeys(self._grouping.add(json.loads(body), number - 1))
                self.cases.add(changed)
                self._grouped = batch[-1][0]
        return True

    def case(self, id_: str) -> dict[str, Any] | None:
        """With its full alerts, and the verdicts on anything that they show."""
        if (found := self.cases.find(id_)) is None:
            return None
        summary, keys = found
        alerts = [json.loads(body) for body in self._alerts.of_transfers(keys)]
        return summary | {"alerts": alerts, "verdicts": self._verdicts_on(_shown_by(alerts))}

    def account(self, name: str, around: int | None) -> dict[str, Any]:
        """Its transfers nearest to that time, or else its latest."""
        listed = self._alerts.page(Query(account=name), 0, _ALERTS_AT_ONCE)
        shown = _shown_by(map(json.loads, listed.alerts))
        own = {key: each for key, each in shown.items() if name in (each["source"], each["target"])}
        searched, is_complete = self._search(name)
        own |= {key_of(each): each for each in searched}
        nearest = sorted(own, key=lambda key: -key[1] if around is None else abs(key[1] - around))
        kept = {key: own[key] for key in sorted(nearest[:_TRANSFERS_SHOWN], key=lambda k: k[1])}
        return {
            "account": name,
            "alerts": listed.total,
            "total": len(own),
            "searched": "evidence" if not self._history else "all" if is_complete else "latest",
            "transfers": list(kept.values()),
            "verdicts": self._verdicts_on(kept, name),
        }

    def _search(self, name: str) -> tuple[list[dict[str, Any]], bool]:
        found: list[dict[str, Any]] = []
        deadline = time.monotonic() + _SECONDS_TO_SEARCH
        for batch in self._history(name) if self._history else ():
            if len(found) >= _TRANSFERS_GATHERED or time.monotonic() > deadline:
                return found, False
            is_own = pc.or_(pc.equal(batch["source"], name), pc.equal(batch["target"], name))
            if is_own.true_count:
                found += plain_rows(batch.select(TRANSFER.names).filter(is_own))
        return found, True

    def _verdicts_on(self, transfers: Mapping[Key, Any], *also: str) -> list[dict[str, Any]]:
        accounts = {each[end] for each in transfers.values() for end in ("source", "target")}
        return self.cases.verdicts(transfers, {*accounts, *also})


def _shown_by(alerts: Iterable[Mapping[str, Any]]) -> dict[Key, dict[str, Any]]:
    distinct = {
        (each.get("id"), each.get("timestamp")): each
        for alert in alerts
        for found in (*(alert.get("evidence") or ()), {"transfers": [alert]})
        for each in found["transfers"]
    }
    shown = {}
    for each in distinct.values():
        with suppress(*NOT_AN_ALERT):
            shown[key_of(each)] = {name: each.get(name) for name in TRANSFER.names}
    return shown
