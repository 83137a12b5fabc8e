"""The routes of `eddyline serve`, beside those of the page."""

import asyncio
import logging
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

import pyarrow as pa
from aiohttp import web
from aiohttp.typedefs import Handler

from eddyline.cases.window import DEFAULT_WINDOW
from eddyline.errors import InputError, StateError
from eddyline.processing.memory import MemoryLimitError
from eddyline.web.address import Address
from eddyline.web.alert_list import AlertList
from eddyline.web.cases.casebook import Casebook
from eddyline.web.guard import refusal
from eddyline.web.page import Activity, page_app
from eddyline.web.scoring.answers import Answer
from eddyline.web.scoring.body import read_body
from eddyline.web.scoring.journal import Journal
from eddyline.web.scoring.service import MOST_ROWS, BadRowsError, Service
from eddyline.wire.mapping import FieldMapping
from eddyline.wire.verdicts import Verdict

log = logging.getLogger(__name__)

T = TypeVar("T")

LARGEST_BODY = 16 << 20
# Going to another thread and back would take as long as scoring the few transfers in such a body.
_LARGEST_BODY_SCORED_IN_PLACE = 2048
_PROBLEMS_SHOWN = 100
# Listed one by one, alerts would take a tenth of the next request's time.
_SECONDS_TO_GATHER_ALERTS = 0.2


def scoring_app(
    address: Address,
    service: Service,
    mapping: FieldMapping,
    alerts: AlertList,
    on_full: Callable[[MemoryLimitError], object] = log.error,
    *,
    journal: Journal | None = None,
    case_window: int = DEFAULT_WINDOW,
) -> web.Application:
    """Given the service's `journal`, the page shows accounts and earlier verdicts from it."""
    handlers = _Handlers(service, mapping, alerts, on_full)
    history = (lambda _: handlers.transfers_backwards(journal)) if journal else None
    casebook = Casebook(alerts, case_window, history=history)
    casebook.cases.add_verdicts(journal.verdicts() if journal else ())

    def submit(verdicts: Sequence[Verdict]) -> None:
        handlers.judge(verdicts)
        casebook.cases.add_verdicts(verdicts)

    casebook.submit = submit
    app = page_app(
        address, alerts, casebook=casebook, activity=handlers.activity, largest_body=LARGEST_BODY
    )
    app.add_routes([web.post("/score", handlers.score), web.get("/healthz", _healthy)])
    app.middlewares.append(handlers.list_before_reading)
    app.on_cleanup.append(handlers.close)
    return app


async def _healthy(_: web.Request) -> web.Response:
    return web.Response(text="ok")


class _Handlers:
    def __init__(
        self,
        service: Service,
        mapping: FieldMapping,
        alerts: AlertList,
        on_full: Callable[[MemoryLimitError], object],
    ) -> None:
        self._on_full = on_full
        self._service = service
        self._mapping = mapping
        self._alerts = alerts
        self._unlisted: list[bytes] = []
        self._listing_due: asyncio.TimerHandle | None = None
        self._rejected = 0
        # Whatever uses the service takes a turn, which a caller that hangs up cannot cut short.
        self._turn = threading.Lock()
        self._scoring = ThreadPoolExecutor(1, "scoring")
        self._requests_waiting = 0
        # The list has its own, so that a long export does not hold up an answer.
        self._listing = ThreadPoolExecutor(1, "listing")

    def activity(self) -> Activity:
        counts = self._service.counts
        return Activity(
            transfers=counts.transfers, rejected=self._rejected, truncated=counts.truncated
        )

    async def close(self, _: web.Application) -> None:
        self._list_alerts()
        self._scoring.shutdown()
        self._listing.shutdown()

    @web.middleware
    async def list_before_reading(
        self, request: web.Request, handler: Handler
    ) -> web.StreamResponse:
        """A caller who was given an alert finds it in the list."""
        if request.path.startswith("/api/"):
            await asyncio.shield(asyncio.wrap_future(self._list_alerts()))
        return await handler(request)

    async def score(self, request: web.Request) -> web.Response:
        try:
            answer = await self._answer_in_turn(await request.read())
        except BadRowsError as error:
            self._rejected += len(error.problems)
            return self._refuse_rows(error)
        except (InputError, web.RequestPayloadError) as error:
            self._rejected += 1
            return refusal(400, str(error))
        except MemoryLimitError as error:
            self._on_full(error)
            return refusal(503, "the service is out of memory, so nothing was accepted")
        except StateError as error:
            log.error("error: %s", error)
            return refusal(503, "the state could not be saved, so nothing was accepted")
        if answer.alerts and not self._unlisted:
            loop = asyncio.get_running_loop()
            self._listing_due = loop.call_later(_SECONDS_TO_GATHER_ALERTS, self._list_alerts)
        self._unlisted += answer.alerts
        return web.Response(body=answer.encode(), content_type="application/json", charset="utf-8")

    def judge(self, verdicts: Sequence[Verdict]) -> None:
        self._in_turn(self._service.judge, verdicts).result()

    def transfers_backwards(self, journal: Journal) -> Iterator[pa.RecordBatch]:
        """An entry to a turn, so that a long search holds up no answer."""
        end = self._in_turn(lambda: self._service.processor.graph.next_sequence).result()
        while end > 0:
            entry = self._in_turn(journal.entry_of, end - 1).result()
            if entry.start >= end:
                return
            yield entry.transfers
            end = entry.start

    def _list_alerts(self) -> Future[None]:
        if self._listing_due:
            self._listing_due.cancel()
        unlisted, self._unlisted = self._unlisted, []
        return self._listing.submit(self._alerts.add, unlisted)

    def _in_turn(self, function: Callable[..., T], *arguments: Any) -> Future[T]:
        def take_turn() -> T:
            with self._turn:
                return function(*arguments)

        return self._scoring.submit(take_turn)

    async def _answer_in_turn(self, data: bytes) -> Answer:
        is_quick = len(data) <= _LARGEST_BODY_SCORED_IN_PLACE and self._service.is_in_step
        if is_quick and not self._requests_waiting and self._turn.acquire(blocking=False):
            try:
                return self._answer(data)
            finally:
                self._turn.release()
        self._requests_waiting += 1
        try:
            return await asyncio.wrap_future(self._in_turn(self._answer, data))
        finally:
            self._requests_waiting -= 1

    def _answer(self, data: bytes) -> Answer:
        body = read_body(data, self._mapping)
        if body.problems:
            raise BadRowsError(body.problems)
        if body.transfers.num_rows > MOST_ROWS:
            problem = f"a request may hold at most {MOST_ROWS:,} transactions"
            raise web.HTTPRequestEntityTooLarge(MOST_ROWS, body.transfers.num_rows, text=problem)
        return self._service.score(body.transfers)

    def _refuse_rows(self, error: BadRowsError) -> web.Response:
        problems = [
            {"row": row, "field": self._field_of(reason), "reason": reason}
            for row, reason in list(error.problems.items())[:_PROBLEMS_SHOWN]
        ]
        return refusal(409 if error.is_conflict else 422, str(error), problems=problems)

    def _field_of(self, reason: str) -> str | None:
        """A reason begins with its field, if it has one. The answer is the caller's name for it."""
        keys = self._mapping.keys
        names = keys | {name: name for name in (*keys.values(), *self._mapping.extras)}
        fitting = [name for name in names if reason.startswith(f"{name} ")]
        return names[max(fitting, key=len)] if fitting else None
