import re

import pytest

from caac_ros import CaacError, load_scenario
from caac_ros.files import config_directory
from caac_ros.scenario import scenario_from_dict
from caac_ros.teleop.layout import load_layout

MAZE = (config_directory() / "panda_maze.yaml").read_text()
CLUTTER = (config_directory() / "clutter.yaml").read_text()
PENDULUM = (config_directory() / "pendulum.yaml").read_text()
PAD = (config_directory() / "gamepads" / "xbox.yaml").read_text()
TRIANGLE = "[[0.42, 0.06], [0.50, 0.09], [0.44, 0.15]]"


@pytest.fixture
def write(tmp_path):
    def write(text, encoding="utf-8"):
        path = tmp_path / "mine.yaml"
        path.write_bytes(text.encode(encoding))
        return path

    return write


@pytest.mark.parametrize("path", sorted(config_directory().glob("*.yaml")), ids=lambda p: p.stem)
def test_a_shipped_scenario_survives_a_round_trip(path):
    document = load_scenario(path.stem).to_dict()
    assert document["name"] == path.stem
    assert scenario_from_dict(document).to_dict() == document


@pytest.mark.parametrize("encoding", ["utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "cp1252"])
def test_files_from_windows_read_the_same(write, encoding):
    def saved(text):
        return write(f"# ±3 mm, für µ\n{text}".replace("\n", "\r\n"), encoding)

    assert load_scenario(saved(MAZE)).to_dict() == load_scenario("panda_maze").to_dict()
    assert load_layout(saved(PAD)) == load_layout("xbox")


@pytest.mark.parametrize(
    "old, new",
    [
        ("position: 0.003", "position: 3e-3"),
        ("acceleration_limit: 1.0", "acceleration_limit: 1"),
        ("velocity_limit: 0.15", "velocity_limit: [0.15, '0.15']"),
        (TRIANGLE, "[[0.44, 0.15], [0.50, 0.09], [0.42, 0.06]]"),
        (TRIANGLE, "[[0.42, 0.06], [0.50, 0.09], [0.44, 0.15], [0.42, 0.06]]"),
        ("{position: 0.003, velocity: 0.01}", "{<<: &a {position: 0.003}, velocity: 0.01}"),
    ],
)
def test_other_spellings_mean_the_same(write, old, new):
    assert old in CLUTTER
    changed = load_scenario(write(CLUTTER.replace(old, new)))
    assert changed.to_dict() == load_scenario("clutter").to_dict()


PAPERS_BOUNDS = "disturbance: {min: [-.003, -.003, -.01, -.01], max: [.003, .003, .01, .01]}"
LAUGHS = "a0: &a0 [1, 1]\n" + "".join(
    f"a{i + 1}: &a{i + 1} [*a{i}, *a{i}, *a{i}]\n" for i in range(15)
)


@pytest.mark.parametrize(
    "text, message",
    [
        (MAZE.replace("velocity_limit", "velocity_limt"), "velocity_limt.*mean 'velocity_limit'"),
        (MAZE.replace("center", "centre"), r"goals\[0\].centre.*mean 'center'"),
        (MAZE + "dt: 0.1\n", "line 18: duplicate key 'dt'"),
        (MAZE.replace("dt: 0.02\n", ""), "dt: missing"),
        (MAZE.replace("limit: 0.05", "limit: -0.05"), "velocity_limit: must be greater than zero"),
        (MAZE.replace("limit: 0.05", "limit: .inf"), "velocity_limit: must be a finite"),
        (MAZE.replace("limit: 0.05", "limit: nan"), "velocity_limit: must be a finite"),
        (MAZE.replace("limit: 0.05", "limit: 0,05"), "velocity_limit: .*no unit or comma"),
        (MAZE.replace("limit: 0.05", "limit: true"), "velocity_limit: expected a number"),
        (MAZE.replace("limit: 0.05", "limit: [1, 1, 1]"), "velocity_limit: .* 2 numbers"),
        (MAZE.replace("limit: 0.05", "limit: 0.01"), "tracking_error.velocity: leaves no speed"),
        (MAZE.replace("[0.679, 0.141]", "[0.65, 0.12]"), r"start: .*inside obstacles\[0\]"),
        (MAZE.replace("[0.679, 0.141]", "[679, 141]"), "start: .*not inside the workspace"),
        (MAZE + PAPERS_BOUNDS, "disturbance: .*moves at most 0.0008.*tracking_error"),
        (MAZE + "Q_u: [[1, 2], [2, 1]]", "Q_u: must be symmetric and positive definite"),
        (MAZE.replace("  box", "\tbox"), "line 10: .*not tabs"),
        (CLUTTER.replace(TRIANGLE, "[[0, 0], [1, 1], [1, 0], [0, 1]]"), "polygon: crosses itself"),
        (CLUTTER.replace(TRIANGLE, "[[0, 0], [1, 1], [2, 2]]"), "polygon: has no area"),
        (PENDULUM.replace("[[0.0002], ", "["), "B: must have 3 rows"),
        (
            PENDULUM.replace(
                "box: {min: [-6.0], max: [6.0]}", "halfspaces: {normals: [[1]], offsets: [1]}"
            ),
            "U: must be bounded",
        ),
        ("# to do\n", "the file is empty"),
        ("- dt", "expected 'key: value' entries"),
        (f"```yaml\n{MAZE}```\n", "line 1: .*remove the ```"),
        ("#" * 1_000_001, "larger than the limit"),
        ("[" * 100_000, "nest"),
        ("[" * 21 + "]" * 21, "nested deeper"),
        ("a: &a [*a]", "once aliases are expanded"),
        (LAUGHS, "once aliases are expanded"),
        ("a: &a 1\nb: [" + "*a, " * 1001 + "]", "limit of 1000 aliases"),
        (MAZE.replace("obstacles:\n", "obstacles:\n" + "  - 1\n" * 200), "limit of 200"),
        (CLUTTER.replace(TRIANGLE, str([[0, 0]] * 201)), "201 vertices .* limit of 200"),
    ],
    ids=lambda value: value[-30:],
)
def test_a_mistake_gets_one_line_with_the_file_and_the_key(write, text, message):
    path = write(text)
    with pytest.raises(CaacError, match=f"^{re.escape(str(path))}: .*{message}") as caught:
        load_scenario(path)
    assert "\n" not in str(caught.value)


def test_an_unknown_name_lists_the_shipped_ones():
    with pytest.raises(CaacError, match="no such scenario.*panda_maze"):
        load_scenario("panda")


@pytest.mark.parametrize(
    "old, new, message",
    [
        ("deadman", "deadmann", "mean 'deadman'"),
        ("left: 3", "left: 4", "share an axis"),
        ("left: 3", "left: 2.5", "whole number"),
        ("left: 3", "left: -1", "zero or more"),
    ],
)
def test_a_mistake_in_a_gamepad_file_is_named(write, old, new, message):
    with pytest.raises(CaacError, match=message):
        load_layout(write(PAD.replace(old, new)))


def test_every_shipped_layout_has_three_axes():
    layouts = [load_layout(path) for path in (config_directory() / "gamepads").iterdir()]
    assert {len(layout.axes) for layout in layouts} == {3}
