"""`make level`: how often the default test rejects true Weibull samples at alpha 0.05."""

import sys
from dataclasses import dataclass
from itertools import product

import numpy as np

from lifegof_core.analyses import ANALYSES
from validation.runner import in_parallel, print_table

SAMPLES = 4000
SCHEMES = {
    "complete": ("type_ii", 0.0),
    "II 50%": ("type_ii", 0.5),
    "II 90%": ("type_ii", 0.9),
    "I 50%": ("type_i", 0.5),
    "I 90%": ("type_i", 0.9),
    "multiple 30%": ("multiple", 0.3),
    "multiple 90%": ("multiple", 0.9),
}


@dataclass(frozen=True)
class Cell:
    step: float
    shape: float
    n: int
    scheme: str

    @property
    def failures(self) -> int:
        return max(3, round(self.n * (1 - SCHEMES[self.scheme][1])))

    @property
    def thin(self) -> bool:
        """Whether a typical sample has under 10 failures or under 6 distinct failure times."""
        if self.failures < 10 or not self.step:
            return self.failures < 10
        rng = np.random.default_rng(0)
        times = rng.weibull(self.shape, (200, self.n))
        # The failures are the units with the least lifetime for their censoring time.
        ends = rng.random(times.shape) if SCHEMES[self.scheme][0] == "multiple" else 1
        failed = np.take_along_axis(times, np.argsort(times / ends)[:, : self.failures], axis=1)
        return bool(np.median([len(set(row)) for row in np.rint(failed / self.step)]) < 6)


def counts(cell: Cell, samples: int = SAMPLES) -> tuple[int, int]:
    """Samples rejected, and samples tested."""
    request = {
        "alternatives": [{"name": "weibull", "shape": cell.shape}],
        "n": cell.n,
        "m": cell.failures,
        "censoring": SCHEMES[cell.scheme][0],
        "resolution": cell.step,
        "replications": samples,
        "replicates": 99_999,
        "bootstrap_replicates": 199,
        "seed": round(1000 * cell.step) * 100 + round(10 * cell.shape),  # independent rows
    }
    (row,) = ANALYSES["power-studies"].run(request).rows
    return round(row.power * samples), samples - row.untestable


def main() -> int:
    rows = list(product((0.0, 0.05, 0.25), (0.7, 1.5, 4.0), (20, 100, 500)))
    cells = [Cell(*row, scheme) for row in rows for scheme in SCHEMES]
    shown, ordinary, misses = {}, [], 0
    for cell, (rejected, tested) in zip(cells, in_parallel(counts, cells), strict=True):
        refused = 2 * tested < SAMPLES
        rate = 100 * rejected / (SAMPLES if refused else tested)
        missed = rate > 6.5 or (rate < 3.5 and not cell.thin)
        shown[cell] = (
            f"{rate:.1f}" + ("r" if refused else "t" if cell.thin else "") + " MISS" * missed
        )
        ordinary += [] if cell.thin else [rate]
        misses += missed
    table = ([*(f"{v:g}" for v in row), *(shown[Cell(*row, s)] for s in SCHEMES)] for row in rows)
    print_table(["Step", "Shape", "n", *SCHEMES], table)
    print("t: under 10 failures or 6 distinct values. r: most were refused; the rate is of all.")
    print(
        f"{len(ordinary)} ordinary cells: {min(ordinary):.1f} to {max(ordinary):.1f}%, mean "
        f"{np.mean(ordinary):.2f}%."
    )
    print(f"{misses} of {len(cells)} cells miss.")
    return int(misses > 0)


if __name__ == "__main__":
    sys.exit(main())
