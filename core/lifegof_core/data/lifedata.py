"""A checked sample: sorted, with its censoring scheme and its rounding settled."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from lifegof_core.arrays import Array, distinct
from lifegof_core.data.batch import Batch
from lifegof_core.data.design import Design
from lifegof_core.data.rounding import Grid, detect_step
from lifegof_core.data.sample import Censoring, Entry, Repeated, Sample, SampleSummary
from lifegof_core.errors import InputError
from lifegof_core.lazy import lazy
from lifegof_core.models import Notice

MOST_FAILURES = 10**7  # each one takes an array entry

TOO_COARSE = Notice(
    code="rounding_too_coarse",
    message="Over 40% of the units were suspended within the first step of the rounding, which "
    "also holds failures. That biases the fit and rules out a test; record finer times.",
)


@dataclass(frozen=True)
class LifeData:
    failures: Array  # as recorded, ascending, one entry a unit
    suspended_at: Array  # distinct, ascending
    suspended: Array
    censoring: Censoring
    grid: Grid | None
    least: float  # the lower end of the family's support
    idle: int = 0  # units suspended at or below `least`, which tell nothing
    warnings: tuple[Notice, ...] = ()
    pointer: str = "/sample"

    @lazy
    def design(self) -> Design:
        cells = distinct(self.failures) if self.grid else 0
        units = len(self.failures) + int(self.suspended.sum())
        return Design(self.censoring, units, len(self.failures), len(self.suspended), cells)

    def summary(self) -> SampleSummary:
        units = self.design.units + self.idle
        return SampleSummary(
            units=units,
            failures=len(self.failures),
            suspensions=units - len(self.failures),
            censoring=self.censoring,
            resolution=self.grid.step if self.grid else 0.0,
            rounding=self.grid.rounding if self.grid else "nearest",
        )

    def batch(self, working: Callable[[Array], Array]) -> Batch:
        if self.design.ordered:
            return Batch.first(working(self.failures[None]), self.design.units)
        suspensions = working(self.suspended_at[None]), self.suspended[None]
        if self.grid is None:
            y = working(self.failures[None])
            return Batch(self.design.units, y, *suspensions, np.ones_like(y))
        values, counts = np.unique(self.failures, return_counts=True)
        lower, upper = self.grid.interval(values[None], self.least)
        middle, edges = working((lower + upper) / 2), (working(lower), working(upper))
        return Batch(self.design.units, middle, *suspensions, counts[None] * 1.0, *edges)

    def as_exact(self) -> "LifeData":
        """The same sample with each failure at the middle of its cell."""
        if self.grid is None:
            return self
        middles = np.add(*self.grid.interval(self.failures, self.least)) / 2
        ends = self.suspended_at
        if self.censoring == "type_ii":
            ends = middles[-1:]
        elif self.censoring == "type_i":
            ends = np.maximum(ends, middles[-1])
        return replace(self, failures=middles, suspended_at=ends, grid=None)

    def for_testing(self) -> "LifeData":
        """A rounded sample in the form that a test can trust.

        Observation ended at an unknown point of the last cell, so the units that reached that
        cell count as survivors of the one before. Suspension times on the grid were rounded
        too, so they are spread over their cells.
        """
        grid = self.grid
        if grid is None:
            return self
        failures, ends, counts = grid.snap(self.failures), self.suspended_at, self.suspended
        if self.censoring == "none":
            return replace(self, failures=failures)
        last = grid.snap(ends[-1:])
        stop = grid.interval(last, self.least)[0]
        if self.censoring == "multiple" and grid.rounding != "up" and grid.holds(ends):
            if self.idle and self.least == 0 and grid.holds(np.zeros(1)):  # rounded to zero
                ends, counts = np.append(0.0, ends), np.append(self.idle, counts)
            ends, counts = grid.spread(ends, counts, self.least)
        if self.censoring != "multiple" or failures[-1] < last[0] + grid.step / 2:
            kept, earlier = failures < last[0] - grid.step / 2, ends < stop
            survivors = counts[~earlier].sum() + np.count_nonzero(~kept)
            ends, counts = np.append(ends[earlier], stop), np.append(counts[earlier], survivors)
            failures = failures[kept]
        censoring: Censoring = "multiple" if self.censoring == "multiple" else "type_i"
        return replace(
            self, failures=failures, suspended_at=ends, suspended=counts, censoring=censoring
        )


def _unpack(entries: list[Entry]) -> tuple[Array, Array]:
    if Repeated not in map(type, entries):
        return np.array(entries, dtype=float), np.ones(len(entries), dtype=np.int64)
    times = [entry.time if isinstance(entry, Repeated) else entry for entry in entries]
    counts = [entry.count if isinstance(entry, Repeated) else 1 for entry in entries]
    return np.array(times, dtype=float), np.array(counts, dtype=np.int64)


def check(sample: Sample, least: float, pointer: str = "/sample") -> LifeData:
    """Check a sample for a family whose support starts at `least`."""
    times, counts = _unpack(sample.failures)
    if counts.sum() > MOST_FAILURES:
        message = f"The counts add up to more than {MOST_FAILURES:,} failures."
        raise InputError("too_many_rows", message, f"{pointer}/failures")
    return from_arrays(sample, times, counts, *_unpack(sample.suspensions), least, pointer)


def from_arrays(
    options: Sample,
    times: Array,
    counts: Array,
    ends: Array,
    survivors: Array,
    least: float,
    pointer: str = "/sample",
) -> LifeData:
    """As `check`, for times that are arrays already; only the options are read from the sample."""
    if least >= 0:
        _refuse_first(times < 0, times, f"{pointer}/failures", least)
        _refuse_first(ends < 0, ends, f"{pointer}/suspensions", least)
    if not len(times):
        raise InputError(
            "no_failures",
            "The sample has no failures, so there is nothing to fit or test yet.",
            f"{pointer}/failures",
        )
    failures = np.sort(np.repeat(times, counts))
    grid, warnings = _grid(failures, options)
    reach = grid.interval(times, least)[1] - 1e-9 * grid.step if grid else times
    _refuse_first(reach <= least, times, f"{pointer}/failures", least)

    suspended_at = suspended = np.empty(0)
    idle = 0
    if len(ends):
        started = ends > least
        suspended_at, group = np.unique(ends[started], return_inverse=True)
        suspended = np.bincount(group, survivors[started], len(suspended_at)).astype(float)
        if idle := int(survivors[~started].sum()):
            message = f"{idle} suspended units have not passed time {least:g} and add nothing."
            warnings.append(Notice(code="uninformative_suspensions", message=message))
    if grid and (first := grid.interval(failures[:1], least))[0] <= least:
        # The interval likelihood assumes that a unit was watched through its failure's cell.
        early = survivors[ends < first[1]].sum()
        if early > 0.4 * (len(failures) + survivors.sum()):
            warnings.append(TOO_COARSE)
    censoring = _censoring(options, failures[-1], suspended_at, grid, pointer)
    return LifeData(
        failures, suspended_at, suspended, censoring, grid, least, idle, tuple(warnings), pointer
    )


def _refuse_first(bad: Array, times: Array, pointer: str, least: float) -> None:
    if not bad.any():
        return
    index = int(np.argmax(bad))
    time = times[index]
    if time < 0:
        code, message = "negative_time", f"The time {time:g} is negative; an age cannot be."
    elif time == 0 and least == 0:
        code, message = (
            "zero_time",
            "A failure at time zero has no place in this family. Leave out dead-on-arrival "
            "units and report them apart; if the time was rounded to zero, set `resolution`.",
        )
    else:
        code = "outside_support"
        message = f"The failure at {time:g} is not above {least:g}, where this family starts."
    raise InputError(code, message, f"{pointer}/{index}")


def _grid(failures: Array, options: Sample) -> tuple[Grid | None, list[Notice]]:
    step, warnings = options.resolution, []
    if step is None:
        step = detect_step(failures)
        tied = np.count_nonzero(failures[1:] == failures[:-1])
        if step:
            message = (
                f"Ties show that the times were recorded in steps of {step:g}, so each failure "
                "counts as an interval. Set `resolution` to 0 if the times are exact."
            )
            warnings.append(Notice(code="rounding_detected", message=message))
        elif tied > max(3, len(failures) / 5):
            message = (
                f"{tied} of the {len(failures)} failures repeat an earlier time, and all are "
                "taken as exact. If they were rounded, set `resolution`: ties can make a good "
                "model look bad."
            )
            warnings.append(Notice(code="ties", message=message))
    # Cells this narrow would lose their width to floating-point error.
    if step <= 1e-9 * max(abs(failures[0]), abs(failures[-1])):
        return None, warnings
    grid = Grid.through(failures, step, options.rounding)
    if not grid.holds(failures):
        message = f"Some times are not on a grid of step {step:g}; tests round them to it."
        warnings.append(Notice(code="off_grid", message=message))
    return grid, warnings


def _censoring(
    options: Sample, last: float, ends: Array, grid: Grid | None, pointer: str
) -> Censoring:
    if not len(ends):
        return "none"
    # Rounding can carry the last failure past the end of the study.
    earliest = grid.interval(np.array(last), -np.inf)[0] if grid else last
    possible: list[Censoring] = ["multiple"]
    if len(ends) == 1 and ends[0] >= earliest:
        possible.insert(0, "type_i")
        if ends[0] == last:
            possible.insert(0, "type_ii")
    if options.censoring == "auto":
        return possible[0]
    if options.censoring in possible:
        return options.censoring
    needs = {
        "none": "no suspensions",
        "type_ii": "every suspension at the time of the last failure",
        "type_i": "every suspension at one time, not before the last failure",
    }[options.censoring]
    raise InputError(
        "censoring_mismatch",
        f"Censoring `{options.censoring}` needs {needs}; this sample is `{possible[0]}`.",
        f"{pointer}/censoring",
    )
