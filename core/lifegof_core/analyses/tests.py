"""The `tests` analysis: p-values, critical values and decisions."""

from typing import Literal

from lifegof_core.analyses.base import (
    Analysis,
    Fit,
    Result,
    SimulationRequest,
    describe_fit,
    simulation_warnings,
)
from lifegof_core.analyses.statistics import (
    StatisticsRequest,
    StatisticValue,
    observed_fields,
    sample_warnings,
)
from lifegof_core.data.sample import SampleSummary
from lifegof_core.models import Notice, Reply
from lifegof_core.simulation.null_law import Calibration, calibrate
from lifegof_core.simulation.trial import Trial
from lifegof_core.work import Plan, Steps


class TestsRequest(SimulationRequest, StatisticsRequest):
    pass


class CriticalValues(Reply):
    """The test rejects below `lower` or above `upper`."""

    lower: float | None
    upper: float | None


class TestOutcome(StatisticValue):
    statistic: float
    p_value: float
    p_value_se: float
    reject: bool
    tail: Literal["upper", "lower", "both"]
    critical_values: CriticalValues
    calibration: Literal["exact", "bootstrap"]
    failed_replicates: int


class TestsResult(Result):
    sample: SampleSummary
    fit: Fit
    tests: list[TestOutcome]
    alpha: float
    replicates: int
    seed: int


def outcome(trial: Trial, index: int, calibration: Calibration, alpha: float) -> TestOutcome:
    fields, law = observed_fields(trial, index), calibration.law
    for part, component in zip(calibration.parts, fields.get("components", ()), strict=True):
        component["p_value"] = float(part.p_value(component["statistic"]))
    statistic = float(calibration.statistic(trial.observed)[0])
    p_value = float(law.p_value(statistic))
    shown = statistic if fields["statistic"] is None else fields["statistic"]
    lower, upper = (c if c is None else c + (shown - statistic) for c in law.critical(alpha))
    fields["statistic"] = shown
    return TestOutcome(
        **fields,
        p_value=p_value,
        p_value_se=law.standard_error(p_value),
        reject=p_value <= alpha,
        tail=law.tail,
        critical_values=CriticalValues(lower=lower, upper=upper),
        calibration="exact" if trial.battery.is_pivotal(index) else "bootstrap",
        failed_replicates=law.failed,
    )


def calibrated(
    trial: Trial, replicates: int, seed: int, alpha: float
) -> Steps[tuple[list[Calibration], list[Notice]]]:
    """The calibration of each test, with the warnings that go with it."""
    # A sample with no fit or no statistic is refused here, before any chunk is spent on it.
    warnings, _ = sample_warnings(trial), trial.observed
    laws = yield from calibrate(trial.battery, trial.null(replicates, seed))
    return laws, warnings + simulation_warnings([each.law for each in laws], alpha)


def run_tests(trial: Trial, replicates: int, seed: int, alpha: float) -> Steps[TestsResult]:
    described = describe_fit(trial.whole_fit, trial.data.pointer)
    laws, warnings = yield from calibrated(trial, replicates, seed, alpha)
    return TestsResult(
        sample=trial.data.summary(),
        fit=described,
        tests=[outcome(trial, index, law, alpha) for index, law in enumerate(laws)],
        alpha=alpha,
        replicates=replicates,
        seed=seed,
        warnings=warnings,
    )


def plan(request: TestsRequest) -> Plan[TestsResult]:
    trial = Trial(request.data(), request.family, request.tests)
    steps = run_tests(trial, request.replicates, request.seed, request.alpha)
    return Plan(trial.cost_with(request.replicates), steps)


TESTS = Analysis("tests", "Goodness-of-fit tests with p-values", TestsRequest, TestsResult, plan)
