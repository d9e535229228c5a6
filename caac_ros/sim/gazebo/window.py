"""Gazebo's window, with the camera near the arm. Gazebo's own looks on from ten metres."""

_CAMERA = "1.3 -0.95 0.85 0 0.42 2.3"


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


WINDOW = f"""<gui>
  <plugin filename="MinimalScene" name="View">
    <gz-gui>
      <title>View</title>
      <property type="string" key="state">docked</property>
      <property type="bool" key="showTitleBar">false</property>
    </gz-gui>
    <engine>ogre2</engine><scene>scene</scene><camera_pose>{_CAMERA}</camera_pose>
    <horizontal_fov>55</horizontal_fov>
  </plugin>
  {_panel("GzSceneManager")}{_panel("InteractiveViewControl")}{_panel("CameraTracking")}
  {_panel("WorldControl", _on("play_pause", "step"), (170, 72), "left")}
  {_panel("WorldStats", _on("sim_time", "real_time_factor"), (290, 110), "right")}
</gui>"""
