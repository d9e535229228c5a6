import csv
import io
import re

import pytest

from caac_ros import CaacError
from caac_ros.study.results.spreadsheet import read_csv, to_csv
from caac_ros.study.results.table import Row, Table

CLEAN = """participant,group,mode,MD,PD,TD,SC,EF,FR,SF,CT,CD,NC
pé1,A,UOC,4,3,,2,4,5,1,3,120.5,3
pé1,A,CAAC,2,1,3,5,2,1,5,4,95.125,0
p2,B,CAAC,1,1,2,4,2,2,5,5,88,0
p2,B,UOC,5,2,4,3,5,4,2,3,1101.75,11
"""
EUROPEAN = CLEAN.replace(",", ";").replace(".", ",")


@pytest.fixture
def read(tmp_path):
    def from_content(content):
        path = tmp_path / "table.csv"
        path.write_bytes(content if isinstance(content, bytes) else content.encode())
        return read_csv(path)

    return from_content


def test_values_are_read_and_an_empty_cell_is_skipped(read):
    values = {"MD": 4, "PD": 3, "SC": 2, "EF": 4, "FR": 5, "SF": 1, "CT": 3, "CD": 120.5, "NC": 3}
    assert read(CLEAN).rows[0] == Row("pé1", "A", "UOC", values)


SAME_TABLE = {
    "semicolons": CLEAN.replace(",", ";"),
    "decimal commas": EUROPEAN,
    "quoted decimal commas": re.sub(r"(\d+)\.(\d+)", r'"\1,\2"', CLEAN),
    "grouped thousands": EUROPEAN.replace("1101", "1.101"),
    "spaced thousands": EUROPEAN.replace("1101", "1\u00a0101"),
    "byte-order mark": CLEAN.encode("utf-8-sig"),
    "unicode text": CLEAN.replace(",", "\t").replace("\n", "\r\n").encode("utf-16"),
    "code page": EUROPEAN.encode("cp1252"),
    "old mac": CLEAN.replace("\n", "\r"),
    "lower case": CLEAN.lower(),
    "mixed case": CLEAN.replace("participant", "Participant").replace("p2,B,UOC", "P2,b,Uoc"),
    "title": 'sep=;\nStudy "3, by group and mode;;;\n;;;\n' + EUROPEAN,
    "empty rows": CLEAN.replace("\n", "\n,,,,,,,,,,,,\n\n"),
    "padding": CLEAN.replace(",", " , "),
    "empty columns": CLEAN.replace("\n", ",,\n"),
    "ratings with decimals": CLEAN.replace(",4,", ",4.00,"),
}


@pytest.mark.parametrize("content", SAME_TABLE.values(), ids=SAME_TABLE)
def test_a_spreadsheets_habits_change_nothing(read, content):
    assert read(content) == read(CLEAN)


@pytest.mark.parametrize(
    ("old", "new", "message"),
    [
        ("A,UOC,4", "A,UOC,6", "line 2: MD '6' of participant pé1 is off the scale"),
        ("A,UOC,4", "A,UOC,2.5", "off the scale"),
        ("A,UOC,4", "A,UOC,nan", "is not a number"),
        ("120.5", "1e999", "is not a number"),
        ("120.5", "-3", "above zero"),
        ("120.5,3", "120.5,0.5", "whole number of collisions"),
        ("120.5", "120,5", "line 2: has more cells than the header"),
        ("1101.75", '"1,101"', "may or may not have a thousands separator"),
        ("B,UOC", "B,CAAC", "line 5: duplicates line 4: participant p2"),
        ("B,UOC", "A,UOC", "group A here and B above"),
        ("B,UOC", "B,manual", "mode is 'manual'; it must be UOC or CAAC"),
        ("p2,B,UOC", ",B,UOC", "line 5: participant is empty"),
        ("p2,B,CAAC", '"p2,B,CAAC', "line 4: is not valid CSV"),
        (",FR", ",XX", "the header lacks FR"),
        (",NC", ",NC,md", "the header has MD twice"),
        ("p2", "simulated-002", "mixes simulated runs with people"),
        (CLEAN, "", "has no header row"),
        ("participant", "PK\x03\x04", "save the sheet as CSV"),
    ],
)
def test_a_fault_is_named(read, old, new, message):
    with pytest.raises(CaacError, match=re.escape(message)):
        read(CLEAN.replace(old, new))


def test_a_short_row_is_reported(read):
    table = read(CLEAN.replace(",88,0", ""))
    assert "CD" not in table.rows[2].values
    assert "line 4" in table.notes[0]


@pytest.mark.parametrize(
    "typed", ["=1+1", "-ish", "+5", "@home", "1/2", "007", "TRUE", "May 3", "'so'", "ok;=1+1"]
)
def test_typed_answers_stay_text_in_a_spreadsheet(read, typed):
    table = Table([Row("p1", "A", "UOC", {"CD": 1.5}, {"performance": typed})])
    cell = next(csv.DictReader(io.StringIO(to_csv(table).decode())))["performance"]
    assert cell.split(";")[-1].startswith("'")
    assert read(to_csv(table)) == table


def test_ordinary_prose_is_exported_as_it_is(read):
    typed = 'Très "bien", merci;\n\nsecond line '.strip()
    table = Table([Row("p1", "A", "UOC", {}, {"experience": typed})])
    exported = to_csv(table)
    assert exported.startswith(b"\xef\xbb\xbf")
    assert next(csv.DictReader(io.StringIO(exported.decode())))["experience"] == typed
    assert read(exported) == table
