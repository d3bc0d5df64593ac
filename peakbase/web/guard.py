"""Who may ask: the Host header is checked, and away from loopback a token is demanded."""

import ipaddress
import secrets
import socket
from collections.abc import Iterable
from contextlib import suppress
from urllib.parse import urlencode, urlsplit

from starlette.datastructures import MutableHeaders
from starlette.requests import Request
from starlette.responses import JSONResponse, RedirectResponse, Response
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from peakbase.values import notes
from peakbase.values.errors import UsageError

_SHORTEST_TOKEN = 16
_HEADERS = {
    # The browser itself then refuses anything from another origin, and any script in a page.
    "Content-Security-Policy": (
        "default-src 'self'; img-src 'self' data:; style-src 'self' 'unsafe-inline'; "
        "base-uri 'none'; form-action 'self'; frame-ancestors 'none'"
    ),
    "X-Content-Type-Options": "nosniff",
    "Referrer-Policy": "no-referrer",
    "Cache-Control": "private, no-cache",
}


def is_loopback(host: str) -> bool:
    with suppress(ValueError):
        return ipaddress.ip_address(host).is_loopback
    return host.lower() == "localhost"


def require_token(host: str, token: str | None) -> None:
    if token is None and not is_loopback(host):
        raise UsageError(f"Other computers can reach {host}, so serving there needs a token.")
    if token is not None and not (
        len(token) >= _SHORTEST_TOKEN and all("!" <= character <= "~" for character in token)
    ):
        raise UsageError(
            f"A token needs at least {_SHORTEST_TOKEN} ASCII characters and no space. Give a "
            "longer one, or none to have one made."
        )


class Guard:
    def __init__(self, app: ASGIApp, host: str, token: str | None, names: Iterable[str]) -> None:
        self._app, self._token, self._local = app, token, is_loopback(host)
        own = [] if self._local else [socket.gethostname()]
        self._names = {name.lower() for name in (host, *own, *names)}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] != "http":
            return await self._app(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_HEADERS)
            await send(message)

        request = Request(scope)
        # A form sends its empty fields too.
        given = [(key, value) for key, value in request.query_params.multi_items() if value]
        query = urlencode([pair for pair in given if pair[0] != "token"])
        answer = self._refusal(request, query) or self._app
        with notes.collected() as said:
            inner = {**scope, "query_string": query.encode(), "peakbase.said": said}
            return await answer(inner, receive, send_with_headers)

    def _refusal(self, request: Request, query: str) -> Response | None:
        if not self._is_ours(request.headers.get("host", "")):
            return _error(
                400,
                "This server does not answer to that host name. Use its address, or start it "
                "with --allow-host NAME.",
            )
        if self._token is None:
            return None
        # Cookies do not tell ports apart, and one computer may serve several archives.
        cookie = f"peakbase-{(request.scope.get('server') or ('', ''))[1]}"
        path = request.scope["path"]
        if self._matches(request.query_params.get("token")):
            if path.startswith("/api/"):
                return None
            # The token leaves the address bar, so that a link passed on does not hold it.
            page = "/" + path.lstrip("/\\")
            response = RedirectResponse(f"{page}?{query}" if query else page, 303)
            response.set_cookie(cookie, self._token, httponly=True, samesite="lax")
            return response
        scheme, _, bearer = request.headers.get("authorization", "").partition(" ")
        if self._matches(request.cookies.get(cookie)) or (
            scheme.lower() == "bearer" and self._matches(bearer)
        ):
            return None
        return _error(
            401,
            "This archive needs its token. Open the address that `peakbase serve` printed, or "
            "send the header Authorization: Bearer TOKEN.",
            {"WWW-Authenticate": "Bearer"},
        )

    def _is_ours(self, header: str) -> bool:
        """Another site can point its own name at this computer, but not a bare address."""
        with suppress(ValueError):
            name = urlsplit(f"//{header}").hostname or ""
            if "@" in header or "/" in header:
                return False
            if name in self._names or is_loopback(name):
                return True
            return not self._local and bool(ipaddress.ip_address(name))
        return False

    def _matches(self, given: str | None) -> bool:
        return bool(
            given and self._token and secrets.compare_digest(given.encode(), self._token.encode())
        )


def _error(status: int, cause: str, headers: dict[str, str] | None = None) -> Response:
    return JSONResponse({"detail": cause}, status, headers)
