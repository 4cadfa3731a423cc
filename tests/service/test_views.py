"""Every view of awkward results."""

import json

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from lifegof_core.errors import InputError
from lifegof_core.families import FAMILIES
from lifegof_service.views.formats import View
from tests.core.test_samples import SAMPLES
from tests.support import DATA, lifetimes, observed, run

AWKWARD = [
    case
    for case in json.loads((DATA / "awkward_samples.json").read_text())
    if "weibull_mle" in case
]


def pictures(sample, family="weibull"):
    """The number of plots in the report, and whether it should have all three."""
    result = run("assessments", sample=sample, family=family, replicates=19, compare=["lognormal"])
    return View("assessments", "html").render(result).count(b"<svg"), 2 * bool(result.fit) + bool(
        result.qq
    )


@pytest.mark.parametrize("family", FAMILIES)
def test_a_report_for_every_family(family):
    assert pictures(observed("multiple", lifetimes()), family) == (3, 3)


@pytest.mark.parametrize("case", AWKWARD, ids=lambda case: case["case"])
def test_a_report_for_every_awkward_sample(case):
    found, expected = pictures(case["sample"])
    assert found == expected >= 2


@settings(max_examples=30)
@given(SAMPLES, st.sampled_from(list(FAMILIES)))
def test_no_sample_breaks_a_report(sample, family):
    try:
        found, expected = pictures(sample, family)
    except InputError as error:
        assert error.pointer
    else:
        assert found == expected
