"""Drawing replicates that were observed the way the sample was: censored and rounded alike."""

from abc import ABC, abstractmethod
from dataclasses import dataclass, replace
from itertools import pairwise
from typing import Protocol

import numpy as np

from lifegof_core.arrays import Array, shifted
from lifegof_core.data.batch import Batch
from lifegof_core.data.design import Design
from lifegof_core.data.lifedata import LifeData
from lifegof_core.data.rounding import Grid
from lifegof_core.families.base import Family
from lifegof_core.statistics.fitted import probability

_GUIDE = 4096


class Law(Protocol):
    """A law of lifetimes on the working scale of the family under test."""

    def hazard(self, y: Array) -> Array: ...

    def inverse_hazard(self, hazard: Array) -> Array: ...


@dataclass(frozen=True)
class Member:
    """One member of a family, or one for each row."""

    family: Family
    theta: Array

    def hazard(self, y: Array) -> Array:
        return self.family.hazard(y, self.theta)

    def inverse_hazard(self, hazard: Array) -> Array:
        return self.family.inverse_hazard(hazard, self.theta)


def exponentials(rng: np.random.Generator, shape: tuple[int, int]) -> Array:
    """By inversion, which vectorises and so beats numpy's own sampler."""
    draws = rng.random(shape)
    draws += 2.0**-54  # never zero
    np.log(draws, out=draws)
    return np.negative(draws, out=draws)


class Scheme(ABC):
    @abstractmethod
    def draw(self, law: Law, rng: np.random.Generator, rows: int) -> Batch: ...


@dataclass(frozen=True)
class FirstFailures(Scheme):
    """Complete and type-II samples."""

    failures: int
    units: int

    def draw(self, law: Law, rng: np.random.Generator, rows: int) -> Batch:
        # Renyi's representation: sorted without a sort, and the survivors cost nothing.
        gaps = 1 / np.arange(self.units, self.units - self.failures, -1)
        if rows < 4 * self.failures:
            hazard = np.cumsum(exponentials(rng, (rows, self.failures)) * gaps, axis=-1)
        else:
            # Short samples lie in memory rank by rank. Every later operation then runs along
            # the replicates, in loops long enough to vectorise.
            by_rank = exponentials(rng, (self.failures, rows))
            by_rank *= gaps[:, None]
            for earlier, later in pairwise(by_rank):
                later += earlier
            hazard = by_rank.T
        return Batch.first(law.inverse_hazard(hazard), self.units)


class FieldScheme(Scheme):
    """Type-I and multiple censoring, and rounding: a conditional bootstrap.

    A suspended unit keeps its own censoring time. A failed unit draws one from the reverse
    Kaplan-Meier estimate, given that it is no earlier than the failure.
    """

    def __init__(self, data: LifeData, family: Family):
        self.family, self.grid, self.units = family, data.grid, data.design.units
        self.ends = family.working(data.suspended_at[None])
        self.survivors = data.suspended.astype(np.int64)
        times = _spread_over_cells(data)
        failed = np.searchsorted(times, data.suspended_at, side="right")
        at_risk = self.units - failed - (np.cumsum(data.suspended) - data.suspended)
        # Ascending: minus the chance of staying under observation past each suspension time.
        self.staying = -np.cumprod(1 - data.suspended / at_risk)
        self.reached = np.append(-1.0, self.staying)[np.searchsorted(data.suspended_at, times)]
        # A guide table answers most searches of `staying`; -1 marks bins that hold a boundary.
        bins = np.searchsorted(self.staying, np.linspace(0, -1, _GUIDE + 2) * (1 + 1 / _GUIDE))
        self.guide = np.where(bins[:-1] == bins[1:], bins[:-1], -1)

    def share_failing(self, law: Law) -> float:
        masses = np.diff(self.staying, prepend=-1, append=0)
        return float(masses @ np.append(probability(law.hazard(self.ends)), 1))

    def _censoring_groups(self, rng: np.random.Generator, rows: int) -> Array:
        """For each unit that failed, the index of a suspension time."""
        levels = rng.random((rows, len(self.reached)))
        levels *= self.reached
        group = self.guide.take((levels * -_GUIDE).astype(np.intp))
        unsure = np.flatnonzero(group < 0)
        group.put(unsure, np.searchsorted(self.staying, levels.take(unsure)))
        return group

    def draw(self, law: Law, rng: np.random.Generator, rows: int) -> Batch:
        count = self.ends.shape[1]
        limits = np.append(law.hazard(self.ends), np.inf)  # the last group is never censored
        group = self._censoring_groups(rng, rows)
        hazard = exponentials(rng, group.shape)
        survivors = np.flatnonzero(hazard > limits.take(group))
        hazard.put(survivors, np.inf)
        places = group.take(survivors) + survivors // group.shape[1] * count
        suspended = np.bincount(places, minlength=rows * count).reshape(rows, count)

        # Suspended units are handled by the group: only those that now fail get a time.
        chance, several = probability(limits[:-1]), self.survivors > 1
        fail = (rng.random((rows, count)) < chance).astype(np.int64)
        fail[:, several] = rng.binomial(
            self.survivors[several], chance[several], (rows, several.sum())
        )
        # A law far from the sample could fail millions of survivors: count that replicate as lost.
        runaway = fail.sum(axis=-1) > 5 * group.shape[1] + 200
        fail[runaway] = 0
        suspended += self.survivors - fail
        each = np.repeat(np.tile(chance, rows), fail.ravel())
        extra = _ragged(-np.log1p(-each * (1 - rng.random(len(each)))), fail.sum(axis=-1), np.inf)

        hazard = np.concatenate([hazard, extra], axis=-1)
        hazard.sort(axis=-1)
        failures = self.units - suspended.sum(axis=-1)
        hazard = hazard[:, : max(failures.max(), 1)]
        weight = np.isfinite(hazard) & ~runaway[:, None]
        last = np.where(failures > 0, hazard[np.arange(rows), failures - 1], 1.0)
        y = law.inverse_hazard(np.minimum(hazard, last[:, None]))
        batch = Batch(self.units, y, self.ends, suspended.astype(float), weight.astype(float))
        return batch if self.grid is None else self._rounded(batch, self.grid)

    def _rounded(self, batch: Batch, grid: Grid) -> Batch:
        """Collapse each row into its occupied cells."""
        family = self.family
        # A time that underflowed to the start of the support belongs in the first cell.
        recorded = grid.record(np.maximum(family.times(batch.y), family.least + 1e-6 * grid.step))
        opens = recorded != shifted(recorded, np.nan)
        starts, cells = np.flatnonzero(opens), opens.sum(axis=-1)
        counts = _ragged(np.add.reduceat(batch.counts.ravel(), starts), cells, 0.0)
        values = np.minimum(_ragged(recorded.take(starts), cells, np.inf), recorded[:, -1:])
        lower, upper = grid.interval(values, family.least)
        y, lower, upper = map(family.working, ((lower + upper) / 2, lower, upper))
        return replace(batch, y=y, weight=counts, lower=lower, upper=upper)


def _ragged(values: Array, lengths: Array, padding: float) -> Array:
    """Lay consecutive runs of values out as rows."""
    filled = np.arange(lengths.max()) < lengths[:, None]
    table = np.full(filled.shape, padding)
    table[filled] = values
    return table


def _spread_over_cells(data: LifeData) -> Array:
    """Failure times, with rounded ones spaced evenly over their cells.

    A suspension inside a cell then comes after some of its failures and before others.
    """
    if data.grid is None:
        return data.failures
    first, stop = (
        np.searchsorted(data.failures, data.failures, side) for side in ("left", "right")
    )
    lower, upper = data.grid.interval(data.failures, data.least)
    return lower + (upper - lower) * (np.arange(len(lower)) - first + 0.5) / (stop - first)


def scheme_of(data: LifeData, family: Family) -> Scheme:
    design = data.design
    return (
        FirstFailures(design.failures, design.units)
        if design.ordered
        else FieldScheme(data, family)
    )


def draw_cost(family: Family, design: Design) -> float:
    """Nanoseconds for one sample."""
    if design.ordered:
        return 30 + design.failures * (7 + family.inverse_cost)
    each = 40 + family.inverse_cost + (15 if design.rounded else 0)
    return 300 + design.failures * each + design.suspension_times * 50
