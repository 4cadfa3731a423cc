"""The MLE of laws made of two Weibulls: as populations, as competing modes, or one never failing.

A point of the search holds each part's location and log shape, on log times that are centred
and scaled by the failures, and then the log odds of the first population.
"""

from collections.abc import Callable
from dataclasses import replace

import numpy as np
from scipy import special

from lifegof_core.arrays import Array, columns, running, total
from lifegof_core.data.batch import Batch
from lifegof_core.estimators.quasi_newton import ascend

# The log of a survival or density; its slopes in z1, z2 and the log odds; the first part's share.
Terms = tuple[Array, Array, Array, Array, Array]
Law = Callable[[Array, Array, Array, tuple[Array, Array] | None], Terms]

NEVER = 1e4  # a location so late that its part never fails

# The likelihood of two parts is unbounded: one can shrink onto a single failure. So a part must
# have this many failures, and be no more than this many times as narrow as all of them together.
FEWEST_FAILURES = 3
_NARROWEST = 40.0
_LIMITS = np.array([np.inf, np.log(_NARROWEST), np.inf, np.log(_NARROWEST), np.inf])
_GROUPS = 40  # of failures, which stand for a larger sample until the best start is found


def populations(z1: Array, z2: Array, odds: Array, log_shapes: tuple[Array, Array] | None) -> Terms:
    """The density if `log_shapes` are given, and else the survival."""
    first, second = np.exp(z1), np.exp(z2)
    one, two = special.log_expit(odds) - first, special.log_expit(-odds) - second
    if log_shapes:
        one, two, first, second = (
            one + z1 + log_shapes[0],
            two + z2 + log_shapes[1],
            first - 1,
            second - 1,
        )
    value, share = _log_sum(one, two)
    return value, -share * first, (share - 1) * second, share - special.expit(odds), share


def competing(z1: Array, z2: Array, odds: Array, log_shapes: tuple[Array, Array] | None) -> Terms:
    first, second = np.exp(z1), np.exp(z2)
    nothing = np.zeros_like(first)
    if not log_shapes:
        return -first - second, -first, -second, nothing, nothing
    rate, share = _log_sum(z1 + log_shapes[0], z2 + log_shapes[1])
    return rate - first - second, share - first, 1 - share - second, nothing, share


def _log_sum(one: Array, two: Array) -> tuple[Array, Array]:
    """ln(e^one + e^two), and the first's share of the sum."""
    smaller = np.exp(-np.abs(one - two))
    return np.maximum(one, two) + np.log1p(smaller), np.where(one > two, 1, smaller) / (1 + smaller)


def _at(law: Law, ages: Array, point: Array, density: bool = False) -> tuple[Array, Array, Array]:
    """A term for each age, its slopes along the point's coordinates, and the first's share."""
    location1, log_shape1, location2, log_shape2, odds = columns(point)
    shape1, shape2 = np.exp(log_shape1), np.exp(log_shape2)
    z1, z2 = (
        np.clip(z, -700, 200) for z in ((ages - location1) * shape1, (ages - location2) * shape2)
    )
    value, by_z1, by_z2, by_odds, share = law(
        z1, z2, odds, (log_shape1, log_shape2) if density else None
    )
    slopes = [-shape1 * by_z1, z1 * by_z1, -shape2 * by_z2, z2 * by_z2, by_odds]
    if density:
        slopes[1], slopes[3] = slopes[1] + share, slopes[3] + 1 - share
    return value, np.stack(slopes), share


def _likelihood(law: Law, batch: Batch, point: Array) -> tuple[Array, Array]:
    if batch.intervals:
        (before, below, _), (after, above, _) = (
            _at(law, end, point) for end in (batch.lower, batch.upper)
        )
        failing = -np.expm1(after - before)
        value, slopes = before + np.log(failing), above + (below - above) / failing
    else:
        value, slopes, _ = _at(law, batch.y, point, density=True)
    value, slopes = total(value, batch.weight), total(slopes, batch.weight)
    if batch.censored:
        lasting, more, _ = _at(law, batch.suspended_at, point)
        value, slopes = (
            value + total(lasting, batch.suspended),
            slopes + total(more, batch.suspended),
        )
    return value / batch.failures, (slopes / batch.failures).T


def best_interior(law: Law, batch: Batch, starts: Array, free: Array) -> Array:
    """For each row of a scaled batch, the highest sound peak from its starts; NaN if none is.

    `starts` has a row of points for each sample; `free` says which coordinates move.
    """
    rows, count = starts.shape[:2]
    owner = np.repeat(np.arange(rows), count)

    def climb(
        data: Batch, points: Array, owners: Array, gain: float, most: int
    ) -> tuple[Array, Array]:
        def slopes(point: Array, at: Array) -> tuple[Array, Array]:
            value, gradient = _likelihood(law, data.picked(owners[at]), np.minimum(point, _LIMITS))
            moving = point < _LIMITS
            if not data.intervals:  # a search that heads for a spike ends at the limit
                moving = moving.all(axis=1, keepdims=True)
            return value, gradient * free * moving

        points, values = ascend(slopes, points, gain, most)
        points = np.minimum(points, _LIMITS)
        return points, np.where(_is_sound(law, data.picked(owners), points, free), values, -np.inf)

    points, values = climb(_grouped(batch), starts.reshape(-1, 5), owner, 1e-7, 80)
    best = values.reshape(rows, count).argmax(axis=1) + count * np.arange(rows)
    points, values = climb(batch, points[best], np.arange(rows), 1e-14, 150)
    return np.where(np.isfinite(values)[:, None], points, np.nan)


def _is_sound(law: Law, batch: Batch, points: Array, free: Array) -> Array:
    first = total(_share_of_first(law, batch, points), batch.weight)
    enough = np.minimum(first, batch.failures - first) >= FEWEST_FAILURES - 0.5
    # Intervals have no spikes: a part that fills one of them is merely steeper than can be told.
    narrow = np.any(points >= _LIMITS, axis=1) & (not batch.intervals)
    return (enough | ~free[2]) & ~narrow


def _share_of_first(law: Law, batch: Batch, points: Array) -> Array:
    """The chance that each failure is the first part's; in an interval, roughly."""
    if not batch.intervals:
        return _at(law, batch.y, points, density=True)[2]
    location1, log_shape1, location2, log_shape2, odds = columns(points)
    ends = np.stack([batch.lower, batch.upper])
    first, second = (
        -np.diff(np.exp(-np.exp((ends - location) * np.exp(log_shape))), axis=0)[0] + 1e-300
        for location, log_shape in ((location1, log_shape1), (location2, log_shape2))
    )
    return special.expit(odds + np.log(first / second))


def _grouped(batch: Batch) -> Batch:
    """Runs of exact failures at their means; the runs are shortest at both ends."""
    if batch.intervals or batch.y.shape[1] < 2 * _GROUPS:
        return batch
    shares = (1 - np.cos(np.linspace(0, np.pi, _GROUPS + 1))) / 2
    ends = np.rint(shares * batch.failures[:, None]).astype(np.intp)
    ends = np.broadcast_to(ends, (len(batch), _GROUPS + 1))
    counts, sums = np.diff(ends), np.diff(np.take_along_axis(running(batch.y), ends, axis=-1))
    return replace(batch, y=sums / np.maximum(counts, 1), weight=counts.astype(float))
