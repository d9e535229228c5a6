"""The generated world, as sdformat reads it. Needs libsdformat-dev, g++ and pkg-config."""

import re
import shutil
import subprocess
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest

from caac_ros import load_scenario
from caac_ros.control.reach import in_space, start_joints
from caac_ros.geometry.meshes import read_mesh
from caac_ros.robot.kinematics import Kinematics
from caac_ros.robot.limits import PANDA
from caac_ros.robot.names import joint_names
from caac_ros.sim.bench_solids import block_solids, wall_solids
from caac_ros.sim.gazebo_world import write_world

HEIGHT, KINEMATICS = 0.05, Kinematics([0, 0, 0.1])
SCENARIOS = ["panda_maze", "clutter", "shelf_3d"]
# Prints each collision's position and z axis in its model's frame, or fails with the errors.
READER = r"""
#include <iostream>
#include <sdf/sdf.hh>

int main(int, char **arguments) {
  sdf::ParserConfig config;
  config.SetWarningsPolicy(sdf::EnforcementPolicy::ERR);
  config.SetUnrecognizedElementsPolicy(sdf::EnforcementPolicy::ERR);
  sdf::Root root;
  const auto errors = root.Load(arguments[1], config);
  for (const auto &error : errors) std::cerr << error.Message() << "\n";
  if (!errors.empty()) return 1;
  const auto *world = root.WorldByIndex(0);
  for (uint64_t m = 0; m < world->ModelCount(); ++m)
    for (uint64_t l = 0; l < world->ModelByIndex(m)->LinkCount(); ++l) {
      const auto *link = world->ModelByIndex(m)->LinkByIndex(l);
      for (uint64_t c = 0; c < link->CollisionCount(); ++c) {
        const auto *collision = link->CollisionByIndex(c);
        auto pose = collision->RawPose();
        if (!collision->SemanticPose().Resolve(pose, "__model__").empty()) return 1;
        std::cout << collision->Name() << " " << pose.Pos() << " " << pose.Rot().ZAxis() << "\n";
      }
    }
}
"""


@pytest.fixture(scope="module")
def sdformat(tmp_path_factory):
    if not (shutil.which("g++") and shutil.which("pkg-config")):
        pytest.skip("g++ or pkg-config is not installed")
    listed = subprocess.run(["pkg-config", "--list-all"], capture_output=True, text=True).stdout
    library = re.search(r"^sdformat\d*\b", listed, re.MULTILINE)
    if library is None:
        pytest.skip("libsdformat-dev is not installed")
    flags = subprocess.check_output(["pkg-config", "--cflags", "--libs", library[0]], text=True)
    program = tmp_path_factory.mktemp("sdformat") / "reader"
    build = ["g++", "-x", "c++", "-", "-o", program, *flags.split()]
    subprocess.run(build, input=READER, text=True, check=True)
    return lambda path: subprocess.run([program, path], capture_output=True, text=True)


def world(folder, name="panda_maze", harmonic=False):
    return write_world(folder, load_scenario(name), KINEMATICS, HEIGHT, "/left/gazebo", harmonic)


@pytest.mark.parametrize("harmonic", [False, True], ids=["fortress", "harmonic"])
@pytest.mark.parametrize("name", SCENARIOS)
def test_the_world_is_valid_and_the_tool_spawns_at_the_start(sdformat, tmp_path, name, harmonic):
    scenario, path = load_scenario(name), world(tmp_path, name, harmonic)
    result = sdformat(path)
    assert (result.returncode, result.stderr) == (0, "")
    rows = {row[0]: np.array(row[1:], float) for row in map(str.split, result.stdout.splitlines())}
    tool = ElementTree.parse(path).find(".//link[@name='8_panda_link8']/collision")
    centre, axis = np.split(rows.pop(tool.get("name")), 2)
    length = tool.findtext(".//length", "0")
    tip = centre + axis * float(length) / 2
    assert tip == pytest.approx(in_space(scenario.start, HEIGHT), abs=1e-5)
    assert axis == pytest.approx([0, 0, -1], abs=1e-5)
    solids = wall_solids(scenario, HEIGHT) + block_solids(scenario, HEIGHT)
    assert len(rows) == len(solids) + 8  # and each of the links


@pytest.mark.parametrize(
    ("right", "wrong"),
    [
        ("<parent>3_panda_link3<", "<parent>link9<"),
        ("<ixx>", "<ixx>-"),
        ("damping>", "dampening>"),
        ('name="look1"', 'name="look0"'),
    ],
)
def test_sdformat_refuses_a_broken_world(sdformat, tmp_path, right, wrong):
    path = world(tmp_path)
    path.write_text(path.read_text().replace(right, wrong))
    assert sdformat(path).returncode == 1


@pytest.mark.parametrize(
    ("harmonic", "file", "space"),
    [(False, "ignition-gazebo-", "ignition::gazebo::"), (True, "gz-sim-", "gz::sim::")],
)
def test_plugins_have_the_release_s_names(tmp_path, harmonic, file, space):
    tree = ElementTree.parse(world(tmp_path, harmonic=harmonic))
    plugins = tree.findall("world/plugin") + tree.findall("world/model/plugin")
    assert len(plugins) == 6
    assert all(p.get("filename").startswith(file) for p in plugins)
    assert all(p.get("name").startswith(space) for p in plugins)


def test_joint_limits_count_from_the_start_posture(tmp_path):
    tree = ElementTree.parse(world(tmp_path))
    zero = start_joints(load_scenario("panda_maze"), PANDA, KINEMATICS, HEIGHT)
    for tag, limits in (("lower", PANDA.lower), ("upper", PANDA.upper)):
        assert zero + [float(e.text) for e in tree.iter(tag)] == pytest.approx(limits)


@pytest.mark.parametrize(("harmonic", "target"), [(False, "nan"), (True, "0")])
def test_a_reset_aims_at_the_start_only_if_it_puts_the_arm_there(tmp_path, harmonic, target):
    controller = ElementTree.parse(world(tmp_path, harmonic=harmonic)).find(
        ".//plugin[initial_position]"
    )
    assert [name.text for name in controller.iter("joint_name")] == joint_names("panda")
    assert [position.text for position in controller.iter("initial_position")] == [target] * 7
    assert not [setting.tag for setting in controller if "_i_" in setting.tag]


def test_meshes_exist_and_face_outward(tmp_path):
    uris = [uri.text for uri in ElementTree.parse(world(tmp_path, "clutter")).iter("uri")]
    files = [Path(uri.removeprefix("file://")) for uri in uris]
    assert all(file.is_file() for file in files)
    assert {f"link{number}.dae" for number in range(8)} <= {file.name for file in files}
    written = [read_mesh(file) for file in files if file.parent == tmp_path]
    assert len(written) > 8
    assert all(np.linalg.det(mesh.vertices[mesh.faces]).sum() > 0 for mesh in written)
