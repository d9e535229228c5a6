"""`caac run` and `ros2 launch`, as a user starts them."""

import os
import re
import shutil
import signal
import sys
from pathlib import Path

import pytest
from browser import chromium, open_page, wait_until
from live_graph import LiveGraph, until

from caac_ros.graph.description import ARGUMENTS, describe, find_package

LAUNCH = Path(__file__).parents[2] / "launch"


def caac_run(graph, log, *flags):
    """Start it, and return the process, the cockpit's address and the nodes' process ids."""
    command = [sys.executable, "-m", "caac_ros.cli.main", "run", "--no-browser", "--no-joy", *flags]
    with log.open("w") as output:
        process = graph.spawn(
            "run", [*command, "--namespace", graph.namespace], stdout=output, stderr=output
        )
    address = until(lambda: re.search(r"http://\S+\n", log.read_text()), 60, log.read_text)[
        0
    ].strip()
    started = re.findall(r"Started (\w+), process (\d+)", log.read_text())
    return process, address, {name: int(pid) for name, pid in started}


def alive(pid):
    try:
        return Path(f"/proc/{pid}/stat").read_text().rsplit(")", 1)[1].split()[0] != "Z"
    except (FileNotFoundError, ProcessLookupError):
        return False


def test_the_keyboard_in_a_browser_drives_the_peg_and_ctrl_c_stops_everything(tmp_path):
    with chromium() as browser, LiveGraph() as graph:
        graph.joy = lambda: None
        process, address, nodes = caac_run(graph, tmp_path / "out")
        graph.wait(lambda: graph.position is not None and "waiting for a gamepad" in graph.reason)
        with open_page(browser, address) as page:

            def drive_right():
                if graph.values["status"] == "stopped":
                    page.keyboard.up("ArrowRight"), page.keyboard.up("Shift")
                    page.wait_for_timeout(200)
                    page.keyboard.down("Shift"), page.keyboard.down("ArrowRight")
                    page.wait_for_timeout(600)
                return graph.position[1] < 0.0775

            wait_until(page, drive_right)
            wait_until(page, lambda: drive_right() and "Correcting" in page.inner_text("body"))
        assert graph.position[1] > 0.064 + 0.0095
        os.killpg(process.pid, signal.SIGINT)
        assert process.wait(30) == 0
    assert len(nodes) == 4 and not any(map(alive, nodes.values()))
    assert "Traceback" not in (tmp_path / "out").read_text()


def test_one_nodes_death_spares_the_others_and_none_outlives_caac_run(tmp_path):
    with LiveGraph() as graph:
        process, _, nodes = caac_run(graph, tmp_path / "out")
        graph.wait_ready()
        os.kill(nodes.pop("safety_filter"), signal.SIGKILL)
        until(lambda: "safety_filter ended" in (tmp_path / "out").read_text())
        graph.wait_for_rest()
        assert all(map(alive, nodes.values()))
        process.kill()
        until(lambda: not any(map(alive, nodes.values())))


def test_hardware_is_never_the_default():
    graph = describe({"joy": False})
    assert "point_simulator" in [process.executable for process in graph.processes]
    assert not graph.includes


@pytest.mark.parametrize("file", sorted(LAUNCH.glob("*.launch.py")), ids=lambda path: path.name)
def test_a_launch_file_declares_and_describes_its_arguments(file):
    pytest.importorskip("launch_ros", reason="launch_ros is not installed")
    from launch.launch_description_sources import get_launch_description_from_python_launch_file

    declared = get_launch_description_from_python_launch_file(str(file)).get_launch_arguments()
    assert [argument.name for argument in declared if argument.description] == list(ARGUMENTS)


def test_ros2_launch_starts_the_same_graph():
    pytest.importorskip("launch_ros", reason="launch_ros is not installed")
    if not (shutil.which("ros2") and find_package("caac_ros")):
        pytest.skip("caac_ros is not in a sourced ROS 2 workspace")
    with LiveGraph() as graph:
        arguments = [f"namespace:={graph.namespace}", "browser:=false", "joy:=false", "rate:=50"]
        graph.spawn("launch", ["ros2", "launch", "caac_ros", "panda_maze.launch.py", *arguments])
        graph.wait_ready()
        graph.push(0, -1)
        graph.wait(lambda: graph.position[1] < 0.1)
        names = {
            n for n, space in graph.node.get_node_names_and_namespaces() if graph.namespace in space
        }
    assert names == {
        "probe",
        "safety_filter",
        "cartesian_velocity_controller",
        "simulator",
        "cockpit",
    }
