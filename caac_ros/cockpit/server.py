"""A web server for one local page, with the guards that a page which moves a robot needs."""

from __future__ import annotations

import asyncio
import contextlib
import json
import secrets
import socket
import threading
import time
from collections.abc import AsyncIterator, Awaitable, Callable, Mapping
from pathlib import Path

from caac_ros.cockpit.messages import Message, Refusal
from caac_ros.errors import CaacError, require

try:
    from aiohttp import WSMsgType, web
except ImportError:
    require("aiohttp", "cockpit")
    raise

MAX_MESSAGE_BYTES = 64 * 1024
MAX_MESSAGES_PER_SECOND = 250
# Messages queue up while the machine is busy, and then arrive all at once.
MAX_BURST = 1000
MAX_PAGES = 16

STATIC = Path(__file__).parent / "static"
_CONTENT_TYPES = {
    ".html": "text/html",
    ".css": "text/css",
    ".js": "text/javascript",
    ".svg": "image/svg+xml",
}
_HEADERS = {
    "Content-Security-Policy": "default-src 'self'; frame-ancestors 'none'; form-action 'none'",
    "Referrer-Policy": "no-referrer",
    "X-Content-Type-Options": "nosniff",
    "Cache-Control": "no-store",
}


class Page:
    """The connection to one open tab."""

    def __init__(self, connection: web.WebSocketResponse) -> None:
        self._connection = connection

    async def send(self, message: Message) -> None:
        with contextlib.suppress(ConnectionError):  # `messages` ends when the tab has gone.
            await self._connection.send_json(message)

    async def close(self, reason: str = "") -> None:
        """Hang up. The page shows the reason and does not reconnect."""
        if reason:  # Not in the close frame, which aiohttp 3.8 loses when another task is reading.
            await self.send({"type": "refused", "reason": reason})
        await self._connection.close()

    async def messages(self) -> AsyncIterator[Message]:
        """What the page sends, until it leaves. Raises `Refusal` past the limits."""
        allowance, counted_at = float(MAX_BURST), time.monotonic()
        async for received in self._connection:
            if received.type == WSMsgType.ERROR:
                return
            now = time.monotonic()
            allowance = min(MAX_BURST, allowance + (now - counted_at) * MAX_MESSAGES_PER_SECOND) - 1
            counted_at = now
            if allowance < 0:
                raise Refusal(f"more than the limit of {MAX_MESSAGES_PER_SECOND} messages a second")
            if len(received.data) > MAX_MESSAGE_BYTES:
                raise Refusal(f"a message is over the limit of {MAX_MESSAGE_BYTES} bytes")
            try:
                message = json.loads(received.data)
            except (ValueError, RecursionError):
                message = None
            if not isinstance(message, dict) or not isinstance(message.get("type"), str):
                raise Refusal("a message must be a JSON object with a 'type'")
            yield message


class LocalServer:
    """Serves `index` on loopback from a thread of its own, and runs `converse` for each tab.

    The files beside `index`, the cockpit's own and `scripts`, by name, are served under `static/`.
    """

    def __init__(
        self,
        index: Path,
        converse: Callable[[Page], Awaitable[None]],
        port: int,
        scripts: Mapping[str, bytes] | None = None,
    ) -> None:
        self._index, self._converse, self._port = index, converse, port
        self._files = {
            file.name: file
            for folder in (STATIC, index.parent)
            for file in folder.iterdir()
            if file.suffix in _CONTENT_TYPES and file.suffix != ".html"
        }
        self._scripts = scripts or {}
        self._token = secrets.token_urlsafe(24)
        self._pages: set[Page] = set()
        self._thread: threading.Thread | None = None

    def start(self) -> str:
        """Start serving, and return the page's address with this run's token."""
        try:
            listener = socket.create_server(("127.0.0.1", self._port))
        except (OSError, OverflowError) as error:
            raise CaacError(
                f"port {self._port} cannot be used ({error}); choose another, or 0 for any free one"
            ) from None
        self._loop = asyncio.new_event_loop()
        self._stopping = asyncio.Event()
        self._thread = threading.Thread(target=self._run, args=[listener], daemon=True)
        address = f"http://127.0.0.1:{listener.getsockname()[1]}/?token={self._token}"
        self._thread.start()
        return address

    def stop(self) -> None:
        if self._thread is not None:
            self._loop.call_soon_threadsafe(self._stopping.set)
            self._thread.join()
            self._loop.close()
            self._thread = None

    def _run(self, listener: socket.socket) -> None:
        self._loop.run_until_complete(self._serve(listener))
        self._loop.run_until_complete(self._loop.shutdown_asyncgens())

    async def _serve(self, listener: socket.socket) -> None:
        application = web.Application()
        application.router.add_get("/", self._get_index)
        application.router.add_get("/static/{name}", self._get_static)
        application.router.add_get("/socket", self._get_socket)
        runner = web.AppRunner(application, access_log=None)
        await runner.setup()
        await web.SockSite(runner, listener).start()
        await self._stopping.wait()
        await asyncio.gather(*(page.close() for page in self._pages), return_exceptions=True)
        await runner.cleanup()

    def _admit(self, request: web.Request) -> None:
        # Any port is allowed, so that an SSH tunnel works; any other name may be DNS rebinding.
        if request.host.partition(":")[0] not in ("127.0.0.1", "localhost"):
            raise web.HTTPForbidden(text="This page is served to 127.0.0.1 and localhost only.")
        token = request.query.get("token", "").encode(errors="replace")
        if not secrets.compare_digest(token, self._token.encode()):
            raise web.HTTPForbidden(
                text="The token is missing or from an earlier run. "
                "Open the address that the program printed when it started."
            )

    async def _get_index(self, request: web.Request) -> web.Response:
        self._admit(request)
        return _response(self._index.read_bytes(), self._index.suffix)

    async def _get_static(self, request: web.Request) -> web.Response:
        if (name := request.match_info["name"]) in self._scripts:
            return _response(self._scripts[name], ".js")
        if (file := self._files.get(name)) is None:
            raise web.HTTPNotFound()
        return _response(file.read_bytes(), file.suffix)

    async def _get_socket(self, request: web.Request) -> web.WebSocketResponse:
        self._admit(request)
        if request.headers.get("Origin") != f"http://{request.host}":
            raise web.HTTPForbidden(text="Only this server's own page may connect.")
        # A message just over the limit is refused with a reason; a huge one is not even read.
        connection = web.WebSocketResponse(
            timeout=1.0, max_msg_size=4 * MAX_MESSAGE_BYTES, compress=False
        )
        await connection.prepare(request)
        page = Page(connection)
        self._pages.add(page)
        try:
            if len(self._pages) > MAX_PAGES:
                raise Refusal(f"more than the limit of {MAX_PAGES} open pages; close one")
            if not self._stopping.is_set():
                await self._converse(page)
        except Refusal as refusal:
            await page.close(str(refusal))
        finally:
            self._pages.discard(page)
        return connection


def _response(body: bytes, suffix: str) -> web.Response:
    content_type = _CONTENT_TYPES[suffix]
    return web.Response(body=body, content_type=content_type, charset="utf-8", headers=_HEADERS)
