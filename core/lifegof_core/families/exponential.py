"""The exponential families."""

from typing import Literal

import numpy as np

from lifegof_core.arrays import Array
from lifegof_core.data.design import Design
from lifegof_core.estimators.standard import EXPONENTIAL, SEV
from lifegof_core.families.base import Estimator
from lifegof_core.families.location_scale import LocationScale


class Exponential(LocationScale):
    """S(t) = exp(-t / scale): a Weibull of shape 1."""

    name: Literal["exponential"] = "exponential"

    title = "exponential"
    standard = SEV

    @property
    def known_scale(self) -> float:
        return 1.0

    def parameters(self, theta: Array) -> dict[str, Array]:
        return {"scale": np.exp(theta[:, 0])}

    def mean(self, theta: Array) -> Array:
        return np.exp(theta[:, 0])


class Exponential2p(LocationScale):
    """S(t) = exp(-(t - location) / scale)."""

    name: Literal["exponential_2p"] = "exponential_2p"

    title = "two-parameter exponential"
    standard = EXPONENTIAL
    logarithmic = False
    regular = False
    signed = ("location",)

    def estimators(self, design: Design) -> tuple[Estimator, ...]:
        return () if design.intervals else super().estimators(design)

    def test_estimator(self, design: Design) -> Estimator:
        # The MLE puts the first failure at F = 0, where most statistics are infinite.
        return "blie" if design.ordered else "mle"
