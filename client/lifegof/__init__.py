"""Whether a lifetime model fits your failure data: `lifegof.assess(data).verdict`."""

from lifegof.calls import Calls, Client
from lifegof_core.errors import InputError

_here = Calls()
assess = _here.assess
test = _here.test
statistics = _here.statistics
fit = _here.fit
band = _here.band
fleet = _here.fleet
monitor = _here.monitor
forecast = _here.forecast
critical_values = _here.critical_values
power_study = _here.power_study
sample_size = _here.sample_size

__all__ = [
    "Client",
    "InputError",
    "assess",
    "band",
    "critical_values",
    "fit",
    "fleet",
    "forecast",
    "monitor",
    "power_study",
    "sample_size",
    "statistics",
    "test",
]
