"""What every request passes before it reaches a handler.

Without a token, the server trusts this machine, but not the pages that its browser has open:
those give themselves away by their Host or Origin header.
"""

import hmac
import re
from importlib.resources import files

from aiohttp import web
from aiohttp.typedefs import Handler

from eddyline.web.address import Address, is_loopback

_HEADERS = {
    "Content-Security-Policy": (
        "default-src 'self'; base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "no-store",
}
_PUBLIC = ("/healthz", "/readyz", "/static/page.css", "/static/icon.svg", "/static/token.js")
_READING = ("GET", "HEAD")


def guarded_app(address: Address, *, largest_body: int = 1024) -> web.Application:
    @web.middleware
    async def guard(request: web.Request, handler: Handler) -> web.StreamResponse:
        answer = _stop(request, address.token)
        try:
            return await handler(request) if answer is None else answer
        except web.HTTPClientError as error:
            response = refusal(error.status, error.text or error.reason)
            response.headers.extend({k: v for k, v in error.headers.items() if k == "Allow"})
            return response

    async def add_headers(_: web.Request, response: web.StreamResponse) -> None:
        response.headers.update(_HEADERS)

    app = web.Application(middlewares=[guard], client_max_size=largest_body)
    app.on_response_prepare.append(add_headers)
    return app


def refusal(status: int, message: str, **details: object) -> web.Response:
    return web.json_response({"error": message, **details}, status=status)


def user_of(request: web.Request, address: Address) -> str | None:
    """A proxy that adds its header to the caller's own puts it last."""
    names = request.headers.getall(address.user_header, []) if address.user_header else []
    return (names[-1].strip() or None) if names else None


def _stop(request: web.Request, token: str | None) -> web.Response | None:
    """The answer, for a request that goes no further."""
    host = request.headers.get("Host", "")
    if not token and not is_loopback(re.sub(r":\d+$", "", host).strip("[]")):
        return refusal(403, "the Host header must name this machine, such as localhost")
    origin = request.headers.get("Origin")
    is_foreign = origin is not None and origin.partition("://")[2] != host
    site = request.headers.get("Sec-Fetch-Site", "same-origin")
    if is_foreign or (request.method not in _READING and site in ("cross-site", "same-site")):
        return refusal(403, "requests from other sites are not accepted")
    if not token or request.path in _PUBLIC:
        return None
    scheme, _, presented = request.headers.get("Authorization", "").partition(" ")
    if scheme.lower() == "bearer" and _same(presented, token):
        return None
    if request.method in _READING:
        return _stop_browser(request, token)
    return _unauthorised()


def _stop_browser(request: web.Request, token: str) -> web.Response | None:
    # The cookie allows reading only, and does not give the token away.
    session = hmac.new(_encoded(token), b"page", "sha256").hexdigest()
    cookie = f"eddyline-{session[:8]}"
    if request.path == "/" and _same(request.query.get("token", ""), token):
        response = web.Response(status=303, headers={"Location": "./"})
        response.set_cookie(cookie, session, httponly=True, samesite="Lax")
        return response
    if _same(request.cookies.get(cookie, ""), session):
        return None
    if request.path != "/":
        return _unauthorised()
    form = files("eddyline.web").joinpath("static/sign-in.html").read_text(encoding="utf-8")
    return web.Response(status=401, text=form, content_type="text/html")


def _unauthorised() -> web.Response:
    response = refusal(401, "send the token in the header 'Authorization: Bearer TOKEN'")
    response.headers["WWW-Authenticate"] = "Bearer"
    return response


def _same(presented: str, secret: str) -> bool:
    return hmac.compare_digest(_encoded(presented), _encoded(secret))


def _encoded(text: str) -> bytes:
    return text.encode(errors="surrogatepass")
