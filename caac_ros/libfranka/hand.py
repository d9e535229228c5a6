"""The Franka Hand. Its commands block until the fingers stop, so they get a thread of their own."""

import math
import threading
from collections.abc import Callable

from caac_ros.errors import CaacError
from caac_ros.libfranka.connection import RobotError, load_franky, robot_errors

_SPEED = 0.1  # m/s
_SAME = 0.001  # m between two commands that count as one
_BLOCKED = 0.002  # m short of the command


class Hand:
    """`opening` is the measured gap between the fingers (m), and `force` that of a grasp (N).

    `problem` says why the Hand no longer works; it then needs connecting again.
    """

    def __init__(self, address: str, force: float) -> None:
        with robot_errors(f"cannot use the Franka Hand at {address}"):
            self._gripper = load_franky().Gripper(address)
            state = self._gripper.state
        if not state.max_width > 0:
            raise RobotError("the Franka Hand is not homed; initialise it in Desk")
        self.opening: float = state.width
        self.grasping: bool = state.is_grasped
        self.problem = ""
        self._widest, self._force = state.max_width, force
        self._wanted, self._closed, self._news = math.nan, False, threading.Event()
        self._threads = [
            threading.Thread(target=self._repeat, args=(step,), daemon=True)
            for step in (self._read, self._obey)
        ]
        for thread in self._threads:
            thread.start()

    def command(self, opening: float) -> None:
        """Go to `opening` (m) once the present move ends, and grasp whatever is in the way."""
        if not math.isfinite(opening):
            raise CaacError(f"the opening is {opening}; give it in metres")
        opening = min(max(opening, 0.0), self._widest)
        if not abs(opening - self._wanted) < _SAME:
            self._wanted = opening
            self._news.set()

    def close(self) -> None:
        """End the threads. A grasp goes on."""
        self._closed = True
        self._news.set()
        for thread in self._threads:
            thread.join(2.0)
        del self._gripper  # The Hand takes one client at a time.

    def _repeat(self, step: Callable[[], None]) -> None:
        try:
            while not (self._closed or self.problem):
                step()
        except RobotError as error:
            self.problem = self.problem or str(error)

    def _read(self) -> None:
        with robot_errors("the connection to the Franka Hand is lost"):
            state = self._gripper.state
        self.opening, self.grasping = state.width, state.is_grasped

    def _obey(self) -> None:
        self._news.wait()
        self._news.clear()
        wanted = self._wanted
        if self._closed or (self.grasping and wanted <= self.opening + _SAME):
            return  # A move would let go of what it holds.
        # A grasp closes until it meets something, whatever width it is given: so move first.
        try:
            with robot_errors("the Franka Hand did not move"):
                self._gripper.move(wanted, _SPEED)
        except RobotError:
            if wanted > self.opening:
                raise
        with robot_errors("the Franka Hand did not grasp"):
            reached = self._gripper.width
            if reached > wanted + _BLOCKED and self._wanted < reached:
                # A soft object may give by any amount.
                self._gripper.grasp(min(reached, self._widest), _SPEED, self._force, reached, 0.005)
        self._read()
