"""Timing with cold caches, and the lines of the report."""

import time
from collections.abc import Callable
from typing import Any

import numpy as np

from lifegof_core.analyses import ANALYSES
from lifegof_core.cache import CACHE


def best(work: Callable[[], object], repeats: int = 7) -> float:
    """The least of several runs, which is the least disturbed by the rest of the machine."""
    times = []
    for _ in range(repeats):
        CACHE.clear()
        start = time.perf_counter()
        work()
        times.append(time.perf_counter() - start)
    return min(times)


def timed(analysis: str, request: dict[str, Any], repeats: int = 7) -> float:
    """A whole request, from validation to result."""
    return best(lambda: ANALYSES[analysis].run(request), repeats)


def sample(n: int, suspended: bool = False, seed: int = 1) -> dict[str, Any]:
    """Weibull lifetimes; if `suspended`, 30% are, at times of their own."""
    rng = np.random.default_rng(seed)
    times = rng.weibull(1.5, n)
    if not suspended:
        return {"failures": times.tolist()}
    ends = rng.random(n)
    ends *= np.quantile(times / ends, 0.7)
    return {"failures": times[times <= ends].tolist(), "suspensions": ends[times > ends].tolist()}


def report(
    work: str, value: float, unit: str, least: float = 0, most: float = np.inf, note: str = ""
) -> None:
    target = f">= {least:.3g}" if least else f"<= {most:g}" if most < np.inf else ""
    if least and most < np.inf:
        target = f"{least:.2g} to {most:g}"
    verdict = "" if not target else "met" if least <= value <= most else "MISSED"
    print(f"{work:<58}{value:>9.3g} {unit:<15}{target:<10} {verdict:<7}{note}", flush=True)
