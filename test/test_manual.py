"""The manual's tables, examples and links, against the product."""

import os
import re
import subprocess
import sys
from pathlib import Path

import pytest

from caac_ros.cli.main import main
from caac_ros.graph.parameters import PARAMETERS
from caac_ros.teleop.layout import load_layout

ROOT = Path(__file__).parents[1]
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]


def blocks(page, language):
    return re.findall(rf"```{language}\n(.*?)```", (ROOT / "docs" / page).read_text(), re.DOTALL)


def test_every_parameter_is_listed_and_no_other():
    tables = (ROOT / "docs/nodes.md").read_text().split("\n## Parameters")[1].split("\n## ")[0]
    first_cells = " ".join(re.findall(r"^\| (`.*?) \|", tables, re.MULTILINE))
    assert set(re.findall(r"`(\w+)`", first_cells)) == set(PARAMETERS)


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links_lead_somewhere(page):
    for file, anchor in re.findall(r"\]\((?!http)([^)#]*)#?([^)]*)\)", page.read_text()):
        target = page.parent / file if file else page
        assert target.is_file()
        if anchor:
            titles = re.findall(r"^#+ (.*)", target.read_text().lower(), re.MULTILINE)
            assert anchor in [re.sub(r"[^\w -]", "", title).replace(" ", "-") for title in titles]


@pytest.mark.parametrize(
    "code",
    blocks("scenarios.md", "python") + blocks("whole-arm.md", "python"),
    ids=["maze", "general", "arm"],
)
def test_the_python_examples_show_a_correction(code, tmp_path):
    environment = {**os.environ, "PYTHONPATH": os.pathsep.join([str(ROOT), *sys.path])}
    output = subprocess.check_output([sys.executable, "-c", code], cwd=tmp_path, env=environment)
    assert output.endswith(b"corrected\n")


def test_the_example_files_are_accepted(tmp_path, capsys):
    scenario, layout = tmp_path / "bench.yaml", tmp_path / "pad.yaml"
    scenario.write_text(blocks("scenarios.md", "yaml")[0])
    assert main(["compute", str(scenario), "-o", str(tmp_path / "bench.npz")]) == 0
    assert "warning" not in "".join(capsys.readouterr())
    layout.write_text(blocks("nodes.md", "yaml")[0])
    assert load_layout(layout).deadman == 4
