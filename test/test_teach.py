"""`caac teach` without a robot: walls that are known are touched, fitted and compared."""

from pathlib import Path

import numpy as np
import pytest
import shapely
import yaml
from shapely import affinity
from taught import RADIUS, maze_outline, side_touches

from caac_ros import CaacError, compute_safe_sets, load_scenario
from caac_ros.cli.main import main
from caac_ros.sets.findings import findings
from caac_ros.teach.fit import fit_outline
from caac_ros.teach.lesson import HELP, Lesson
from caac_ros.teach.result import build_scenario
from caac_ros.teach.touches import Outline, Touches, load_touches

TABLE = shapely.box(0.4, -0.1, 0.6, 0.1)
TRIANGLE = shapely.Polygon([(0.45, -0.05), (0.52, -0.04), (0.46, 0.03)])
TINY = affinity.scale(TRIANGLE, 0.3, 0.3)  # No tool of RADIUS can go around on so small a path.


def outline(sides, noise=0.0, seed=0, is_round=False):
    rng = np.random.default_rng(seed)
    lifted = [np.c_[side + rng.normal(0, noise, side.shape), [0.05] * len(side)] for side in sides]
    return Outline(is_round, [side.tolist() for side in lifted])


def around(radius, angles):
    return [[0.55, 0.05] + radius * np.c_[np.cos(angles), np.sin(angles)]]


def table(**changes):
    given = {"workspace": outline(side_touches(TABLE, True)), "start": [0.58, -0.08, 0.05]}
    return Touches(RADIUS, **given | changes)


def build(touches, square=False):
    return build_scenario(touches, load_scenario("panda_maze"), "taught", square, 0.001)


@pytest.mark.parametrize("square", [False, True])
@pytest.mark.parametrize("way", [1, -1], ids=["anticlockwise", "clockwise"])
@pytest.mark.parametrize("angle", [0, 17, 45, 90])
def test_a_turned_maze_is_found_whichever_way_one_goes_around(angle, way, square):
    maze = affinity.rotate(maze_outline(), angle)
    fit = fit_outline(outline(side_touches(maze, True)[::way]), RADIUS, True, square)
    assert shapely.Polygon(fit.shape.vertices).hausdorff_distance(maze) < 2e-5


def test_an_obstacle_is_as_large_as_it_is_and_not_as_the_tools_path():
    fit = fit_outline(outline(side_touches(TRIANGLE, False)), RADIUS, False, False)
    assert shapely.Polygon(fit.shape.vertices).hausdorff_distance(TRIANGLE) < 2e-5


@pytest.mark.parametrize(("inside", "path"), [(False, 0.02 + RADIUS), (True, 0.02 - RADIUS)])
def test_a_round_shape(inside, path):
    touched = outline(around(path, np.array([0, 1.5, 3, 4.0])), is_round=True)
    circle = fit_outline(touched, RADIUS, inside, False).shape
    assert [*circle.center, circle.radius] == pytest.approx([0.55, 0.05, 0.02], abs=1e-5)


def test_scatter_is_reported_and_only_takes_room_away():
    maze, rms, covered = maze_outline(), [], []
    for seed in range(30):
        touched = outline(side_touches(maze, True, np.linspace(0, 1, 6)), 2e-4, seed)
        fit = fit_outline(touched, RADIUS, True, True)
        walls = shapely.Polygon(fit.shape.vertices)
        rms.append(np.sqrt(np.mean(np.concatenate(fit.residuals) ** 2)))
        assert walls.area < maze.area
        covered.append(maze.buffer(2 * fit.doubts.max(), join_style="mitre").contains(walls))
    assert np.mean(rms) == pytest.approx(2e-4 * np.sqrt(5 / 6), rel=0.1)
    assert all(covered)


def spoiled(change):
    sides = side_touches(TABLE, True)
    return table(workspace=outline(change(sides) or sides))


def slip(sides):
    sides[1][1] += 0.004


@pytest.mark.parametrize(
    ("touches", "message"),
    [
        (spoiled(slip), r"workspace: side 2: a touch is 2.6\d mm off the fit"),
        (spoiled(lambda s: s[:2]), "workspace: has 2 sides"),
        (spoiled(lambda s: s[:3]), "sides 3 and 1 are parallel"),
        (spoiled(lambda s: [s[0], s[2], s[1], s[3]]), "are parallel"),
        (spoiled(lambda s: [s[0][:2], *s[1:]]), "side 1 needs at least 3 touches"),
        (spoiled(lambda s: [s[0][[0, 0, 0]], *s[1:]]), "spread along it"),
        (
            spoiled(lambda s: side_touches(TABLE, True, (0, 0.02, 0.04))),
            r"may be \d.* further apart",
        ),
        (table(obstacles=[outline(side_touches(TINY, False, radius=0.0))]), "do not close"),
        (
            table(obstacles=[outline(around(0.03, np.arange(3)), is_round=True)]),
            "obstacle 1: needs",
        ),
        (table(obstacles=[outline(around(0.005, np.arange(5)), is_round=True)]), "tool's radius"),
        (table(obstacles=[outline(around(0.1, np.arange(5) / 6), is_round=True)]), "may be"),
        (table(start=None), "no start yet"),
        (table(start=[0.3, 0.0, 0.05]), "not inside the workspace"),
        (table(workspace=None), "no workspace yet"),
    ],
)
def test_touches_that_do_not_make_sure_walls_are_refused(touches, message):
    with pytest.raises(CaacError, match=message):
        build(touches)


def test_square_refuses_corners_that_are_not():
    slanted = affinity.skew(TABLE, 4)
    with pytest.raises(CaacError, match="off the fit"):
        build(table(workspace=outline(side_touches(slanted, True))), square=True)


def test_a_lesson_keeps_good_touches_and_refuses_a_moving_tool():
    tool = np.zeros((5, 3))
    lesson = Lesson(Touches(RADIUS), lambda: tool)
    with pytest.raises(CaacError, match="'workspace' or 'obstacle' first"):
        lesson.do("")
    for x, line in enumerate(["Workspace", "", "next", "", "", "undo", "side 1", "", "start"]):
        tool[:, 0] = x
        lesson.do(line)
    tool[0, 1] = 0.002
    for line, message in [("", "moved by 2.0 mm"), ("side 9", "1 to 2"), ("obstacle 1", "no obst")]:
        with pytest.raises(CaacError, match=message):
            lesson.do(line)
    assert lesson.do("what?") == HELP and lesson.prompt == "workspace, side 1, 2 touched> "
    sides = [[[1, 0, 0], [7, 0, 0]], [[3, 0, 0]]]
    assert lesson.touches == Touches(RADIUS, Outline(False, sides), start=[8, 0, 0])


def test_the_taught_maze_can_be_driven_to_its_goal(tmp_path, capsys):
    workspace = outline(side_touches(maze_outline(), True), noise=1e-4)
    touches = Touches(RADIUS, workspace, [], [0.679, 0.141, 0.05], [[0.615, 0.144, 0.05]])
    touches.save(kept := tmp_path / "maze.touches.yaml")
    assert load_touches(kept) == touches
    command = ["teach", str(output := tmp_path / "maze.yaml"), "--refit", "--square"]
    assert main(command) == 0
    assert "42 touches; residual 0.0" in capsys.readouterr().out
    assert findings(compute_safe_sets(load_scenario(output))) == []
    written = output.read_text()
    assert main(command) == 1 and output.read_text() == written


@pytest.mark.parametrize(
    ("flags", "message"),
    [
        ([], "--tool-radius: missing"),
        (["--tool-radius", "9.5"], "it is in metres"),
        (["--tool-radius", "0.01", "--like", "shelf_3d"], "only planar"),
        (["--tool-radius", "0.01", "--tolerance", "nan"], "--tolerance"),
        (["--refit"], "cannot be read"),
    ],
)
def test_bad_flags(tmp_path, capsys, flags, message):
    assert main(["teach", str(tmp_path / "new.yaml"), *flags]) == 1
    assert message in capsys.readouterr().err and not list(tmp_path.iterdir())


def test_an_unfinished_lesson_is_read_back(tmp_path):
    touches = Touches(0.0, Outline(True), [Outline(False, [[[0.1, 0.2, 0.3]], []])])
    touches.save(path := tmp_path / "kept.yaml")
    assert load_touches(path) == touches and yaml.safe_load(path.read_text())["start"] is None


def test_the_manuals_example(tmp_path):
    page = (Path(__file__).parents[1] / "docs/teach.md").read_text()
    (tmp_path / "table.touches.yaml").write_text(page.split("```yaml\n")[1].split("```")[0])
    assert main(["teach", str(tmp_path / "table.yaml"), "--refit"]) == 0
    taught = load_scenario(tmp_path / "table.yaml")
    assert shapely.Polygon(taught.workspace.vertices).equals(TABLE)
    assert taught.obstacles[0].to_dict() == {"circle": {"center": [0.5, 0.0], "radius": 0.02}}
