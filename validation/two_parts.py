"""Laws of two parts that lie well apart, and how often an assessment names their family."""

import zlib
from collections import Counter
from typing import Any

import numpy as np
from pydantic import TypeAdapter

from lifegof_core.analyses import ANALYSES
from lifegof_core.simulation.alternatives import AlternativeSpec


def _populations(weight: float, *parts: tuple[float, float]) -> dict[str, Any]:
    components = [{"name": "weibull", "shape": shape, "scale": scale} for shape, scale in parts]
    return {"name": "mixture", "components": components, "weights": [weight, 1 - weight]}


LAWS: dict[str, dict[str, Any]] = {
    "weibull_mixture": _populations(0.3, (2, 0.3), (5, 1.5)),
    "weibull_competing": {
        "name": "additive_weibull",
        "shape1": 0.6,
        "scale1": 4,
        "shape2": 5,
        "scale2": 1,
    },
    "weibull_limited": _populations(0.7, (1.5, 0.5), (1, 1e12)),
    "weibull": {"name": "weibull", "shape": 1.5},
}


def level_request(family: str, n: int, suspended: bool) -> dict[str, Any]:
    """A limited population is never complete; the nearest is to watch it until nearly all that
    can fail have."""
    share, censoring = (0.69, "type_i") if family == "weibull_limited" else (1, "type_ii")
    share, censoring = (0.6, "multiple") if suspended else (share, censoring)
    return {
        "family": family,
        "alternatives": [LAWS[family]],
        "n": n,
        "m": round(share * n),
        "censoring": censoring,
        "bootstrap_replicates": 39,
        "seed": zlib.crc32(f"{family} {n} {suspended}".encode()),
    }


def sample_of(family: str, n: int, rng: np.random.Generator) -> dict[str, Any]:
    """Suspended at ages between 1 and 4."""
    lives, ends = (
        TypeAdapter(AlternativeSpec).validate_python(LAWS[family]).draw(rng, (n,)),
        rng.uniform(1, 4, n),
    )
    return {"failures": lives[lives <= ends].tolist(), "suspensions": ends[lives > ends].tolist()}


def recommendations(family: str, samples: int) -> Counter[str | None]:
    rng = np.random.default_rng(zlib.crc32(family.encode()))
    requests = (
        {"sample": sample_of(family, 400, rng), "replicates": 199, "seed": seed}
        for seed in range(samples)
    )
    return Counter(ANALYSES["assessments"].run(request).recommended for request in requests)
