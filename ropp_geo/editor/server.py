"""The editor's web server: for one planner, on this machine."""

import json
import secrets
import socket
from collections.abc import Awaitable, Callable
from typing import Annotated, Any, Literal, TypeVar

import msgspec
import uvicorn
from msgspec import Meta
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.datastructures import Headers
from starlette.exceptions import HTTPException
from starlette.middleware import Middleware
from starlette.requests import ClientDisconnect, Request
from starlette.responses import HTMLResponse, Response
from starlette.routing import Mount, Route
from starlette.types import ASGIApp, Receive, Scope, Send

import ropp_geo as rg
from ropp_geo.editor import page
from ropp_geo.editor.draft import Values
from ropp_geo.editor.edits import EditRequest
from ropp_geo.editor.session import DOWNLOADS, ConflictError, Session

MAX_REQUEST_BYTES = 1_000_000
_LOOPBACK = "127.0.0.1"
_HEADERS = {
    "Cache-Control": "no-store",
    "Referrer-Policy": "same-origin",  # the key is in the address, and the map links to OpenStreetMap
    "X-Content-Type-Options": "nosniff",
    # Folium declares the font of its icons, which this page never uses and so never asks for.
    "Content-Security-Policy": "default-src 'none'; script-src 'unsafe-inline'; style-src 'unsafe-inline'; "
    "img-src data:; font-src https:; connect-src 'self'; frame-ancestors 'none'",
}
Asked = TypeVar("Asked", bound=Values)


class _Change(Values, frozen=True):
    revision: int


class _Edit(_Change, frozen=True):
    label: Annotated[str, Meta(min_length=1, max_length=300)]
    edit: EditRequest


class _Improve(_Change, frozen=True):
    seconds: Annotated[float, Meta(ge=1, le=3600)] = 60


class _Save(_Change, frozen=True):
    overwrite: dict[str, str] = msgspec.field(default_factory=dict)  # `changedOnDisk`, as the planner agreed to it


class _Download(_Change, frozen=True):
    name: str
    start: str = ""
    end: str = ""


class _Variant(_Change, frozen=True):
    name: Annotated[str, Meta(min_length=1, max_length=60)]
    action: Literal["keep", "open", "forget"]


class _Sought(Values, frozen=True):
    text: Annotated[str, Meta(min_length=1, max_length=300)]


class _Junction(Values, frozen=True):
    id: str


class _Spot(Values, frozen=True):
    lat: Annotated[float, Meta(ge=-90, le=90)]
    lon: Annotated[float, Meta(ge=-180, le=180)]


class Server:
    """Listens from the moment that it is made, so `address` can be opened before `run` is called."""

    def __init__(self, session: Session, port: int = 0) -> None:
        try:
            self._socket = socket.create_server((_LOOPBACK, port))
        except OSError as error:
            raise rg.InputError(f"Cannot listen on port {port}: {error.strerror}. Choose another --port.") from error
        key, port = secrets.token_urlsafe(24), self._socket.getsockname()[1]
        self.address = f"http://{_LOOPBACK}:{port}/{key}/"
        app = Starlette(
            routes=[Mount(f"/{key}", routes=_routes(session))],
            middleware=[Middleware(_Guard, key=key, port=port)],
            exception_handlers={HTTPException: _refusal, rg.RoppError: _refusal, Exception: _refusal},
        )
        # With no access log, which would repeat the key.
        config = uvicorn.Config(
            app, log_config=None, access_log=False, lifespan="off", ws="none", headers=list(_HEADERS.items())
        )
        self._uvicorn = uvicorn.Server(config)

    def run(self) -> None:
        """Serve until Ctrl-C or `stop`."""
        with self._socket:
            self._uvicorn.run([self._socket])

    def stop(self) -> None:
        self._uvicorn.should_exit = True


class _Guard:
    """Refuses all but our own page: other sites in the browser, and other users of the machine, can reach the port."""

    def __init__(self, app: ASGIApp, key: str, port: int) -> None:
        self._app, self._key = app, key.encode()
        self._hosts = [f"{name}:{port}".removesuffix(":80") for name in (_LOOPBACK, "localhost")]

    async def __call__(self, scope: Scope, receive: Receive, send: Send) -> None:
        headers = Headers(scope=scope)
        host, key = headers.get("host"), scope["raw_path"].removeprefix(b"/").partition(b"/")[0]
        answer = self._app
        if host not in self._hosts or headers.get("origin") not in (None, f"http://{host}"):
            answer = _json({"error": "The editor answers only its own page, on this machine."}, 403)
        elif not secrets.compare_digest(key, self._key):
            answer = _json({"error": "The key is missing or old. Open the address that `ropp-geo edit` printed."}, 403)
        await answer(scope, receive, send)


def _routes(session: Session) -> list[Route]:
    def ask(path: str, kind: type[Asked], answer: Callable[[Asked], Any]) -> Route:
        return Route(path, _endpoint(kind, answer), methods=["GET"])

    def change(path: str, kind: type[Asked], do: Callable[[Asked], None]) -> Route:
        def answer(asked: Asked) -> Any:
            do(asked)
            return page.state(session)

        return Route(path, _endpoint(kind, answer), methods=["POST"])

    def download(asked: _Download) -> Response:
        if asked.name not in DOWNLOADS:
            raise HTTPException(404, f"There is no such download. Ask for one of {', '.join(DOWNLOADS)}.")
        content = session.download(asked.revision, asked.name, asked.start, asked.end)
        return Response(content, media_type="application/octet-stream")

    return [
        Route("/", lambda _: HTMLResponse(page.page_html(session))),
        ask("/state", Values, lambda _: page.state(session)),
        ask("/status", Values, lambda _: page.status(session)),
        ask("/playback", Values, lambda _: page.playback(session)),
        ask("/junction", _Junction, lambda asked: page.junction_facts(session, asked.id)),
        ask("/car-park", _Spot, lambda asked: page.car_park_at(session, asked.lat, asked.lon)),
        ask("/find", _Sought, lambda asked: page.found(session, asked.text)),
        change("/variant", _Variant, lambda asked: session.variant(asked.revision, asked.name, asked.action)),
        change("/edit", _Edit, lambda asked: session.edit(asked.revision, asked.label, asked.edit)),
        change("/undo", _Change, lambda asked: session.step(asked.revision, -1)),
        change("/redo", _Change, lambda asked: session.step(asked.revision, 1)),
        change("/save", _Save, lambda asked: session.save(asked.revision, asked.overwrite)),
        change("/start-again", _Change, lambda asked: session.start_again(asked.revision)),
        Route("/improve", _endpoint(_Improve, lambda it: session.improve(it.revision, it.seconds)), methods=["POST"]),
        Route("/stop", _endpoint(_Change, lambda _: session.stop()), methods=["POST"]),
        Route("/download", _endpoint(_Download, download), methods=["POST"]),
    ]


def _endpoint(kind: type[Asked], answer: Callable[[Asked], Any]) -> Callable[[Request], Awaitable[Response]]:
    async def endpoint(request: Request) -> Response:
        try:
            if request.method == "POST":
                asked = msgspec.json.decode(await _body(request), type=kind)
            else:
                asked = msgspec.convert(dict(request.query_params), kind, strict=False)
        except (msgspec.DecodeError, msgspec.ValidationError, UnicodeError, RecursionError, ClientDisconnect) as error:
            raise HTTPException(400, f"The request cannot be read: {error}.") from error
        result = await run_in_threadpool(answer, asked)
        return result if isinstance(result, Response) else _json(result)

    return endpoint


async def _body(request: Request) -> bytes:
    if request.headers.get("content-type", "").partition(";")[0].strip().lower() != "application/json":
        raise HTTPException(415, "The request must be sent as application/json.")
    body = b""
    async for chunk in request.stream():
        if len(body := body + chunk) > MAX_REQUEST_BYTES:
            raise HTTPException(413, f"The request is larger than {MAX_REQUEST_BYTES:,} bytes.")
    return body


def _refusal(request: Request, error: Exception) -> Response:
    if isinstance(error, HTTPException):
        return _json({"error": error.detail}, error.status_code)
    if not isinstance(error, rg.RoppError):
        return _json({"error": f"Unexpected {type(error).__name__}: {error}. That is a bug. Please report it."}, 500)
    status = 409 if isinstance(error, ConflictError) else 500 if isinstance(error, rg.ServiceError) else 422
    return _json({"error": str(error)}, status)


def _json(content: Any, status: int = 200) -> Response:
    return Response(json.dumps(content, separators=(",", ":"), allow_nan=False), status, media_type="application/json")
