"""A scenario as a Gazebo world, with a Panda that starts at the scenario's start.

Gazebo spawns every joint at zero and then swings the arm into place, through whatever is in the
way. So the start posture is built into the model: zero in Gazebo means the start joints.

On a reset Gazebo's controller aims at zero again, but Fortress leaves the joints where they are.
There the initial target is NaN, which Gazebo's PID answers with no torque: only the damping acts
until the next command. No gain is integral, since a reset is one step of negative length.
"""

import warnings
from pathlib import Path
from xml.etree import ElementTree
from xml.sax.saxutils import escape

import numpy as np
from scipy.spatial import ConvexHull
from scipy.spatial.transform import Rotation

from caac_ros.control.reach import start_joints
from caac_ros.geometry.solid import Solid
from caac_ros.polytope import Array
from caac_ros.robot import panda_body as body
from caac_ros.robot.kinematics import JOINT_ORIGINS, Kinematics, link_frames
from caac_ros.robot.models import PANDA, joint_names
from caac_ros.scenario import Scenario
from caac_ros.sim.bench_solids import PEG_DEPTH, block_solids, wall_solids, words

_STIFFNESSES = (4000, 4000, 4000, 4000, 1000, 1000, 300)
_DAMPINGS = (100, 100, 80, 80, 15, 15, 3)
# SDF has no motor inertia, and without some the light wrist is unstable under these gains.
_MOTOR_SHARE = 0.3
# Every step sends /clock to every node, which at 1 kHz costs each a third of a core.
_STEP = 0.002
# Keeps the arm slow if a command from before a reset arrives after it.
_TORQUE_SHARE = 0.2
_SYSTEMS = {
    "Physics": "physics",
    "UserCommands": "user-commands",
    "SceneBroadcaster": "scene-broadcaster",
    "Contact": "contact",
    "JointStatePublisher": "joint-state-publisher",
    "JointTrajectoryController": "joint-trajectory-controller",
}


def write_world(
    folder: Path,
    scenario: Scenario,
    kinematics: Kinematics,
    height: float,
    topics: str,
    harmonic: bool,
    pace: float = 1.0,
) -> Path:
    """Write the world and its meshes. Gazebo's topics are named under `topics`."""

    def plugin(system: str, settings: str = "") -> str:
        file, space = ("gz-sim", "gz::sim") if harmonic else ("ignition-gazebo", "ignition::gazebo")
        names = f'filename="{file}-{_SYSTEMS[system]}-system" name="{space}::systems::{system}"'
        return f"<plugin {names}>{settings}</plugin>"

    joints = start_joints(scenario, PANDA, kinematics, height)
    tool = _tool(scenario, kinematics.tip, f"{topics}/contacts")
    solids = [(wall, scenario.dimension == 2) for wall in wall_solids(scenario, height)]
    solids += [(block, True) for block in block_solids(scenario, height)]
    control = f"<topic>{topics}/joint_trajectory</topic>{_gains(harmonic)}"
    # No gravity: the robot cancels its own weight, which Gazebo's controller cannot.
    world = ElementTree.fromstring(f"""<sdf version="1.8"><world name="caac">
      <physics name="fine" type="dart">
        <max_step_size>{_STEP}</max_step_size><real_time_factor>{pace}</real_time_factor>
      </physics>
      <gravity>0 0 0</gravity>
      {"".join(map(plugin, ["Physics", "UserCommands", "SceneBroadcaster", "Contact"]))}
      <light name="sun" type="directional">
        <direction>-0.3 0.2 -1</direction><diffuse>1 1 1 1</diffuse>
      </light>
      <model name="maze"><static>true</static><link name="blocks">
        {"".join(_block(folder, i, *solid) for i, solid in enumerate(solids))}
      </link></model>
      <model name="panda">
        {"".join(_link(i, joints, tool if i == 6 else "") for i in range(7))}
        {plugin("JointStatePublisher", f"<topic>{topics}/joint_states</topic>")}
        {plugin("JointTrajectoryController", control)}
      </model>
    </world></sdf>""")
    ElementTree.indent(world)
    path = folder / "world.sdf"
    ElementTree.ElementTree(world).write(path, encoding="unicode", xml_declaration=True)
    return path


def _link(index: int, joints: Array, extras: str) -> str:
    frame, name = link_frames(joints[None])[0, index], joint_names("panda")[index]
    inertia = body.INERTIAS[index] + np.repeat([_MOTOR_SHARE * body.MOTOR_INERTIAS[index], 0], 3)
    tags = ("ixx", "iyy", "izz", "ixy", "ixz", "iyz")
    entries = "".join(f"<{tag}>{value}</{tag}>" for tag, value in zip(tags, inertia, strict=True))
    ends = [np.array(JOINT_ORIGINS[index + 1][:3])] if index < 6 else [np.array([0, 0, 0.107])]
    ends += [np.array([0, 0, -JOINT_ORIGINS[0][2]])] if index == 0 else []
    limbs = [_limb(f"limb{i}", end) for i, end in enumerate(ends) if end.any()]
    return f"""<link name="link{index + 1}">{_pose(frame[:3, 3], frame[:3, :3])}
      <inertial>
        {_pose(body.CENTRES[index])}<mass>{body.MASSES[index]}</mass><inertia>{entries}</inertia>
      </inertial>
      {_visual("hub", "<geometry><sphere><radius>0.05</radius></sphere></geometry>", "0.3 0.3 0.3")}
      {"".join(limbs)}{extras}
    </link>
    <joint name="{name}" type="revolute">
      <parent>{f"link{index}" if index else "world"}</parent><child>link{index + 1}</child>
      <axis><xyz>0 0 1</xyz><limit>
        <lower>{PANDA.lower[index] - joints[index]}</lower>
        <upper>{PANDA.upper[index] - joints[index]}</upper>
        <effort>{body.TORQUE_LIMITS[index]}</effort>
      </limit><dynamics><damping>{body.JOINT_DAMPING}</damping></dynamics></axis>
    </joint>"""


def _gains(harmonic: bool) -> str:
    """The controller matches these to joints by their order."""
    torques = _TORQUE_SHARE * body.TORQUE_LIMITS
    rows = zip(joint_names("panda"), _STIFFNESSES, _DAMPINGS, torques, strict=True)
    return "".join(
        f"<joint_name>{name}</joint_name>"
        f"<initial_position>{0 if harmonic else 'nan'}</initial_position>"
        f"<position_p_gain>{stiffness}</position_p_gain><velocity_p_gain>{damping}</velocity_p_gain>"
        f"<position_cmd_min>{-torque:g}</position_cmd_min>"
        f"<position_cmd_max>{torque:g}</position_cmd_max>"
        for name, stiffness, damping, torque in rows
    )


def _tool(scenario: Scenario, tip: Array, topic: str) -> str:
    radius = max(scenario.robot_radius, 1e-4)
    shape = f"{_pose(tip)}<geometry><sphere><radius>{radius}</radius></sphere></geometry>"
    if scenario.dimension == 2:
        shape = _pose(tip - [0, 0, 1.5 * PEG_DEPTH]) + _cylinder(radius, 3 * PEG_DEPTH)
    return f"""<collision name="tool">{shape}</collision>
      {_visual("tool_look", shape, "0.1 0.4 0.9")}
      <sensor name="touch" type="contact">
        <contact><collision>tool</collision><topic>{topic}</topic></contact>
      </sensor>"""


def _block(folder: Path, index: int, solid: Solid, visible: bool) -> str:
    centre = solid.pose[:3, 3]
    if solid.kind == "box":
        shape = f"{_pose(centre)}<geometry><box><size>{words(solid.size)}</size></box></geometry>"
    elif solid.kind == "cylinder":
        shape = _pose(centre) + _cylinder(*solid.size)
    else:
        mesh = folder / f"solid{index}.stl"
        mesh.write_text(_stl(solid.mesh().vertices))
        shape = f"<geometry><mesh><uri>file://{escape(str(mesh))}</uri></mesh></geometry>"
    look = _visual(f"look{index}", shape, "0.7 0.55 0.35") if visible else ""
    return f'<collision name="solid{index}">{shape}</collision>{look}'


def _stl(vertices: Array) -> str:
    hull, facets = ConvexHull(vertices), []
    for corners, normal in zip(vertices[hull.simplices], hull.equations[:, :3], strict=True):
        outward = np.cross(corners[1] - corners[0], corners[2] - corners[0]) @ normal > 0
        lines = "".join(f"vertex {words(corner)}\n" for corner in corners[:: 1 if outward else -1])
        facets.append(f"facet normal {words(normal)}\nouter loop\n{lines}endloop\nendfacet\n")
    return f"solid hull\n{''.join(facets)}endsolid hull\n"


def _limb(name: str, end: Array) -> str:
    length = float(np.linalg.norm(end))
    turn = Rotation.from_euler("yz", [np.arccos(end[2] / length), np.arctan2(end[1], end[0])])
    return _visual(name, _pose(end / 2, turn.as_matrix()) + _cylinder(0.04, length), "0.9 0.9 0.9")


def _cylinder(radius: float, length: float) -> str:
    sizes = f"<radius>{radius}</radius><length>{length}</length>"
    return f"<geometry><cylinder>{sizes}</cylinder></geometry>"


def _visual(name: str, shape: str, colour: str) -> str:
    material = f"<material><ambient>{colour} 1</ambient><diffuse>{colour} 1</diffuse></material>"
    return f'<visual name="{name}">{shape}{material}</visual>'


def _pose(position: Array, rotation: Array | None = None) -> str:
    with warnings.catch_warnings():
        warnings.simplefilter("ignore")  # At gimbal lock any of the solutions will do.
        angles = np.zeros(3) if rotation is None else Rotation.from_matrix(rotation).as_euler("xyz")
    return f"<pose>{words(position)} {words(angles)}</pose>"
