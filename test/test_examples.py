"""Each program in `examples` runs from any folder, and shows what it says."""

import re
import runpy
from pathlib import Path

import pytest

EXAMPLES = Path(__file__).parents[1] / "examples"
SHOWN = {
    "filter_a_policy.py": r"corrected: panda_\w+finger and table are 1[0-2] mm apart\n",
    "follow_a_leader.py": r"held back by: .*shelf.*\nends 0.00\d rad from the leader\n",
    "move_an_obstacle.py": r"(?s).*3 s: joints at 0.00 rad/s; \w+ and visitor.*at 0.[1-9].*free\n",
    "guard_a_scara.py": r"corrected: quill and fixture are [5-7] mm apart\n",
}


@pytest.mark.parametrize("program", sorted(EXAMPLES.rglob("*.py")), ids=lambda path: path.name)
def test_an_example_shows_what_it_says(program, tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    runpy.run_path(str(program), run_name="__main__")
    assert re.fullmatch(SHOWN[program.name], capsys.readouterr().out)
