"""Array helpers. A batch has one sample a row; statistics reduce over the last axis."""

import math
from typing import Any, TypeAlias

import numpy as np

# numpy's stubs lose the element type in most arithmetic, so a narrower alias buys only casts.
Array: TypeAlias = Any

BLOCK = 65_536  # elements at a time: near the cache's size, yet enough to hide the interpreter


def dot(left: Array, right: Array) -> Array:
    """Row by row, with the routine that is quick for the way the rows lie in memory."""
    if left.strides[-1] == left.itemsize:
        return np.vecdot(left, right)
    return np.einsum("...j,...j->...", left, right)


def total(values: Array, weight: Array | None = None) -> Array:
    """Row sums. An entry of weight zero adds nothing, even if it is not finite."""
    if weight is None:
        return values @ np.ones(values.shape[-1])
    sums = dot(values, weight)
    if np.isnan(sums).any():
        sums = np.vecdot(np.where(weight > 0, values, 0), weight)
    return sums


def columns(table: Array) -> Array:
    """The columns of a table, each shaped to broadcast along the rows of a batch."""
    return table.T[:, :, None]


def shifted(values: Array, first: float = 0.0) -> Array:
    """Each entry's left neighbour."""
    return np.concatenate([np.full((len(values), 1), first), values[:, :-1]], axis=-1)


def running(values: Array) -> Array:
    """Cumulative sums along rows, starting with a zero."""
    sums = np.zeros((len(values), values.shape[1] + 1))
    np.cumsum(values, axis=-1, out=sums[:, 1:])
    return sums


def distinct(ascending: Array) -> int:
    return int(np.count_nonzero(ascending[1:] != ascending[:-1])) + bool(len(ascending))


def log1mexp(x: Array) -> Array:
    """ln(1 - exp(-x)), accurate at both ends (Maechler 2012)."""
    return np.where(x < math.log(2), np.log(-np.expm1(-x)), np.log1p(-np.exp(-x)))


def finite(value: float) -> float | None:
    """A number for JSON, where an open bound is null."""
    return float(value) if math.isfinite(value) else None


def spread_out(count: int, most: int) -> Array:
    """At most `most` indices below `count`, densest at both ends, where plots need them."""
    if count <= most:
        return np.arange(count)
    ends = np.geomspace(1, count, most // 4).astype(int) - 1
    middle = np.linspace(0, count - 1, most // 2).astype(int)
    return np.unique(np.concatenate([ends, middle, count - 1 - ends]))
