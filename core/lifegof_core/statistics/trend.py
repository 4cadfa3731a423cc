"""Whether lives shorten or lengthen with the time at which they began."""

import numpy as np

from lifegof_core.arrays import Array
from lifegof_core.data.records import Records

_FEWEST_FAILURES = 5


def trend_score(failures: Records, suspensions: Records) -> float | None:
    """Cox's (1972) score for the rank of the start; positive if later lives fail sooner.

    It compares each failure with the units at risk at its age, so it needs no model of the lives.
    None unless every start is known and they vary.
    """
    if failures.units < _FEWEST_FAILURES or np.isnan(failures.start).any():
        return None
    units = failures + suspensions
    if np.isnan(units.start).any():
        return None
    _, place = np.unique(units.start, return_inverse=True)
    sharing = np.bincount(place, units.count)
    rank = (sharing.cumsum() - sharing / 2)[place] / units.units - 0.5
    exits = (np.maximum(units.lower, units.entry) + units.upper) / 2
    failed = slice(len(failures.count))
    ages, which = np.unique(exits[failed], return_inverse=True)
    # A unit that fails as it enters, or at age zero, was at risk then.
    entries = np.where(units.entry < exits, units.entry, np.nextafter(exits, -np.inf))

    def at_risk(values: Array) -> Array:
        first, stop = (ages.searchsorted(each, side="right") for each in (entries, exits))
        changes = (np.bincount(end, units.count * values, len(ages) + 1) for end in (first, stop))
        return np.subtract(*changes).cumsum()[:-1]

    number, deaths = at_risk(np.ones(len(rank))), np.bincount(which, failures.count)
    mean = at_risk(rank) / number
    spread = (at_risk(rank**2) / number - mean**2) * (number - deaths) / np.maximum(number - 1, 1)
    variance = deaths @ spread
    return (
        float((failures.count @ rank[failed] - deaths @ mean) / np.sqrt(variance))
        if variance > 1e-9
        else None
    )
