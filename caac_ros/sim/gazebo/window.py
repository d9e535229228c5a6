"""Gazebo's window, with the camera near the arm. Gazebo's own looks on from ten metres."""

import numpy as np

from caac_ros.polytope import Array
from caac_ros.sim.bench_solids import words

# From over the arm's right shoulder, so that a shelf in front of it hides nothing.
_TURN, _TILT, _DISTANCE = 1.0, 0.5, 1.35  # rad, rad, and in lengths of the arm


def _panel(name: str, settings: str = "", size: tuple[int, int] = (5, 5), side: str = "") -> str:
    """It floats over the view, in the bottom corner on `side`."""
    lines = "".join(f'<line own="{edge}" target="{edge}"/>' for edge in (side, "bottom"))
    anchors = f'<anchors target="View">{lines}</anchors>' if side else ""
    return f"""<plugin filename="{name}" name="{name}"><gz-gui>
      <property type="string" key="state">floating</property>
      <property type="bool" key="showTitleBar">false</property>
      <property type="bool" key="resizable">false</property>
      <property type="double" key="width">{size[0]}</property>
      <property type="double" key="height">{size[1]}</property>
      <property type="double" key="z">1</property>{anchors}
    </gz-gui>{settings}</plugin>"""


def _on(*settings: str) -> str:
    return "".join(f"<{name}>true</{name}>" for name in settings)


def window(tool: Array, length: float) -> str:
    """For an arm of that `length`, whose tool starts at `tool`."""
    heading = np.arctan2(tool[1], tool[0]) + _TURN
    flat = np.array([np.cos(heading), np.sin(heading)])
    gaze = np.append(np.cos(_TILT) * flat, -np.sin(_TILT))
    eye = np.append(0.8 * tool[:2], 0.2 * length) - _DISTANCE * length * gaze
    camera = words(np.append(eye, [0, _TILT, heading]))
    return f"""<gui>
  <plugin filename="MinimalScene" name="View">
    <gz-gui>
      <title>View</title>
      <property type="string" key="state">docked</property>
      <property type="bool" key="showTitleBar">false</property>
    </gz-gui>
    <engine>ogre2</engine><scene>scene</scene><camera_pose>{camera}</camera_pose>
    <horizontal_fov>55</horizontal_fov>
  </plugin>
  {_panel("GzSceneManager")}{_panel("InteractiveViewControl")}{_panel("CameraTracking")}
  {_panel("WorldControl", _on("play_pause", "step"), (170, 72), "left")}
  {_panel("WorldStats", _on("sim_time", "real_time_factor"), (290, 110), "right")}
</gui>"""
