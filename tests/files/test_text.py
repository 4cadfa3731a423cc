import re
from datetime import date

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifegof_core.errors import InputError
from tests.files.support import fleet, refused, sample, upload
from tests.support import DATA, load

CLEAN = (DATA / "edf_hydropower.csv").read_text()
BODY = CLEAN.partition("\n")[2]


def each_line(change):
    return "".join(change(line) + "\n" for line in CLEAN.splitlines())


RESAVED = {
    "bom": CLEAN.encode("utf-8-sig"),
    "utf-16": CLEAN.replace(",", "\t").encode("utf-16"),
    "utf-16 without a mark": CLEAN.encode("utf-16-be"),
    "utf-32": CLEAN.encode("utf-32"),
    "code page": ("Durée (h),État,Quantité\n" + BODY).encode("cp1252"),
    "crlf": CLEAN.replace("\n", "\r\n"),
    "cr": CLEAN.replace("\n", "\r"),
    "fenced": f"```csv\n{CLEAN}```\n",
    "full-width digits": CLEAN.replace("45,S", "４５．０,S"),
    "no final newline": CLEAN.rstrip(),
    "semicolons and decimal commas": re.sub(r"(?m)^(\d+)", r"\1,0", CLEAN.replace(",", ";")),
    "excel hint": "sep=|\n" + CLEAN.replace(",", "|"),
    "spaces": CLEAN.replace(",", "   "),
    "padding": CLEAN.replace(",", " , "),
    "quoted": each_line(lambda line: '"' + line.replace(",", '" , "') + '"'),
    "title": "Failure times, plant 7\nExported,2024-05-01\n\n" + CLEAN,
    "empty rows": CLEAN.replace("\n", "\n,,\n\n"),
    "extra columns": each_line(lambda line: f"{'site' if 'time' in line else 'Alps'},{line},,"),
    "row numbers": "".join(f"{i or ''},{line}\n" for i, line in enumerate(CLEAN.splitlines())),
    "other headers": "Time To Failure [h],F/S,Qty\n" + BODY,
    "a row of units": "TIME,Status,COUNT\n(hours),,\n" + BODY,
    "words": CLEAN.replace(",F,", ",Failed,").replace(",S,", ",still running,"),
    "ones for failed": CLEAN.replace("status", "event").replace("F", "1").replace("S", "0"),
    "ones for censored": CLEAN.replace("status", "censored").replace("F", "0").replace("S", "1"),
    "a legend": CLEAN.replace("status", "status (0=failed)").replace("F", "0").replace("S", "1"),
    "true and false": CLEAN.replace("status", "failed").replace("F", "T").replace("S", "F"),
    "a total": CLEAN + "Total,,351\n\nFrom the maintenance log\n",
    "a repeated header": CLEAN.replace("40,F", "time,status,count\n40,F"),
    "units in the cells": re.sub(r"(?m)^(\d+)", r"\1 h", CLEAN),
}


@pytest.mark.parametrize("form", RESAVED)
def test_a_resaved_file_gives_the_clean_sample(form):
    assert sample(RESAVED[form]) == load("edf_hydropower")


def test_every_row_is_accounted_for():
    reading = upload("Pumps\n\ntime,status,note\n5,F,x\n\n7,S,\n,,later\nTotal,12,\n").reading
    assert (reading.header_row, reading.rows_used, reading.ignored_columns) == (3, 2, ["note"])
    assert reading.columns == {"time": "time", "status": "status"}
    assert sorted(row for skipped in reading.rows_skipped for row in skipped.rows) == [
        1,
        2,
        5,
        7,
        8,
    ]


@pytest.mark.parametrize(
    ("content", "failures", "suspensions"),
    [
        ("12\n15.5\n", [12, 15.5], []),
        ("12,5\n15,25\n", [12.5, 15.25], []),
        ("12, 15, 20", [12, 15, 20], []),
        ("Strength\n2.247\n2.640\n", [2.247, 2.64], []),
        ("12,F\n15,S\n", [12], [15]),
        ('time\n"1,234.5"\n"2,000"\n', [1234.5, 2000], []),
        ("time;status\n1.234,5;F\n2.000;S\n", [1234.5], [2000]),
        ("time\n1 234\n2\xa0000\n3'000\n1E+03\n", [1234, 2000, 3000, 1000], []),
        ("Failures,Suspensions\n5,9\n6,\n", [5, 6], [9]),
        ("failure time,suspension time\n5,1\n,2\n", [5], [1, 2]),
        ("time,failed,suspended\n5,1,0\n6,2,1\n", [5, {"time": 6, "count": 2}], [6]),
        ("failure time,censored\n5,0\n6,1\n", [5], [6]),
        ("hours,failure\n5,1\n6,0\n", [5], [6]),
        ("hours,Befund\n5,F\n6,S\n", [5], [6]),
        ("n,hours,repair time\n1,5,2\n2,6,1\n3,9,4\n", [5, 6, 9], []),
    ],
)
def test_layouts_and_numbers(content, failures, suspensions):
    assert sample(content) == {"failures": failures, "suspensions": suspensions}


@pytest.mark.parametrize(
    ("content", "option", "answer", "failures"),
    [
        ('time\n"1,234"\n', "decimal", "point", [1234]),
        ("1,234\n2,500\n", "decimal", "comma", [1.234, 2.5]),
        ("time\n850\n1.200\n", "decimal", "comma", [850, 1200]),
        ("12,1\n15,0\n", "decimal", "comma", [12.1, 15]),
        ("hours,cycles\n1,20\n", "time_column", "Cycles", [20]),
        ("start,end\n100,500\n", "time_column", "end", [500]),
        ("time,time\n1,20\n", "time_column", "2", [20]),
        ("time,status\n5,1\n6,0\n", "failure_value", "0", [6]),
        ("time,censor\n5,1\n6,1\n", "failure_value", "1", [5, 6]),
        ("time,status\n5,removed\n6,S\n", "failure_value", "removed", [5]),
        ("time,flag\n5,1\n6,0\n", "status_column", "none", [5, 6]),
        ("time,number\n5,2\n6,1\n", "count_column", "B", [{"time": 5, "count": 2}, 6]),
        ("installed,removed\n03/04/2024,05/04/2024\n", "date_order", "mdy", [61]),
        ("installed,removed\n2024-01-01,2024-01-03\n2024-01-01,\n", "as_of", "2024-02-01", [2]),
        ("installed,removed,hours\n2024-01-01,2024-01-03,7\n", "time_column", "hours", [7]),
    ],
)
def test_ambiguity_names_the_option_that_settles_it(content, option, answer, failures):
    error = refused(content)
    assert error.details["option"] == option
    assert option in error.message
    assert sample(content, **{option: answer})["failures"] == failures


@pytest.mark.parametrize(
    ("content", "row"),
    [
        ("time\n5\nn/a\n7\n", 3),
        ("time\n5\n#N/A\n", 3),
        ("1O5\n6\n7\n", 1),
        ("5\n6\nfailed\n7\n", 3),
        ("time\n5\nnan\n", 3),
        ("time,status\n5,F\n,F\n", 3),
        ("time,status\n5,F\n6,\n", 3),
        ("time,status\n5,F\n6,5,F\n7,F\n", 3),
        ('time,status,note\n5,F,"open\n6,F,\n', 2),
        ("time,count\n5,1\n6,1.5\n", 3),
        ("time\n1.5\n2.5\n3,5\n", 4),
        ("time\n5 h\n6 days\n", 3),
        ("installed,removed\n2024-03-01,2024-02-01\n", 2),
        ("installed,removed\n2024-01-01,2024-02-01\n2024-02-30,2024-04-01\n", 3),
        ("installed,removed,status\n2024-01-01,,F\n", 2),
    ],
)
def test_a_bad_row_is_named_and_never_dropped(content, row):
    assert refused(content).details["row"] == row


DATED = [
    ("P1", "2021-03-04", "2022-11-25", "F"),
    ("P1", "2020-12-31", None, "S"),
    ("Förder", "2019-01-13", "2019-06-02", "S"),
]


@pytest.mark.parametrize(
    "spelling",
    [
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%y",
        "%d.%m.%Y",
        "%d-%b-%y",
        '"%B %d, %Y"',
        "%Y%m%d",
        "%Y-%m-%dT00:00:00Z",
        "%m/%d/%Y 12:00 AM",
    ],
)
@pytest.mark.parametrize("encoding", ["utf-8", "cp1252"])
def test_a_dated_fleet_in_any_spelling(spelling, encoding):
    def spelled(text):
        return date.fromisoformat(text).strftime(spelling) if text else ""

    rows = [
        f"{asset},{spelled(start)},{spelled(end)},{status}" for asset, start, end, status in DATED
    ]
    content = "\n".join(["Asset ID,Install Date,Removal Date,Status", *rows]).encode(encoding)
    assert fleet(content, as_of="2023-01-01")["samples"] == {
        "P1": {"failures": [631], "suspensions": [731]},
        "Förder": {"failures": [], "suspensions": [140]},
    }


def test_names_are_never_garbled_in_silence():
    content = "asset,time\nНасос,5\n".encode("cp1251")
    assert refused(content, fleet=True).details["option"] == "encoding"
    assert list(fleet(content, encoding="cp1251")["samples"]) == ["Насос"]
    assert refused("asset,time\nFörder,5\nFörder,6\n".encode() + b"\xeb,7\n").details["row"] == 4


def test_a_bad_row_in_a_fleet_fails_only_its_asset():
    found = fleet("asset,time\n007,5\nB,6\nB,oops\n")
    assert found["samples"] == {"007": {"failures": [5], "suspensions": []}}
    assert "Row 4" in found["unreadable"]["B"]


PIECES = (
    "time status count asset installed removed failures suspensions censored F S 0 1 12 "
    "1,234 1.5 -3 1e999 ² ٣ lower upper entry inspected date machine component mode unit "
    "Shipped 2024-01 2024-02 2024-03 2 3 5+ 1:30 * inf NA days left interval end year 1990"
)
CELLS = st.sampled_from(
    [*PIECES.split(), "", '"', "2024-01-02", "3/4/24", "1 May 24 25:00", "Total", "5 h"]
) | st.text(max_size=4)
TABLES = st.builds(
    lambda rows, delimiter: "\n".join(map(delimiter.join, rows)),
    st.lists(st.lists(CELLS, max_size=5), max_size=6),
    st.sampled_from(",;\t "),
)
SPLICED = st.builds(
    lambda at, junk: CLEAN.encode()[:at] + junk + CLEAN.encode()[at:],
    st.integers(0, 130),
    st.binary(max_size=4),
)
OPTIONS = st.dictionaries(
    st.sampled_from(
        [
            "time_column",
            "status_column",
            "failure_column",
            "install_column",
            "asset_column",
            "as_of",
            "delimiter",
            "encoding",
            "failure_value",
            "event_column",
            "lower_column",
            "entry_column",
            "unit_column",
            "mode_column",
            "observed_from",
        ]
    ),
    st.sampled_from(
        ["1", "2", "none", "time", ";", "2025-01-01", "hex", "utf-16", "\0", "idna", "last"]
    ),
    max_size=2,
)


@settings(max_examples=2500)
@given(TABLES | SPLICED | st.binary(max_size=40), st.booleans(), OPTIONS)
def test_no_file_crashes_the_reader(content, as_fleet, options):
    try:
        reading = upload(content, as_fleet, **options).reading
    except InputError as error:
        assert error.message
    else:
        assert reading.rows_used or reading.rows_skipped or reading.layout == "request"
