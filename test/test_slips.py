"""A slip in a file never changes the walls or the margins in silence."""

import re

import pytest

from caac_ros import CaacError, load_scenario
from caac_ros.cli.main import main
from caac_ros.files import config_directory
from caac_ros.sets.cache import open_safe_sets
from caac_ros.sets.findings import findings
from caac_ros.teleop.layout import load_layout

MAZE, CLUTTER, SHELF, PENDULUM = (
    (config_directory() / f"{name}.yaml").read_text()
    for name in ("panda_maze", "clutter", "shelf_3d", "pendulum")
)
L_ROOM = "polygon: [[0.567, -0.032], [0.6, -0.032], [0.6, 0.1], [0.7, 0.1], [0.7, 0.2], [.567, .2]]"
L_PRISM = [[x, y, z] for x, y in [(4, 0), (6, 0), (6, 1), (5, 1), (5, 2), (4, 2)] for z in (1, 2)]


def adding(text, obstacle):
    return text.replace("obstacles:\n", f"obstacles:\n  - {obstacle}\n")


MILLIMETRES = adding(MAZE, "circle: {center: [580, 50], radius: 5}")


@pytest.fixture(autouse=True)
def write(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)

    def write(text, name="mine.yaml"):
        (tmp_path / name).write_text(text)
        return name

    return write


@pytest.mark.parametrize(
    "text, warning",
    [
        (MILLIMETRES, r"obstacles\[0\], from \[575, 45\] .* is outside the workspace"),
        (adding(MAZE, "box: {min: [-0.6, 0], max: [-0.58, 0.1]}"), "outside the workspace"),
        (adding(CLUTTER, "circle: {center: [0.69, 0.2], radius: 0.01}"), "outside the workspace"),
        (adding(SHELF, "box: {min: [0.4, 0, -0.2], max: [0.5, 0.1, -0.1]}"), "outside the"),
        (
            adding(SHELF, "polyhedron: [[.6, .3, .1], [.8, .1, .1], [.8, .3, .1], [.8, .3, .2]]"),
            "outside the workspace",
        ),
        (re.sub("box: .*0.567.*", L_ROOM, MAZE), r"obstacles\[1\].* outside the workspace"),
        (MAZE.replace("[0.695, 0.064]", "[695, 0.064]"), r"obstacles\[1\].* 100 times"),
        (adding(MAZE, "box: {min: [0.599, 0], max: [0.631, 0.128]}"), r"same as obstacles\[0\]"),
        (adding(SHELF, f"polyhedron: {[[v / 10 for v in p] for p in L_PRISM]}"), "dent at .0.5, "),
        (MAZE.replace("0.02\ndamping: 0.1", "20"), "dt: 20 .* seconds; for 20 ms write 0.02"),
        (MAZE.replace("limit: 0.05", "limit: 50"), "velocity_limit: 50 .* units"),
        (MAZE.replace("limit: 1.0", "limit: 1000"), "acceleration_limit: 1000 .* units"),
        (MAZE.replace("[0.695, 0.160]", "[695, 160]"), "the workspace is 694.4 across"),
        (MAZE.replace("position: 0.003", "position: "), "tracking_error.position is blank"),
        (MAZE.replace("position: 0.003, ", ""), "tracking_error.position is missing"),
        (MAZE.replace("{position", "#"), "tracking_error is blank"),
        (MAZE.replace("  - box", "#"), "obstacles is blank"),
        (MAZE.replace("0.003", "[0,003]"), "position: read as 2 numbers; .*0.003.* comma"),
        (PENDULUM.replace("-0.15", "-15"), r"unsafe\[0\] is outside P"),
    ],
    ids=lambda value: value[-24:],
)
def test_a_slip_gets_one_warning(write, caplog, text, warning):
    (found,) = load_scenario(write(text)).warnings
    assert re.search(warning, found)
    assert caplog.messages == [found]


@pytest.mark.parametrize(
    "old, new, key",
    [
        ("radius: 0.025", "radius: 0,025", r"obstacles\[3\].circle.radius"),
        ("0.003, velocity: 0.01", "0,01, velocity: 0,01", "tracking_error.position"),
        ("[0.59, -0.07]", "[0,59, -0,07]", r"obstacles\[3\].circle.center"),
        ("[0.42, 0.06]", "[0,42,0,06]", r"obstacles\[0\].polygon\[0\]"),
        ("limit: 0.15", "limit: [0,15]", r"velocity_limit\[0\]"),
        ("robot_radius: 0.0095", "robot_radius: 0,0095", "robot_radius"),
    ],
)
def test_a_decimal_comma_is_named(write, old, new, key):
    with pytest.raises(CaacError, match=f"^mine.yaml: {key}: .*comma"):
        load_scenario(write(CLUTTER.replace(old, new)))


@pytest.mark.parametrize("path", sorted(config_directory().glob("*.yaml")), ids=lambda p: p.stem)
def test_sound_files_get_no_warning_even_without_spaces(write, caplog, path):
    assert load_scenario(path.stem).warnings == ()
    if "robot:" not in path.read_text():
        assert load_scenario(write(path.read_text().replace(", ", ","))).warnings == ()
    assert not caplog.messages


@pytest.mark.parametrize("load, name", [(load_scenario, "wedge"), (load_layout, "xbox")])
def test_a_shipped_file_that_stands_in_is_named(write, caplog, load, name):
    load(f"{name}.yaml")
    own = write(next(config_directory().rglob(f"{name}.yaml")).read_text(), f"{name}.yaml")
    load(own), load(name)
    missing, passed_over = caplog.messages
    assert re.search(f"no {name}.yaml .* the shipped file .* is in use", missing)
    assert f"is in use, not your {name}.yaml" in passed_over


def test_the_warnings_are_findings_wherever_the_sets_come_from(write):
    open_safe_sets("panda_maze").save("maze.npz")
    for artifact in ("", "maze.npz"):
        assert "shipped" in findings(open_safe_sets("panda_maze.yaml", artifact))[0]
    assert findings(open_safe_sets("panda_maze")) == []
    open_safe_sets(write(MILLIMETRES)).save("mine.npz")
    for source in ("mine.yaml", "mine.npz"):
        assert "outside the workspace" in findings(open_safe_sets(source))[0]


def test_every_command_prints_a_warning_once(write, capsys):
    write(MILLIMETRES)
    commands = ["compute mine.yaml", "verify mine.npz", "simulate mine.npz --steps 5"]
    for command in [
        *commands,
        "bench mine.yaml --steps 5",
    ]:
        main(command.split())
        assert "".join(capsys.readouterr()).count("warning: obstacles[0]") == 1, command
