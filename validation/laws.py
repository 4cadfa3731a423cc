"""The papers' names for their alternatives, as lifegof's."""

import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

Law = dict[str, Any]
Maker = Callable[..., Law]


def _takes(name: str, *parameters: str) -> Maker:
    return lambda *values: {"name": name} | dict(zip(parameters, values, strict=True))


_additive = _takes("additive_weibull", "shape1", "scale1", "shape2", "scale2")
_generalized = _takes("generalized_gamma", "k", "scale", "shape")

_MAKERS: dict[str, Maker] = {
    "Exp": _takes("exponential", "scale"),
    "Gamma": _takes("gamma", "shape", "scale"),
    "AW": lambda rate, scale, shape: _additive(1, 1 / rate, shape, scale),
    "Dhillon1": _takes("dhillon1", "beta", "b"),
    "Dhillon2": _takes("dhillon2", "lambda", "b"),
    "InvGamma": _takes("inverse_gamma", "shape", "scale"),
    "EW": _takes("exponentiated_weibull", "theta", "scale", "shape"),
    "InvGauss": _takes("inverse_gaussian", "mean", "shape"),
    "GG": _generalized,
    "Chen": _takes("chen", "lambda", "beta"),
    # Ebner et al. simulated these otherwise than they define them.
    "GG1": lambda: _generalized(0.6, 0.9 / 0.6, 1.4),
    "GG2": lambda: _generalized(10, 0.0001 / 10, 0.2),
    "AddW1": lambda: _additive(7, 5, 0.9, 0.9),
    "AddW2": lambda: _additive(5, 2, 0.8, 6),
    "IG": lambda mean, s: {"name": "inverse_gaussian", "mean": mean, "shape": 1 / (2 * s)},
    "P": lambda m, s: {"name": "lomax", "shape": s, "scale": m * (s - 1)},
    "chi2": _takes("chi_squared", "df"),
    "HN": lambda _, sigma: {"name": "half_normal", "sigma": sigma},
    "U": _takes("uniform", "low", "high"),
    "beta": _takes("beta", "a", "b"),
    "Laplace": _takes("laplace", "location", "scale"),
    "logistic": _takes("logistic", "location", "scale"),
    "Cauchy": _takes("cauchy", "location", "scale"),
    "N": _takes("normal", "mu", "sigma"),
    "t": _takes("student_t", "df"),
    "Wbl": _takes("weibull", "threshold", "scale", "shape"),
    **dict.fromkeys(("Weibull", "W"), _takes("weibull", "scale", "shape")),
    **dict.fromkeys(("Lnorm", "LN", "LogN"), _takes("lognormal", "mu", "sigma")),
}


def law(label: str) -> Law:
    name, *values = re.findall(r"[^\s(),]+", label)
    return _MAKERS[name](*(float(Fraction(value)) for value in values))
