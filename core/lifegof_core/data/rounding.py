"""The grid that rounded times lie on, and its detection from ties."""

from dataclasses import dataclass

import numpy as np
from scipy.interpolate import PchipInterpolator

from lifegof_core.arrays import Array
from lifegof_core.data.sample import Rounding

# How far a cell reaches below its recorded value, in steps.
REACH: dict[Rounding, float] = {"nearest": 0.5, "down": 0.0, "up": 1.0}

# Rounding adds about m p^2 / 12 to the Cramer-von Mises statistic, p being a cell's share of
# the m failures. At this value of m p^2, a 5% test that ignores it rejects under 6%.
_CROWDING = 0.035
_OFF_GRID = 0.02


@dataclass(frozen=True)
class Grid:
    """Cell k is recorded as `anchor + k * step`."""

    step: float
    anchor: float
    rounding: Rounding

    @classmethod
    def through(cls, values: Array, step: float, rounding: Rounding) -> "Grid":
        """The grid that holds all the values, or else the multiples of the step."""
        own = cls(step, float(values[0] % step), rounding)
        return own if own.holds(values) else cls(step, 0.0, rounding)

    def holds(self, values: Array) -> bool:
        steps = (values - self.anchor) / self.step
        return bool(np.all((np.abs(steps - np.rint(steps)) <= _OFF_GRID) & (np.abs(steps) < 2e9)))

    def record(self, times: Array) -> Array:
        """The values written down for these times. A recorded value maps to itself."""
        steps = (times - self.anchor) / self.step
        if self.rounding == "up":
            cell = np.ceil(steps - 1e-9)
        else:
            cell = np.floor(steps + (REACH[self.rounding] + 1e-9))
        return self.anchor + cell * self.step

    def snap(self, values: Array) -> Array:
        """Like `record`, but forgiving the last digit of values that are nearly on the grid."""
        nearest = Grid(self.step, self.anchor, "nearest").record(values)
        return np.where(
            np.abs(nearest - values) <= _OFF_GRID * self.step, nearest, self.record(values)
        )

    def interval(self, values: Array, least: float) -> tuple[Array, Array]:
        lower = values - REACH[self.rounding] * self.step
        return np.where(lower < least + 1e-9 * self.step, least, lower), lower + self.step

    def spread(self, values: Array, counts: Array, least: float) -> tuple[Array, Array]:
        """Share each cell's count among five times inside it, following the trend around it."""
        values, cell = np.unique(self.snap(values), return_inverse=True)
        lower, upper = self.interval(values, least)
        reached = np.cumsum(np.bincount(cell, counts))
        # Neighbouring cells share an edge; a gap between cells adds a flat piece.
        apart = np.append(True, np.diff(values) > 1.5 * self.step)
        knots = np.append(upper, lower[apart])
        heights = np.append(reached, np.append(0, reached[:-1])[apart])
        order = np.argsort(knots)
        edges = np.linspace(lower, upper, 6, axis=-1)
        shares = np.diff(
            np.rint(PchipInterpolator(knots[order] / self.step, heights[order])(edges / self.step))
        )
        times = (edges[:, 1:] + edges[:, :-1]) / 2
        if lower[0] == least and len(values) > 2 and not apart[1]:
            # From age zero the counts follow a power law, whose spike no cubic can match.
            hazards = -np.log1p(-reached[:2] / reached[-1])
            power = np.log(hazards[1] / hazards[0]) / np.log(
                (upper[1] - least) / (upper[0] - least)
            )
            within = -np.log1p(-np.arange(0.1, 1, 0.2) * reached[0] / reached[-1]) / hazards[0]
            times[0] = least + (upper[0] - least) * within ** (1 / np.clip(power, 0.3, 3))
            shares[0] = np.diff(np.rint(np.linspace(0, reached[0], 6)))
        return times[shares > 0], shares[shares > 0]


def detect_step(failures: Array) -> float:
    """The step of a grid that ties reveal and that is coarse enough to matter; else 0."""
    gaps = np.diff(failures)
    # Zeros alone show no grid: they may be units that were dead on arrival.
    if not np.any((gaps == 0) & (failures[1:] != 0)):
        return 0.0
    values = np.unique(failures)
    if len(values) < 3:
        values = np.union1d(values, 0.0)
        if len(values) < 3:
            return 0.0
    gaps, offsets = np.diff(values), values - values[0]
    # A few values lie near some grid by chance, so they must lie on it exactly.
    tolerance = _OFF_GRID if len(values) >= 8 else 1e-6
    for divisor in range(1, 13):
        cells = np.cumsum(np.rint(gaps / gaps.min() * divisor))
        step = float(f"{offsets[-1] / cells[-1]:.10g}")
        if np.all(np.abs(offsets[1:] / step - cells) <= tolerance):
            return step if is_coarse(failures, step) else 0.0
    return 0.0


def is_coarse(failures: Array, step: float) -> bool:
    """Whether treating these ascending, rounded failures as exact would distort a test."""
    half = len(failures) // 2
    if half == 0:
        return False
    shares = 0.5 * step / np.maximum(failures[half:] - failures[:-half], step)
    if len(failures) * np.mean(shares**2) > _CROWDING:
        return True
    # The first cells are wide on the log scale, however fine the grid.
    early = np.count_nonzero((failures > 0) & (failures <= 3.01 * step))
    return bool(early >= (1 if failures[0] == 0 else 3))
