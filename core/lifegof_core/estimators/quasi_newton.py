"""BFGS on every row of a batch at once, for likelihoods with many parameters."""

from collections.abc import Callable

import numpy as np

from lifegof_core.arrays import Array
from lifegof_core.clock import checkpoint

# From points, one a row, and the indices of those rows, to values and gradients.
Slopes = Callable[[Array, Array], tuple[Array, Array]]

_LONGEST_STEP = 1.0
_NOISE = 1e-11  # of a value; near the top, only the gradient still shows the way


def ascend(slopes: Slopes, start: Array, gain: float, most: int) -> tuple[Array, Array]:
    """The points reached and their values. A row ends once it expects less than `gain` more."""
    rows, size = np.arange(len(start)), start.shape[1]
    point = start.copy()
    value, gradient = slopes(point, rows)
    inverse = np.tile(np.eye(size), (len(start), 1, 1))  # of minus the Hessian
    step = _capped(gradient, 0.3)
    rows = rows[np.isfinite(value + gradient.sum(axis=1))]
    for _ in range(most):
        if not len(rows):
            break
        checkpoint()
        tried = step[rows]
        height, slope = slopes(point[rows] + tried, rows)
        better = (height > value[rows] - _NOISE) & np.isfinite(slope.sum(axis=1))
        step[rows[~better]] *= 0.3
        moved, tried, slope = rows[better], tried[better], slope[better]
        inverse[moved] = _updated(inverse[moved], tried, gradient[moved] - slope)
        point[moved] += tried
        value[moved], gradient[moved] = height[better], slope
        step[moved] = _capped((inverse[moved] @ slope[:, :, None])[:, :, 0], _LONGEST_STEP)
        rows = rows[np.vecdot(step[rows], gradient[rows]) > gain]
    return point, np.where(np.isfinite(value), value, -np.inf)


def _capped(step: Array, longest: float) -> Array:
    return step / np.maximum(np.abs(step).max(axis=1, keepdims=True) / longest, 1)


def _updated(inverse: Array, step: Array, fall: Array) -> Array:
    """Where the surface curved upwards, the step was too timid, so the next is made longer."""
    curvature = np.vecdot(step, fall)[:, None, None]
    across = np.eye(step.shape[1]) - step[:, :, None] * fall[:, None] / curvature
    updated = across @ inverse @ across.mT + step[:, :, None] * step[:, None] / curvature
    return np.where(curvature > 0, updated, 2 * inverse)
