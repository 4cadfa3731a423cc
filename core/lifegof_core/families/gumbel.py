"""The Gumbel families, of maxima and of minima."""

from typing import Literal

from lifegof_core.estimators.standard import LEV, SEV
from lifegof_core.families.location_scale import LocationScale
from lifegof_core.models import Positive


class Gumbel(LocationScale):
    """F(t) = exp(-exp(-(t - location) / scale)); give `scale` if it is known."""

    name: Literal["gumbel"] = "gumbel"
    scale: Positive | None = None

    title = "Gumbel"
    standard = LEV
    logarithmic = False
    signed = ("location",)

    @property
    def known_scale(self) -> float | None:
        return self.scale


class GumbelMin(LocationScale):
    """S(t) = exp(-exp((t - location) / scale))."""

    name: Literal["gumbel_min"] = "gumbel_min"

    title = "smallest extreme value"
    standard = SEV
    logarithmic = False
    signed = ("location",)
