"""Confidence intervals for any functions of a fit's parameters."""

from collections.abc import Callable, Iterable
from functools import partial
from typing import Literal

import numpy as np
from scipy import special

from lifegof_core.arrays import BLOCK, Array
from lifegof_core.data.design import Design
from lifegof_core.data.ranks import PlottingPosition
from lifegof_core.estimators.newton import by_differences
from lifegof_core.families.base import Estimator, Family
from lifegof_core.families.location_scale import LocationScale
from lifegof_core.simulation.engine import Simulation, block_rows
from lifegof_core.simulation.schemes import FirstFailures, Member, draw_cost
from lifegof_core.statistics.fitted import Fitted

IntervalMethod = Literal["log_wald", "likelihood_ratio", "pivotal"]

# From rows of theta to columns of quantities, each on a scale where its range is unbounded.
Quantities = Callable[[Array], Array]

_RAYS = 120
_FAR = 1e3  # standard errors, at which a confidence region counts as open


def objection(
    method: IntervalMethod, family: Family, design: Design, estimator: Estimator
) -> str | None:
    if method == "pivotal":
        pivotal = isinstance(family, LocationScale) and design.ordered
        return None if pivotal else "exact, complete or type-II times and a location-scale family"
    if estimator != "mle" or (isinstance(family, LocationScale) and not family.regular):
        return "the MLE of a family with a smooth likelihood"
    if method == "likelihood_ratio" and family.free > 2:
        return "a family with at most two parameters"
    return None


def _heights(fitted: Fitted, deltas: Array) -> Array:
    """The log-likelihood at displacements from the fit."""
    family, batch = fitted.family, fitted.batch
    blocks = -(-len(deltas) * (batch.y.size + batch.suspended.size) // BLOCK)
    parts = np.array_split(deltas, min(blocks, len(deltas)))
    return np.concatenate(
        [family.log_likelihood(batch, family.nudge(fitted.theta, d)) for d in parts]
    )


def _error_axes(fitted: Fitted) -> Array:
    """Displacements of one standard error, a row each, along the axes of the information."""
    free = ~fitted.family.pinned(fitted.theta)[0]
    derivatives = by_differences(lambda delta, _: _heights(fitted, delta))
    information = -derivatives(np.zeros((1, len(free))), None)[2][0][free][:, free]
    curvature, axes = np.linalg.eigh(np.nan_to_num(information))
    return (axes / np.sqrt(curvature)).T @ np.eye(len(free))[free]


def log_wald(fitted: Fitted, quantities: Quantities, confidence: float) -> Array:
    """Lower and upper limits by the delta method."""
    steps = 1e-4 * _error_axes(fitted)
    up, down = (quantities(fitted.family.nudge(fitted.theta, side * steps)) for side in (1, -1))
    margin = special.ndtri((1 + confidence) / 2) * np.linalg.norm(up - down, axis=0) / 2e-4
    centre = quantities(fitted.theta)
    return centre + np.where(np.isinf(centre), 0, np.stack([-margin, margin]))


def likelihood_ratio(fitted: Fitted, quantities: Quantities, confidence: float) -> Array:
    """Each quantity's range on the likelihood contour, which is its profile interval.

    One contour, traced along rays from the MLE, serves every quantity at once.
    """
    angles = np.linspace(0, 2 * np.pi, _RAYS if fitted.family.free == 2 else 2, endpoint=False)
    rays = np.stack([np.cos(angles), np.sin(angles)], axis=-1)[:, : fitted.family.free]
    rays = rays @ _error_axes(fitted)
    target = special.ndtri((1 + confidence) / 2)
    top = _heights(fitted, rays[:1] * 0)
    inner, outer = np.zeros(len(rays)), np.full(len(rays), 2 * _FAR)
    radius = np.full(len(rays), target)
    for iteration in range(50):
        reached = np.sqrt(2 * np.maximum(top - _heights(fitted, rays * radius[:, None]), 0))
        settled = np.abs(reached / target - 1) < 1e-7
        inner, outer = np.where(reached < target, (radius, outer), (inner, radius))
        if settled.all():
            break
        # The root of the deviance is nearly proportional to the radius; bisect where it is not.
        ahead = radius * target / reached
        trusted = (ahead > inner) & (ahead < outer) & (iteration < 8)
        radius = np.where(settled, radius, np.where(trusted, ahead, (inner + outer) / 2))
    # A ray that left the parameter space before the contour marks a limit that is open.
    open_ended = (radius > _FAR) | ~(np.abs(reached / target - 1) < 1e-3)
    radius = np.where(open_ended, inner, radius)
    values = quantities(fitted.family.nudge(fitted.theta, rays * radius[:, None]))
    return np.stack([-_peak(-values, open_ended), _peak(values, open_ended)])


def _peak(values: Array, open_ended: Array) -> Array:
    """Column maxima around a closed curve, refined by a parabola through the neighbours."""
    values = np.where(np.isnan(values), -np.inf, values)
    best, every = values.argmax(axis=0), np.arange(values.shape[1])
    left, middle, right = (values[(best + k) % len(values), every] for k in (-1, 0, 1))
    gain = np.nan_to_num((right - left) ** 2 / (8 * (2 * middle - left - right)), posinf=0)
    return np.where(open_ended[best], np.inf, middle + gain)


def pivot_simulation(
    family: Family,
    design: Design,
    estimator: Estimator,
    rule: PlottingPosition,
    replicates: int,
    seed: int,
) -> Simulation:
    """Fits of samples from the standard law, whose errors are those of any fit, rescaled."""
    assert isinstance(family, LocationScale)
    draw = partial(
        FirstFailures(design.failures, design.units).draw, Member(family, family.reference)
    )
    return Simulation(
        lambda rng, rows: family.fit(draw(rng, rows), estimator, rule),
        replicates,
        block_rows(design),
        draw_cost(family, design) + family.fit_cost(design, estimator),
        seed,
        key=("pivots", family, design, estimator, rule, replicates, seed),
    )


def pivotal(
    fitted: Fitted, groups: Callable[[Array], Iterable[Array]], confidence: float, pivots: Array
) -> Array:
    """Limits that are exact for parameters, quantiles and reliabilities.

    `groups` gives the quantities a few columns at a time, so memory stays small.
    """
    location, scale = fitted.theta[0]
    stretch = scale / pivots[:, 1]
    scales = stretch * fitted.location_scale.reference[0, 1]
    theta = np.stack([location - pivots[:, 0] * stretch, scales]).T
    rank = int((1 - confidence) / 2 * (len(theta) + 1) + 1e-9)

    def limits(values: Array) -> tuple[float, float]:
        if rank < 1:
            return -np.inf, np.inf
        return np.partition(values, rank - 1)[rank - 1], np.partition(values, -rank)[-rank]

    return np.array([limits(values) for group in groups(theta) for values in group.T]).T
