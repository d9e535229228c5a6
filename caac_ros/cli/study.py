"""`caac study`: run the user study, try it with scripted operators, export and analyse it."""

from __future__ import annotations

import argparse
import json
import math
import os
import random
import signal
import sys
import threading
import webbrowser
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from caac_ros.errors import CaacError
from caac_ros.files import atomic_write, decode_text

if TYPE_CHECKING:
    from caac_ros.study.folder import StudyFolder
    from caac_ros.study.running.course import Course

_SCENARIO = "study_maze"
# Scripted operators learn nothing from training, and may never finish.
_SIMULATION = {"simulated": True, "training": 5.0, "task_limit": 900.0}


def register(commands: Any) -> None:
    study = commands.add_parser("study", help="run and analyse the paper's user study")
    actions = study.add_subparsers(dest="action", metavar="ACTION", required=True)

    def action(name: str, function: Any, text: str) -> Any:
        parser = actions.add_parser(name, help=text, description=text)
        parser.set_defaults(run=function)
        return parser

    run = action("run", _run, "take participants through the study in the browser")
    _add_settings(run, "study", training="120", task_limit="none")
    run.add_argument("--countdown", type=_seconds, metavar="S", help="before each drive (3)")
    run.add_argument("--consent", type=Path, metavar="FILE", help="your consent text")
    run.add_argument("--port", type=int, default=0, help="on 127.0.0.1 (any free one)")
    run.add_argument("--no-browser", action="store_true", help="only print the address")

    simulate = action("simulate", _simulate, "play the protocol with scripted operators")
    _add_settings(simulate, "study_simulated", training="5", task_limit="900")
    simulate.add_argument("--participants", type=int, default=12, metavar="N", help="in all (12)")
    simulate.add_argument("--seed", type=int, default=0, help="of the operators (0)")

    analyse = action("analyse", _analyse, "test the paper's hypotheses, and write a report")
    analyse.add_argument("path", type=Path, help="a study folder or a CSV file")
    analyse.add_argument("-o", "--output", type=Path, metavar="FILE", help="the HTML report")
    analyse.add_argument("--json", action="store_true", help="print JSON; a report only with -o")

    export = action("export", _export, "write a CSV with a row per participant and mode")
    export.add_argument("path", type=Path, help="a study folder")
    export.add_argument("-o", "--output", type=Path, metavar="FILE", help="(standard output)")


def _add_settings(parser: Any, folder: str, training: str, task_limit: str) -> None:
    add = parser.add_argument
    add("folder", nargs="?", type=Path, default=Path(folder), help=f"new or begun ({folder})")
    add("--scenario", help=f"a path or a shipped name ({_SCENARIO})")
    add("--training", type=_seconds, metavar="S", help=f"seconds in each mode ({training})")
    add("--task-limit", type=_seconds, metavar="S", help=f"seconds for a task ({task_limit})")


def _seconds(text: str) -> float:
    try:
        if 0 <= (seconds := float(text)) < math.inf:
            return seconds
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"{text!r} is not a number of seconds, zero or more")


def _open_study(args: argparse.Namespace, defaults: dict[str, Any]) -> tuple[StudyFolder, Course]:
    """The folder's study, or a new one. An option that is left out keeps its stored value."""
    from caac_ros.scenario import load_geometric
    from caac_ros.study.folder import StudyFolder
    from caac_ros.study.protocol import Settings
    from caac_ros.study.running.course import Course
    from caac_ros.study.storage import read_bytes

    durations = {key: vars(args).get(key) for key in ("training", "task_limit", "countdown")}
    given: dict[str, Any] = {key: value for key, value in durations.items() if value is not None}
    given["simulated"] = defaults["simulated"]
    if args.task_limit == 0:
        raise CaacError("--task-limit: must be above zero; leave it out for the default")
    if args.scenario:
        given["scenario"] = load_geometric(args.scenario)
    if vars(args).get("consent"):
        given["consent"] = "\n".join(decode_text(read_bytes(args.consent)).strip().splitlines())
        if not given["consent"] or "\0" in given["consent"]:
            raise CaacError(f"{args.consent}: the consent text must be plain text, and not empty")
    if StudyFolder.exists(args.folder):
        folder = StudyFolder(args.folder)
        folder.insist_on(replace(folder.settings, **given))
        return folder, Course(folder.settings.scenario)
    settings = Settings(**{"scenario": load_geometric(_SCENARIO), **defaults, **given})
    course = Course(settings.scenario)  # First, so that a refused scenario leaves no folder.
    return StudyFolder.create(args.folder, settings), course


def _run(args: argparse.Namespace) -> int:
    from caac_ros.study.running.station import Station

    folder, course = _open_study(args, {"simulated": False})
    with folder.locked():
        server = Station(folder, course, random.SystemRandom(), args.port).server
        stop = threading.Event()
        for number in (signal.SIGINT, signal.SIGTERM):
            signal.signal(number, lambda *_: stop.set())
        address = server.start()
        print(f"Study in {folder.path}, with {len(folder.participants())} enrolled so far.")
        print(f"Open {address}\nCtrl-C stops; the same command resumes.", flush=True)
        if not args.no_browser:
            threading.Thread(target=webbrowser.open, args=[address], daemon=True).start()
        stop.wait()
        server.stop()
    return 0


def _simulate(args: argparse.Namespace) -> int:
    from caac_ros.study.results.analysis import SIMULATED_WARNING
    from caac_ros.study.running.simulation import simulate

    if args.participants < 1 or args.seed < 0:
        raise CaacError("--participants must be at least 1, and --seed at least 0")
    folder, course = _open_study(args, _SIMULATION)
    with folder.locked():
        print(SIMULATED_WARNING, flush=True)
        for line in simulate(folder, course, args.participants, args.seed):
            print(line, flush=True)
    print(f"Next: caac study analyse {folder.path}")
    return 0


def _analyse(args: argparse.Namespace) -> int:
    from caac_ros.study.results.analysis import analyse, load_table
    from caac_ros.study.results.report import render_report
    from caac_ros.study.results.summary import as_text

    table = load_table(args.path)
    analysis = analyse(table)
    print(json.dumps(analysis.to_dict(), allow_nan=False) if args.json else as_text(analysis))
    if args.output or not args.json:
        beside = args.path.parent / f"{args.path.stem}_report.html"
        output = args.output or (args.path / "report.html" if args.path.is_dir() else beside)
        report = render_report(args.path.resolve().name, table, analysis)
        _write(output, report.encode(errors="replace"), args.path)
        print(f"Report: {output}", file=sys.stderr if args.json else sys.stdout)
    return 0


def _export(args: argparse.Namespace) -> int:
    from caac_ros.study.results.analysis import SIMULATED_WARNING, load_table
    from caac_ros.study.results.spreadsheet import to_csv

    table = load_table(args.path)
    for note in [SIMULATED_WARNING] * table.simulated + table.notes:
        print(note, file=sys.stderr)
    if args.output:
        _write(args.output, to_csv(table), args.path)
    else:
        sys.stdout.buffer.write(to_csv(table))
    return 0


def _write(output: Path, content: bytes, source: Path) -> None:
    from caac_ros.study.folder import holds_data

    if os.path.exists(output) and (output.samefile(source) or holds_data(output)):
        raise CaacError(f"{output}: is part of the study's data; choose another file for -o")
    with atomic_write(output) as stream:
        stream.write(content)
