"""True Weibull samples, written down in the ways that plants round them."""

from collections.abc import Callable
from typing import Any

import numpy as np

from lifegof_core.arrays import Array

Rng = np.random.Generator
Request = dict[str, Any]


def _request(failures: Array, suspensions: Array = (), **options: object) -> Request:
    ages, counts = np.unique(suspensions, return_counts=True)
    survivors = [
        {"time": t, "count": c} for t, c in zip(ages.tolist(), counts.tolist(), strict=True)
    ]
    return {"sample": {"failures": failures.tolist(), "suspensions": survivors} | options}


def replaced_by_age(rng: Rng, n: int) -> Request:
    lives, ends = 18 * rng.weibull(3, n), np.where(rng.random(n) < 0.8, 12.0, 24.0)
    return _request(
        np.floor(lives[lives < ends]), ends[lives >= ends], resolution=1, rounding="down"
    )


def all_ages_rounded(rng: Rng, rounding: str) -> Request:
    lives, ends = 15 * rng.weibull(2, 5000), rng.uniform(0, 10, 5000)
    ages = (np.floor if rounding == "down" else np.ceil)(np.minimum(lives, ends))
    return _request(ages[lives < ends], ages[lives >= ends], resolution=1, rounding=rounding)


def months_as_days(rng: Rng, months: Array) -> Request:
    """Both dates are cut to the first of their month."""
    installed = rng.uniform(0, 48, len(months))
    first, last = (
        (np.datetime64("2018-01") + each.astype(int)).astype("datetime64[D]")
        for each in (installed, installed + months)
    )
    return _request((last - first).astype(float))


def heaped(rng: Rng, lives: Array, step: float, rounded: Array) -> Request:
    return _request(np.where(rounded, np.rint(lives / step) * step, np.ceil(lives)))


def digits(lives: Array, count: int) -> Request:
    return _request(np.array([float(f"{life:.{count}g}") for life in lives]))


def found_at(looks: Array, lives: Array) -> Request:
    """Failures dated by the inspection that found them."""
    failed = lives <= looks[-1]
    return _request(
        looks[np.searchsorted(looks, lives[failed])], np.minimum(lives, looks[-1])[~failed]
    )


DESIGNS: dict[str, Callable[[Rng], Request]] = {
    "W(3, 18) floored and stated so, replaced at 12 or 24, n = 1,000": lambda r: replaced_by_age(
        r, 1000
    ),
    "The same, n = 5,000": lambda r: replaced_by_age(r, 5000),
    "W(2, 15), suspended by 10, all ages stated `down`, n = 5,000": lambda r: all_ages_rounded(
        r, "down"
    ),
    "The same, `up`": lambda r: all_ages_rounded(r, "up"),
    "W(1.5, 10) floored, n = 500": lambda r: _request(np.floor(10 * r.weibull(1.5, 500))),
    "W(1, 20) by month of service, n = 400": lambda r: _request(np.ceil(20 * r.weibull(1, 400))),
    "W(2.5, 12 months), dates by the month, ages in days, n = 300": lambda r: months_as_days(
        r, 12 * r.weibull(2.5, 300)
    ),
    "W(2, 12 months) as years to two decimals, n = 300": lambda r: _request(
        (np.rint(12 * r.weibull(2, 300)) / 12).round(2)
    ),
    "W(3, 5000) to the nearest 1,000 but for one row, n = 60": lambda r: heaped(
        r, 5000 * r.weibull(3, 60), 1000, np.arange(60) > 0
    ),
    "W(2, 5000), 60% to the nearest 1,000, n = 300": lambda r: heaped(
        r, 5000 * r.weibull(2, 300), 1000, r.random(300) < 0.6
    ),
    "W(4, 1200) to two significant digits, n = 200": lambda r: digits(1200 * r.weibull(4, 200), 2),
    "`weibull_3p` on 5.2 + W(1.5, 6) to the nearest 1, n = 300": lambda r: (
        _request(np.rint(5.2 + 6 * r.weibull(1.5, 300))) | {"family": "weibull_3p"}
    ),
    "W(2, 40), 15% to the nearest 10, n = 2,000": lambda r: heaped(
        r, 40 * r.weibull(2, 2000), 10, r.random(2000) < 0.15
    ),
    "W(2, 700), half to the nearest 250, n = 30": lambda r: heaped(
        r, 700 * r.weibull(2, 30), 250, r.random(30) < 0.5
    ),
    "W(0.8, 900) to one significant digit, n = 150": lambda r: digits(900 * r.weibull(0.8, 150), 1),
    "W(2, 900) dated by seven uneven inspections, n = 200": lambda r: found_at(
        np.array([190, 410, 520, 830, 1010, 1330, 1600.0]), 900 * r.weibull(2, 200)
    ),
}
