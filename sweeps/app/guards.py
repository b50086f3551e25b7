"""Refuse every request that does not come from the user's own tab, and tell the browser what it may load."""

from secrets import compare_digest

from starlette.datastructures import Headers, MutableHeaders
from starlette.responses import PlainTextResponse
from starlette.types import ASGIApp, Message, Receive, Scope, Send

from sweeps import limits

_FOR_THE_BROWSER = {
    # Plotly writes styles into the page, and makes a picture of a chart from a blob.
    "Content-Security-Policy": "default-src 'none'; script-src 'self'; style-src 'self' 'unsafe-inline'; "
    "img-src 'self' data: blob:; connect-src 'self'; form-action 'self'; base-uri 'none'; "
    "frame-ancestors 'none'",
    "Referrer-Policy": "same-origin",
    "X-Content-Type-Options": "nosniff",
}


class Guard:
    """Checks the token, the Host, the Origin and the size of each request.

    The token is the first part of every path. A cookie would also be sent to other ports of this machine.
    """

    def __init__(self, app: ASGIApp, token: str, port: int) -> None:
        self._app, self._token = app, token.encode()
        self._hosts = {f"{name}:{port}".removesuffix(":80") for name in ("127.0.0.1", "localhost")}

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        async def with_headers(message: Message) -> None:
            if message["type"] == "http.response.start":
                MutableHeaders(scope=message).update(_FOR_THE_BROWSER)
            await send(message)

        await (self._refusal(scope) or self._app)(scope, receive, with_headers)

    def _refusal(self, scope: Scope) -> PlainTextResponse | None:
        headers = Headers(scope=scope)
        own = f"http://{headers.get('host')}"
        if headers.get("host") not in self._hosts or headers.get("origin", own) != own:
            return PlainTextResponse("This app answers only its own pages, on this computer.", 403)
        if not compare_digest(scope["path"].removeprefix("/").partition("/")[0].encode(), self._token):
            text = "Open the whole address that `sweeps app` printed. It is new each time the app starts."
            return PlainTextResponse(text, 403)
        if "transfer-encoding" in headers:
            return PlainTextResponse("A request must state its length.", 411)
        if int(headers.get("content-length", 0)) > limits.MAX_UPLOAD_BYTES:
            return PlainTextResponse(too_large(), 413)
        return None


def too_large() -> str:
    return (
        f"That is over {limits.MAX_UPLOAD_BYTES / 1e6:g} MB, the limit for an upload. Zip the file, or copy "
        "it into the project's folder and choose it from the list."
    )
