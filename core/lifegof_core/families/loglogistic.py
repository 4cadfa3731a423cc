"""The loglogistic family."""

from typing import Literal

import numpy as np

from lifegof_core.arrays import Array
from lifegof_core.estimators.standard import LOGISTIC
from lifegof_core.families.location_scale import LocationScale


class Loglogistic(LocationScale):
    """S(t) = 1 / (1 + (t / scale)^shape)."""

    name: Literal["loglogistic"] = "loglogistic"

    title = "loglogistic"
    standard = LOGISTIC

    def parameters(self, theta: Array) -> dict[str, Array]:
        return {"shape": 1 / theta[:, 1], "scale": np.exp(theta[:, 0])}

    def mean(self, theta: Array) -> Array:
        return np.where(theta[:, 1] < 1, np.exp(theta[:, 0]) / np.sinc(theta[:, 1]), np.inf)
