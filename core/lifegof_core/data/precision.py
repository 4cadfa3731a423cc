"""What ties reveal about the precision of the records: steps, heaps and significant digits."""

from dataclasses import replace
from itertools import product

import numpy as np
from scipy import special

from lifegof_core.arrays import Array
from lifegof_core.data.rounding import OFF_GRID, Grid

# Rounding adds about m p^2 / 12 to the Cramer-von Mises statistic, p being a cell's share of
# the m failures. At this value of m p^2, a 5% test that ignores it rejects under 6%.
_CROWDING = 0.035
_CHANCE = 1e-3  # a pattern counts if luck would give it less often than this
_WOBBLE = 0.12  # steps; ages in days between the first days of months stray by up to 0.08
_PLAIN = 0.3  # the share of the failures on a coarser grid, from which fits use it too
_HEAPS = 12  # the most common values, whose distances are the candidates for a coarser step


def detect(failures: Array) -> Grid | None:
    """The coarsest grid that ascending failures plainly show, if it is coarse enough to matter."""
    # Zeros alone show no grid: they may be units that were dead on arrival.
    if not np.any((np.diff(failures) == 0) & (failures[1:] != 0)):
        return None
    values = np.unique(failures)
    step = _regular_step(values)
    for grid in reversed(_coarser(failures, step or _last_digit(values))):
        share = grid.holds(failures).mean()
        if share >= _PLAIN and (failures[0] == 0 or _crowded(failures, share * grid.step)):
            return grid
    return Grid.through(failures, step) if step and is_coarse(failures, step) else None


def suspected(failures: Array, grid: Grid | None) -> list[Grid]:
    """Grids coarser than the one in use, to which the ties might be owed."""
    values = np.unique(failures)
    if len(values) == len(failures):
        return []
    base = grid.step if grid else _regular_step(values) or _last_digit(values)
    found = _coarser(failures, base) if grid is None or grid.marks is None else []
    heaps = found[-1] if found and is_coarse(failures, found[-1].step) else None
    return [each for each in (heaps, _around_ties(failures, heaps or grid)) if each]


def is_coarse(failures: Array, step: float) -> bool:
    """Whether treating these ascending, rounded failures as exact would distort a test."""
    if len(failures) < 2:
        return False
    # The first cells are wide on the log scale, however fine the grid.
    early = np.count_nonzero((failures > 0) & (failures <= 3.01 * step))
    return _crowded(failures, step) or bool(early >= (1 if failures[0] == 0 else 3))


def _crowded(failures: Array, step: float) -> bool:
    half = len(failures) // 2
    shares = 0.5 * step / np.maximum(failures[half:] - failures[:-half], step)
    return bool(len(failures) * np.mean(shares**2) > _CROWDING)


def _coarser(failures: Array, base: float) -> list[Grid]:
    """Ever coarser grids than the step `base` that hold many of the failures, or nearly do."""
    values, counts = np.unique(failures, return_counts=True)
    if len(values) < 3:
        return []
    if digits := _significant_digits(values, counts, base):
        return [digits]
    # A stray value can spoil the pattern of them all, but it is seldom tied.
    grid, whole = (_near_regular(each, base) for each in (values[counts > 1], values))
    if whole and not (grid and (grid.slack == OFF_GRID or grid.step > 1.2 * whole.step)):
        grid = whole
    grids = [grid] if grid else []
    # Heaps can lie on heaps: hundreds among units, and thousands among those.
    while heaped := _heaped(_snapped(values, grid), counts, grid.step if grid else base):
        slack = grid.slack * grid.step / heaped.step if grid else 0
        grids.append(grid := replace(heaped, slack=max(OFF_GRID, slack)))
    return grids


def _around_ties(failures: Array, grid: Grid | None) -> Grid | None:
    """Cells wide enough to absorb the ties that `grid` leaves unexplained, if there are any."""
    values, counts = np.unique(_snapped(failures, grid), return_counts=True)
    excess = counts - 1.0
    if grid:
        beside = _beside(np.rint(grid.position(values)), counts).max(axis=0)
        excess = np.where(counts > beside + 4 * np.sqrt(beside + 1), counts - beside, 0)
        excess[0] = 0  # a falling failure rate fills the first cell
    if len(values) < 3 or np.sum(excess**3) <= _CROWDING * len(failures) ** 2:
        return None
    if grid is None and len(failures) >= 2 * len(values):  # as at inspections on uneven dates
        return Grid.uneven(np.union1d(values, min(0, values[0])), float(np.median(np.diff(values))))
    # Such a step would hold about twice the largest heap.
    low, high = np.quantile(np.repeat(values, counts - excess.astype(int)), [0.25, 0.75])
    step = max(4 * (high - low) * excess.max() / len(failures), 3 * grid.step if grid else 0)
    if grid:  # an odd number of the finer cells, so that none is cut
        step = grid.step * (step / grid.step // 2 * 2 + 1)
    return Grid(step, float(values[excess.argmax()] % step), "nearest") if step > 0 else None


def _snapped(values: Array, grid: Grid | None) -> Array:
    return grid.age(np.rint(grid.position(values))) if grid else values


def _regular_step(values: Array) -> float:
    """The step of a grid that holds all these distinct values; else 0."""
    if len(values) < 3:
        values = np.union1d(values, 0.0)
        if len(values) < 3:
            return 0.0
    gaps, offsets = np.diff(values), values - values[0]
    # A few values lie near some grid by chance, so they must lie on it exactly.
    tolerance = OFF_GRID if len(values) >= 8 else 1e-6
    for divisor in range(1, 13):
        cells = np.cumsum(np.rint(gaps / gaps.min() * divisor))
        step = float(f"{offsets[-1] / cells[-1]:.10g}")
        if np.all(np.abs(offsets[1:] / step - cells) <= tolerance):
            return step
    return 0.0


def _multiples(values: Array, step: Array) -> Array:
    return np.abs(values / step - np.rint(values / step)) < 1e-6


def _last_digit(values: Array) -> float:
    """The worth of the last decimal place in use, of the first nine."""
    top = np.floor(np.log10(np.abs(values).max()))
    places = 10 ** (top - np.arange(9))
    return float(next((p for p in places if _multiples(values, p).all()), places[-1]))


def _significant_digits(values: Array, counts: Array, base: float) -> Grid | None:
    """The numbers of so many digits, if larger values were plainly recorded more coarsely."""
    if values[0] <= 0 or values[-1] > 1e9 * values[0]:
        return None
    decades = np.floor(np.log10(values) + 1e-12)
    for digits in 1, 2, 3:
        places = 10 ** (decades + 1 - digits)
        if _multiples(values, places).all():
            by_luck = np.exp(counts @ np.log(np.minimum(base / places, 1)))
            if by_luck > _CHANCE or places[0] == places[-1]:
                return None
            powers = 10 ** np.arange(decades[0] - 1 - digits, decades[-1] + 3 - digits)
            marks = np.outer(powers, np.arange(10 ** (digits - 1), 10**digits)).ravel()
            # The step that is reported: the coarsest that a quarter of the failures have.
            step = np.repeat(places, counts)[3 * counts.sum() // 4]
            return Grid.uneven(np.append(0, marks), float(step))
    return None


def _near_regular(values: Array, base: float) -> Grid | None:
    """A grid that the values miss by a little, as months do when written in days or years."""
    if len(values) < 5:
        return None
    gaps = np.diff(values)
    ordered = np.sort(gaps)
    # Gaps within a cluster are under a fifth of a step, and the others over four fifths.
    jumps = np.flatnonzero(ordered[1:] >= 3 * ordered[:-1]) + 1
    for smallest in ordered[np.append(0, jumps)][::-1][:8]:
        step = gaps[(gaps >= smallest) & (gaps < 1.5 * smallest)].mean()
        for reach in 1.5, 4, 16, np.inf:  # a rough step would miscount the cells in a long gap
            counted = gaps < reach * step
            step = gaps[counted].sum() / np.rint(gaps[counted] / step).sum()
        cells = np.append(0, np.cumsum(np.rint(gaps / step)))
        occupied = len(np.unique(cells))
        if occupied < 5 or not 2.5 * base < step < 1e9 * base:
            continue
        centred = cells - cells.mean()
        step = centred @ values / (centred @ centred)
        anchor = values.mean() - step * cells.mean()
        from_zero = cells + np.rint(anchor / step)
        for each, start in (values @ from_zero / (from_zero @ from_zero), 0.0), (step, anchor):
            grid = Grid(float(f"{each:.7g}"), float(start % each), "nearest", _WOBBLE)
            position = grid.position(values)
            miss = np.abs(position - np.rint(position)).max()
            by_luck = cells[-1] * max(2 * miss, base / each) ** (occupied - 2)
            if miss <= _WOBBLE and by_luck < 10 * _CHANCE:
                return grid if miss > 1e-6 else replace(grid, slack=OFF_GRID)
    return None


def _beside(cells: Array, counts: Array) -> Array:
    """The counts in the cell before and in the cell after each of these ascending cells."""
    touching = np.diff(cells) == 1
    return np.stack([np.append(0, counts[:-1] * touching), np.append(counts[1:] * touching, 0)])


def _heaped(values: Array, counts: Array, base: float) -> Grid | None:
    """The step whose multiples hold the most failures beyond their due."""
    values, place = np.unique(values, return_inverse=True)
    counts, cells = np.bincount(place, counts), np.rint((values - values[0]) / base)
    beside = _beside(cells, counts)
    peaks = counts > beside.max(axis=0)
    order = np.argsort(-(counts - beside.mean(axis=0)), kind="stable")[:_HEAPS]
    heaps = values[order[counts[order] > 1]]
    if not len(heaps):
        return None
    distances = np.rint(np.abs(np.append(heaps, 0)[:, None] - heaps) / base)
    steps = base * np.unique(distances[distances > 1])
    best, record, total = None, -np.log(_CHANCE / 100), counts.sum()  # some hundred are tried
    for anchor, step in product((0.0, heaps[0]), steps):
        on = _multiples(values - anchor, step) & (values != 0)  # zero lies on any grid
        hits, due = counts[on].sum(), total * base / step
        if anchor:  # the heaps that chose the anchor and the step prove nothing of them
            hits -= np.sort(counts[on])[-2:].sum()
        # A smooth law has one peak at most, and no more on the multiples than beside them.
        local = special.bdtrc(hits - 1, int(hits + beside[:, on].sum()), 1 / 3) if hits else 1
        if hits <= 1.2 * due or np.count_nonzero(on & peaks) < 3 or local > _CHANCE:
            continue
        evidence = special.rel_entr([hits, total - hits], [due, total - due]).sum()
        if evidence > record:
            best, record = Grid(float(f"{step:.10g}"), float(anchor % step), "nearest"), evidence
    return best
