"""The survival curve with no model: Kaplan-Meier with delayed entry, or Turnbull's estimate."""

from dataclasses import dataclass
from typing import Literal

import numpy as np
from scipy import optimize

from lifegof_core.arrays import Array
from lifegof_core.data.exposure import Tally
from lifegof_core.data.lifedata import LifeData
from lifegof_core.data.ranks import PlottingPosition, adjusted_ranks, plotting_positions

Method = Literal["kaplan_meier", "turnbull"]

_CERTAIN = 40.0  # a jump of the cumulative hazard that leaves no survivor


@dataclass(frozen=True)
class Curve:
    method: Method
    ages: Array
    survival: Array  # just after each age
    positions: Array  # the share failed at which to plot each age
    given: float | None = None  # the age that both are conditional on reaching


def failure_ranks(data: LifeData) -> Array:
    """An adjusted rank for each failure, tied or not."""
    return adjusted_ranks(data.as_exact().batch(lambda times: times))[1][0]


def estimate(data: LifeData, rule: PlottingPosition) -> Curve:
    if data.schedule:
        return _from_jumps("turnbull", *_turnbull(data), data)
    data = data.as_exact()
    batch = data.batch(lambda times: times)
    lasting = 1 - 1 / np.maximum(batch.at_risk[0], 1)
    if not data.design.ranked:
        return _from_jumps("kaplan_meier", data.failures, lasting, data)
    positions = plotting_positions(failure_ranks(data), batch.units, rule)
    return Curve("kaplan_meier", data.failures, np.cumprod(lasting), positions)


def _from_jumps(method: Method, ages: Array, lasting: Array, data: LifeData) -> Curve:
    """`lasting` is the chance of outliving each age, once it is reached.

    If all the units at risk fail before others enter, the curve starts afresh with those.
    """
    entries = data.entries.ages
    given = float(entries[0]) if data.entries.units == data.design.units else None
    emptied = np.flatnonzero(lasting[:-1] < 1e-6)
    if len(emptied) and len(later := entries[entries >= ages[emptied[-1]]]):
        given, ages, lasting = float(later[0]), ages[emptied[-1] + 1 :], lasting[emptied[-1] + 1 :]
    survival = np.cumprod(lasting)
    before = np.append(1, survival[:-1])
    # An inspection shows the share failed by its own age; a failure stands amid its jump.
    exactly = (survival > 1e-6) & (method == "turnbull")
    return Curve(
        method, ages, survival, 1 - np.where(exactly, survival, (before + survival) / 2), given
    )


def _turnbull(data: LifeData) -> tuple[Array, Array]:
    """Turnbull's (1976) estimate with Frydman's (1994) support, by way of its hazard.

    The log-likelihood is concave in the jumps of the cumulative hazard, late entry or not.
    """
    known_alive = Tally.of(data.lower, np.ones(len(data.lower))) + data.suspensions
    ages = np.union1d(data.upper, data.entries.ages)
    # A jump costs least where no unit has been seen alive since the candidate before.
    ages = ages[np.diff(np.searchsorted(known_alive.ages, ages), prepend=0) > 0]
    outliving = data.design.units - data.entries.units + data.entries.before(ages)
    outliving = np.maximum(outliving - known_alive.before(ages), 0)
    spans = np.searchsorted(ages, [data.lower, data.upper], side="right")
    (first, stop), counts = np.unique(spans, axis=1, return_counts=True)

    def over_spans(values: Array) -> Array:
        starts, stops = (np.bincount(end, values, len(ages) + 1) for end in (first, stop))
        return np.cumsum(starts - stops)[:-1]

    at_risk = outliving + over_spans(counts)
    at_risk = np.maximum(at_risk, 1)
    start = over_spans(counts / np.maximum(stop - first, 1)) / at_risk
    unit = np.sqrt(np.maximum(start, 1e-12) / at_risk)  # about a standard error

    def depth(point: Array) -> tuple[float, Array]:
        jumps = point * unit
        cumulative = np.append(0, np.cumsum(jumps))
        rise = np.maximum(cumulative[stop] - cumulative[first], 0) + 1e-14
        slope = over_spans(counts / np.expm1(rise)) - outliving
        return outliving @ jumps - counts @ np.log(-np.expm1(-rise)), -slope * unit

    # Where no unit is known to outlive an age, all that reach it fail.
    bounds = optimize.Bounds(np.where(outliving > 0, 0, _CERTAIN) / unit, _CERTAIN / unit)
    point = np.clip(start / unit, bounds.lb, bounds.ub)
    for _ in range(3):  # a step that empties an interval can end a search early
        point = optimize.minimize(
            depth,
            point,
            jac=True,
            method="L-BFGS-B",
            bounds=bounds,
            options={"ftol": 1e-13, "maxiter": 300},
        ).x
    jumps = point * unit
    return ages[jumps > 1e-12], np.exp(-jumps[jumps > 1e-12])
