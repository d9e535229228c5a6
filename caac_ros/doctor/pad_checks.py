"""The gamepad against its layout: at rest, and with each control worked in turn."""

from collections.abc import Callable, Iterator, Sequence

import numpy as np

from caac_ros.doctor.observation import OK, PROBLEM, WARNING, Finding, Observation, PadState
from caac_ros.teleop.gamepad import DEAD_ZONE
from caac_ros.teleop.layout import Layout, load_layout

_DIRECTIONS = {
    "forward": "push the right stick away from you",
    "left": "push the right stick to the left",
    "up": "push the left stick away from you",
}
_PUSHED = 0.6
_CHOOSE = "choose the pad's layout with gamepad:=NAME (see Gamepads in docs/nodes.md)"

# Shows a request, then returns the first state of the pad that passes a test, or None in time.
Ask = Callable[[str, Callable[[PadState], object]], PadState | None]


def check_pad(seen: Observation) -> Iterator[Finding]:
    name = seen.settings["gamepad"]
    layout = load_layout(name)
    if not seen.pads:
        advice = "plug one in and start the joy node; the cockpit needs neither"
        yield Finding(WARNING, f"no gamepad is heard on {seen.streams['pad'].topic}", advice)
    elif misfit := next(filter(None, (_misfit(pad, layout) for pad in seen.pads)), ""):
        yield Finding(PROBLEM, f"layout {name} does not fit: {misfit}", _CHOOSE)
    else:
        axes = np.array([[pad.axes[index] for index in layout.axes] for pad in seen.pads])
        findings = [
            Finding(
                PROBLEM,
                f"'{direction}' (axis {index}) rests at {values[-1]:+.2f}",
                f"let go of the sticks; if it stays, that axis may be a trigger: {_CHOOSE}",
            )
            for direction, index, values in zip(_DIRECTIONS, layout.axes, axes.T, strict=False)
            if not np.abs(values).min() < max(DEAD_ZONE, seen.settings["dead_zone"])
        ]
        if all(pad.buttons[layout.deadman] for pad in seen.pads):
            advice = "let go of it; if it stays, turn off the joy node's sticky_buttons"
            findings.append(Finding(PROBLEM, "the deadman is held", advice))
        if layout.arm is None and seen.settings["require_arming"]:
            advice = "add 'arm' to its buttons"
            findings.append(Finding(PROBLEM, f"layout {name} has no arm button", advice))
        yield from findings or [
            Finding(OK, f"it fits layout {name} at rest; --pad tries each control")
        ]


def try_controls(layout: Layout, rest: PadState, ask: Ask) -> Iterator[Finding]:
    """Ask for one control at a time, so that the deadman and a stick are never held together."""

    def moved(pad: PadState) -> Sequence[int]:
        pairs = enumerate(zip(pad.axes, rest.axes, strict=False))
        return [index for index, (now, before) in pairs if abs(now - before) > _PUSHED]

    def pressed(pad: PadState) -> Sequence[int]:
        pairs = enumerate(zip(pad.buttons, rest.buttons, strict=False))
        return [index for index, (now, before) in pairs if now and not before]

    axes = zip(_DIRECTIONS.items(), layout.axes, layout.signs, strict=False)
    controls = [(name, request, "axis", index, sign) for (name, request), index, sign in axes]
    controls.append(("deadman", "press the deadman (LB or L1)", "button", layout.deadman, 1.0))
    if layout.arm is not None:  # Last, since it arms the robot.
        controls.append(("arm", "press the arm button (Start)", "button", layout.arm, 1.0))
    for name, request, kind, index, sign in controls:
        changed = moved if kind == "axis" else pressed
        pad = ask(request, changed)
        if pad is None:
            yield Finding(
                PROBLEM, f"no {kind} answered for '{name}'", "check the pad's mode switch"
            )
        elif index not in changed(pad):
            advice = f"write '{name}: {changed(pad)[0]}' in a layout of your own, or {_CHOOSE}"
            yield Finding(PROBLEM, f"'{name}' is {kind} {changed(pad)[0]}, not {index}", advice)
        elif kind == "axis" and sign * (pad.axes[index] - rest.axes[index]) < 0:
            advice = f"{'add it to' if sign > 0 else 'take it out of'} the layout's 'invert'"
            yield Finding(PROBLEM, f"'{name}' is reversed", advice)
        else:
            yield Finding(OK, f"'{name}' is {kind} {index}")
        if ask("let go", lambda pad: not moved(pad) and not pressed(pad)) is None:
            advice = "work the triggers once, let go of everything, and begin again"
            yield Finding(PROBLEM, "the pad did not come back to rest", advice)
            return


def _misfit(pad: PadState, layout: Layout) -> str:
    if len(pad.axes) <= max(layout.axes) or len(pad.buttons) <= max(
        layout.deadman, layout.arm or 0
    ):
        return f"the pad has only {len(pad.axes)} axes and {len(pad.buttons)} buttons"
    return "" if np.isfinite(pad.axes).all() else "an axis is not finite"
