"""The routes for cases, accounts and verdicts."""

import asyncio
import json
import logging
import time
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace
from typing import Any

from aiohttp import web
from confluent_kafka import KafkaException

from eddyline.cases.case import micros_of
from eddyline.errors import EddylineError, InputError
from eddyline.web.address import Address
from eddyline.web.cases.case_list import ORDERS, STATUSES, CaseQuery
from eddyline.web.cases.casebook import Casebook
from eddyline.web.guard import refusal, user_of
from eddyline.web.parameters import choice, paging
from eddyline.wire import verdicts
from eddyline.wire.verdicts import Verdict

log = logging.getLogger(__name__)

_LARGEST_BODY = 4 << 20
_MOST_VERDICTS = 5000
_SECONDS_TO_GROUP = 3
_SECONDS_TO_SUBMIT = 7


class CaseRoutes:
    def __init__(self, address: Address, casebook: Casebook) -> None:
        self._address, self._casebook = address, casebook
        # One thread, so that verdicts are stored in the order in which they came.
        self._submitting = ThreadPoolExecutor(1, "verdicts")

    def routes(self) -> list[web.RouteDef]:
        return [
            web.get("/api/cases", self._page),
            web.get("/api/case", self._one),
            web.get("/api/account", self._account),
            web.post("/verdicts", self._judge),
        ]

    async def status(self, request: web.Request) -> dict[str, Any]:
        casebook = self._casebook
        is_grouped = await asyncio.to_thread(casebook.catch_up, _SECONDS_TO_GROUP / 6)
        return await asyncio.to_thread(casebook.cases.counts) | {
            "changes": casebook.cases.changes,
            "verdicts": casebook.cases.verdict_count,
            "loading": not is_grouped,
            "takes_verdicts": casebook.submit is not None,
            "user": user_of(request, self._address),
        }

    async def _page(self, request: web.Request) -> web.Response:
        offset, limit = paging(request)
        query = CaseQuery(
            choice(request, "sort", ORDERS) or "priority",
            choice(request, "status", STATUSES),
            *(request.query.get(name) or None for name in ("pattern", "account")),
        )
        is_grouped = await asyncio.to_thread(self._casebook.catch_up, _SECONDS_TO_GROUP)
        cases, total = await asyncio.to_thread(self._casebook.cases.page, query, offset, limit)
        following = str(request.rel_url.update_query(offset=offset + limit))
        next_url = following if offset + limit < total else None
        return web.json_response(
            {"cases": cases, "total": total, "next": next_url, "loading": not is_grouped}
        )

    async def _one(self, request: web.Request) -> web.Response:
        await asyncio.to_thread(self._casebook.catch_up, _SECONDS_TO_GROUP)
        case = await asyncio.to_thread(self._casebook.case, request.query.get("id", ""))
        if case is None:
            raise web.HTTPNotFound(text="there is no such case")
        return web.json_response(case)

    async def _account(self, request: web.Request) -> web.Response:
        if not (name := request.query.get("name")):
            raise web.HTTPBadRequest(text="name the account, with ?name=")
        try:
            around = micros_of(text) if (text := request.query.get("around")) else None
        except ValueError:
            raise web.HTTPBadRequest(text="around must be an ISO time") from None
        try:
            return web.json_response(await asyncio.to_thread(self._casebook.account, name, around))
        except (EddylineError, KafkaException) as error:
            return refusal(503, f"the account's transfers cannot be read: {error}")

    async def _judge(self, request: web.Request) -> web.Response:
        if (submit := self._casebook.submit) is None:
            return refusal(409, "there is nowhere to keep verdicts: start with --verdicts FILE")
        user = user_of(request, self._address)
        if self._address.user_header and not user:
            return refusal(403, f"the proxy did not name the user in {self._address.user_header}")
        try:
            given = _verdicts(await request.clone(client_max_size=_LARGEST_BODY).read(), user)
        except InputError as error:
            return refusal(422, str(error))
        try:
            stored = asyncio.wrap_future(self._submitting.submit(submit, given))
            await asyncio.wait_for(stored, _SECONDS_TO_SUBMIT)
        except TimeoutError:
            return refusal(503, "the verdicts are not stored yet. It is safe to send them again")
        except (EddylineError, KafkaException, OSError) as error:
            log.error("error: verdicts could not be stored: %s", error)
            return refusal(503, f"the verdicts could not be stored: {error}")
        return web.json_response({"accepted": len(given)})


def _verdicts(body: bytes, user: str | None) -> list[Verdict]:
    """One object or an array of them. The time, and the proxy's name for the user, overrule."""
    try:
        given = json.loads(body)
    except (ValueError, RecursionError) as error:
        raise web.HTTPBadRequest(text=f"the body must be JSON: {error}") from None
    entries = given if isinstance(given, list) else [given]
    if len(entries) > _MOST_VERDICTS:
        problem = f"a request may hold at most {_MOST_VERDICTS:,} verdicts"
        raise web.HTTPRequestEntityTooLarge(_MOST_VERDICTS, len(entries), text=problem)
    now, checked = time.time_ns() // 1000, []
    for row, entry in enumerate(entries):
        try:
            named = entry | {"by": user} if user and isinstance(entry, dict) else entry
            # What could not be read back must not be accepted.
            encoded = verdicts.encode(replace(Verdict.from_dict(named), at=now))
            checked.append(verdicts.decode(encoded))
        except InputError as error:
            raise InputError(f"row {row}: {error}") from error
    return checked
