"""Estimators with no iteration: moments, rank regression, BLUE and BLIE."""

import numpy as np

from lifegof_core.arrays import Array, total
from lifegof_core.cache import cached
from lifegof_core.data.batch import Batch
from lifegof_core.data.ranks import PlottingPosition, adjusted_ranks, plotting_positions
from lifegof_core.estimators.order_statistics import order_moments
from lifegof_core.estimators.standard import EXPONENTIAL, LEV, SEV, Standard


def moments(batch: Batch, standard: Standard, scale: float | None) -> Array:
    spread = batch.y.std(axis=-1, ddof=1) / standard.deviation if scale is None else scale
    return _through(batch.y.mean(axis=-1), standard.mean, spread)


def _through(mean: Array, standard_mean: Array, spread: Array) -> Array:
    return np.stack(np.broadcast_arrays(mean - spread * standard_mean, spread), axis=-1)


def probability_plot(batch: Batch, standard: Standard, rule: PlottingPosition) -> list[Array]:
    """Means of times and quantiles, then their sums of squares and products: y, q, yy, yq, qq."""
    quantiles = batch.by_ranks(
        (probability_plot, standard, rule),
        lambda: standard.quantile(plotting_positions(adjusted_ranks(batch)[1], batch.units, rule)),
    )
    mean_y, mean_q = (total(v, batch.weight) / batch.failures for v in (batch.y, quantiles))
    y, q = batch.y - mean_y[:, None], quantiles - mean_q[:, None]
    return [mean_y, mean_q, *(total(v, batch.weight) for v in (y * y, y * q, q * q))]


def rank_regression(
    batch: Batch, standard: Standard, scale: float | None, rule: PlottingPosition, *, on_x: bool
) -> Array:
    """`on_x` regresses the time on the plotting quantile; otherwise the reverse."""
    mean_y, mean_q, yy, yq, qq = probability_plot(batch, standard, rule)
    return _through(mean_y, mean_q, scale or (yq / qq if on_x else yy / yq))


def best_linear(
    batch: Batch, standard: Standard, scale: float | None, *, invariant: bool = False
) -> Array:
    """Generalised least squares on the order statistics (Lloyd 1952; Mann 1969 for the BLIE)."""
    means, solved, covariance = _solved_design(standard, batch.units, batch.y.shape[1])
    origin = batch.y[:, :1]
    if scale is not None:
        weights = solved[:, 0] / solved[:, 0].sum()
        return _through(batch.y @ weights, means @ weights, scale)
    estimate = (batch.y - origin) @ solved @ covariance
    if invariant:
        estimate -= estimate[:, 1:] * covariance[1] / (1 + covariance[1, 1])
    estimate[:, :1] += origin
    return estimate


@cached
def _solved_design(standard: Standard, units: int, failures: int) -> tuple[Array, Array, Array]:
    """The means, V^-1 [1, means], and the covariance of the estimates.

    V[r, k] is a[r] b[k] for r <= k, plus a correction to the diagonal in one place. The
    inverse of such a product is tridiagonal, so no matrix is ever formed.
    """
    means, a, b, correction = _covariance_factors(standard, units, failures)
    increments = np.diff(a / b, prepend=0)[:, None]

    def solve(right: Array) -> Array:
        whitened = np.diff(right / b[:, None], axis=0, prepend=0) / increments
        return -np.diff(whitened, axis=0, append=0) / b[:, None]

    solved = solve(np.stack([np.ones(failures), means], axis=-1))
    for place in np.flatnonzero(correction):  # Sherman-Morrison
        column = solve(np.eye(failures, 1, -int(place)))
        solved -= column * solved[place] / (1 / correction[place] + column[place])
    return means, solved, np.linalg.pinv(np.stack([solved.sum(axis=0), means @ solved]))


def _covariance_factors(standard: Standard, n: int, m: int) -> tuple[Array, Array, Array, Array]:
    ranks = np.arange(1.0, m + 1)
    if standard in (SEV, LEV):
        # Pirouzi-Fard and Holmquist's approximations, as in Chantarangsi et al. (2.7), (2.8).
        k = ranks if standard is SEV else n + 1 - ranks
        means = np.log(-np.log1p(-(k - 0.4866) / (n + 0.184)))
        means[k == 1] = -np.log(n) - np.euler_gamma
        a = (k - 0.469) / ((n + 0.831 - k) * (n + 0.073) * -np.log1p((0.475 - k) / (n + 0.356)))
        b = -1 / np.log1p((0.423 - k) / (n + 0.356))
        correction = np.where(k == 1, np.pi**2 / 6 - a * b, 0)
        return (means, a, b, correction) if standard is SEV else (-means, b, a, correction)
    means, variances = order_moments(standard, n, m)
    if standard is EXPONENTIAL:
        return means, variances, np.ones(m), np.zeros(m)
    # Large-sample correlations of quantiles, with the exact variances.
    odds = np.sqrt(ranks / (n + 1 - ranks))
    return means, np.sqrt(variances) * odds, np.sqrt(variances) / odds, np.zeros(m)
