import csv
from pathlib import Path

import numpy as np
import pytest

from lifegof_core.analyses import ANALYSES
from lifegof_core.errors import InputError

ROOT = Path(__file__).parent.parent
DATA = ROOT / "tests" / "data"

# The suite makes about a thousand Monte Carlo comparisons. At this many standard errors,
# the chance that any fails by luck is under 1%.
Z = 4.5


def load(name, **options):
    sample = {"failures": [], "suspensions": []}
    with (DATA / f"{name}.csv").open() as table:
        for row in csv.DictReader(table):
            time, count = float(row["time"]), int(row.get("count", 1))
            kind = "failures" if row.get("status", "F") == "F" else "suspensions"
            sample[kind].append(time if count == 1 else {"time": time, "count": count})
    return sample | options


def run(analysis, **request):
    return ANALYSES[analysis].run(request)


def refusal(analysis, **request):
    with pytest.raises(InputError) as caught:
        run(analysis, **request)
    return caught.value


def value(sample, test, family="weibull"):
    return run("statistics", sample=sample, family=family, tests=[test]).tests[0].statistic


def contains(found, stored):
    """Later releases may add fields, and lose none."""
    if isinstance(stored, dict):
        return all(name in found and contains(found[name], value) for name, value in stored.items())
    if isinstance(stored, list):
        return len(found) == len(stored) and all(map(contains, found, stored))
    return found == stored


def margin(rate, *samples):
    """The Monte Carlo tolerance of a rate estimated from simulations of these sizes."""
    return Z * (rate * (1 - rate) * sum(1 / size for size in samples)) ** 0.5


def observed(design, times, seed=0, step=0.25, **stated):
    """These lifetimes as a sample of the named design."""
    times = np.sort(times)
    ends = np.full(len(times), np.inf)
    if "type_ii" in design:
        ends[:] = times[int(0.7 * len(times))]
    elif "type_i" in design:
        ends[:] = np.quantile(times, 0.7) + 1e-3
    elif "multiple" in design:
        ends = np.random.default_rng(seed).uniform(times[0], 1.5 * times[-1], len(times))
    failures, suspensions = times[times <= ends], ends[times > ends]
    resolution = step if "rounded" in design else 0
    if resolution:
        failures, suspensions = (np.rint(each / step) * step for each in (failures, suspensions))
    return {
        "failures": failures.tolist(),
        "suspensions": suspensions.tolist(),
        "resolution": resolution,
    } | stated


def watched(kind, times, seed=0, gap=0.4):
    """These lifetimes with late entry, inspections or both, as the words of `kind` say."""
    rng, sample = np.random.default_rng(seed), {"failures": [], "suspensions": [], "resolution": 0}
    for life in times.tolist():
        entry = max(rng.uniform(-1, 3), 0) if "late" in kind else 0
        looks = entry + np.array([0, rng.uniform(1, 6)])
        if "common" in kind:
            looks = gap * np.arange(rng.choice([9, 12]))
        elif "individual" in kind:
            looks = entry + np.cumsum([0, *rng.uniform(0.5 * gap, 1.5 * gap, rng.integers(6, 14))])
        looks, after = looks.tolist(), np.searchsorted(looks, life)
        if after == len(looks):
            sample["suspensions"].append({"time": looks[-1], "entry": entry})
        elif after and (kind == "late" or ("mixed" in kind and rng.random() < 0.4)):
            sample["failures"].append({"time": life, "entry": entry})
        elif after:
            bounds = {"lower": looks[after - 1], "upper": looks[after]}
            sample["failures"].append(bounds | {"entry": entry})
    return sample


WATCHED = "late", "common", "single", "individual", "late individual mixed"
DESIGNS = "none", "type_ii", "type_i", "multiple", "rounded", "rounded multiple", "rounded type_ii"


def lifetimes(n=60, seed=1):
    """Times that every family can fit."""
    return 1.5 + 2 * np.random.default_rng(seed).weibull(2.5, n)
