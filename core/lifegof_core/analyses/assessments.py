"""The `assessments` analysis: the verdict on a model, and all that is needed to act on it."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import partial
from typing import Annotated, Any, TypeVar

import numpy as np
from pydantic import Field

from lifegof_core.analyses import wording
from lifegof_core.analyses.bands import QQPlot, band_trial, points_cost, qq_plot
from lifegof_core.analyses.base import (
    Analysis,
    Fit,
    Result,
    SampleRequest,
    SimulationRequest,
    describe_fit,
)
from lifegof_core.analyses.fits import (
    BLife,
    Curves,
    Estimate,
    EstimateOptions,
    Estimation,
    FitsResult,
    Intervals,
    Reliability,
)
from lifegof_core.analyses.tests import TestOutcome, calibrated, outcome, run_tests
from lifegof_core.analyses.wording import ShapeMeaning, Verdict
from lifegof_core.data.lifedata import LifeData, check
from lifegof_core.data.sample import SampleSummary
from lifegof_core.errors import InputError, Refusal
from lifegof_core.families import FAMILIES, FamilySpec
from lifegof_core.families.base import Family
from lifegof_core.models import Notice, Reply
from lifegof_core.simulation.misfits import misfit_simulation, misfits_of
from lifegof_core.simulation.trial import Trial, fit, require_maximum
from lifegof_core.statistics.battery import Combined
from lifegof_core.work import Plan, Steps, attempt, gather, later

T = TypeVar("T")

# Refusals that say the sample is too thin, not that the request is wrong.
_UNTESTABLE = {
    "no_failures",
    "no_variation",
    "no_finite_maximum",
    "unbounded_likelihood",
    "too_few_failures",
    "simulation_failed",
    "out_of_range",
}
_RIVALS = "weibull", "lognormal", "loglogistic", "gamma", "normal", "exponential", "weibull_3p"
_SIDE_REPLICATES = 999  # for the rivals, the band and the powers, which do not set the verdict
_LOW_POWER = 0.3
_QQ_POINTS = 2000


class AssessmentsRequest(EstimateOptions, SimulationRequest, SampleRequest):
    compare: Annotated[list[FamilySpec], Field(max_length=20)] | None = Field(
        default=None, description=f"Rival families. Default: {', '.join(_RIVALS)}."
    )


class Power(Reply):
    alternative: str
    power: float
    power_se: float


class Rival(Reply):
    family: str
    aicc: float | None = None
    delta_aicc: float | None = Field(default=None, description="Below 0: better than `fit`.")
    p_value: float | None = None
    reject: bool | None = None
    fit: Fit | None = None
    warnings: list[Notice] = []
    error: Refusal | None = None


class AssessmentsResult(Result):
    verdict: Verdict
    summary: str
    reasons: list[str]
    p_value: float | None = None
    sample: SampleSummary
    fit: Fit | None = None
    shape_meaning: ShapeMeaning | None = None
    test: TestOutcome | None = None
    power: list[Power] = []
    rivals: list[Rival] = []
    qq: QQPlot | None = None
    intervals: Intervals | None = None
    b_lives: list[BLife] = []
    mean_life: Estimate | None = None
    reliability: list[Reliability] = []
    curves: Curves | None = None
    alpha: float
    replicates: int
    seed: int


@dataclass(frozen=True)
class _Tested:
    test: TestOutcome
    powers: list[Power]
    warnings: list[Notice]


def _part(planner: Callable[[], Plan[T]]) -> Plan[T | InputError]:
    """A part whose refusal, early or late, leaves the other parts standing."""
    try:
        found = planner()
    except InputError as error:
        refusal = error
        return Plan(0.0, later(lambda: refusal))
    return Plan(found.cost, attempt(found.steps))


def _estimates(data: LifeData, request: AssessmentsRequest) -> Plan[FitsResult]:
    estimation = Estimation(data, request)
    return Plan(estimation.cost, estimation.steps())


def _test(data: LifeData, request: AssessmentsRequest) -> Plan[_Tested]:
    trial, names = Trial(data, request.family, [Combined()]), misfits_of(request.family)
    misfits = [misfit_simulation(trial, name, _SIDE_REPLICATES + 1, request.seed) for name in names]

    def steps() -> Steps[_Tested]:
        (law,), warnings = yield from calibrated(
            trial, request.replicates, request.seed, request.alpha
        )
        test, powers = outcome(trial, 0, law, request.alpha), []
        if not test.reject:
            outputs = yield from gather([each.steps() for each in misfits])
            for name, values in zip(names, outputs, strict=True):
                power = float(np.mean(law.p_value(values) <= request.alpha))
                error = (power * (1 - power) / len(values)) ** 0.5
                powers.append(Power(alternative=name, power=power, power_se=error))
        return _Tested(test, powers, warnings)

    return Plan(trial.cost_with(request.replicates) + sum(each.cost for each in misfits), steps())


def _side_replicates(request: AssessmentsRequest) -> int:
    return min(request.replicates, max(_SIDE_REPLICATES, int(20 / max(request.alpha, 1e-9))))


def _band(data: LifeData, request: AssessmentsRequest) -> Plan[QQPlot]:
    trial, replicates = band_trial(data, request.family, None), _side_replicates(request)

    def steps() -> Steps[QQPlot]:
        (found,), _ = yield from calibrated(trial, replicates, request.seed, request.alpha)
        return qq_plot(trial, found.law, request.alpha, request.plotting_position, _QQ_POINTS)

    return Plan(trial.cost_with(replicates) + points_cost(data.design.failures), steps())


def _rival(family: Family, request: AssessmentsRequest) -> Plan[Rival]:
    data, replicates = check(request.sample, family.least), _side_replicates(request)
    require_maximum(data, family)

    def own_test() -> Plan[Any]:
        trial = Trial(data, family, [Combined()])
        steps = run_tests(trial, replicates, request.seed, request.alpha)
        return Plan(trial.cost_with(replicates), steps)

    test = _part(own_test)

    def steps() -> Steps[Rival]:
        found = yield from test.steps
        if isinstance(found, InputError):
            described = describe_fit(fit(data, family))
            return Rival(
                family=family.name, aicc=described.aicc, fit=described, error=found.refusal()
            )
        return Rival(
            family=family.name,
            aicc=found.fit.aicc,
            p_value=found.tests[0].p_value,
            reject=found.tests[0].reject,
            fit=found.fit,
            warnings=[each for each in found.warnings if each not in data.warnings],
        )

    return Plan(test.cost, steps())


def plan(request: AssessmentsRequest) -> Plan[AssessmentsResult]:
    echo: dict[str, Any] = request.model_dump(include={"alpha", "replicates", "seed"})
    try:
        data = request.data()
    except InputError as error:
        if error.code != "no_failures":
            raise
        return Plan(0.0, later(partial(_no_failures, request, error.message, echo)))
    families = request.compare
    if families is None:
        families = [
            FAMILIES[name].model_validate({}) for name in _RIVALS if name != request.family.name
        ]
    _refuse_unless_thin(partial(_estimates, data, request))
    planners: list[Callable[[], Plan[Any]]] = [
        *(partial(planner, data, request) for planner in (_estimates, _test, _band)),
        *(partial(_rival, family, request) for family in families),
    ]
    parts = [_part(planner) for planner in planners]

    def steps() -> Steps[AssessmentsResult]:
        found, tested, qq, *rivals = yield from gather([part.steps for part in parts])
        result = AssessmentsResult(
            verdict="untestable", summary="", reasons=[], sample=data.summary(), **echo
        )
        result.warnings = list(data.warnings)
        if isinstance(found, InputError):
            tested = found
        else:
            result = result.model_copy(update=dict(found))
        result.qq = qq if isinstance(qq, QQPlot) else None
        result.rivals = _ranked(families, rivals, result.fit)
        _judge(result, request.family, found, tested)
        return result

    return Plan(sum(part.cost for part in parts), steps())


def _refuse_unless_thin(planner: Callable[[], object]) -> None:
    try:
        planner()
    except InputError as error:
        if error.code not in _UNTESTABLE:
            raise


def _no_failures(
    request: AssessmentsRequest, reason: str, echo: dict[str, Any]
) -> AssessmentsResult:
    sample = request.sample
    units = sum(getattr(entry, "count", 1) for entry in sample.suspensions)
    times = {getattr(entry, "time", entry) for entry in sample.suspensions}
    summary = SampleSummary(
        units=units,
        failures=0,
        suspensions=units,
        censoring="none" if not times else "type_i" if len(times) == 1 else "multiple",
        resolution=sample.resolution or 0.0,
        rounding=sample.rounding,
    )
    text = f"The {request.family.title} model cannot be tested. {reason}"
    return AssessmentsResult(
        verdict="untestable", summary=text, reasons=[reason], sample=summary, **echo
    )


def _ranked(
    families: list[Family], found: list[Rival | InputError], own: Fit | None
) -> list[Rival]:
    rivals = [
        Rival(family=family.name, error=each.refusal()) if isinstance(each, InputError) else each
        for family, each in zip(families, found, strict=True)
    ]
    for rival in rivals:
        if own and own.aicc is not None and rival.aicc is not None:
            rival.delta_aicc = rival.aicc - own.aicc
    return sorted(rivals, key=lambda rival: np.inf if rival.aicc is None else rival.aicc)


def _judge(
    result: AssessmentsResult,
    family: Family,
    found: FitsResult | InputError,
    tested: _Tested | InputError,
) -> None:
    """Fill in the verdict and the words for it."""
    if isinstance(tested, InputError):
        result.reasons = [tested.message]
        sentences = [f"The {family.title} model cannot be tested.", tested.message]
        if result.fit:
            sentences.append("The fit is given, but nothing confirms it.")
        result.summary = " ".join(sentences)
    else:
        test = result.test = tested.test
        result.p_value, result.power = test.p_value, tested.powers
        result.verdict = "rejected" if test.reject else "not_rejected"
        result.warnings += [each for each in tested.warnings if each not in result.warnings]
        result.reasons = [f"{part.name}: p = {part.p_value:.2g}" for part in test.components or []]
    if isinstance(found, FitsResult):
        result.shape_meaning = wording.shape_meaning(found, result.verdict)
    if result.test is None:
        return
    if result.qq and result.qq.points_outside:
        result.reasons.append(f"Failures outside the Q-Q band: {result.qq.points_outside}")
    sentences = [wording.verdict_sentence(family, result.sample, test.p_value, test.reject)]
    better = [r.family for r in result.rivals if r.reject is False and (r.delta_aicc or 0) < -2]
    if test.reject:
        sentences += [
            "Do not set intervals by it.",
            wording.rival_sentence(better[0] if better else None),
        ]
    else:
        powers = {each.alternative: each.power for each in result.power}
        low = sum(powers.values()) / len(powers) < _LOW_POWER
        sentences += [result.shape_meaning.message] if result.shape_meaning else []
        sentences.append(wording.power_sentence(powers, low))
        if low:
            message = (
                f"Against three typical wrong models, the test's power averaged under "
                f"{_LOW_POWER:.0%}, so passing it says little."
            )
            result.warnings.append(Notice(code="low_power", message=message))
    result.summary = " ".join(sentences)


ASSESSMENTS = Analysis(
    "assessments",
    "A verdict on a model, with its reasons",
    AssessmentsRequest,
    AssessmentsResult,
    plan,
)
