"""One sample put to a battery of tests."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

import numpy as np

from lifegof_core.arrays import Array
from lifegof_core.data.batch import Batch
from lifegof_core.data.lifedata import LifeData
from lifegof_core.data.precision import is_coarse
from lifegof_core.data.ranks import PlottingPosition
from lifegof_core.data.reading import TOO_COARSE
from lifegof_core.errors import InputError
from lifegof_core.families.base import Estimator, Family, Member
from lifegof_core.lazy import lazy
from lifegof_core.models import Notice
from lifegof_core.simulation import costs
from lifegof_core.simulation.engine import Simulation, reference_simulation, simulate
from lifegof_core.simulation.schemes import Scheme, scheme_of
from lifegof_core.statistics.battery import Battery, fewest_failures, objection
from lifegof_core.statistics.fitted import Fitted
from lifegof_core.statistics.registry import Options


def require_maximum(data: LifeData, family: Family) -> None:
    """Refuse the samples whose likelihood can be seen, without a fit, to have no maximum."""
    if not family.estimators(data.design):
        advice = "; set `resolution` to 0 to treat them so" if data.rounded else ""
        message = f"`{family.name}` needs exact times{advice}."
        field = "resolution" if data.rounded else "failures"
        raise InputError("not_applicable", message, f"{data.pointer}/{field}")
    if found := _undetermined(data, family):
        message = f"The {family.title} likelihood has no finite maximum: {found[1]}."
        raise InputError(found[0], message, f"{data.pointer}/failures")


def _undetermined(data: LifeData, family: Family) -> tuple[str, str] | None:
    """A code and a reason, if the data leave the law undetermined."""
    last_start, first_end = data.lower.max(), data.upper.min()
    last_alive = max([last_start, *data.suspensions.ages[-1:]])
    slack = 1e-6 * data.grid.step if data.grid else 1e-13 * abs(last_alive)
    if family.free > 1 and last_alive <= first_end + slack:
        if len(data.failures) == 1:
            return "no_finite_maximum", "the only failure is the largest time"
        if data.schedule:
            return "no_variation", f"every unit may have failed at the same age, {first_end:g}"
        rounding = " by more than the rounding" if data.grid else ""
        return "no_variation", f"the failures do not vary{rounding}"
    if last_start <= data.least:
        if data.rounded and (family.free > 1 or last_alive <= data.least):
            return "no_finite_maximum", "every failure lies in the first step of the rounding"
        if last_alive <= data.least:
            return "no_finite_maximum", "no unit was ever seen working"
    if data.schedule:
        looks = np.union1d(np.append(data.lower, data.upper), data.suspensions.ages)
        if (count := np.count_nonzero(looks > data.least)) < family.free:
            return "no_finite_maximum", f"looks at {count} ages cannot fix {family.free} parameters"
    return None


def fit(
    data: LifeData, family: Family, estimator: Estimator = "mle", rule: PlottingPosition = "bernard"
) -> Fitted:
    """The fit of one sample, or a refusal."""
    fitted = Fitted(data.batch(family.working), family, estimator, rule)
    if not np.isfinite(fitted.theta).all():
        error = family.no_fit(data.pointer)
        if error.code == "no_finite_maximum" and not data.design.ranked:
            cause = (
                "failures are no more common among the older units"
                if data.schedule
                else "too few units were watched at young ages"
            )
            message = f"{error.message} The records leave the law undetermined, as when {cause}."
            error = InputError(error.code, message, f"{data.pointer}/failures")
        raise error
    return fitted


class Trial:
    """Making one checks the request; nothing is fitted or simulated until it is asked for."""

    def __init__(
        self,
        data: LifeData,
        family: Family,
        tests: Sequence[Options],
        most_failures: int | None = None,
    ):
        """With `most_failures`, replicates of a larger sample are smaller ones of its design.
        That suits only statistics whose null law has settled by then, as the default's has."""
        self.most_failures = most_failures
        self.warnings = list(data.warnings)
        grid = data.grid if data.rounded else None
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

    def other_readings(self) -> Iterator["Trial"]:
        """The same tests on each other reading of the records that they apply to."""
        for data in self.data.readings():
            with suppress(InputError):
                yield Trial(data, self.family, self.battery.tests, self.most_failures)

    def _require_failures(self) -> None:
        needed, found = fewest_failures(self.family), self.tested.distinct_failures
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
    def _replicated(self) -> LifeData:
        """The sample whose design the replicates have."""
        design, most = self.tested.design, self.most_failures
        listed = design.cells if costs.by_the_cell(design) else design.failures
        if most is None or listed <= most:
            return self.tested
        return self.tested.thinned(-(-design.failures // most))

    @lazy
    def scheme(self) -> Scheme:
        """Of samples as large as this one."""
        return scheme_of(self.tested, Member(self.family, self.fitted.theta))

    @lazy
    def _null_scheme(self) -> Scheme:
        if self._replicated is self.tested:
            return self.scheme
        return scheme_of(self._replicated, Member(self.family, self.fitted.theta))

    def draw(self, rng: np.random.Generator, rows: int) -> Batch:
        return self._null_scheme.draw(Member(self.family, self.fitted.theta), rng, rows)

    @lazy
    def replicated_battery(self) -> Battery:
        return replace(self.battery, design=self._replicated.design)

    def null(self, replicates: int, seed: int) -> Simulation:
        if self.battery.pivotal:
            return reference_simulation(self.battery, replicates, seed)
        return simulate(self.replicated_battery, self.draw, replicates, seed)

    @property
    def cost(self) -> float:
        return costs.observed(self.battery)
