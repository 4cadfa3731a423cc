"""The profile MLE of the Weibull extension, for exact times under any exposure.

Its cumulative hazard is a multiple of expm1(bend * (t / last time)^beta). The multiple has a
closed form, which leaves a search over beta and the bend.
"""

import numpy as np

from lifegof_core.arrays import Array, total
from lifegof_core.data.batch import Batch
from lifegof_core.estimators.newton import maximise
from lifegof_core.estimators.weibull_mle import rough_weibull

PLAIN = 1e-10  # the bend of a fit that is the plain Weibull; not 0, which would divide by zero
MOST_BEND = 600.0  # exp(bend) stays finite
_LEAST_BEND = 1e-4  # below this the derivatives are mostly rounding error

# Both ends of the bend's range are the plain Weibull, and about one sample in fifteen has its
# higher peak near the far one. Each start is a bend and a log factor on the Weibull shape.
_STARTS = (1.5, 0.15), (12.0, -0.2)


def extension_mle(batch: Batch) -> Array:
    """For each row: ln H at the last time, beta, the bend, and the log of the last time."""
    location, spread = rough_weibull(batch).T
    last = batch.last_exit
    best = np.stack([(last - location) / spread, 1 / spread, 0 * last + PLAIN, last], axis=-1)
    aged = batch.transformed(lambda y: np.minimum(y - last[:, None], 0))
    record = _profile(aged, best[:, 1], best[:, 2])[0]
    bounds = [-np.inf, np.log1p(_LEAST_BEND)], [np.inf, np.log1p(MOST_BEND)]
    for bend, factor in _STARTS:
        start = np.stack([np.log(2 / spread) + factor, 0 * last + np.log1p(bend)], axis=-1)
        peak = _unpack(maximise(lambda at, rows: _derivatives(aged.rows(rows), at), start, *bounds))
        height, level, *_ = _profile(aged, *peak)
        higher = (height > record) & (peak[1] > 2 * _LEAST_BEND)
        best[higher, :3], record[higher] = np.stack([level, *peak], axis=-1)[higher], height[higher]
    return best


def _unpack(point: Array) -> tuple[Array, Array]:
    """More bend steepens the Weibull plot; beta gives way, which straightens the ridge."""
    bend = np.expm1(point[:, 1])
    return np.exp(point[:, 0]) / (2 + bend), bend


def _exposure(power: Array, rise: Array, weight: Array | None) -> Array:
    """The sum of expm1(rise), and its derivatives in s = ln beta and t = ln bend."""
    grown = np.expm1(rise)
    sums = [total(grown, weight)]
    grown += 1
    grown *= rise
    sums += [total(grown * power, weight), total(grown, weight)]
    grown *= 1 + rise
    tt = total(grown, weight)
    st, ss = (total(np.multiply(grown, power, out=grown), weight) for _ in range(2))
    return np.stack([*sums, ss + sums[1], st, tt])


def _profile(batch: Batch, beta: Array, bend: Array) -> tuple[Array, ...]:
    """The log-likelihood up to a constant, the best level, and derivatives s, t, ss, st, tt."""
    m, weight, power = batch.failures, batch.weight, batch.y * beta[:, None]
    rise = np.exp(power) * bend[:, None]
    sums = _exposure(power, rise, weight)
    if batch.censored:
        ends = batch.suspended_at * beta[:, None]
        sums += _exposure(ends, np.exp(ends) * bend[:, None], batch.suspended)
    s, t, ss, st, tt = sums[1:] / sums[0]
    powers, r0 = total(power, weight), total(rise, weight)
    r1, r2 = (total(np.multiply(rise, power, out=rise), weight) for _ in range(2))
    return (
        powers + r0 + m * np.log(beta * bend / sums[0]),
        np.log(m * np.expm1(bend) / sums[0]),
        powers + r1 + m * (1 - s),
        r0 + m * (1 - t),
        powers + r1 + r2 - m * (ss - s * s),
        r1 - m * (st - s * t),
        r0 - m * (tt - t * t),
    )


def _derivatives(batch: Batch, point: Array) -> tuple[Array, Array, Array]:
    beta, bend = _unpack(point)
    value, _, s, t, ss, st, tt = _profile(batch, beta, bend)
    # The chain rule: these are the slopes of s and t along the point's second coordinate.
    ds, dt = -(1 + bend) / (2 + bend), (1 + bend) / bend
    cross = ss * ds + st * dt
    along = cross * ds + (st * ds + tt * dt) * dt + s * ds / (2 + bend) - t * dt / bend
    hessian = np.stack([ss, cross, cross, along], axis=-1).reshape(-1, 2, 2)
    return value, np.stack([s, s * ds + t * dt], axis=-1), hessian
