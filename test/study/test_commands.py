"""`caac study simulate`, `export` and `analyse`. The ratings here are made up for the tests."""

import base64
import csv
import io
import json
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from pytest import approx

from caac_ros import CaacError

FIXTURE = Path(__file__).parents[1] / "fixtures" / "study_v1"
HEADER = "participant,group,mode,MD,PD,TD,SC,EF,FR,SF,CT,CD,NC"


def write_table(path, participants):
    """CAAC is better on every item, but TD is tied and the first participant skips PD.
    Without assistance, group B is slower than group A."""
    lines = [HEADER]
    for index in range(participants):
        name, group = f"p{index}", "AB"[index % 2]
        duration = 100 + index + 50 * (group == "B")
        lines.append(f"{name},{group},UOC,4,{4 if index else ''},3,2,4,4,2,2,{duration},2")
        lines.append(f"{name},{group},CAAC,2,2,3,4,2,2,4,4,80,0")
    path.write_text("\n".join(lines))
    return path


def test_the_analysis_follows_the_papers_directions(caac_study, tmp_path):
    result = json.loads(caac_study("analyse", write_table(tmp_path / "t.csv", 8), "--json"))
    paired = result["paired"]
    for item in ("MD", "SC", "EF", "FR", "SF", "CT", "CD"):
        assert (paired[item]["n"], paired[item]["p"]) == (8, approx(1 / 256))
        assert paired[item]["p_holm"] == approx(8 / 256)
    assert (paired["PD"]["n"], paired["PD"]["p"]) == (7, approx(1 / 128))
    assert paired["TD"]["p"] is None and "tied" in paired["TD"]["note"]
    learning = result["learning"]["UOC"]["CD"]
    assert (learning["p"], learning["effect"]) == (approx(2 / 70), 1)
    assert result["within_group"]["A"]["CD"]["p"] < 0.05
    assert result["normality"]["difference"]["CD"]["n"] == 8
    assert not result["simulated"]
    assert [file.name for file in tmp_path.iterdir()] == ["t.csv"]


def test_one_participant_gets_plain_messages_and_a_report(caac_study, tmp_path):
    table = write_table(tmp_path / "t.csv", 1)
    table.write_text(table.read_text() + "\nalone,A,UOC,1,1,1,1,1,1,1,1,90,0")
    printed = caac_study("analyse", table)
    report = re.sub('src="[^"]*"', "", (tmp_path / "t_report.html").read_text())
    for text in (printed, report):
        assert "too few participants" in text
        assert "alone has no CAAC row" in text
        assert not re.search(r"\bnan\b", text, re.IGNORECASE)


def test_simulation_is_seeded_and_marked_and_answers_nothing(caac_study, corridor, tmp_path):
    def simulate(name, *options):
        settings = ["--scenario", corridor, "--training", 0.5, "--participants", 4]
        assert "SIMULATED" in caac_study("simulate", tmp_path / name, *settings, *options)
        return caac_study("export", tmp_path / name)

    exported = simulate("first")
    assert exported == simulate("again") != simulate("other", "--seed", 1)
    assert exported.splitlines()[0] == HEADER
    rows = list(csv.DictReader(io.StringIO(exported)))
    assert len(rows) == 8
    for row in rows:
        assert row["participant"].startswith("simulated-") and float(row["CD"]) > 0
        assert not any(row[item] for item in HEADER.split(",")[3:11])
        assert row["mode"] == "UOC" or row["NC"] == "0"
    (tmp_path / "t.csv").write_text(exported)
    from_folder = json.loads(caac_study("analyse", tmp_path / "first", "--json"))
    assert from_folder == json.loads(caac_study("analyse", tmp_path / "t.csv", "--json"))
    assert from_folder["simulated"]
    assert caac_study("analyse", tmp_path / "t.csv").startswith("SIMULATED")
    report = (tmp_path / "t_report.html").read_text()
    figures = re.findall('base64,([^"]*)', report)
    assert "SIMULATED" in report and len(figures) == 2
    assert all(b"SIMULATED" in base64.b64decode(figure) for figure in figures)


def test_a_version_1_folder_opens_and_resumes(caac_study, tmp_path):
    result = json.loads(caac_study("analyse", FIXTURE, "--json"))
    assert result["summary"]["CD"]["UOC"]["median"] == 3.25
    assert result["paired"]["CD"]["n"] == 3
    assert result["notes"] == ["simulated-004 has got as far as UOC-task."]
    assert "3.25,0,,Placeholder for the format test" in caac_study("export", FIXTURE)
    copy = shutil.copytree(FIXTURE, tmp_path / "copy")
    caac_study("simulate", copy, "--participants", 4)
    assert json.loads(caac_study("analyse", copy, "--json"))["paired"]["CD"]["n"] == 4
    before, after = ((root / "simulated-004/UOC-task.csv").read_text() for root in (FIXTURE, copy))
    assert after.startswith(before)
    assert after.count("goal") == 2


def test_a_study_keeps_its_settings_and_its_files(caac_study, folder, corridor, tmp_path):
    refused = {
        "another --training": ["run", folder.path, "--training", 60],
        "another --scenario": ["run", folder.path, "--scenario", "study_maze"],
        "cannot share a folder": ["simulate", folder.path],
        "in use already": ["run", tmp_path, "--scenario", corridor],
        "needs at least one": ["run", tmp_path / "new", "--scenario", "wedge"],
        "no participant": ["analyse", folder.path],
        "not a study folder": ["export", tmp_path],
        "cannot be read": ["analyse", tmp_path / "missing.csv"],
        "study's data": ["export", write_table(tmp_path / "t.csv", 2), "-o", tmp_path / "t.csv"],
    }
    for cause, words in refused.items():
        with pytest.raises(CaacError, match=cause):
            caac_study(*words)
    assert not (tmp_path / "new").exists()


def test_the_study_imports_nothing_that_reaches_a_robot():
    modules = "caac_ros.study.running.station, caac_ros.study.running.simulation"
    script = f"import sys, {modules}; print(*sys.modules)"
    loaded = subprocess.check_output([sys.executable, "-c", script], text=True).split()
    assert "caac_ros.study.running.course" in loaded
    assert not [name for name in loaded if name.startswith(("rclpy", "caac_ros.nodes"))]
