"""The `tests` analysis: p-values, critical values and decisions."""

from typing import Literal

from lifegof_core.analyses.base import (
    Analysis,
    Fit,
    Result,
    SimulationRequest,
    describe_fit,
)
from lifegof_core.analyses.decisions import Decision, decide
from lifegof_core.analyses.statistics import (
    StatisticsRequest,
    StatisticValue,
    observed_fields,
)
from lifegof_core.data.sample import SampleSummary
from lifegof_core.models import Reply
from lifegof_core.simulation.sequential import Replication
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


def outcome(decision: Decision, alpha: float) -> TestOutcome:
    trial, index, calibration = decision.trial, decision.index, decision.calibration
    fields, law = observed_fields(trial, index), calibration.law
    for part, component in zip(calibration.parts, fields.get("components", ()), strict=True):
        component["p_value"] = float(part.p_value(component["statistic"]))
    statistic = float(calibration.statistic(trial.observed)[0])
    shown = statistic if fields["statistic"] is None else fields["statistic"]
    lower, upper = (c if c is None else c + (shown - statistic) for c in law.critical(alpha))
    fields["statistic"] = shown
    return TestOutcome(
        **fields,
        p_value=decision.p_value,
        p_value_se=law.standard_error(decision.p_value),
        reject=decision.p_value <= alpha,
        tail=law.tail,
        critical_values=CriticalValues(lower=lower, upper=upper),
        calibration="exact" if trial.battery.is_pivotal(index) else "bootstrap",
        failed_replicates=law.failed,
    )


def run_tests(trial: Trial, replication: Replication) -> Steps[TestsResult]:
    described = describe_fit(trial.whole_fit, trial.data.pointer)
    decisions, warnings = yield from decide(trial, replication)
    if (reading := decisions[0].trial) is not trial:
        described = describe_fit(reading.whole_fit, trial.data.pointer)
    return TestsResult(
        sample=reading.data.summary(),
        fit=described,
        tests=[outcome(each, replication.alpha) for each in decisions],
        alpha=replication.alpha,
        replicates=decisions[0].replicates,
        seed=replication.seed,
        warnings=warnings,
    )


def plan(request: TestsRequest) -> Plan[TestsResult]:
    trial = Trial(request.data(), request.family, request.tests)
    return Plan(request.replication.cost(trial), run_tests(trial, request.replication))


TESTS = Analysis("tests", "Goodness-of-fit tests with p-values", TestsRequest, TestsResult, plan)
