"""The `assessments` analysis: the verdict on a model, and all that is needed to act on it."""

from dataclasses import dataclass, replace
from functools import partial
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field

from lifegof_core.analyses import wording
from lifegof_core.analyses.bands import QQPlot, band_trial, qq_plot
from lifegof_core.analyses.base import (
    Analysis,
    FileReading,
    Fit,
    Result,
    SampleRequest,
    SimulationRequest,
)
from lifegof_core.analyses.decisions import Decision, decide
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
from lifegof_core.analyses.rivals import RIVALS, ranked, rival
from lifegof_core.analyses.rivals import Rival as Rival
from lifegof_core.analyses.tests import TestOutcome, outcome
from lifegof_core.analyses.wording import ShapeMeaning, Verdict
from lifegof_core.data.lifedata import LifeData
from lifegof_core.data.reading import Source
from lifegof_core.data.sample import SampleSummary
from lifegof_core.errors import InputError
from lifegof_core.families import FAMILIES, FamilySpec
from lifegof_core.families.base import Family
from lifegof_core.models import Notice, Replicates, Reply
from lifegof_core.simulation import costs
from lifegof_core.simulation.misfits import misfit_simulation, misfits_of
from lifegof_core.simulation.sequential import Replication
from lifegof_core.simulation.trial import Trial
from lifegof_core.statistics.battery import Combined
from lifegof_core.work import Plan, Steps, gather, later, part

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
_SIDE_REPLICATES = 999  # for the rivals, the band and the powers, which do not set the verdict
_TEST_SECONDS = 0.4  # what the default number of replicates is cut down to fit
_POWER_SECONDS = 0.05  # likewise for each misfit
_FEWEST_MISFITS = 200
_LOW_POWER = 0.3
_LOW_POWER_NOTICE = Notice(
    code="low_power",
    message="Against three typical wrong models, the test's power averaged under "
    f"{_LOW_POWER:.0%}, so passing it says little.",
)
_QQ_POINTS = 2000


class AssessmentsRequest(EstimateOptions, SimulationRequest, SampleRequest):
    compare: Annotated[list[FamilySpec], Field(max_length=20)] | None = Field(
        default=None, description=f"Rival families. Default: {', '.join(RIVALS)}."
    )
    replicates: Replicates = Field(
        default_factory=lambda: 9999,
        description="Default: 9,999, or as few as 999 for a large sample.",
    )


class Power(Reply):
    alternative: str
    power: float
    power_se: float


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

    def with_file(self, file: FileReading | None) -> Self:
        result = super().with_file(file)
        if file and file.warnings:
            more = len(file.warnings) - 1
            others = f" The warnings hold {more} more of the kind." if more else ""
            doubt = f"The file may have been misread. {file.warnings[0].message}{others}"
            result.summary = f"{doubt} As it was read: {self.summary}"
        return result


@dataclass(frozen=True)
class _Tested:
    decision: Decision
    powers: list[Power]
    warnings: list[Notice]


@dataclass(frozen=True)
class _Estimated:
    result: FitsResult
    other_shapes: list[tuple[float, float]]  # limits under other directions of rounding


def _affordable(most: int, fewest: int, seconds: float, trial: Trial) -> int:
    """A round number of samples, between the two, that takes about so long."""
    count = int(seconds / costs.replicate(trial.battery))
    return min(most, max(fewest, count // 100 * 100))


def _side_replication(request: AssessmentsRequest) -> Replication:
    enough = max(_SIDE_REPLICATES, int(20 / max(request.alpha, 1e-9)))
    return replace(request.replication, most=min(request.replicates, enough))


def _test(data: LifeData, request: AssessmentsRequest) -> Plan[_Tested]:
    trial, names = Trial(data, request.family, [Combined()]), misfits_of(request.family)
    replication = request.replication
    if "replicates" not in request.model_fields_set:
        fewest = _side_replication(request).most + 1
        most = _affordable(replication.most + 1, fewest, _TEST_SECONDS, trial)
        replication = replace(replication, most=most - 1)
    samples = _affordable(_SIDE_REPLICATES + 1, _FEWEST_MISFITS, _POWER_SECONDS, trial)

    def power(decision: Decision, name: str) -> Steps[Power]:
        values = yield from misfit_simulation(decision.trial, name, samples, request.seed).steps()
        caught = float(np.mean(decision.calibration.p_value(values) <= request.alpha))
        return Power(
            alternative=name, power=caught, power_se=(caught * (1 - caught) / samples) ** 0.5
        )

    def steps() -> Steps[_Tested]:
        (decision,), warnings = yield from decide(trial, replication)
        passed = decision.p_value > request.alpha
        powers = yield from gather([power(decision, name) for name in names if passed])
        return _Tested(decision, powers, warnings)

    misfits = len(names) * samples * costs.replicate(trial.battery)
    return Plan(replication.cost(trial) + misfits, steps())


def _estimates(data: LifeData, request: AssessmentsRequest) -> Plan[_Estimated]:
    estimation = Estimation(data, request)

    def steps() -> Steps[_Estimated]:
        return _Estimated((yield from estimation.steps()), estimation.other_shape_limits())

    return Plan(estimation.cost, steps())


def _band(data: LifeData, request: AssessmentsRequest) -> Plan[QQPlot]:
    trial, replication = band_trial(data, request.family, None), _side_replication(request)
    if replication.cost(trial) > _TEST_SECONDS:
        replication = replace(replication, stop="settled")

    def steps() -> Steps[QQPlot]:
        (decision,), _ = yield from decide(trial, replication)
        return qq_plot(decision, request.alpha, request.plotting_position, _QQ_POINTS)

    points = min(data.design.failures, _QQ_POINTS)
    return Plan(replication.cost(trial) + costs.rows(points), steps())


def _rival_families(request: AssessmentsRequest) -> list[Family]:
    if request.compare is not None:
        return request.compare
    return [FAMILIES[name].model_validate({}) for name in RIVALS if name != request.family.name]


def _sides(source: Source, data: LifeData, request: AssessmentsRequest) -> list[Plan[Any]]:
    """The estimates, the band and the rivals, all on one reading of the records."""
    replication = replace(_side_replication(request), stop="settled")
    readings = {data.least: data}

    def compared(family: Family) -> Plan[Rival]:
        if family.least not in readings:
            readings[family.least] = source.read_like(data, family.least)
        return rival(readings[family.least], family, replication)

    own = [partial(planner, data, request) for planner in (_estimates, _band)]
    return [part(each) for each in own + [partial(compared, f) for f in _rival_families(request)]]


def plan(request: AssessmentsRequest) -> Plan[AssessmentsResult]:
    source = Source.of(request.sample)
    try:
        data = source.read(request.family.least)
    except InputError as error:
        if error.code != "no_failures":
            raise
        return Plan(0.0, later(partial(_no_failures, request, source, error.message)))
    try:
        _estimates(data, request)
    except InputError as error:
        if error.code not in _UNTESTABLE:
            raise
    test, sides = part(partial(_test, data, request)), _sides(source, data, request)

    def steps() -> Steps[AssessmentsResult]:
        tested = yield from test.steps
        reading, parts = data, sides
        if isinstance(tested, _Tested) and tested.decision.trial.data is not data:
            reading = tested.decision.trial.data
            parts = _sides(source, reading, request)
        estimated, qq, *rivals = yield from gather([each.steps for each in parts])
        return _result(request, reading, tested, estimated, qq, rivals)

    return Plan(test.cost + sum(each.cost for each in sides), steps())


def _no_failures(request: AssessmentsRequest, source: Source, reason: str) -> AssessmentsResult:
    times = len(set(source.suspensions.upper))
    summary = source.summary("none" if not times else "type_i" if times == 1 else "multiple")
    stated = {"resolution": request.sample.resolution or 0.0, "rounding": request.sample.rounding}
    return AssessmentsResult(
        verdict="untestable",
        summary=f"The {request.family.title} model cannot be tested. {reason}",
        reasons=[reason],
        sample=summary.model_copy(update=stated),
        **request.model_dump(include={"alpha", "replicates", "seed"}),
    )


def _result(
    request: AssessmentsRequest,
    data: LifeData,
    tested: _Tested | InputError,
    estimated: _Estimated | InputError,
    qq: QQPlot | InputError,
    compared: list[Rival | InputError],
) -> AssessmentsResult:
    fields: dict[str, Any]
    if isinstance(estimated, InputError):
        tested, fields = estimated, {"sample": data.summary(), "warnings": list(data.warnings)}
    else:
        fields = dict(estimated.result)
    fields |= request.model_dump(include={"alpha", "replicates", "seed"})
    fields["qq"] = qq if isinstance(qq, QQPlot) else None
    own = None if isinstance(estimated, InputError) else estimated.result.fit
    fields["rivals"] = ranked(_rival_families(request), compared, own)
    if isinstance(tested, InputError):
        return AssessmentsResult(**fields | _untestable(request.family, tested, estimated))
    assert isinstance(estimated, _Estimated)
    return AssessmentsResult(
        **fields | _judged(request, tested, estimated, fields["qq"], fields["rivals"])
    )


def _untestable(
    family: Family, error: InputError, estimated: _Estimated | InputError
) -> dict[str, Any]:
    sentences, meaning = [f"The {family.title} model cannot be tested.", error.message], None
    if isinstance(estimated, _Estimated):
        sentences.append("The fit is given, but nothing confirms it.")
        meaning = wording.shape_meaning(estimated.result, "untestable", estimated.other_shapes)
    return {
        "verdict": "untestable",
        "summary": " ".join(sentences),
        "reasons": [error.message],
        "shape_meaning": meaning,
    }


def _judged(
    request: AssessmentsRequest,
    tested: _Tested,
    estimated: _Estimated,
    qq: QQPlot | None,
    rivals: list[Rival],
) -> dict[str, Any]:
    """The verdict, and the words for it."""
    test, found = outcome(tested.decision, request.alpha), estimated.result
    verdict: Verdict = "rejected" if test.reject else "not_rejected"
    meaning = wording.shape_meaning(found, verdict, estimated.other_shapes)
    warnings = found.warnings + [each for each in tested.warnings if each not in found.warnings]
    reasons = [f"{each.name}: p = {each.p_value:.2g}" for each in test.components or []]
    if qq and qq.points_outside:
        what = "Points" if qq.band == "qq_exposure" else "Failures"
        reasons.append(f"{what} outside the Q-Q band: {qq.points_outside}")
    sentences = [wording.verdict_sentence(request.family, found.sample, test.p_value, test.reject)]
    if test.reject:
        better = (r.family for r in rivals if r.reject is False and (r.delta_aicc or 0) < -2)
        sentences += ["Do not set intervals by it.", wording.rival_sentence(next(better, None))]
    else:
        powers = {each.alternative: each.power for each in tested.powers}
        low = sum(powers.values()) / len(powers) < _LOW_POWER
        sentences += [meaning.message] if meaning else []
        sentences.append(wording.power_sentence(powers, low))
        warnings += [_LOW_POWER_NOTICE] if low else []
    return {
        "verdict": verdict,
        "summary": " ".join(sentences),
        "reasons": reasons,
        "p_value": test.p_value,
        "shape_meaning": meaning,
        "test": test,
        "power": tested.powers,
        "replicates": tested.decision.replicates,
        "warnings": warnings,
    }


ASSESSMENTS = Analysis(
    "assessments",
    "A verdict on a model, with its reasons",
    AssessmentsRequest,
    AssessmentsResult,
    plan,
)
