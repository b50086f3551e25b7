"""The routes, and the server that listens on loopback."""

import errno
import logging
import os
import secrets
import socket
import webbrowser
from collections.abc import Callable
from contextlib import nullcontext
from importlib.resources import files
from pathlib import Path
from threading import Lock, Thread
from types import ModuleType

import uvicorn
from starlette.applications import Starlette
from starlette.concurrency import run_in_threadpool
from starlette.formparsers import MultiPartParser
from starlette.requests import Request
from starlette.responses import FileResponse, Response
from starlette.routing import Mount, Route
from starlette.staticfiles import StaticFiles
from starlette.types import ASGIApp

from sweeps.app.folder import Folder
from sweeps.app.guards import Guard
from sweeps.app.jobs import Jobs, explained
from sweeps.app.pages import answer, costs, data, download, explore, operation, projects, run, tariff, text
from sweeps.app.visit import Visit
from sweeps.errors import InputError, public_errors
from sweeps.limits import MAX_STUDY_BYTES, MAX_UPLOAD_BYTES

_PAGES = (data, tariff, costs, run, text, answer, operation, explore, download)
_MOST_FIELDS = 20_000
_SAVING = Lock()  # so that each change to a study starts from the one before

MultiPartParser.spool_max_size = MAX_UPLOAD_BYTES  # or an upload would pass through the system's temp folder


def serve(folder: Path, port: int, *, browser: bool) -> None:
    """Serve the app until Ctrl-C, and print its address. Port 0 stands for any that is free."""
    folder = folder.expanduser()
    if folder.is_file():
        raise InputError(f"{folder} is a file, but the app needs a folder. Give the folder that holds it.")
    with _listening(port) as listener:
        folder.mkdir(parents=True, exist_ok=True)
        # Sizing keeps its slow solves, which come from the user's data, so they too stay in the folder.
        os.environ.setdefault("SWEEPS_CACHE_DIR", str(Folder(folder).inside(".sweeps-cache")))
        token, port, jobs = secrets.token_urlsafe(18), listener.getsockname()[1], Jobs()
        app = Guard(_routes(Folder(folder), jobs, f"/{token}/"), token, port)
        log = logging.getLogger("sweeps")
        log.info(f"Serving {folder.resolve()} to this computer alone. Press Ctrl-C to stop.")
        log.setLevel(logging.ERROR)  # the pages show the notices
        print(address := f"http://127.0.0.1:{port}/{token}/", flush=True)
        if browser:
            Thread(target=webbrowser.open, args=(address,), daemon=True).start()
        config = uvicorn.Config(
            app,
            log_level="error",
            lifespan="off",
            ws="none",
            proxy_headers=False,
            timeout_graceful_shutdown=2,
        )
        try:
            uvicorn.Server(config).run([listener])
        finally:
            jobs.cancel()


def _listening(port: int) -> socket.socket:
    try:
        return socket.create_server(("127.0.0.1", port))
    except OSError as error:
        why = "is in use by another program" if error.errno == errno.EADDRINUSE else "is not open to you"
        fix = "Give another with --port, or leave that out, and the app finds a free one."
        raise InputError(f"Port {port} {why}. {fix}") from None


def _routes(folder: Folder, jobs: Jobs, base: str) -> ASGIApp:
    def route(path: str, name: str, page: ModuleType) -> Route:
        async def endpoint(request: Request) -> Response:
            async with request.form(max_fields=_MOST_FIELDS, max_part_size=4 * MAX_STUDY_BYTES) as form:
                action = page.submit if request.method == "POST" else page.show
                return await run_in_threadpool(
                    _answer, action, Visit(folder, jobs, base, name, request, form)
                )

        return Route(base + path, endpoint, methods=["GET", "POST"] if hasattr(page, "submit") else ["GET"])

    plotly = str(files("plotly") / "package_data" / "plotly.min.js")
    pages = {page.__name__.rpartition(".")[2]: page for page in _PAGES}
    return Starlette(
        routes=[
            route("", "", projects),
            *(route(name + "/{path:path}", name, page) for name, page in pages.items()),
            Route(f"{base}static/plotly.js", lambda _: FileResponse(plotly)),
            Mount(f"{base}static", StaticFiles(packages=[("sweeps.app", "static")])),
        ]
    )


def _answer(action: Callable[[Visit], Response], visit: Visit) -> Response:
    try:
        with public_errors(), _SAVING if visit.request.method == "POST" else nullcontext():
            return action(visit)
    except Exception as error:
        fault = explained(error)
        return visit.render("failed.html", 400 if isinstance(fault, InputError) else 500, fault=fault)
