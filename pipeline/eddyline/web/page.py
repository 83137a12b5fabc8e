"""The investigator's page, and the API behind it."""

import asyncio
import dataclasses
import json
from collections.abc import Callable
from pathlib import Path

from aiohttp import web

from eddyline.files import rendering
from eddyline.web.address import Address
from eddyline.web.alert_list import ORDERS, SUMMARY, AlertList, Query
from eddyline.web.cases.casebook import Casebook
from eddyline.web.cases.routes import CaseRoutes
from eddyline.web.guard import guarded_app
from eddyline.web.parameters import choice, count, paging

STATIC = Path(__file__).parent / "static"


@dataclasses.dataclass(frozen=True, kw_only=True)
class Activity:
    """Counts since the process started."""

    transfers: int
    rejected: int
    truncated: int
    lag: int | None = None
    """How many messages wait to be read."""


def page_app(
    address: Address,
    alerts: AlertList,
    *,
    casebook: Casebook | None = None,
    activity: Callable[[], Activity] | None = None,
    largest_body: int = 1024,
) -> web.Application:
    """Routes added to the app are guarded like its own."""
    cases = CaseRoutes(address, casebook or Casebook(alerts))
    api = _Api(alerts, cases, activity)
    app = guarded_app(address, largest_body=largest_body)
    app.add_routes(
        [
            web.get("/", _index),
            web.static("/static", STATIC),
            web.get("/api/status", api.status),
            web.get("/api/alerts", api.page),
            web.get("/api/alerts.csv", api.export),
            web.get("/api/alert", api.one),
            *cases.routes(),
        ]
    )
    return app


async def _index(_: web.Request) -> web.FileResponse:
    return web.FileResponse(STATIC / "index.html")


@dataclasses.dataclass(frozen=True)
class _Api:
    alerts: AlertList
    cases: CaseRoutes
    activity: Callable[[], Activity] | None

    async def status(self, request: web.Request) -> web.Response:
        return web.json_response(
            {
                "alerts": self.alerts.received,
                "dropped": self.alerts.dropped,
                "unreadable": self.alerts.unreadable,
                "loading": self.alerts.loading,
                "patterns": sorted(self.alerts.patterns),
                "cases": await self.cases.status(request),
                "activity": dataclasses.asdict(self.activity()) if self.activity else None,
            }
        )

    async def page(self, request: web.Request) -> web.Response:
        offset, limit = paging(request)
        page = await asyncio.to_thread(self.alerts.page, _query(request), offset, limit)
        following = request.rel_url.update_query(offset=offset + limit, upto=page.upto)
        next_url = str(following) if offset + limit < page.total else None
        facts = json.dumps({"total": page.total, "upto": page.upto, "next": next_url})
        # The alerts are JSON already, and go out byte for byte.
        return _json(b'{"alerts": [%s], %s' % (b",".join(page.alerts), facts[1:].encode()))

    async def one(self, request: web.Request) -> web.Response:
        wanted = request.query.get("id", ""), request.query.get("timestamp")
        alert = await asyncio.to_thread(self.alerts.find, *wanted)
        if alert is None:
            raise web.HTTPNotFound(text="there is no such alert")
        return _json(alert)

    async def export(self, request: web.Request) -> web.Response:
        def render(query: Query) -> bytes:
            lines = rendering.csv_lines(self.alerts.summaries(query), ",").to_pybytes()
            # Without the byte-order mark, Excel takes UTF-8 for a local code page.
            return b"".join(["\ufeff".encode(), rendering.csv_header(SUMMARY.names, ","), lines])

        return web.Response(
            body=await asyncio.to_thread(render, _query(request)),
            content_type="text/csv",
            charset="utf-8",
            headers={"Content-Disposition": 'attachment; filename="alerts.csv"'},
        )


def _query(request: web.Request) -> Query:
    sort = choice(request, "sort", ORDERS) or "time"
    pattern, account = (request.query.get(name) or None for name in ("pattern", "account"))
    return Query(sort, pattern, account, count(request, "upto"))


def _json(body: bytes) -> web.Response:
    return web.Response(body=body, content_type="application/json", charset="utf-8")
