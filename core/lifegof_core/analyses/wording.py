"""An assessment in plain words."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from lifegof_core.analyses.fits import FitsResult
from lifegof_core.data.sample import SampleSummary
from lifegof_core.families import FAMILIES
from lifegof_core.families.base import Family
from lifegof_core.models import Reply

Verdict = Literal["rejected", "not_rejected", "untestable"]
Pattern = Literal["early_failures", "random", "wear_out", "undetermined"]

# A constant rate is claimed only if the interval rules out any shape that would change a plan.
_NEAR_ONE = 2 / 3, 1.5

_MEANING: dict[Pattern, str] = {
    "early_failures": "points to early failures: the failure rate falls with age",
    "random": "points to random failures: the failure rate is about constant",
    "wear_out": "points to wear-out: the failure rate rises with age",
    "undetermined": "is too uncertain to tell early failures, random ones and wear-out apart",
}
_DEPENDS = (
    "cannot be interpreted, since its meaning changes with the direction in which the times "
    "were rounded; state `rounding`"
)


class ShapeMeaning(Reply):
    pattern: Pattern
    message: str


def _pattern(lower: float, upper: float) -> Pattern:
    if upper < 1:
        return "early_failures"
    if lower > 1:
        return "wear_out"
    return "random" if _NEAR_ONE[0] <= lower and upper <= _NEAR_ONE[1] else "undetermined"


def shape_meaning(
    found: FitsResult, verdict: Verdict, other_limits: Sequence[tuple[float, float]] = ()
) -> ShapeMeaning | None:
    """What the shape says of the failure rate, for the families where it says anything.

    `other_limits` are the shape's under other directions of rounding.
    """
    if found.fit.family not in ("weibull", "weibull_3p", "gamma"):
        return None
    if verdict == "rejected":
        message = "The model is rejected, so its shape says nothing reliable."
        return ShapeMeaning(pattern="undetermined", message=message)
    shape = found.intervals.parameters["shape"]
    lower, upper = shape.lower or 0, shape.upper or np.inf
    pattern = _pattern(lower, upper)
    meaning = _MEANING[pattern]
    if pattern != "undetermined" and any(_pattern(*each) != pattern for each in other_limits):
        pattern, meaning = "undetermined", _DEPENDS
    interval = f"{100 * found.intervals.confidence:g}% interval {lower:.3g} to {upper:.3g}"
    message = f"The shape of {shape.estimate:.3g} ({interval}) {meaning}."
    return ShapeMeaning(pattern=pattern, message=message)


def verdict_sentence(family: Family, sample: SampleSummary, p_value: float, rejected: bool) -> str:
    data = f"these {sample.failures:,} failures"
    if sample.suspensions:
        data += f" among {sample.units:,} units"
    finding = "does not fit" if rejected else "is consistent with"
    return f"The {family.title} model {finding} {data} (p = {p_value:.2g})."


def rival_sentence(name: str | None) -> str:
    if name is None:
        return "No compared family does clearly better; look for mixed failure modes or batches."
    title = FAMILIES[name].title
    return f"The {title} model fits better and passes its own test."


def power_sentence(powers: dict[str, float], low: bool) -> str:
    if low:
        return (
            "That is weak evidence: with so little data the test would pass most wrong models too."
        )
    chances = [f"a {name} {power:.0%}" for name, power in powers.items()]
    return f"The test would have caught {chances[0]} of the time, {' and '.join(chances[1:])}."
