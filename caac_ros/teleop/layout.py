"""Which axes and buttons of a Joy message mean what."""

from dataclasses import dataclass
from pathlib import Path

from caac_ros.files import find_config
from caac_ros.scenario.field import Field, suggestion
from caac_ros.scenario.yaml_file import read_yaml

DEFAULT_LAYOUT = "game_controller"
COCKPIT_FRAME = "caac_cockpit"  # Marks the cockpit's messages, which always use the default layout.
_DIRECTIONS = ("forward", "left", "up")
_DRIVERS = ("game_controller_node", "joy_node")


@dataclass(frozen=True)
class Layout:
    """`axes` and `signs` are for forward, left and, if the pad has an axis for it, up."""

    driver: str
    axes: tuple[int, ...]
    signs: tuple[float, ...]
    deadman: int
    arm: int | None


def load_layout(name: str | Path) -> Layout:
    """Read a gamepad file, given as a path or as a shipped name."""
    path = find_config(name, "gamepad", "gamepads")
    root = Field(read_yaml(path), str(path)).expect(["axes", "buttons"], ["driver", "invert"])
    axes = root["axes"].expect(["forward", "left"], ["up"])
    buttons = root["buttons"].expect(["deadman"], ["arm"])
    directions = [direction for direction in _DIRECTIONS if axes[direction].given]
    inverted = [item.text("") for item in root["invert"].items(3, "directions")]
    for direction in inverted:
        if direction not in directions:
            root["invert"].fail(f"no axis '{direction}'; {suggestion(direction, directions)}")
    driver = root["driver"].text("joy_node")
    if driver not in _DRIVERS:
        root["driver"].fail(f"unknown node '{driver}'; {suggestion(driver, _DRIVERS)}")
    layout = Layout(
        driver=driver,
        axes=tuple(axes[direction].index() for direction in directions),
        signs=tuple(-1.0 if direction in inverted else 1.0 for direction in directions),
        deadman=buttons["deadman"].index(),
        arm=buttons["arm"].index() if buttons["arm"].given else None,
    )
    if len(set(layout.axes)) < len(layout.axes):
        axes.fail("two directions share an axis; give each its own")
    if layout.arm == layout.deadman:
        buttons.fail("arm and deadman share a button; give each its own")
    return layout
