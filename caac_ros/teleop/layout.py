"""Which axes and buttons of a Joy message mean what."""

from collections.abc import Collection, Mapping, Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path

import numpy as np

from caac_ros.files import find_config
from caac_ros.polytope import Array
from caac_ros.scenario.field import Field, suggestion
from caac_ros.scenario.yaml_file import read_yaml

DEFAULT_LAYOUT = "game_controller"
COCKPIT_FRAME = "caac_cockpit"  # Marks the cockpit's messages, which always use `cockpit_layout`.
SHIFTS, TURNS = ("forward", "left", "up"), ("roll", "pitch", "yaw")
SWITCHES = ("deadman", "arm", "gripper", "precision", "frame", "home")
SPACENAV = "spacenav_node"
_DRIVERS = ("game_controller_node", "joy_node", SPACENAV)


@dataclass(frozen=True)
class Layout:
    """`axes` and `signs` are for forward, left and, if the pad has an axis for it, up.

    A turn has an axis and its sign in `turn_axes`, a button for each way in `turn_buttons`, or
    neither. `switches` has the button of each of `SWITCHES` that the pad has.
    """

    driver: str
    axes: tuple[int, ...]
    signs: tuple[float, ...]
    switches: Mapping[str, int]
    turn_axes: Mapping[str, tuple[int, float]] = field(default_factory=dict)
    turn_buttons: Mapping[str, tuple[int, int]] = field(default_factory=dict)

    @property
    def deadman(self) -> int:
        return self.switches["deadman"]

    @property
    def arm(self) -> int | None:
        return self.switches.get("arm")

    def stick(self, axes: Sequence[float], buttons: Sequence[int]) -> Array:
        """The three shifts and the three turns. What a message lacks is at rest."""
        values = dict.fromkeys((*SHIFTS, *TURNS), 0.0)
        for name, (axis, sign) in self._all_axes().items():
            values[name] = sign * axes[axis] if axis < len(axes) else 0.0
        for name, (plus, minus) in self.turn_buttons.items():
            values[name] = _is_down(buttons, plus) - _is_down(buttons, minus)
        return np.array(list(values.values()))

    def pressed(self, buttons: Sequence[int]) -> set[str]:
        return {name for name, button in self.switches.items() if _is_down(buttons, button)}

    def message(
        self, stick: Sequence[float] | Array, pressed: Collection[str]
    ) -> tuple[list[float], list[int]]:
        """The axes and buttons that say this. A turn on buttons is on from half deflection."""
        values = dict(zip((*SHIFTS, *TURNS), map(float, stick), strict=False))
        axes = {axis: sign * values.get(name, 0) for name, (axis, sign) in self._all_axes().items()}
        down = {button: name in pressed for name, button in self.switches.items()}
        down |= {self.switches[name]: True for name in pressed}  # Two may share a button.
        for name, (plus, minus) in self.turn_buttons.items():
            down |= {plus: values.get(name, 0) >= 0.5, minus: values.get(name, 0) <= -0.5}
        return (
            [axes.get(axis, 0.0) for axis in range(max(axes) + 1)],
            [int(down.get(button, False)) for button in range(max(down) + 1)],
        )

    def _all_axes(self) -> dict[str, tuple[int, float]]:
        shifts = zip(SHIFTS, self.axes, self.signs, strict=False)
        return {**{name: (axis, sign) for name, axis, sign in shifts}, **self.turn_axes}


def _is_down(buttons: Sequence[int], button: int) -> bool:
    return button < len(buttons) and bool(buttons[button])


def load_layout(name: str | Path) -> Layout:
    """Read a gamepad file, given as a path or as a shipped name."""
    path = find_config(name, "gamepad", "gamepads")
    root = Field(read_yaml(path), str(path)).expect(["axes", "buttons"], ["driver", "invert"])
    axes = root["axes"].expect(SHIFTS[:2], [SHIFTS[2], *TURNS])
    buttons = root["buttons"].expect(SWITCHES[:1], [*SWITCHES[1:], *TURNS])
    indices = {way: axes[way].index() for way in (*SHIFTS, *TURNS) if axes[way].given}
    inverted = [item.text("") for item in root["invert"].items(6, "directions")]
    for direction in inverted:
        if direction not in indices:
            root["invert"].fail(f"no axis '{direction}'; {suggestion(direction, indices)}")
    driver = root["driver"].text("joy_node")
    if driver not in _DRIVERS:
        root["driver"].fail(f"unknown node '{driver}'; {suggestion(driver, _DRIVERS)}")
    if len(set(indices.values())) < len(indices):
        axes.fail("two directions share an axis; give each its own")
    signs = {way: -1.0 if way in inverted else 1.0 for way in indices}
    layout = Layout(
        driver=driver,
        axes=tuple(indices[way] for way in SHIFTS if way in indices),
        signs=tuple(signs[way] for way in SHIFTS if way in indices),
        switches={name: buttons[name].index() for name in SWITCHES if buttons[name].given},
        turn_axes={way: (indices[way], signs[way]) for way in TURNS if way in indices},
        turn_buttons={way: _two_buttons(buttons[way]) for way in TURNS if buttons[way].given},
    )
    for way in layout.turn_axes.keys() & layout.turn_buttons.keys():
        buttons[way].fail("has an axis too; give one or the other")
    _refuse_shared_buttons(layout, buttons)
    return layout


def cockpit_layout() -> Layout:
    """The default one, but with roll and pitch on the triggers' axes: a dragged ring is gradual."""
    layout = load_layout(DEFAULT_LAYOUT)
    turns = {**layout.turn_axes, "roll": (4, 1.0), "pitch": (5, 1.0)}
    return replace(layout, turn_axes=turns, turn_buttons={})


def _two_buttons(entry: Field) -> tuple[int, int]:
    if not isinstance(entry.value, list) or len(entry.value) != 2:
        entry.fail("expected two buttons, one for each way, as in [11, 12]")
    plus, minus = entry.items(2, "buttons")
    return plus.index(), minus.index()


def _refuse_shared_buttons(layout: Layout, buttons: Field) -> None:
    """Only arm and gripper may share one, since the deadman tells them apart."""
    users: dict[int, str] = {}
    turns = [(way, button) for way, pair in layout.turn_buttons.items() for button in pair]
    for name, button in [*layout.switches.items(), *turns]:
        if button in users and (users[button], name) != ("arm", "gripper"):
            buttons.fail(f"{name} and {users[button]} share a button; give each its own")
        users[button] = name
