"""A node's scenario, whose robot may be the one that a driver describes on a topic."""

import time
from typing import Any

from std_msgs.msg import String

from caac_ros.graph import topics
from caac_ros.graph.inputs import awaits_description, open_arm
from caac_ros.nodes.base import LATCHED, CaacNode
from caac_ros.scenario import ArmScenario


def arm_scenario(node: CaacNode) -> ArmScenario | None:
    """The `scenario` if it has a robot. With no `urdf` there, this waits for the topic's."""
    name = node.setting("scenario")
    return open_arm(name, _description(node) if awaits_description(name) else "")


def _description(node: CaacNode) -> str:
    subscription: Any = node.create_subscription(
        String, topics.ROBOT_DESCRIPTION, lambda _: None, LATCHED
    )
    node.get_logger().info(f"waiting for the robot's URDF on {subscription.topic_name}")
    while not (heard := node.drain(subscription, raw=False)):
        time.sleep(0.05)
    node.destroy_subscription(subscription)
    return str(heard[-1][0].data)
