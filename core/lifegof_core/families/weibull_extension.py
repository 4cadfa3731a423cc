"""The Weibull extension of Xie, Tang and Goh, whose hazard can be a bathtub."""

from typing import Literal

import numpy as np

from lifegof_core.arrays import Array, columns, total
from lifegof_core.data.batch import Batch
from lifegof_core.data.design import Design
from lifegof_core.estimators.weibull_mle import smallest_extreme_mle
from lifegof_core.families.base import Estimator, Family
from lifegof_core.models import Notice

_PLAIN = 1e-10  # the bend of a fit that is the plain Weibull; not 0, which would divide by zero
_MOST = 600.0  # exp(bend) stays finite


class WeibullExtension(Family):
    """S(t) = exp(-lambda alpha (exp((t / alpha)^beta) - 1))."""

    # theta: ln H at the last time, beta, bend = (last time / alpha)^beta, ln(last time).
    # In these terms the plain Weibull is the boundary bend = 0, not alpha = infinity.

    name: Literal["weibull_extension"] = "weibull_extension"

    title = "Weibull extension"
    hazard_cost = 8
    inverse_cost = 8

    @property
    def free(self) -> int:
        return 3

    def hazard(self, y: Array, theta: Array) -> Array:
        level, beta, bend, last = columns(theta)
        return np.expm1(bend * np.exp(beta * (y - last))) * (np.exp(level) / np.expm1(bend))

    def inverse_hazard(self, hazard: Array, theta: Array) -> Array:
        level, beta, bend, last = columns(theta)
        return last + np.log(np.log1p(hazard * (np.expm1(bend) / np.exp(level))) / bend) / beta

    def log_pdf(self, y: Array, theta: Array) -> Array:
        level, beta, bend, last = columns(theta)
        power = beta * (y - last)
        rate = level + np.log(beta * bend / np.expm1(bend)) + power + bend * np.exp(power)
        return rate - self.hazard(y, theta)

    def nudge(self, theta: Array, delta: Array) -> Array:
        level, beta, old, last = theta.T
        bend = np.expm1(np.log1p(old) + delta[:, 2])
        bend = np.where(np.abs(bend) < 2 * _PLAIN, _PLAIN, bend)
        # More bend steepens the Weibull plot; beta gives way, which straightens the ridge.
        beta = beta * np.exp(delta[:, 1]) * (2 + old) / (2 + bend)
        return np.stack(np.broadcast_arrays(level + delta[:, 0], beta, bend, last), axis=-1)

    def pinned(self, theta: Array) -> Array:
        return (theta[:, 2:3] <= _PLAIN) & np.array([False, False, True])

    def parameters(self, theta: Array) -> dict[str, Array]:
        level, beta, bend, last = theta.T
        log_alpha = np.where(bend > _PLAIN, last - np.log(bend) / beta, np.nan)
        rate = np.exp(level - log_alpha - np.log(np.expm1(bend)))
        return {"alpha": np.exp(log_alpha), "beta": beta, "lambda": rate}

    def remarks(self, theta: Array) -> list[Notice]:
        level, beta, bend, last = theta[0]
        if bend > _PLAIN:
            return []
        message = (
            "The likelihood has no interior maximum: alpha runs to infinity, which is the plain "
            f"Weibull of shape {beta:.6g} and scale {np.exp(last - level / beta):.6g}."
        )
        return [Notice(code="boundary_fit", message=message)]

    def mle(self, batch: Batch) -> Array:
        exact = batch.as_exact()
        location, spread = smallest_extreme_mle(exact).T
        last = batch.y[:, -1]
        if batch.censored:
            last = np.maximum(
                last, np.where(batch.suspended > 0, batch.suspended_at, -np.inf).max(1)
            )
        plain = np.stack([(last - location) / spread, 1 / spread, 0 * last + _PLAIN, last], axis=-1)
        theta = self._profile_mle(exact, self.nudge(plain, np.array([[0.0, 0.15, 1.0]])))
        # An infinite bend is the plain Weibull too; a search that drifts that way starts again.
        beaten = ~(self.log_likelihood(exact, theta) > self.log_likelihood(exact, plain))
        if len(rows := np.flatnonzero(beaten)):
            theta[rows] = self._profile_mle(exact.rows(rows), plain[rows])
        return self.climb(batch, theta, *self._bounds(theta, 3)) if batch.rounded else theta

    def _bounds(self, start: Array, free: int) -> list[Array]:
        lower, upper = np.full((len(start), free), -np.inf), np.full((len(start), free), np.inf)
        lower[:, -1], upper[:, -1] = np.log1p([[_PLAIN], [_MOST]]) - np.log1p(start[:, 2])
        return [lower, upper]

    def _profile_mle(self, batch: Batch, start: Array) -> Array:
        lower, upper = self._bounds(start, 2)
        theta = self.climb(batch, start, lower, upper, lambda *at: _profile(*at)[0], skip=1)
        theta[:, 0] = _profile(batch, theta)[1]
        return theta

    def fit_cost(self, design: Design, estimator: Estimator) -> float:
        return 15_000 + 350 * design.width + 4000 * design.cells


def _profile(batch: Batch, theta: Array) -> tuple[Array, Array]:
    """The log-likelihood, up to a constant, at the best level; and that level."""
    _, beta, bend, last = theta.T
    power = batch.y - last[:, None]
    power *= beta[:, None]
    value = total(power, batch.weight)
    np.exp(power, out=power)
    power *= bend[:, None]
    value += total(power, batch.weight)
    exposure = total(np.expm1(power, out=power), batch.weight)
    if batch.censored:
        ends = bend[:, None] * np.exp(beta[:, None] * (batch.suspended_at - last[:, None]))
        exposure += total(np.expm1(ends), batch.suspended)
    value += batch.failures * np.log(beta * bend / exposure)
    return value, np.log(batch.failures * np.expm1(bend) / exposure)
