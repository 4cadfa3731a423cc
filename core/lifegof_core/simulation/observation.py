"""The samples of a study: lifetimes from an alternative, censored and recorded as planned."""

from dataclasses import dataclass

import numpy as np

from lifegof_core.arrays import Array
from lifegof_core.cache import cached
from lifegof_core.data.batch import Batch
from lifegof_core.data.design import Design
from lifegof_core.data.lifedata import LifeData, from_arrays
from lifegof_core.data.rounding import Grid
from lifegof_core.data.sample import Censoring, Sample
from lifegof_core.families.base import Family
from lifegof_core.lazy import lazy
from lifegof_core.simulation.alternatives import Alternative
from lifegof_core.simulation.engine import generator


@dataclass(frozen=True)
class Observation:
    units: int
    failures: int  # exactly so many if complete or type II; else on average
    censoring: Censoring
    resolution: float = 0.0
    resolution_known: bool = True  # if not, the test has to detect it

    @lazy
    def design(self) -> Design:
        """That of a typical sample."""
        survivors = self.units - self.failures
        times = survivors if self.censoring == "multiple" else min(survivors, 1)
        cells = min(self.failures, 30) if self.resolution else 0
        return Design(self.censoring, self.units, self.failures, times, cells)

    def lifetimes(self, law: Alternative, rng: np.random.Generator, rows: int) -> Array:
        return np.sort(law.draw(rng, (rows, self.units)), axis=-1)

    def batch(self, lifetimes: Array, family: Family) -> Batch:
        """For ordered designs."""
        return Batch.first(family.working(lifetimes[:, : self.failures]), self.units)

    def sample(
        self, lifetimes: Array, law: Alternative, family: Family, rng: np.random.Generator
    ) -> LifeData:
        """One row of lifetimes as a client would send it, for any design."""
        if self.censoring in ("none", "type_ii"):
            ends = np.full(self.units, lifetimes[self.failures - 1])
        else:
            start, stop = _censoring_range(law, self.censoring, self.failures / self.units)
            ends = start + (stop - start) * rng.random(self.units)
        failed = lifetimes <= ends
        times, ends = lifetimes[failed], ends[~failed]
        if self.resolution:
            grid = Grid(self.resolution, 0.0, "nearest")
            times, ends = (
                grid.record(times),
                ends if self.censoring == "type_i" else grid.record(ends),
            )
        options = Sample(failures=[], resolution=self.resolution if self.resolution_known else None)
        ones = np.ones(self.units, dtype=np.int64)
        return from_arrays(
            options, times, ones[: len(times)], ends, ones[: len(ends)], family.least
        )


@cached
def _censoring_range(law: Alternative, censoring: Censoring, share: float) -> tuple[float, float]:
    """Censoring times are uniform on this range, so that this share of the units fails.

    For multiple censoring that is a fleet which was installed at a steady rate.
    """
    pilot = np.sort(law.draw(generator(0), (100_000,)))
    stop = float(pilot[int(share * (len(pilot) - 1))])
    if censoring == "type_i":
        return stop, stop
    start = law.least if np.isfinite(law.least) else float(pilot[100])
    low, high = np.log(stop - start), np.log(stop - start) + 50
    for _ in range(30):
        middle = (low + high) / 2
        failing = np.clip(1 - (pilot - start) / np.exp(middle), 0, 1).mean()
        low, high = (middle, high) if failing < share else (low, middle)
    return start, start + float(np.exp(high))
