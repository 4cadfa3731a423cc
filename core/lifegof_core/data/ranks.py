"""What the order of failures and suspensions says, with no model: ranks and Kaplan-Meier."""

from typing import Literal

import numpy as np

from lifegof_core.arrays import Array, shifted
from lifegof_core.data.batch import Batch

PlottingPosition = Literal["bernard", "hazen", "mean"]
_OFFSET = {"bernard": 0.3, "hazen": 0.5, "mean": 0.0}


def adjusted_ranks(batch: Batch) -> tuple[Array, Array]:
    """Johnson's mean ranks of the first and of the last failure at each time."""
    if batch.ordered:
        ranks = np.arange(1.0, batch.y.shape[1] + 1)[None]
        return ranks, ranks
    top, at_risk = batch.units + 1, batch.at_risk
    left = np.cumprod(1 - batch.counts / (at_risk + 1), axis=-1)
    last = top * (1 - left)
    if not batch.intervals:
        return last, last
    return top * (1 - shifted(left, 1.0) * at_risk / (at_risk + 1)), last


def plotting_positions(ranks: Array, units: int, rule: PlottingPosition) -> Array:
    return (ranks - _OFFSET[rule]) / (units + 1 - 2 * _OFFSET[rule])


def kaplan_meier(batch: Batch) -> Array:
    """The estimated distribution function just after each failure time."""
    return 1 - np.cumprod(1 - batch.counts / np.maximum(batch.at_risk, 1), axis=-1)
