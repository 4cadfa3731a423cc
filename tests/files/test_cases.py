"""Made-up files, each an example of a way to be misread. `expected.json` has the right fits."""

import json

import pytest

from lifegof_core.errors import InputError
from tests.files.support import answer
from tests.support import DATA

FOLDER = DATA / "cases"
CASES = {case["file"]: case for case in json.loads((FOLDER / "expected.json").read_text())}

LOG = {"units": 9, "failures": 8}  # two of the ten orders fall on one day
# For each file that asks: words of its question, the options that answer it, and what they give.
ANSWERS = {
    "lower_upper_entry.csv": ("'T'", "entry_column=T", {}),
    "weights.csv": ("'weights'", "count_column=weights", {}),
    "removal_reason.csv": (
        "'removal reason'",
        "status_column=removal reason&failure_value=worn out",
        {},
    ),
    "failure_mode_blank.csv": ("'Failure mode'", "mode_column=Failure mode", {}),
    "result_f_p.csv": ("'F' and 'P'", "status_column=Result&suspension_value=P", {}),
    "status_1_2.csv": ("'1' and '2'", "failure_value=2", {}),
    "tick_or_blank.csv": ("'x' and a blank", "failure_value=x", {}),
    "planned_end.csv": ("one unit", "one_row_per_unit=true", {}),
    "malfunction_log.csv": ("log of repairs", "as_of=2025-01-01", LOG),
    "breakdown_duration.csv": ("log of repairs", "as_of=2025-01-01", LOG),
    "work_orders.csv": ("log of repairs", "as_of=2025-01-01", LOG),
    "calendar_years.csv": ("still running", "as_of=2005", {"units": 10, "failures": 6}),
    "days_among_hours.csv": ("'48 days'", "time_unit=hours", {"scale": 1204.68}),
    "unit_column.csv": ("'days' and 'hours'", "unit_column=unit", {"scale": 1204.68}),
    "end_date_9999.csv": ("still running", "as_of=2025-01-01", {"units": 10, "failures": 6}),
    "filtered_rows.xlsx": ("hidden", "hidden_rows=skip", {"units": 10, "scale": 1204.68}),
}
# No option can mend these.
DEAD_ENDS = {
    "left_interval_right.csv": "only one end",
    "fractional_weight.csv": "not supported",
    "error_cells.xlsx": "#REF!",
    "error_counts.xlsx": "#REF!",
    "uncomputed_formulas.xlsx": "NO STORED VALUE",
    "merged_cells.xlsx": "merged",
}
UNLISTED = {
    "serial_number.csv": {"scale": 1204.68 / 60},
    "merged_header.xlsx": {"units": 24, "failures": 12},
}


def fit(name, more=""):
    result = answer("fits", (FOLDER / name).read_bytes(), f"{CASES[name]['query']}&{more}")
    counts = result.sample.model_dump(include={"units", "failures"})
    return counts | result.fit.parameters


def assert_right(name, found, also):
    exact, rough = CASES[name].get("right", {}), also
    assert exact or rough
    assert {key: found[key] for key in exact} == pytest.approx(exact, rel=1e-5)
    assert {key: found[key] for key in rough} == pytest.approx(rough, rel=1e-3)


@pytest.mark.parametrize("name", sorted(CASES.keys() - ANSWERS.keys() - DEAD_ENDS.keys()))
def test_a_file_is_read_with_no_doubt(name):
    assert_right(name, fit(name, "strict=true"), UNLISTED.get(name, {}))


@pytest.mark.parametrize("name", ANSWERS)
def test_a_question_names_the_option_that_gives_the_right_reading(name):
    words, options, also = ANSWERS[name]
    with pytest.raises(InputError) as caught:
        fit(name, "strict=true")
    assert CASES[name]["must"] == "ask"
    assert words in caught.value.message
    assert caught.value.details["option"] == options.partition("=")[0]
    assert_right(name, fit(name, f"strict=true&{options}"), also)


@pytest.mark.parametrize("name", DEAD_ENDS)
def test_what_cannot_be_used_is_said_plainly(name):
    with pytest.raises(InputError, match=DEAD_ENDS[name]):
        fit(name, "strict=true")


def test_months_written_as_days_are_no_misfit():
    result = answer("assessments", (FOLDER / "months_as_days.csv").read_bytes(), "compare=[]")
    assert (result.verdict, round(result.sample.resolution)) == ("not_rejected", 30)


def test_months_of_service_are_not_called_wear_out():
    content = (FOLDER / "months_counted_up.csv").read_bytes()
    open_, stated = (answer("assessments", content, f"compare=[]&{q}") for q in ("", "rounding=up"))
    assert open_.shape_meaning.pattern == "undetermined"
    assert stated.fit.parameters["shape"] == pytest.approx(0.993, abs=1e-3)
