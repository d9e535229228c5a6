"""MoveIt's planning scenes, as each of its tools writes them."""

import numpy as np
import pytest
import yaml
from small_robot import bar_mesh, bounds, load, save_mesh

from caac_ros.errors import ScenarioError
from caac_ros.scenario import scenario_from_dict
from caac_ros.scenario.arm.moveit.planning_scene import PlanningScene
from caac_ros.scenario.field import Field

QUARTER = [0, 0, 0.5**0.5, 0.5**0.5]
# A can of height 0.2 and radius 0.05 at [0, 1, 0.1], and a crate, turned by a quarter, beside it.
SHELF = [[[-0.05, 0.95, 0], [0.05, 1.05, 0.2]], [[-0.1, 1.45, -0.15], [0.1, 1.55, 0.15]]]
BENCH_MAKER = f"""
world:
  collision_objects:
    - id: my shelf
      primitives:
        - {{type: cylinder, dimensions: [0.2, 0.05]}}
        - {{type: box, dimensions: [0.1, 0.2, 0.3]}}
      primitive_poses:
        - {{position: [0, 1, 0.1], orientation: [0, 0, 0, 1]}}
        - {{position: [0, 1.5, 0], orientation: {QUARTER}}}
"""
ROS = """
name: ''
robot_state:
  joint_state: {header: {frame_id: base}, name: [], position: []}
  attached_collision_objects: []
  is_diff: False
world:
  collision_objects:
  - header: {stamp: {sec: 0, nanosec: 0}, frame_id: /base}
    pose:
      position: {x: 0.0, y: 1.0, z: 0.0}
      orientation: {x: 0.0, y: 0.0, z: 1.0, w: 1.0}
    id: my shelf
    type: {key: '', db: ''}
    primitives:
    - {type: 3, dimensions: [0.2, 0.05], polygon: {points: []}}
    - {type: 1, dimensions: [0.1, 0.2, 0.3], polygon: {points: []}}
    primitive_poses:
    - {position: {x: 0.0, y: 0.0, z: 0.1}, orientation: {x: 0.0, y: 0.0, z: 0.0, w: 0.0}}
    - {position: {x: 0.5, y: 0.0, z: 0.0}, orientation: {x: 0.0, y: 0.0, z: 0.0, w: 1.0}}
    meshes: []
    operation: OPERATION
  octomap: {header: {frame_id: ''}, octomap: {binary: false, resolution: 0.0, data: []}}
is_diff: false
"""
CAN, CRATE, PLAIN = "cylinder\n0.05 0.2\n", "box\n0.1 0.2 0.3\n", "0 0 0 1\n0 0 0 0\n"
OLD = f"(noname)+\n* my shelf\n2\n{CAN}0 1 0.1\n{PLAIN}{CRATE}0 1.5 0\n0 0 1 1\n1 0 0 1\n.\n"
NEW = (
    f"\n* my shelf\n0 1 0\n0 0 1 1\n2\n{CAN}0 0 0.1\n{PLAIN}{CRATE}0.5 0 0\n{PLAIN}"
    "1\nlid\n0 0 1\n0 0 0 1\n.\n"
)
FILES = {
    "benchmaker.yaml": BENCH_MAKER,
    "ros1.yaml": ROS.replace("OPERATION", "0"),
    "ros2.yaml": ROS.replace("OPERATION", r'"\0"') + "---\n",
    "python.yml": ROS.replace("OPERATION", "!!binary AA=="),
    "service.yaml": "scene:" + ROS.replace("OPERATION", "0").replace("\n", "\n  "),
    "old.scene": OLD,
    "new.scene": NEW,
    "windows.scene": "\ufeff" + NEW.replace("\n", " \r\n"),
}


def cube(name="cube", at=(0, 1, 0), frame="", **more):
    shape = {"primitives": [{"type": "box", "dimensions": [0.02] * 3}]}
    placed = {"header": {"frame_id": frame}, "primitive_poses": [{"position": list(at)}]}
    return {"id": name, **shape, **placed, **more}


def world(*objects, **more):
    return {"world": {"collision_objects": list(objects)}, **more}


def loaded(folder, scene, name="scene.yaml"):
    (folder / name).write_bytes((scene if isinstance(scene, str) else yaml.dump(scene)).encode())
    return load(folder, scene=name)


def centres(scene):
    return {o.name: bounds(o.solids).mean(axis=0).round(9).tolist() for o in scene.obstacles}


@pytest.mark.parametrize("name", FILES)
def test_every_layout_gives_the_same_obstacle(tmp_path, name):
    scenario = loaded(tmp_path, FILES[name], name)
    for (obstacle,) in (scenario.obstacles, scenario_from_dict(scenario.to_dict()).obstacles):
        assert (obstacle.name, scenario.warnings) == ("my shelf", ())
        assert [bounds([solid]) for solid in obstacle.solids] == pytest.approx(np.array(SHELF))


def test_meshes_cones_and_planes(tmp_path):
    bar, at = bar_mesh(), [{"position": [0, 1, 0]}]
    save_mesh(tmp_path / "bar.stl", bar_mesh(10))
    points, faces = bar.vertices.tolist(), bar.faces.tolist()
    mapped = {
        "vertices": [dict(zip("xyz", point, strict=True)) for point in points],
        "triangles": [{"vertex_indices": face} for face in faces],
    }
    listed, filed = (
        {"vertices": points, "triangles": faces},
        {"resource": "bar.stl", "dimensions": [0.1] * 3},
    )
    things = [
        {"id": f"m{i}", "meshes": [m], "mesh_poses": at}
        for i, m in enumerate((mapped, listed, filed))
    ]
    things.append(cube("cone", primitives=[{"type": 4, "dimensions": [0.4, 0.1]}]))
    things.append({"id": "floor", "planes": [{"coef": [0, 0, -2, -0.2]}]})
    rows = "\n".join(" ".join(map(str, row)) for row in points + faces)
    shapes = [f"mesh\n8 12\n{rows}\n0 1 0", "cone\n0.1 0.4\n0 1 0", "plane\n0 0 1 0\n0 0 -0.1"]
    text = "".join(f"* o{i}\n1\n{shape}\n{PLAIN}" for i, shape in enumerate(shapes)) + "."
    from_yaml = loaded(tmp_path, world(*things))
    assert "floor: the plane is read as ax + by + cz + d = 0" in from_yaml.warnings[0]
    for scenario in (from_yaml, loaded(tmp_path, text, "a.scene")):
        *bars, cone, floor = (obstacle.solids for obstacle in scenario.obstacles)
        for solids in bars:
            assert bounds(solids) == pytest.approx(bar.bounds + [0, 1, 0])
        corners = cone[0].mesh().vertices
        assert corners[corners[:, 2] > -0.2] == pytest.approx(np.array([[0, 1, 0.2]]))
        assert 0.1 <= bounds(cone)[1, 0] < 0.101
        assert bounds(floor)[1, 2] == pytest.approx(-0.1) and bounds(floor)[1, 0] > 5


def test_frames_of_the_virtual_joint_fixed_transforms_links_and_objects(tmp_path):
    virtual = {
        "header": {"frame_id": "map"},
        "transforms": [{"translation": [1, 0, 0], "rotation": QUARTER}],
    }
    state = {"multi_dof_joint_state": virtual, "joint_state": {"name": ["lift"], "position": [0.2]}}
    table = {
        "header": {"frame_id": "table"},
        "child_frame_id": "map",
        "transform": {"translation": [0, 0, 1]},
    }
    lid = {"subframe_names": ["lid"], "subframe_poses": [{"position": [0, 0, 0.5]}]}
    frames = ["table", "upper", "first", "first/lid"]
    things = [
        cube("first", (0, 0, 0), "map", **lid),
        *(cube(f"in {f}", (0, 0, 0.2), f) for f in frames),
    ]
    scene = world(*things, robot_state=state, fixed_frame_transforms=[table])
    assert list(centres(loaded(tmp_path, scene)).values()) == [
        [0, 1, 0], [0, 1, 1.2], [0, 0, 0.7], [0, 1, 0.2], [0, 1, 0.7]
    ]  # fmt: skip
    (warning,) = loaded(tmp_path, world(cube(frame="world"))).warnings
    assert "nothing places the frame 'world'; it is taken as base" in warning


def test_attached_objects_are_in_their_links_frame(tmp_path):
    held = [
        {"link_name": "hand", "object": cube("a", (0.1, 0, 0), "tool"), "touch_links": ["left"]},
        {"link_name": "hand", "object": {"id": "b"}},
    ]
    scene = world(cube("b", (0.8, 0, 0.3)), robot_state={"attached_collision_objects": held})
    scenario = loaded(tmp_path, scene)
    assert centres(scenario) == {"a": [0.15, 0, 0], "b": [0.2, 0, 0]}
    assert [(o.attached_to, o.may_touch) for o in scenario.obstacles] == [
        ("hand", ("hand",)),
        ("hand", ("hand", "left")),
    ]


def test_the_matrix_and_its_defaults(tmp_path):
    rows = [[False, False, True], {"enabled": [False, False, False]}, [True, False, False]]
    matrix = {
        "entry_names": ["hand", "curtain", "cube"],
        "entry_values": rows,
        "default_entry_names": ["curtain", "upper"],
        "default_entry_values": [True, False],
    }
    scene = world(cube(), cube("curtain"), allowed_collision_matrix=matrix)
    links = ["base", "column", "forearm", "left", "right", "tool"]
    free = {frozenset(("curtain", link)) for link in links}
    assert loaded(tmp_path, scene).may_touch == {frozenset(("hand", "cube")), *free}
    scene["allowed_collision_matrix"] = {
        "default_entry_names": ["cube"],
        "default_entry_values": [1],
    }
    assert "lets the whole arm touch cube" in loaded(tmp_path, scene).warnings[0]


def test_padding_and_scale_raise_the_clearance(tmp_path):
    def clearance(kind, value):
        return loaded(tmp_path, {f"link_{kind}": [{"link_name": "upper", kind: value}]}).clearance

    assert [clearance("padding", 0.02), clearance("padding", 0), clearance("scale", 1)] == [
        0.02,
        0.005,
        0.005,
    ]
    assert clearance("scale", 1.1) >= 0.015


def test_differences_change_a_scene_and_an_error_leaves_it_whole(tmp_path):
    scenario = load(tmp_path)

    def after(scene, *objects, held=()):
        state = {"is_diff": True, "attached_collision_objects": list(held)}
        return scene.after(Field(world(*objects, is_diff=True, robot_state=state), "message"))

    first = after(PlanningScene(scenario.robot, scenario.start), cube("a"), cube("b"), cube("c"))
    moved = {"id": "a", "operation": b"\3", "pose": {"position": [1, 0, 0.3]}}
    scene = after(first, moved, cube("b", (0, 2, 0), operation=2), {"id": "c", "operation": 1})
    assert centres(scene) == {"a": [1, 0, 0.3], "b": [0, 1.5, 0]}
    scene = after(scene, held=[{"link_name": "tool", "object": {"id": "a"}}])
    assert centres(after(scene, {"operation": "remove"})) == {"a": [0.35, 0, 0]}
    assert centres(after(scene, held=[{"object": {"id": "a", "operation": 1}}]))["a"] == [1, 0, 0.3]
    with pytest.raises(ScenarioError, match="unknown"):
        after(first, {"operation": "remove"}, cube(frame="moon"))
    assert list(centres(first)) == ["a", "b", "c"]
    assert list(centres(first.after(Field(world(cube("d")), "message")))) == ["d"]


BAD = {
    "an octomap cannot be guarded": {"world": {"octomap": {"octomap": {"data": [1, 2]}}}},
    "the frame 'camera' is unknown": world(cube(frame="camera")),
    "primitves: unknown key; did you mean 'primitives'": world(cube(primitves=[])),
    "colision_objects: unknown key": {"world": {"colision_objects": [cube()]}},
    "'cube' is there twice": world(cube(), cube()),
    "'a' has no primitives": world({"id": "a"}),
    "'5' is not supported": world(cube(primitives=[{"type": 5, "dimensions": [1]}])),
    "a box needs 3 lengths": world(cube(primitives=[{"type": 1, "dimensions": [1, -1, 1]}])),
    "2 poses for 1 primitives": world(cube(primitive_poses=[{}, {}])),
    "--full-length": world(cube(meshes=[{"vertices": [[0, 0, 0], "..."], "triangles": [[0] * 3]}])),
    "three of the vertices' numbers": world(
        cube(meshes=[{"vertices": [[0] * 3], "triangles": [[0, 1, 2]]}])
    ),
    "must be the planning frame": {"fixed_frame_transforms": [{"child_frame_id": "table"}]},
    "expected 1 rows": {"allowed_collision_matrix": {"entry_names": ["hand"]}},
    "forearm is in collision with cube": world(cube(at=(0.45, 0, 0.3))),
    "a second document": "name: a\n---\nname: b\n",
    "scene: line 12: the file ends before": OLD.removesuffix("1 0 0 1\n.\n") + "\n",
    "scene: line 4: 'torus' is none of": OLD.replace("cylinder", "torus"),
    "scene: line 5: .*not '0,05'": OLD.replace("0.05", "0,05"),
    "scene: line 9: expected '. name'": OLD.replace("\n2\n", "\n1\n"),
    "scene: line 14: there is more after": OLD + OLD,
}


@pytest.mark.parametrize("message", BAD)
def test_nothing_is_dropped_in_silence(tmp_path, message):
    with pytest.raises(ScenarioError, match=message):
        loaded(tmp_path, BAD[message], "a.scene" if message.startswith("scene:") else "a.yaml")
