"""The other families that an assessment fits and tests."""

import numpy as np
from pydantic import Field

from lifegof_core.analyses.base import Fit, describe_fit
from lifegof_core.analyses.tests import TestsResult, run_tests
from lifegof_core.data.lifedata import LifeData
from lifegof_core.errors import InputError, Refusal
from lifegof_core.families.base import Family
from lifegof_core.models import Notice, Reply
from lifegof_core.simulation.sequential import Replication
from lifegof_core.simulation.trial import Trial, fit, require_maximum
from lifegof_core.statistics.battery import Combined
from lifegof_core.work import Plan, Steps, part

RIVALS = (
    "weibull",
    "lognormal",
    "loglogistic",
    "gamma",
    "normal",
    "exponential",
    "weibull_3p",
    "gompertz",
)
_REPLICATED_FAILURES = 200


class Rival(Reply):
    family: str
    aicc: float | None = None
    delta_aicc: float | None = Field(default=None, description="Below 0: better than `fit`.")
    p_value: float | None = None
    reject: bool | None = None
    replicates: int | None = Field(default=None, description="Run until `reject` was settled.")
    fit: Fit | None = None
    warnings: list[Notice] = []
    error: Refusal | None = None


def rival(data: LifeData, family: Family, replication: Replication) -> Plan[Rival]:
    require_maximum(data, family)

    def own_test() -> Plan[TestsResult]:
        trial = Trial(data, family, [Combined()], _REPLICATED_FAILURES)
        return Plan(replication.cost(trial), run_tests(trial, replication))

    test = part(own_test)

    def steps() -> Steps[Rival]:
        found = yield from test.steps
        if isinstance(found, InputError):
            described = describe_fit(fit(data, family))
            return Rival(
                family=family.name, aicc=described.aicc, fit=described, error=found.refusal()
            )
        # The test may have turned to another reading, but likelihoods compare only on one.
        described = found.fit if found.sample == data.echo else describe_fit(fit(data, family))
        return Rival(
            family=family.name,
            aicc=described.aicc,
            p_value=found.tests[0].p_value,
            reject=found.tests[0].reject,
            replicates=found.replicates,
            fit=described,
            warnings=[each for each in found.warnings if each not in data.warnings],
        )

    return Plan(test.cost, steps())


def ranked(families: list[Family], found: list[Rival | InputError], own: Fit | None) -> list[Rival]:
    rivals = []
    for family, each in zip(families, found, strict=True):
        if isinstance(each, InputError):
            each = Rival(family=family.name, error=each.refusal())
        elif own and own.aicc is not None and each.aicc is not None:
            each = each.model_copy(update={"delta_aicc": each.aicc - own.aicc})
        rivals.append(each)
    return sorted(rivals, key=lambda each: np.inf if each.aicc is None else each.aicc)
