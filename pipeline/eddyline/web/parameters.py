"""Reads a request's query, and refuses what it cannot mean."""

from collections.abc import Collection

from aiohttp import web

_PAGE_SIZE = 50
_LARGEST_PAGE = 1000


def paging(request: web.Request) -> tuple[int, int]:
    """The offset and the limit."""
    return count(request, "offset") or 0, min(count(request, "limit") or _PAGE_SIZE, _LARGEST_PAGE)


def count(request: web.Request, name: str) -> int | None:
    text = request.query.get(name)
    if text is not None and not (text.isdecimal() and len(text) < 16):
        raise web.HTTPBadRequest(text=f"{name} must be a whole number, 0 or more")
    return None if text is None else int(text)


def choice(request: web.Request, name: str, choices: Collection[str]) -> str | None:
    text = request.query.get(name)
    if text is not None and text not in choices:
        raise web.HTTPBadRequest(text=f"{name} must be one of: {', '.join(choices)}")
    return text
