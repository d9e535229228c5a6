"""What each line typed at `caac teach` does to the touches."""

from collections.abc import Callable

import numpy as np

from caac_ros.errors import CaacError
from caac_ros.polytope import Array
from caac_ros.teach.touches import Outline, Point, Touches

HELP = """\
Guide the tool, upright, against a wall. Go around each shape, one side after another.
  (Enter)            record a touch on this side
  next               go on to the next side
  workspace [round]  begin the outer walls, or return to them
  obstacle [round]   begin an obstacle; 'obstacle 2' returns to that one
  side 3             return to a side of this shape
  undo               forget the last touch on this side
  start, goal        record where the tool is as the start, or as a goal
  done               fit the walls and write the scenario"""
_STILL = 0.0005  # m that the tool may wander while a touch is recorded


class Lesson:
    """`watch` returns the tool's positions over the next moment, of shape `(k, 3)`, in metres."""

    def __init__(self, touches: Touches, watch: Callable[[], Array]) -> None:
        self.touches, self._watch = touches, watch
        self._label, self._side = "", 0
        self._outline: Outline | None = None

    @property
    def prompt(self) -> str:
        if self._outline is None:
            return "> "
        side = "" if self._outline.round else f", side {self._side + 1}"
        return f"{self._label}{side}, {len(self._outline.sides[self._side])} touched> "

    def do(self, line: str) -> str:
        """Carry out a line and return the answer. A CaacError leaves the touches as they were."""
        match line.lower().split():
            case []:
                side = self._shape().sides[self._side]
                side.append(self._point())
                return f"touched at {side[-1]}"
            case ["next" | "n"]:
                if not self._shape().sides[self._side]:
                    raise CaacError("this side has no touch yet")
                self._go_to_side(self._side + 1)
            case ["side", number] if number.isdecimal():
                self._go_to_side(int(number) - 1)
            case ["undo"]:
                if not (side := self._shape().sides[self._side]):
                    raise CaacError("this side has no touch to forget")
                return f"forgot {side.pop()}"
            case ["workspace", *kind] if kind in ([], ["round"]):
                self._begin_workspace(bool(kind))
            case ["obstacle", *kind] if kind in ([], ["round"]):
                self.touches.obstacles.append(Outline(bool(kind)))
                self._go_to_obstacle(len(self.touches.obstacles))
            case ["obstacle", number] if number.isdecimal():
                self._go_to_obstacle(int(number))
            case ["start"]:
                self.touches.start = self._point()
                return f"the start is {self.touches.start}"
            case ["goal"]:
                self.touches.goals.append(self._point())
                return f"goal {len(self.touches.goals)} is {self.touches.goals[-1]}"
            case _:
                return HELP
        return ""

    def _point(self) -> Point:
        positions = self._watch()
        if not (moved := np.linalg.norm(np.ptp(positions, axis=0))) <= _STILL:
            raise CaacError(f"the tool moved by {moved * 1e3:.1f} mm; hold it still, and try again")
        return list(positions.mean(axis=0).round(5).tolist())

    def _shape(self) -> Outline:
        if self._outline is None:
            raise CaacError("say 'workspace' or 'obstacle' first")
        return self._outline

    def _go_to_side(self, index: int) -> None:
        outline = self._shape()
        if outline.round:
            raise CaacError("a round shape has no sides; go on touching around it")
        if not 0 <= index <= len(outline.sides):
            raise CaacError(f"this shape has sides 1 to {len(outline.sides)}")
        if index == len(outline.sides):
            outline.sides.append([])
        self._side = index

    def _begin_workspace(self, is_round: bool) -> None:
        workspace = self.touches.workspace
        if workspace is None or not any(workspace.sides):
            workspace = self.touches.workspace = Outline(is_round)
        elif is_round and not workspace.round:
            raise CaacError("the workspace has straight sides already; undo their touches first")
        self._label, self._outline, self._side = "workspace", workspace, len(workspace.sides) - 1

    def _go_to_obstacle(self, number: int) -> None:
        if not 1 <= number <= len(self.touches.obstacles):
            raise CaacError(f"there is no obstacle {number}")
        self._label, self._outline = f"obstacle {number}", self.touches.obstacles[number - 1]
        self._side = len(self._outline.sides) - 1
