"""One sample put to a battery of tests."""

from collections.abc import Sequence

import numpy as np

from lifegof_core.arrays import Array, distinct
from lifegof_core.data.batch import Batch
from lifegof_core.data.lifedata import TOO_COARSE, LifeData
from lifegof_core.data.ranks import PlottingPosition
from lifegof_core.data.rounding import is_coarse
from lifegof_core.errors import InputError
from lifegof_core.families.base import Estimator, Family
from lifegof_core.lazy import lazy
from lifegof_core.models import Notice
from lifegof_core.simulation.engine import Simulation, reference_simulation, simulate
from lifegof_core.simulation.schemes import Member, Scheme, scheme_of
from lifegof_core.statistics.battery import Battery, fewest_failures, objection
from lifegof_core.statistics.fitted import Fitted
from lifegof_core.statistics.registry import Options


def require_maximum(data: LifeData, family: Family) -> None:
    """Refuse the samples whose likelihood can be seen, without a fit, to have no maximum."""
    if not family.estimators(data.design):
        message = f"`{family.name}` needs exact times; set `resolution` to 0 to treat them so."
        raise InputError("not_applicable", message, f"{data.pointer}/resolution")
    ends = data.failures[[0, -1]]
    lower, upper = data.grid.interval(ends, data.least) if data.grid else (ends, ends)
    latest = max([lower[1], *data.suspended_at[-1:]])
    slack = 1e-6 * data.grid.step if data.grid else 1e-13 * abs(latest)
    reason, code = "", "no_finite_maximum"
    if family.free > 1 and latest <= upper[0] + slack:
        if len(data.failures) == 1:
            reason = "the only failure is the largest time"
        else:
            code = "no_variation"
            reason = "the failures do not vary" + (
                " by more than the rounding" if data.grid else ""
            )
    elif lower[1] <= data.least and (family.free > 1 or latest <= data.least):
        reason = "every failure lies in the first step of the rounding"
    if reason:
        message = f"The {family.title} likelihood has no finite maximum: {reason}."
        raise InputError(code, message, f"{data.pointer}/failures")


def fit(
    data: LifeData, family: Family, estimator: Estimator = "mle", rule: PlottingPosition = "bernard"
) -> Fitted:
    """The fit of one sample, or a refusal."""
    fitted = Fitted(data.batch(family.working), family, estimator, rule)
    if not np.isfinite(fitted.theta).all():
        raise family.no_fit(data.pointer)
    return fitted


class Trial:
    """Making one checks the request; nothing is fitted or simulated until it is asked for."""

    def __init__(self, data: LifeData, family: Family, tests: Sequence[Options]):
        self.warnings = list(data.warnings)
        grid = data.grid
        unsuited = grid and any(objection(test, family, data.design) for test in tests)
        if grid and unsuited and not is_coarse(data.failures, grid.step):
            message = "The rounding is too fine to matter, so the times were taken as exact."
            self.warnings.append(Notice(code="rounding_ignored", message=message))
            data = data.as_exact()
        require_maximum(data, family)
        self.data, self.family, self.tested = data, family, data.for_testing()
        self._require_failures()
        if TOO_COARSE in data.warnings:
            raise InputError(TOO_COARSE.code, TOO_COARSE.message, f"{data.pointer}/resolution")
        self.battery = Battery.of(tests, family, self.tested.design)

    def _require_failures(self) -> None:
        needed, found = fewest_failures(self.family), distinct(self.tested.failures)
        if found < needed:
            dropped = len(self.tested.failures) < len(self.data.failures)
            message = (
                f"A test of `{self.family.name}` needs at least {needed} distinct failure times; "
                f"this sample has {found}"
                + (" before its last, unfinished step." if dropped else ".")
            )
            raise InputError("too_few_failures", message, f"{self.data.pointer}/failures")

    @lazy
    def fitted(self) -> Fitted:
        """The MLE of the part of the sample that is tested; replicates are drawn from it."""
        return fit(self.tested, self.family)

    @lazy
    def whole_fit(self) -> Fitted:
        return self.fitted if self.tested is self.data else fit(self.data, self.family)

    @lazy
    def fits(self) -> list[Fitted]:
        return self.battery.fits(self.fitted.batch, self.fitted)

    @lazy
    def observed(self) -> Array:
        """The battery's values, as one row."""
        values = self.battery.values(self.fits)
        for options, value in zip(self.battery.statistics, values[0], strict=True):
            if not np.isfinite(value):
                tied = np.any(np.diff(self.tested.failures) == 0)
                cause = "tied times; set `resolution`, or" if tied else "extreme values;"
                message = (
                    f"`{options.name}` is not finite on this sample's {cause} use another test."
                )
                raise InputError("undefined_statistic", message, self.data.pointer)
        return values

    @lazy
    def scheme(self) -> Scheme:
        return scheme_of(self.tested, self.family)

    def draw(self, rng: np.random.Generator, rows: int) -> Batch:
        return self.scheme.draw(Member(self.family, self.fitted.theta), rng, rows)

    def null(self, replicates: int, seed: int) -> Simulation:
        if self.battery.pivotal:
            return reference_simulation(self.battery, replicates, seed)
        return simulate(self.battery, self.draw, replicates, seed)

    @property
    def cost(self) -> float:
        """Seconds for the observed sample, which is mostly the interpreter's time."""
        design = self.tested.design
        once = (
            self.family.fit_cost(design, "mle")
            + self.battery.cost
            + (1200 if design.ordered else 500) * design.width
        )
        return (3e-4 if self.battery.pivotal else 3e-3) + once * 1e-9

    def cost_with(self, replicates: int) -> float:
        sorting = 2e-7 * replicates * len(self.battery.statistics)
        return self.cost + self.null(replicates, 0).cost + sorting
