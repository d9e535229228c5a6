"""A small arm and its files, simple enough to work out by hand.

It lifts, then turns twice about z. At zero it lies along x at a height of 0.3: the elbow is at
x = 0.3, the hand at 0.6 and the tool at 0.65. Each finger is 1 cm wide and opens by 4 cm.
"""

import numpy as np
import trimesh
import yaml

from caac_ros import load_scenario

BAR = '<box size="0.3 0.04 0.04"/>'


def link(name, geometry="", xyz="0 0 0"):
    shape = f'<collision><origin xyz="{xyz}"/><geometry>{geometry}</geometry></collision>'
    return f'<link name="{name}">{shape if geometry else ""}</link>\n'


def joint(name, kind, parent, child, xyz, axis="0 0 1", span=None, more=""):
    if span:
        more += f'<limit lower="{span[0]}" upper="{span[1]}" velocity="2" effort="10"/>'
    ends = f'<parent link="{parent}"/><child link="{child}"/>'
    place = f'<origin xyz="{xyz}" rpy="0 0 0"/><axis xyz="{axis}"/>'
    return f'<joint name="{name}" type="{kind}">{ends}{place}{more}</joint>\n'


def urdf(forearm=BAR):
    finger, mimic = '<box size="0.04 0.01 0.01"/>', '<mimic joint="grip" multiplier="-1"/>'
    return "".join(
        [
            '<?xml version="1.0"?>\n<robot name="small">\n',
            link("base", '<box size="0.2 0.2 0.1"/>', "0 0 0.05"),
            link("column", '<cylinder radius="0.03" length="0.2"/>', "0 0 0.05"),
            link("upper", BAR, "0.15 0 0"),
            link("forearm", forearm, "0.15 0 0"),
            link("hand", '<sphere radius="0.02"/>'),
            link("left", finger, "0.04 0 0"),
            link("right", finger, "0.04 0 0"),
            link("tool"),
            joint("lift", "prismatic", "base", "column", "0 0 0.2", span=(0, 0.3)),
            joint("shoulder", "continuous", "column", "upper", "0 0 0.1"),
            joint("elbow", "revolute", "upper", "forearm", "0.3 0 0", span=(-3.1, 3.1)),
            joint("wrist", "fixed", "forearm", "hand", "0.3 0 0"),
            joint("grip", "prismatic", "hand", "left", "0 0 0", "0 1 0", (0, 0.04)),
            joint("follow", "prismatic", "hand", "right", "0 0 0", "0 1 0", (-0.04, 0), mimic),
            joint("tip", "fixed", "hand", "tool", "0.05 0 0"),
            "</robot>\n",
        ]
    )


def write(folder, text=None, robot=None, **entries):
    """The scenario's file. `text` replaces the URDF, and `robot` adds to that entry."""
    folder.mkdir(parents=True, exist_ok=True)
    (folder / "small.urdf").write_text(text or urdf())
    document = {
        "dt": 0.02,
        "robot": {"urdf": "small.urdf", "tool": "tool", **(robot or {})},
        "clearance": 0.005,
        "velocity_limit": 1.0,
        "acceleration_limit": 5.0,
        "start": [0, 0, 0],
    }
    (folder / "small.yaml").write_text(yaml.safe_dump(document | entries))
    return folder / "small.yaml"


def load(folder, text=None, robot=None, **entries):
    return load_scenario(write(folder, text, robot, **entries))


def ball(name, center, radius, **more):
    return {"name": name, "sphere": {"center": list(center), "radius": radius}, **more}


def bounds(solids):
    """The least and the greatest corner."""
    corners = np.vstack([solid.mesh().vertices for solid in solids])
    return np.array([corners.min(axis=0), corners.max(axis=0)])


def save_mesh(path, mesh, metres_per_unit=None):
    """By the file's suffix. Only DAE states a unit."""
    path.parent.mkdir(parents=True, exist_ok=True)
    if path.suffix != ".dae":
        mesh.export(path)
        return
    points, faces = (" ".join(map(str, rows.ravel())) for rows in (mesh.vertices, mesh.faces))
    axes = "".join(f'<param name="{axis}" type="float"/>' for axis in "XYZ")
    path.write_text(f"""<?xml version="1.0" encoding="utf-8"?>
<COLLADA xmlns="http://www.collada.org/2005/11/COLLADASchema" version="1.4.1">
<asset><unit name="own" meter="{metres_per_unit or 1}"/><up_axis>Z_UP</up_axis></asset>
<library_geometries><geometry id="g"><mesh>
<source id="p"><float_array id="a" count="{mesh.vertices.size}">{points}</float_array>
<technique_common><accessor source="#a" count="{len(mesh.vertices)}" stride="3">{axes}</accessor>
</technique_common></source>
<vertices id="v"><input semantic="POSITION" source="#p"/></vertices>
<triangles count="{len(mesh.faces)}"><input semantic="VERTEX" source="#v" offset="0"/>
<p>{faces}</p></triangles></mesh></geometry></library_geometries>
<library_visual_scenes><visual_scene id="s"><node id="n"><instance_geometry url="#g"/></node>
</visual_scene></library_visual_scenes><scene><instance_visual_scene url="#s"/></scene>
</COLLADA>""")


def bar_mesh(scale=1.0):
    return trimesh.creation.box(np.array([0.3, 0.04, 0.04]) * scale)
