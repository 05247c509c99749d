"""Who may use the app. Every request and websocket passes through here first."""

import secrets

from starlette.datastructures import MutableHeaders
from starlette.requests import HTTPConnection
from starlette.responses import PlainTextResponse, RedirectResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

LOOPBACK = "127.0.0.1"
NO_TOKEN = "This address lacks the app's token. Open the whole address that `sbr app` printed."
ELSEWHERE = "The app answers only its own pages, at the address that `sbr app` printed."


def _headers(host: str) -> dict[str, str]:
    # Vue compiles its templates in the browser, which needs the two "unsafe" sources.
    policy = (
        "default-src 'self' data: blob:; script-src 'self' 'unsafe-inline' 'unsafe-eval' blob:; "
        f"style-src 'self' 'unsafe-inline'; connect-src 'self' data: blob: ws://{host}; "
        "object-src 'none'; base-uri 'self'; form-action 'self'; frame-ancestors 'self'"
    )
    return {
        "Content-Security-Policy": policy,
        "Cross-Origin-Resource-Policy": "same-origin",
        "Referrer-Policy": "same-origin",
        "X-Content-Type-Options": "nosniff",
    }


class Guard:
    def __init__(self, app: ASGIApp, port: int, token: str) -> None:
        self.app = app
        self.token = token
        self.hosts = {f"{name}:{port}".removesuffix(":80") for name in (LOOPBACK, "localhost")}
        self.cookie = f"sbr-token-{port}"  # A browser shares its cookies between ports.

    def _is_token(self, text: str) -> bool:
        return secrets.compare_digest(text.encode(errors="replace"), self.token.encode())

    def _refusal(self, request: HTTPConnection) -> str | None:
        host = request.headers.get("host")
        if host not in self.hosts or request.headers.get("origin") not in (None, f"http://{host}"):
            return ELSEWHERE
        offered = request.query_params.get("token", ""), request.cookies.get(self.cookie, "")
        return None if any(map(self._is_token, offered)) else NO_TOKEN

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        if scope["type"] == "lifespan":
            return await self.app(scope, receive, send)
        request = HTTPConnection(scope)
        refusal = self._refusal(request)
        if scope["type"] == "websocket":
            return await (send({"type": "websocket.close"}) if refusal else self.app(scope, receive, send))
        if refusal:
            return await PlainTextResponse(refusal, 403)(scope, receive, send)

        async def send_with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_headers(request.headers["host"]))
            await send(message)

        answer = self.app
        if "token" in request.query_params:
            # The token moves to a cookie, and so stays out of bookmarks and screenshots.
            answer = RedirectResponse(request.url.remove_query_params("token"))
            answer.set_cookie(self.cookie, self.token, httponly=True, samesite="lax")
        return await answer(scope, receive, send_with_headers)
