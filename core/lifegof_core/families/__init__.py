"""The lifetime families, one law a file."""

from typing import TYPE_CHECKING

from lifegof_core.families.base import Family
from lifegof_core.families.exponential import Exponential, Exponential2p
from lifegof_core.families.gamma import Gamma
from lifegof_core.families.gompertz import Gompertz
from lifegof_core.families.gumbel import Gumbel, GumbelMin
from lifegof_core.families.loglogistic import Loglogistic
from lifegof_core.families.normal import Lognormal, Normal
from lifegof_core.families.pareto import Pareto
from lifegof_core.families.two_weibulls import WeibullCompeting, WeibullLimited, WeibullMixture
from lifegof_core.families.weibull import Weibull
from lifegof_core.families.weibull_3p import Weibull3p
from lifegof_core.families.weibull_extension import WeibullExtension
from lifegof_core.models import by_name, name_of

_MEMBERS: list[type[Family]] = [
    Weibull,
    Exponential,
    Exponential2p,
    Gumbel,
    GumbelMin,
    Pareto,
    WeibullExtension,
    Lognormal,
    Normal,
    Loglogistic,
    Gamma,
    Weibull3p,
    Gompertz,
    WeibullMixture,
    WeibullCompeting,
    WeibullLimited,
]
FAMILIES = {name_of(member): member for member in _MEMBERS}

if TYPE_CHECKING:
    FamilySpec = Family
else:
    FamilySpec = by_name(_MEMBERS)
