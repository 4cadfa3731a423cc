"""The `bands` analysis: a Q-Q plot whose points all lie inside the band if the model fits."""

from typing import Literal

import numpy as np
from pydantic import Field

from lifegof_core.analyses.base import (
    Analysis,
    Fit,
    Result,
    SampleRequest,
    SimulationRequest,
    describe_fit,
)
from lifegof_core.analyses.tests import calibrated
from lifegof_core.arrays import Array, finite, spread_out
from lifegof_core.data.lifedata import LifeData
from lifegof_core.data.ranks import PlottingPosition, adjusted_ranks, plotting_positions
from lifegof_core.data.sample import SampleSummary
from lifegof_core.errors import InputError
from lifegof_core.families.base import Estimator, Family
from lifegof_core.models import Reply
from lifegof_core.simulation.null_law import NullLaw
from lifegof_core.simulation.trial import Trial
from lifegof_core.statistics.bands import distances, sides
from lifegof_core.statistics.battery import TESTS
from lifegof_core.work import Plan, Steps

BandName = Literal["qq_d", "qq_dm", "qq_de", "qq_dbe", "qq_dbi", "qq_nelson_aalen"]


class BandsRequest(SimulationRequest, SampleRequest):
    band: BandName | None = Field(
        default=None,
        description="Default: `qq_dbe` for complete and type-II samples, else `qq_nelson_aalen`.",
    )
    estimator: Estimator | None = None
    plotting_position: PlottingPosition = "bernard"


class Point(Reply):
    """One failure, in the unit of the data."""

    rank: float = Field(description="Adjusted for earlier suspensions.")
    probability: float
    value: float
    quantile: float | None = Field(description="Of the fitted law, at `probability`.")
    lower: float | None
    upper: float | None
    outside: bool


class QQPlot(Reply):
    band: str
    points: list[Point]
    points_outside: int
    statistic: float
    critical_value: float | None
    p_value: float
    p_value_se: float
    reject: bool


class BandsResult(Result, QQPlot):
    sample: SampleSummary
    fit: Fit
    alpha: float
    replicates: int
    seed: int


def band_trial(data: LifeData, family: Family, name: str | None, **options: object) -> Trial:
    name = name or ("qq_dbe" if data.design.ordered else "qq_nelson_aalen")
    try:
        return Trial(data, family, [TESTS[name].model_validate(options)])
    except InputError as error:
        if error.pointer == "/tests/0":
            error.pointer = "/band"
        raise


def failure_ranks(data: LifeData) -> Array:
    """An adjusted rank for each failure, tied or not."""
    return adjusted_ranks(data.as_exact().batch(lambda times: times))[1][0]


def qq_plot(
    trial: Trial, law: NullLaw, alpha: float, rule: PlottingPosition, most: int | None = None
) -> QQPlot:
    """With `most`, a larger sample is shown by a selection of its points."""
    data, fitted, family = trial.data, trial.fits[0], trial.family
    name, statistic = trial.battery.statistics[0].name, float(trial.observed[0, 0])
    values, ranks = data.failures, failure_ranks(data)
    critical = law.critical(alpha)[1]
    # Failures in the unfinished last step of a rounded study were not tested: no limits.
    limits, outside = np.full((2, len(values)), np.inf), np.zeros(len(values), dtype=bool)
    if critical is not None:
        counts, tested = fitted.batch.counts[0].astype(int), len(trial.tested.failures)
        first, last = sides(fitted, name)
        hazards = np.repeat(
            np.concatenate([last.limit(-critical), first.limit(critical)]), counts, 1
        )
        times = family.times(family.inverse_hazard(hazards, fitted.theta))
        if data.grid:  # the limits apply to a cell's far edges; shift them to its recorded value
            edges = data.grid.interval(trial.tested.failures, data.least)
            times += values[:tested] - np.stack(edges[::-1])
        limits[:, :tested] = np.where(hazards > 0, times, np.inf)
        outside[:tested] = np.repeat(distances(fitted, name)[0] > critical, counts)
    shown = spread_out(len(values), most or len(values))
    if outside.any():
        shown = np.union1d(shown, np.flatnonzero(outside)[spread_out(int(outside.sum()), 100)])
    probabilities = plotting_positions(ranks[shown], data.design.units, rule)
    quantiles = family.quantile(probabilities[None], fitted.theta)[0]
    table = ranks[shown], probabilities, values[shown], quantiles, *limits[:, shown], outside[shown]
    points = [
        Point(
            rank=r,
            probability=p,
            value=v,
            quantile=finite(q),
            lower=finite(a),
            upper=finite(b),
            outside=o,
        )
        for r, p, v, q, a, b, o in zip(*(column.tolist() for column in table), strict=True)
    ]
    p_value = float(law.p_value(statistic))
    return QQPlot(
        band=name,
        points=points,
        points_outside=int(outside.sum()),
        statistic=statistic,
        critical_value=critical,
        p_value=p_value,
        p_value_se=law.standard_error(p_value),
        reject=p_value <= alpha,
    )


def points_cost(failures: int) -> float:
    return 3e-3 + 2e-5 * failures


def plan(request: BandsRequest) -> Plan[BandsResult]:
    rule = request.plotting_position
    trial = band_trial(
        request.data(),
        request.family,
        request.band,
        estimator=request.estimator,
        plotting_position=rule,
    )

    def steps() -> Steps[BandsResult]:
        (found,), warnings = yield from calibrated(
            trial, request.replicates, request.seed, request.alpha
        )
        return BandsResult(
            **dict(qq_plot(trial, found.law, request.alpha, rule)),
            sample=trial.data.summary(),
            fit=describe_fit(trial.fits[0]),
            alpha=request.alpha,
            replicates=request.replicates,
            seed=request.seed,
            warnings=warnings,
        )

    cost = trial.cost_with(request.replicates) + points_cost(trial.data.design.failures)
    return Plan(cost, steps())


BANDS = Analysis("bands", "A Q-Q plot with a simultaneous band", BandsRequest, BandsResult, plan)
