"""Real ROS messages about obstacles."""

import json

import pytest

pytest.importorskip("visualization_msgs.msg", reason="visualization_msgs is not installed")

from geometry_msgs.msg import Point, TransformStamped
from std_msgs.msg import String
from visualization_msgs.msg import Marker, MarkerArray

from caac_ros.graph import topics
from caac_ros.nodes.base import LATCHED
from caac_ros.nodes.messages import fill, header

SPHERE, CYLINDER = Marker.SPHERE, Marker.CYLINDER


def marker(
    name,
    at=(0, 0, 0),
    size=0.1,
    type=Marker.CUBE,
    frame="",
    stamp=0.0,
    turn=None,
    points=(),
    **more,
):
    message = Marker(header=header(stamp, frame), ns=name, type=type, **more)
    fill(message.pose.position, [*at, 0][:3])
    fill(message.scale, size if hasattr(size, "__len__") else [size] * 3)
    if turn is not None:
        fill(message.pose.orientation, turn[:3]).w = float(turn[3])
    message.points = [fill(Point(), point) for point in points]
    return message


def deletion(name, **more):
    return Marker(ns=name, action=Marker.DELETE, **more)


def delete_all(name=""):
    return Marker(ns=name, action=Marker.DELETEALL)


def transform(parent, child, at, turn=(0, 0, 0, 1), stamp=0.0):
    message = TransformStamped(header=header(stamp, parent), child_frame_id=child)
    fill(message.transform.translation, at)
    fill(message.transform.rotation, turn[:3]).w = float(turn[3])
    return message


def connect(graph):
    """Gives a `LiveGraph` `send(*markers)`, and the filter's `world` by name."""
    publisher = graph.node.create_publisher(MarkerArray, topics.OBSTACLES, 1000)
    graph.world = {}

    def hear(message):
        graph.world = {entry["name"]: entry for entry in json.loads(message.data)["obstacles"]}

    graph.node.create_subscription(String, topics.WORLD, hear, LATCHED)
    graph.send = lambda *markers: publisher.publish(MarkerArray(markers=markers))
    graph.wait(lambda: graph.world and publisher.get_subscription_count(), 120)
