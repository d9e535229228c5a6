"""Obstacles that change behind the real nodes. One graph serves the tests of the whole arm."""

import signal

import pytest
from arm_graph import ArmGraph, twist
from live_graph import LiveGraph
from obstacle_messages import SPHERE, connect, delete_all, deletion, marker, transform

from caac_ros.graph import topics
from caac_ros.run_log import load_run

# isort: split
from visualization_msgs.msg import MarkerArray

from caac_ros.nodes.base import LATCHED, best_effort
from caac_ros.nodes.world import marker_for


@pytest.fixture(scope="module")
def running():
    with ArmGraph() as graph:
        graph.start(scenario="panda_shelf").wait_idle()
        connect(graph)
        yield graph


@pytest.fixture
def graph(running):
    yield running
    running.stream = None
    running.send(delete_all())
    running.wait(lambda: not running.values["source"] and "not guarded" not in running.reason)


def test_a_new_obstacle_holds_the_arm_back_until_it_is_deleted(graph):
    graph.send(marker("lid", (0.35, 0, 0.4), (0.2, 0.4, 0.02), frame="panda_link0"))
    graph.wait(lambda: "lid" in graph.world)
    down = twist(0, 0, -0.3)
    graph.drive(down, lambda: "lid" in graph.values["pair"] and float(graph.values["gap"]) < 0.015)
    assert graph.position[2] > 0.42
    graph.send(deletion("lid"))
    graph.drive(down, lambda: graph.position[2] < 0.39)
    assert "lid" not in graph.world and graph.contacts() == 0


def test_the_simulator_counts_contacts_with_what_is_put_on_the_arm(graph):
    graph.send(marker_for("brick", {"box": {"center": graph.position.tolist(), "size": 0.1}}))
    graph.wait(lambda: "brick" in graph.values["touched"])
    assert graph.contacts() > 0


def test_an_unknown_frame_stops_the_arm_by_name(graph):
    graph.stream = twist(0, 0, 0)
    graph.send(marker("cup", (1, 1, 1), frame="ceiling_camera"))
    graph.wait(lambda: "'cup' is not guarded: the frame 'ceiling_camera' is unkn" in graph.reason)
    assert graph.values["status"] == "stopped"
    graph.send(marker("cup", (1, 1, 1)))
    graph.drive(twist(0, 0, 0), lambda: graph.values["status"] == "passed")


@pytest.mark.parametrize("qos", [LATCHED, best_effort(1)], ids=["latched", "best effort"])
def test_any_publisher_is_heard(graph, qos):
    publisher = graph.node.create_publisher(MarkerArray, topics.OBSTACLES, qos)
    message = MarkerArray(markers=[marker(name := f"by {qos.durability.name}", (1, 1, 1))])
    publisher.publish(message)
    if qos is not LATCHED:
        graph.wait(lambda: publisher.publish(message) or name in graph.world)
    graph.wait(lambda: name in graph.world)


def test_a_flood_is_a_fault(graph):
    process, message = graph.processes["safety_filter"], marker("gnat", (1, 1, 1), type=SPHERE)
    graph.seen["reasons"].clear()
    process.send_signal(signal.SIGSTOP)
    for _ in range(900):
        graph.send(message)
    process.send_signal(signal.SIGCONT)
    graph.wait(
        lambda: any("obstacles were lost: a flood" in r for r in list(graph.seen["reasons"]))
    )


def test_a_frame_is_found_on_tf(graph):
    messages = pytest.importorskip("tf2_msgs.msg", reason="tf2_msgs is not installed")
    fixed = graph.node.create_publisher(messages.TFMessage, topics.TF_STATIC, LATCHED)
    moving = graph.publisher(messages.TFMessage, topics.TF)
    fixed.publish(messages.TFMessage(transforms=[transform("cart", "mast", (0, 0, 1))]))
    graph.send(marker("cup", (0.5, 0, 0), frame="mast"))

    def cart():
        now = graph.node.get_clock().now().nanoseconds * 1e-9
        return messages.TFMessage(
            transforms=[transform("panda_link0", "cart", (1, 1, 0), stamp=now)]
        )

    graph.wait(lambda: moving.publish(cart()) or "cup" in graph.world)
    assert graph.world["cup"]["box"]["center"] == pytest.approx([1.5, 1, 1])


def test_moveits_scene_is_asked_for_and_then_followed(graph):
    moveit = pytest.importorskip("moveit_msgs.msg", reason="moveit_msgs is not installed")
    from moveit_msgs.srv import GetPlanningScene
    from shape_msgs.msg import SolidPrimitive

    def scene(name, is_diff):
        body = moveit.CollisionObject(id=name)
        body.primitives = [SolidPrimitive(type=SolidPrimitive.SPHERE, dimensions=[0.05])]
        body.header.frame_id, body.pose.position.y = "panda_link0", 1.5
        world = moveit.PlanningSceneWorld(collision_objects=[body])
        return moveit.PlanningScene(is_diff=is_diff, world=world)

    def answer(request, response):
        response.scene = scene("vase", is_diff=False)
        return response

    monitored = graph.publisher(moveit.PlanningScene, topics.MONITORED_SCENE)
    graph.node.create_service(GetPlanningScene, topics.GET_SCENE, answer)
    graph.wait(lambda: "vase" in graph.world and monitored.get_subscription_count())
    monitored.publish(difference := scene("apple", is_diff=True))
    assert graph.wait(lambda: graph.world.get("apple"))["sphere"]["center"] == [0, 1.5, 0]
    held = moveit.AttachedCollisionObject(link_name="panda_hand")
    held.object.id, difference.world.collision_objects = "apple", []
    difference.robot_state = moveit.RobotState(is_diff=True, attached_collision_objects=[held])
    monitored.publish(difference)
    graph.wait(lambda: graph.world["apple"].get("attached_to") == "panda_hand")
    difference.world.octomap.octomap.data = [1]
    monitored.publish(difference)
    graph.wait(lambda: "apple" not in graph.world)  # Refused; so it asks for the whole scene.
    assert any("an octomap cannot be guarded" in reason for reason in list(graph.seen["reasons"]))
    monitored.publish(moveit.PlanningScene())
    graph.wait(lambda: "vase" not in graph.world)


def test_a_wall_binds_the_tool_is_logged_and_outlives_the_filter(tmp_path):
    with LiveGraph() as graph:
        graph.start(log=str(tmp_path / "run.csv")).wait_ready()
        connect(graph)
        graph.send(marker("gate", (0.679, 0.11), (0.032, 0.01, 0.1)))
        graph.wait(lambda: "gate" in graph.world)
        graph.push(0, -1)
        graph.wait(lambda: graph.position[1] < 0.13 and graph.values["sets_current"] == "True")
        graph.wait_for_rest()
        assert graph.position[1] > 0.115 + 0.0095 and graph.contacts() == 0
        graph.wait(lambda: graph.values["status"] == "corrected")
        graph.processes["safety_filter"].kill()
        graph.processes["safety_filter"].wait()
        graph.world = {}
        graph.start(only=["safety_filter"])
        graph.wait(lambda: "brought back from the last run: gate" in graph.values["warnings"], 60)
        graph.wait(lambda: "gate" in graph.world)
    assert [name for _, name, _ in load_run(tmp_path / "run.csv").changes] == ["gate"]
