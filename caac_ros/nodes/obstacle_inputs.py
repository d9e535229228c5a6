"""What the safety_filter node hears of obstacles: markers, TF and MoveIt's planning scene."""

import importlib
import math
import time
from collections.abc import Callable, Sequence
from typing import Any

from rclpy.qos import DurabilityPolicy, QoSProfile
from visualization_msgs.msg import MarkerArray

from caac_ros.graph import topics
from caac_ros.nodes.base import CaacNode
from caac_ros.nodes.mailbag import Mailbag
from caac_ros.nodes.world import WorldPublisher
from caac_ros.obstacles.frames import Frames
from caac_ros.obstacles.keeper import Keeper
from caac_ros.obstacles.memory import Memory, memory_file
from caac_ros.obstacles.surroundings import Surroundings
from caac_ros.scenario import ArmScenario, Scenario

_OPENING, _BUDGET = 0.3, 0.6  # shares of a step's CPU time: for opening messages, and for all
_ASK_PERIOD = 2.0
_WHOLE_SCENE = 1023  # every bit of PlanningSceneComponents


class ObstacleInputs:
    """`loss` is a fault: that messages were lost since the last step."""

    def __init__(
        self, node: CaacNode, scenario: Scenario | ArmScenario, keeper: Keeper, frames: Frames
    ) -> None:
        self._node, self._dt, self.loss = node, scenario.dt, ""
        self.surroundings = Surroundings(keeper, frames)
        file = memory_file(node.get_fully_qualified_name(), scenario.name)
        self._memory = Memory(file, self.surroundings)
        self._recalled = self._memory.recall(node.seconds(), real=node.setting("require_arming"))
        for warning in self._recalled:
            node.get_logger().warning(warning)
        self._markers = Mailbag(node, MarkerArray, topics.OBSTACLES)
        self._transforms, self._scene = _Transforms(node, frames), None
        if isinstance(scenario, ArmScenario) and _installed("moveit_msgs.msg"):
            own = {obstacle.name for obstacle in scenario.obstacles}
            inherited = set(self._memory.recalled) - self.surroundings.by_marker - own
            self._scene = _SceneInput(node, scenario, self.surroundings, inherited)
        self._world = WorldPublisher(node)

    @property
    def warnings(self) -> list[str]:
        return self._recalled + (self._scene.follower.warnings if self._scene else [])

    def take_in(self, now: float, step: float) -> str:
        """Call before each step, which is for the time `step`. Returns a reason to wait, if any."""
        began, loss = time.thread_time(), self._markers.collect()
        if loss:
            self.loss = f"obstacles were lost: {loss}; send them anew"
        self._transforms.poll()
        for arrived, message in self._markers.opened(began + _OPENING * self._dt):
            for marker in message.markers:
                self.surroundings.hear(marker, arrived)
        reasons = [self._scene.poll(now, began + _OPENING * self._dt) if self._scene else ""]
        reasons.append(self.surroundings.work(now, step, began + _BUDGET * self._dt))
        if self._markers.waiting and not any(reasons):
            reasons.append(f"messages on {self._markers.topic} come faster than they can be read")
        return "; ".join(filter(None, reasons))

    def after_step(self, now: float) -> None:
        self.loss = ""
        self._world.publish(now, self.surroundings.keeper.things)
        self._memory.keep(now)

    def close(self) -> None:
        self._memory.close()
        self.surroundings.keeper.close()


class _Transforms:
    """TF is listened to from the first marker that needs it: reading it all is not cheap."""

    def __init__(self, node: CaacNode, frames: Frames) -> None:
        self._node, self._frames, self._messages = node, frames, _installed("tf2_msgs.msg")
        self._takers: list[tuple[Callable[[], Sequence[Any]], bool]] = []
        if self._messages is None:
            frames.advice = "tf2_msgs is not installed; use"

    def poll(self) -> None:
        if self._messages and self._frames.missed and not self._takers:
            node, kind = self._node, self._messages.TFMessage
            latched = QoSProfile(depth=100, durability=DurabilityPolicy.TRANSIENT_LOCAL)
            fixed = node.unserved(kind, topics.TF_STATIC, latched)
            self._takers = [
                (lambda: [message for message, _ in node.drain(fixed, raw=False)], True),
                (node.polled(kind, topics.TF, depth=30), False),
            ]
        for take, static in self._takers:
            for message in take():
                self._frames.hear(message.transforms, static)


class _SceneInput:
    """move_group has the last word. Without it, what is meant for move_group is followed."""

    def __init__(
        self, node: CaacNode, scenario: ArmScenario, surroundings: Surroundings, names: set[str]
    ) -> None:
        from moveit_msgs.msg import PlanningScene
        from moveit_msgs.srv import GetPlanningScene

        from caac_ros.obstacles.planning_scene import SceneFollower  # Numba is slow to import.

        self.follower = SceneFollower(scenario, surroundings, names)
        self._monitored = Mailbag(node, PlanningScene, topics.MONITORED_SCENE)
        self._direct = Mailbag(node, PlanningScene, topics.PLANNING_SCENE)
        self._client = node.create_client(GetPlanningScene, topics.GET_SCENE)
        self._request, self._asked_at = GetPlanningScene.Request(), -math.inf
        self._request.components.components = _WHOLE_SCENE
        self._answer: Any = None
        self._since_asking: list[Any] = []

    def poll(self, now: float, deadline: float) -> str:
        bags = (self._monitored, self._direct)
        losses = [bag.collect() for bag in bags]
        if self._monitored.has_publisher:
            self._direct.waiting.clear()
        if loss := losses[0] or ("" if self._monitored.has_publisher else losses[1]):
            self.follower.lose(loss)
        for bag in bags:
            for _, message in bag.opened(deadline):
                self.follower.hear(message, now)
                if self._answer is not None:
                    self._since_asking.append(message)
        self._ask(now)
        if self.follower.problem:
            return f"{self.follower.problem}; send a whole scene"
        waits = self._answer is not None or any(bag.waiting for bag in bags)
        return "waiting for MoveIt's planning scene" if waits else ""

    def _ask(self, now: float) -> None:
        """For the whole scene: differences alone miss what was there before this node."""
        if self._answer is not None and self._answer.done():
            # The answer may be older than the differences that came while it was on its way.
            for message in (self._answer.result().scene, *self._since_asking):
                self.follower.hear(message, now)
            self._answer, self._since_asking = None, []
        if self.follower.has_whole and self._answer is None:
            return
        if not 0 <= now - self._asked_at < _ASK_PERIOD:
            if self._answer is not None:
                self._client.remove_pending_request(self._answer)
            self._answer, self._since_asking = None, []
            if self._client.service_is_ready():
                self._answer, self._asked_at = self._client.call_async(self._request), now


def _installed(module: str) -> Any:
    try:
        return importlib.import_module(module)
    except ImportError:
        return None
