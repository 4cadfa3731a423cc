"""The two-parameter Weibull family."""

from typing import Literal

import numpy as np
from scipy import special

from lifegof_core.arrays import Array
from lifegof_core.estimators.standard import SEV
from lifegof_core.families.location_scale import LocationScale
from lifegof_core.models import NonNegative


class Weibull(LocationScale):
    """S(t) = exp(-((t - threshold) / scale)^shape), with the threshold known."""

    name: Literal["weibull"] = "weibull"
    threshold: NonNegative = 0.0

    title = "Weibull"
    standard = SEV

    @property
    def least(self) -> float:
        return self.threshold

    def parameters(self, theta: Array) -> dict[str, Array]:
        return {"shape": 1 / theta[:, 1], "scale": np.exp(theta[:, 0])}

    def mean(self, theta: Array) -> Array:
        return self.threshold + np.exp(theta[:, 0] + special.gammaln(1 + theta[:, 1]))
