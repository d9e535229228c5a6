"""The cockpit: frames out to every open page, sticks in from one."""

import asyncio
import time
from collections.abc import Callable

from caac_ros.cockpit.messages import Frame, Message, Refusal, Stick, scene_message
from caac_ros.cockpit.seat import Seat
from caac_ros.cockpit.server import STATIC, LocalServer, Page
from caac_ros.scenario import Scenario
from caac_ros.scenario.loader import geometric

_POLL_PERIOD = 1 / 60


class Cockpit:
    """Shows a scenario in the browser and reports what the driver does.

    `on_stick` is called from the server's thread for each message of the driver, once with a
    released stick when they let go, lose focus, fall silent or leave, and never otherwise.
    `viewpoint` is the heading in degrees that the operator faces: at 0, +x is up on the screen.
    """

    def __init__(
        self,
        scenario: Scenario,
        on_stick: Callable[[Stick], None],
        viewpoint: float = 0.0,
        port: int = 0,
    ) -> None:
        self._scene = scene_message(geometric(scenario), viewpoint)
        self._seat = Seat(on_stick)
        self._frame: Message | None = None
        self._server = LocalServer(STATIC / "cockpit.html", self._converse, port)

    def start(self) -> str:
        """Start serving, and return the address to open."""
        return self._server.start()

    def show(self, frame: Frame) -> None:
        """Replace what the pages show. Safe from any thread, and never waits for a page."""
        self._frame = frame.to_message()

    def stop(self) -> None:
        self._server.stop()

    async def _converse(self, page: Page) -> None:
        await page.send(self._scene)
        # Two tasks, so that a page which stops reading cannot hold up the watch on its silence.
        tasks = [asyncio.create_task(job) for job in (self._update(page), self._watch_seat())]
        try:
            async for message in page.messages():
                if message["type"] == "stick":
                    self._seat.offer(page, Stick.from_message(message), time.monotonic())
                elif message["type"] == "release":
                    self._seat.leave(page)
                else:
                    raise Refusal("a message's type must be 'stick' or 'release'")
        finally:
            for task in tasks:
                task.cancel()
            self._seat.leave(page)

    async def _watch_seat(self) -> None:
        while True:
            self._seat.watch(time.monotonic())
            await asyncio.sleep(_POLL_PERIOD)

    async def _update(self, page: Page) -> None:
        sent_frame, sent_driver = None, None
        while True:
            frame, seated = self._frame, self._seat.driver
            driver = "nobody" if seated is None else "you" if seated is page else "another"
            if driver != sent_driver:
                await page.send({"type": "seat", "driver": driver})
            if frame is not None and frame is not sent_frame:
                await page.send(frame)
            sent_frame, sent_driver = frame, driver
            await asyncio.sleep(_POLL_PERIOD)
