"""The cockpit: frames out to every open page, sticks and edits in from one."""

import asyncio
import re
import threading
import time
from collections.abc import Callable

from caac_ros.cockpit.arm_view import ArmFrame, ArmView
from caac_ros.cockpit.drawings import Drawings
from caac_ros.cockpit.editor import EDITS, Editor
from caac_ros.cockpit.messages import Frame, Message, Refusal, Stick, scene_message
from caac_ros.cockpit.obstacles import Entry
from caac_ros.cockpit.saving import scenario_file
from caac_ros.cockpit.seat import Seat
from caac_ros.cockpit.server import STATIC, LocalServer, Page
from caac_ros.cockpit.three import MISSING, three_scripts
from caac_ros.cockpit.world import ShownWorld
from caac_ros.errors import CaacError
from caac_ros.scenario import ArmScenario, Scenario
from caac_ros.scenario.loader import geometric

_POLL_PERIOD = 1 / 60


class Cockpit:
    """Shows a scenario in the browser and reports what the driver does.

    `on_stick` is called from the server's thread for each message of the driver, once with a
    released stick when they let go, lose focus, fall silent or leave, and never otherwise.
    `viewpoint` is the heading in degrees that the operator faces: at 0, +x is up on the screen.
    `on_edit` is that of `Editor`, and is called from the same thread; without it, pages cannot
    edit. The obstacles that they show change only through `show_world`.
    """

    def __init__(
        self,
        scenario: Scenario | ArmScenario,
        on_stick: Callable[[Stick], None],
        viewpoint: float = 0.0,
        port: int = 0,
        on_edit: Callable[[str, Entry | None], None] | None = None,
    ) -> None:
        self._scenario = scenario if isinstance(scenario, ArmScenario) else geometric(scenario)
        self._world = ShownWorld(scenario)
        self._arm: ArmView | None = None
        scripts = {}
        if isinstance(scenario, ArmScenario):
            self._arm, scripts = ArmView(scenario, self._world), three_scripts()
            self._scene = self._arm.scene_message(viewpoint)
            self._scene["missing"] = "" if scripts else MISSING
        else:
            self._scene = scene_message(scenario, viewpoint)
        self._editor = Editor(scenario, self._world, on_edit) if on_edit else None
        self._scene["new_shapes"] = self._editor.shapes if self._editor else []
        self._seat = Seat(on_stick)
        self._frame: Message | None = None
        self._saving: asyncio.Task[None] | None = None
        self._visuals: threading.Thread | None = None
        self._server = LocalServer(STATIC / "cockpit.html", self._converse, port, scripts)

    def start(self) -> str:
        """Start serving, and return the address to open."""
        return self._server.start()

    def show(self, frame: Frame | ArmFrame) -> None:
        """Replace what the pages show. Safe from any thread, and never waits for a page."""
        if isinstance(frame, Frame):
            self._frame = frame.to_message()
        elif self._arm:
            self._frame = self._arm.frame_message(frame)

    def show_world(self, report: str) -> None:
        """Replace the obstacles with those of a `caac/world` message, or raise `CaacError`."""
        self._world.follow(report)

    def stop(self) -> None:
        self._server.stop()

    async def _converse(self, page: Page) -> None:
        if self._arm and not self._visuals and not self._scene["missing"]:
            self._visuals = threading.Thread(target=self._arm.load_visuals, daemon=True)
            self._visuals.start()
        await page.send(self._scene)
        # Two tasks, so that a page which stops reading cannot hold up the watch on its silence.
        tasks = [asyncio.create_task(job) for job in (self._update(page), self._watch_seat())]
        try:
            async for message in page.messages():
                if message["type"] == "stick":
                    self._seat.offer(page, Stick.from_message(message), time.monotonic())
                elif message["type"] == "release":
                    self._seat.leave(page)
                elif message["type"] in (*EDITS, "save"):
                    await self._edit(page, message)
                else:
                    raise Refusal("a message's type must be 'stick' or 'release', or an edit")
        finally:
            for task in tasks:
                task.cancel()
            self._seat.leave(page)

    async def _edit(self, page: Page, message: Message) -> None:
        if self._editor is None:
            raise Refusal("this cockpit does not edit obstacles")
        try:
            if self._seat.driver not in (None, page):
                raise CaacError("another page is driving, so the obstacles stay as they are")
            if message["type"] != "save":
                await page.send({"type": "edited", "name": self._editor.apply(message)})
            elif self._saving and not self._saving.done():
                raise CaacError("a file is being made already")
            else:  # Not awaited: the page's sticks must not queue up behind it.
                self._saving = asyncio.create_task(self._save(page))
        except Refusal:
            raise
        except CaacError as error:
            await page.send({"type": "declined", "reason": str(error)})

    async def _save(self, page: Page) -> None:
        present = (self._frame or {}).get("joints" if self._arm else "position")
        try:
            text, note = await asyncio.to_thread(
                scenario_file, self._scenario, self._world.obstacles, present
            )
        except CaacError as error:
            await page.send({"type": "declined", "reason": str(error)})
        else:
            name = re.sub(r"[^\w-]", "_", self._scenario.name) + "_edited.yaml"
            await page.send({"type": "file", "name": name, "text": text, "note": note})

    async def _watch_seat(self) -> None:
        while True:
            self._seat.watch(time.monotonic())
            await asyncio.sleep(_POLL_PERIOD)

    async def _update(self, page: Page) -> None:
        sent_frame, sent_driver = None, None
        drawn: Drawings = {}
        while True:
            frame, seated = self._frame, self._seat.driver
            driver = "nobody" if seated is None else "you" if seated is page else "another"
            if driver != sent_driver:
                await page.send({"type": "seat", "driver": driver})
            drawings = (self._arm.drawings if self._arm else {}) | self._world.drawings
            await _send_changes(page, drawn, drawings)
            if frame is not None and frame is not sent_frame:
                await page.send(frame)
            sent_frame, sent_driver, drawn = frame, driver, drawings
            await asyncio.sleep(_POLL_PERIOD)


async def _send_changes(page: Page, before: Drawings, after: Drawings) -> None:
    for key, drawing in after.items():
        # A mesh is named after its triangles, so one of the same name is the same.
        if key not in before or (before[key] is not drawing and key[0] != "mesh"):
            await page.send(drawing)
    for kind, name in before.keys() - after.keys():
        await page.send({"type": "gone", "kind": kind, "name": name})
