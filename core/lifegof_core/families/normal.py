"""The normal and lognormal families."""

from typing import Literal

import numpy as np

from lifegof_core.arrays import Array
from lifegof_core.estimators.standard import NORMAL
from lifegof_core.families.location_scale import LocationScale


class _Gaussian(LocationScale):
    standard = NORMAL
    signed = ("mu",)

    def parameters(self, theta: Array) -> dict[str, Array]:
        return {"mu": theta[:, 0], "sigma": theta[:, 1]}


class Normal(_Gaussian):
    """Times are normal, with mean mu and standard deviation sigma."""

    name: Literal["normal"] = "normal"

    title = "normal"
    logarithmic = False


class Lognormal(_Gaussian):
    """Log times are normal, with mean mu and standard deviation sigma."""

    name: Literal["lognormal"] = "lognormal"

    title = "lognormal"

    def mean(self, theta: Array) -> Array:
        return np.exp(theta[:, 0] + theta[:, 1] ** 2 / 2)
