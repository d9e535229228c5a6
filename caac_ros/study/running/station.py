"""The study's web page, for one participant at a time."""

from __future__ import annotations

import asyncio
import logging
import random
import time
from pathlib import Path

from caac_ros.cockpit.messages import Refusal, scene_message
from caac_ros.cockpit.server import LocalServer, Page
from caac_ros.errors import CaacError
from caac_ros.study.folder import StudyFolder
from caac_ros.study.running.course import Course
from caac_ros.study.running.pacing import VIEWPOINT
from caac_ros.study.running.visit import Visit

_INDEX = Path(__file__).parent / "static" / "study.html"
_POLL_PERIOD = 0.005


class Station:
    """The newest tab has the study, so that reloading or reopening the page always works."""

    def __init__(self, folder: StudyFolder, course: Course, rng: random.Random, port: int) -> None:
        self._scene = scene_message(course.scenario, VIEWPOINT)
        self._visit = Visit(folder, course, rng)
        self._page: Page | None = None
        self.server = LocalServer(_INDEX, self._converse, port)

    async def _converse(self, page: Page) -> None:
        self._page = page
        updates = asyncio.create_task(self._update(page))
        try:
            self._visit.reopen()
            async for request in page.messages():
                if self._page is page:
                    self._visit.handle(request, time.monotonic())
            if self._page is page:
                self._visit.pause()
        except Refusal:
            raise
        except CaacError as error:
            raise Refusal(_logged(error)) from None
        finally:
            updates.cancel()

    async def _update(self, page: Page) -> None:
        visit = self._visit
        shown_screen, shown_moment = None, None
        await page.send(self._scene)
        while self._page is page:
            now = time.monotonic()
            try:
                visit.tick(now)
            except CaacError as error:
                await page.close(_logged(error))
                return
            if (screen := (visit.participant, visit.stage)) != shown_screen:
                shown_screen, shown_moment = screen, None
                await page.send(visit.screen())
            elif visit.pacer:
                frame = visit.pacer.frame(now)
                if (moment := (frame["time"], frame["phase"], int(frame["wait"]))) != shown_moment:
                    shown_moment = moment
                    await page.send(frame)
            await asyncio.sleep(_POLL_PERIOD)
        await page.close("the study is open in another tab; reload to have it here")


def _logged(error: Exception) -> str:
    """The study stops rather than go on unrecorded. The experimenter gets the whole message."""
    logging.getLogger(__name__).error("%s", error)
    return "that could not be saved; the terminal says why. Reload once it is put right"
