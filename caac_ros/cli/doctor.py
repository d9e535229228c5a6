"""`caac doctor`."""

import argparse
from collections import Counter
from collections.abc import Iterable
from typing import Any

from caac_ros.cli.listening import add_graph_options, given_settings, need_rclpy
from caac_ros.doctor.examination import describe, examine
from caac_ros.doctor.observation import PROBLEM, WARNING, Finding
from caac_ros.doctor.pad_checks import try_controls
from caac_ros.errors import CaacError
from caac_ros.teleop.layout import load_layout


def register(commands: Any) -> None:
    parser = commands.add_parser("doctor", help="check a running set-up, without moving anything")
    parser.add_argument("--seconds", type=float, default=3.0, help="to listen for (default: 3)")
    parser.add_argument("--pad", action="store_true", help="also try each control of the gamepad")
    add_graph_options(parser, "gamepad")
    parser.set_defaults(run=_doctor)


def _doctor(options: argparse.Namespace) -> int:
    if not 0.5 <= options.seconds <= 600:
        raise CaacError("--seconds: must be from 0.5 to 600")
    given, levels = given_settings(options), Counter[str]()
    need_rclpy()
    from caac_ros.nodes.listener import listening
    from caac_ros.nodes.observer import Observer

    def show(findings: Iterable[tuple[str, Finding]]) -> None:
        for check, finding in findings:
            levels[finding.level] += 1
            print(describe(check, finding), flush=True)

    with listening("caac_doctor", options.namespace, given) as listener:
        layout, observer = load_layout(listener.setting("gamepad")), Observer(listener)
        seen = observer.observe(options.seconds)
        show(examine(seen))
        if options.pad:
            report = seen.reports.get("filter")
            if not seen.pads:
                raise CaacError("--pad: no gamepad is heard")
            if seen.settings["require_arming"] and report and report.values["armed"] == "True":
                raise CaacError("--pad: the robot is armed; launch again, and do not arm it")
            show(("gamepad", f) for f in try_controls(layout, seen.pads[-1], observer.ask))
    print(f"problems: {levels[PROBLEM]}, warnings: {levels[WARNING]}")
    return int(levels[PROBLEM] > 0)
