"""The Weibull MLE for exact times under any right censoring: the engine's hot path."""

import numpy as np

from lifegof_core.arrays import Array, total
from lifegof_core.data.batch import Batch


def smallest_extreme_mle(batch: Batch, scale: float | None = None) -> Array:
    """Location and scale of the log times, a row for each sample; NaN where none exists.

    With the location profiled out, the shape b solves ln b + ln(k1(b) - mean y) = 0, where k1
    is the mean of all the times weighted by exp(b y). That is nearly linear in ln b, so two
    of Halley's steps from the moment estimate usually reach 1e-9.
    """
    y, weight, failures = batch.y, batch.weight, batch.failures
    top = y[:, -1]
    mean = total(y, weight) / failures
    if batch.censored:
        # An emptied suspension time must not set the shift that guards against overflow.
        ends = np.where(batch.suspended > 0, batch.suspended_at, y[:, :1])
        top = np.maximum(top, ends.max(axis=-1))
        y = np.concatenate([y, ends], axis=-1)
        weight = np.empty(y.shape)
        weight[:, : batch.y.shape[1]] = batch.counts
        weight[:, batch.y.shape[1] :] = batch.suspended
    y, mean = y - top[:, None], mean - top
    failures = np.broadcast_to(failures, mean.shape)
    if scale is not None:
        location = top + scale * np.log(total(np.exp(y / scale), weight) / failures)
        return np.stack([location, np.full_like(location, scale)], axis=-1)

    squares = y * y
    width = batch.y.shape[1]
    variance = total(squares[:, :width], batch.weight) / failures - mean * mean
    moment = (1 + 0.28 * (failures / batch.units) ** 2) / np.sqrt(variance)
    floor = -np.log(-mean)  # k1 is at most 0, so the root lies above this
    log_shape = np.clip(np.nan_to_num(np.log(moment)), floor, floor + 3)
    low, high = floor, np.full_like(floor, np.inf)
    estimate = np.full((len(y), 2), np.nan)
    rows = np.arange(len(y))
    for iteration in range(100):
        shape = np.exp(log_shape)
        tilted = y * shape[:, None]
        np.exp(tilted, out=tilted)
        if weight is not None:
            tilted *= weight
        mass = total(tilted)
        k1, second = np.vecdot(tilted, y) / mass, np.vecdot(tilted, squares) / mass
        tilted *= y
        k2 = second - k1 * k1
        k3 = np.vecdot(tilted, squares) / mass - k1 * (3 * k2 + k1 * k1)
        ratio = shape / (k1 - mean)
        residual, rise = 2 * log_shape - np.log(ratio), ratio * k2
        bend = rise * (1 - rise) + ratio * shape * k3
        slope = 1 + rise
        step = -residual / np.maximum(slope - residual * bend / (2 * slope), slope / 2)

        going = np.abs(step) > 5e-4
        if not going.all():
            # The cumulants carry the sum over the last small step without another pass.
            move = shape * np.expm1(step)
            log_mass = np.log(mass / failures) + move * (k1 + move * (k2 / 2 + move * k3 / 6))
            spread = 1 / (shape + move)
            estimate[rows, 0], estimate[rows, 1] = log_mass * spread, spread
            if not going.any():
                break
        if iteration >= 2:  # huge counts can make the steps overshoot: keep a bracket
            low, high = np.where(step > 0, log_shape, low), np.where(step < 0, log_shape, high)
            ahead = log_shape + step
            step = np.where((ahead >= low) & (ahead < high), ahead, (low + high) / 2) - log_shape
        log_shape = log_shape + step
        if not going.all():
            weight = None if weight is None else weight[going]
            y, squares, mean, failures, log_shape, low, high, rows = (
                part[going] for part in (y, squares, mean, failures, log_shape, low, high, rows)
            )
    else:
        estimate[rows] = np.nan
    estimate[:, 0] += top
    return estimate
