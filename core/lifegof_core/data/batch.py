"""Many samples of one design, side by side: the observed one, or a block of replicates."""

from collections.abc import Callable, Hashable
from dataclasses import dataclass
from typing import TypeVar

import numpy as np

from lifegof_core.arrays import Array, running, total
from lifegof_core.cache import CACHE
from lifegof_core.lazy import lazy

T = TypeVar("T")


@dataclass
class Batch:
    """Times on a family's working scale (the log, for Weibull), ascending along each row.

    Arrays with a single row are shared by all rows. Survivors are counted, never listed.
    """

    units: int
    y: Array  # failure times; the middles of the cells if rounded
    suspended_at: Array
    suspended: Array
    weight: Array | None = None  # failures at each y, 0 for padding; None: order statistics
    lower: Array = None  # edges of the cells, if rounded
    upper: Array = None

    @classmethod
    def first(cls, y: Array, units: int) -> "Batch":
        """The first failures among so many units."""
        survivors = units - y.shape[1]
        if not survivors:
            return cls(units, y, np.empty((1, 0)), np.empty((1, 0)))
        return cls(units, y, y[:, -1:], np.array([[float(survivors)]]))

    def __len__(self) -> int:
        return len(self.y)

    def by_ranks(self, name: Hashable, compute: Callable[[], T]) -> T:
        """A value that depends on the ranks alone, which all blocks of order statistics share."""
        return CACHE.get((name, self.units, self.y.shape[1]) if self.ordered else None, compute)

    @property
    def ordered(self) -> bool:
        return self.weight is None

    @property
    def censored(self) -> bool:
        return bool(self.suspended.shape[1])

    @property
    def rounded(self) -> bool:
        return self.lower is not None

    @property
    def counts(self) -> Array:
        return np.ones((1, self.y.shape[1])) if self.weight is None else self.weight

    @lazy
    def failures(self) -> Array:
        return total(self.counts)

    @lazy
    def failed_before(self) -> Array:
        return running(self.counts)[:, :-1]

    @lazy
    def at_risk(self) -> Array:
        """Units still running just before each failure. At a tie, failures come first."""
        return self.units - self.failed_before - self.sum_before(self.y)(self.suspended)

    def sum_before(self, y: Array) -> Callable[[Array], Array]:
        """A function that sums values over the suspension times before each of these times."""
        if self.ordered or not self.censored:
            return lambda _: 0.0
        places = np.searchsorted(self.suspended_at[0], y)
        places += np.arange(len(self))[:, None] * (self.suspended.shape[1] + 1)
        return lambda values: running(values).take(places)

    def rows(self, chosen: Array) -> "Batch":
        if len(self) == 1 or len(chosen) == len(self):
            return self
        parts = self.y, self.suspended_at, self.suspended, self.weight, self.lower, self.upper
        return Batch(self.units, *(a if a is None or len(a) == 1 else a[chosen] for a in parts))

    def transformed(self, function: Callable[[Array], Array]) -> "Batch":
        """The same samples on another scale. A suspension sent to -inf tells nothing."""
        y, suspended_at, suspended = function(self.y), function(self.suspended_at), self.suspended
        if np.any(lost := np.isneginf(suspended_at)):
            suspended_at = np.where(lost, y[:, :1], suspended_at)
            suspended = np.where(lost, 0.0, suspended)
        edges = [function(self.lower), function(self.upper)] if self.rounded else []
        return Batch(self.units, y, suspended_at, suspended, self.weight, *edges)

    def as_exact(self) -> "Batch":
        return Batch(self.units, self.y, self.suspended_at, self.suspended, self.weight)
