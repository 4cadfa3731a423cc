import io
import zipfile
from datetime import date, datetime

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifegof_core.errors import InputError
from tests.files.support import refused, sample, upload, workbook

ROWS = [["time", "status"], [12.5, "F"], [1234, "F"], [2000, "S"]]
EXPECTED = {"failures": [12.5, 1234], "suspensions": [2000]}
CLEAN = workbook(Data=ROWS)
SHEET = "xl/worksheets/sheet1.xml"


def rewritten(change):
    buffer = io.BytesIO()
    with (
        zipfile.ZipFile(io.BytesIO(CLEAN)) as old,
        zipfile.ZipFile(buffer, "w", zipfile.ZIP_DEFLATED) as new,
    ):
        for name in old.namelist():
            new.writestr(name, change(old.read(name)) if name == SHEET else old.read(name))
    return buffer.getvalue()


@pytest.mark.parametrize(
    "sheets",
    [
        {"Data": ROWS},
        {"Data": [["Pump survey"], [], *([None, *row, "x"] for row in ROWS)]},
        {"Data": [[str(cell) for cell in row] for row in ROWS]},
        {"Notes": [["Collected in", 2024]], "Empty": [], "Data": ROWS},
        {"Data": [["Time", "Failed"], [12.5, True], [1234, True], [2000, False]]},
    ],
)
def test_a_resaved_workbook_gives_the_clean_sample(sheets):
    assert sample(workbook(**sheets)) == EXPECTED
    assert upload(workbook(**sheets)).reading.sheet == "Data"


def test_dates_in_cells():
    rows = [
        ["Installed", "Removed"],
        [date(2024, 4, 3), datetime(2024, 4, 5, 12)],
        [date(2024, 4, 3), None],
    ]
    assert sample(workbook(Data=rows), as_of="2024-05-03") == {
        "failures": [2.5],
        "suspensions": [30],
    }


def test_two_sheets_of_data_need_a_choice():
    content = workbook(Old=ROWS[:2], New=ROWS)
    assert refused(content).details["option"] == "sheet"
    assert sample(content, sheet="new") == sample(content, sheet="2") == EXPECTED


def test_errors_give_the_sheets_own_row():
    assert refused(workbook(Data=[[], [], *ROWS, ["?", "F"]])).details["row"] == 7


def test_a_workbook_that_unpacks_to_an_absurd_size_is_refused():
    assert refused(rewritten(lambda xml: xml + b" " * 250 * 2**20)).code == "workbook_too_large"


def test_a_cell_in_the_far_corner_is_refused():
    far = b'<row r="1048576"><c r="XFD1048576"><v>1</v></c></row></sheetData>'
    assert (
        refused(rewritten(lambda xml: xml.replace(b"</sheetData>", far))).code
        == "workbook_too_large"
    )


def test_a_cut_workbook_is_refused():
    assert refused(CLEAN[:-40]).code == "unreadable_file"


@settings(max_examples=60)
@given(st.integers(4, len(CLEAN)), st.binary(min_size=1, max_size=3), st.booleans())
def test_no_damage_crashes_the_reader(at, junk, inside):
    def damaged(content):
        place = at % len(content)
        return content[:place] + junk + content[place + len(junk) :]

    try:
        assert upload(rewritten(damaged) if inside else damaged(CLEAN)).reading.rows_used
    except InputError as error:
        assert error.message
