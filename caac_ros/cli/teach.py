"""`caac teach`."""

import argparse
import time
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np

from caac_ros.cli.listening import add_graph_options, given_settings, need_rclpy
from caac_ros.errors import CaacError
from caac_ros.files import atomic_write
from caac_ros.libfranka.connection import Connection
from caac_ros.polytope import Array
from caac_ros.robot.kinematics import Kinematics
from caac_ros.scenario import load_geometric
from caac_ros.teach.lesson import HELP, Lesson
from caac_ros.teach.result import Taught, build_scenario
from caac_ros.teach.touches import Touches, load_touches

_TOUCH_SECONDS = 0.25


def register(commands: Any) -> None:
    parser = commands.add_parser("teach", help="build a scenario from walls touched with the tool")
    parser.add_argument("output", type=Path, help="the new scenario file")
    parser.add_argument("--tool-radius", type=float, help="where it touches the walls, m")
    parser.add_argument("--like", default="panda_maze", help="the scenario whose limits to copy")
    parser.add_argument("--square", action="store_true", help="every corner is a right angle")
    parser.add_argument("--tolerance", type=float, default=0.001, help="m (default: 0.001)")
    parser.add_argument("--touches", type=Path, help="kept here (default: OUTPUT.touches.yaml)")
    parser.add_argument("--refit", action="store_true", help="only fit the touches; needs no robot")
    parser.add_argument("--robot-ip", help="read the robot through libfranka, not through ROS")
    add_graph_options(parser)
    parser.set_defaults(run=_teach)


def _teach(options: argparse.Namespace) -> int:
    output, like = options.output, load_geometric(options.like)
    kept = options.touches or output.parent / f"{output.stem}.touches.yaml"
    if output.exists() or output.resolve() == kept.resolve():
        raise CaacError(f"{output}: is taken; name a new file, and the old touches with --touches")
    if like.dimension != 2:
        raise CaacError(f"--like: {like.name} is 3-D, and only planar walls can be taught")
    if not 0 < options.tolerance <= 0.1:
        raise CaacError("--tolerance: must be above 0 and at most 0.1; it is in metres")
    touches = _open_touches(kept, options.tool_radius, options.refit)

    def fit() -> Taught:
        return build_scenario(touches, like, output.stem, options.square, options.tolerance)

    if options.refit:
        taught = fit()
    else:
        with _tool_watcher(options) as watch:
            taught = _converse(Lesson(touches, watch), kept, fit)
    with atomic_write(output) as stream:
        stream.write(taught.text.encode())
    print(*taught.report, sep="\n")
    print(f"wrote {output}; check it with: caac plot {output} -o {output.stem}.png")
    return 0


def _open_touches(kept: Path, tool_radius: float | None, refit: bool) -> Touches:
    if not (refit or kept.exists()) and tool_radius is None:
        raise CaacError("--tool-radius: missing; give the radius where the tool touches, in m")
    touches = load_touches(kept) if refit or kept.exists() else Touches(0.0)
    if tool_radius is not None:
        touches.tool_radius = tool_radius
    if not 0 <= touches.tool_radius <= 0.2:
        raise CaacError("the tool's radius must be from 0 to 0.2; it is in metres")
    return touches


def _converse(lesson: Lesson, kept: Path, fit: Callable[[], Taught]) -> Taught:
    lesson.touches.save(kept)
    print(f"{HELP}\nEach touch is kept in {kept}, so you can stop and go on later.")
    while True:
        try:
            line = input(lesson.prompt)
            if line.strip().lower() == "done":
                return fit()
            answer = lesson.do(line)
            lesson.touches.save(kept)
        except EOFError:
            raise CaacError(f"ended before 'done'; the touches are in {kept}") from None
        except CaacError as error:
            answer = f"error: {error}"
        if answer:
            print(answer)


@contextmanager
def _tool_watcher(options: argparse.Namespace) -> Iterator[Callable[[], Array]]:
    """A function that returns where the tool's tip is over the next moment."""
    given = given_settings(options)
    if options.robot_ip is None:
        need_rclpy()
        from caac_ros.nodes.listener import listening

        with listening("caac_teach", options.namespace, given) as listener:
            if not listener.knows("tool_offset"):
                raise _no_offset()
            print(f"tool_offset is {listener.setting('tool_offset')}")
            yield listener.tool_watcher(_TOUCH_SECONDS)
        return
    if "tool_offset" not in given:
        raise _no_offset()
    if not options.robot_ip.strip():
        raise CaacError("--robot-ip: is empty; give the robot's address")
    robot, kinematics = Connection(options.robot_ip), Kinematics(given["tool_offset"])

    def watch() -> Array:
        positions = []
        for _ in range(10):
            time.sleep(_TOUCH_SECONDS / 10)
            robot.read()  # The first state after a pause may be an old one.
            positions.append(kinematics.pose(robot.read().joints)[0])
        return np.array(positions)

    yield watch


def _no_offset() -> CaacError:
    return CaacError("--tool-offset: missing; give the tool's tip in the flange's frame, as x,y,z")
