"""A sample as clients send it, and the summary of it that results echo."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from lifegof_core.long_lists import Long
from lifegof_core.models import Count, Model, NonNegative, Number, Reply

Censoring = Literal["none", "type_ii", "type_i", "multiple"]
Rounding = Literal["nearest", "down", "up"]
SuspensionRounding = Literal["auto", "exact", "same"]


class Units(Model):
    count: Count = 1
    entry: NonNegative = Field(
        default=0.0,
        description="The age at which the record begins. Had the unit failed earlier, it would "
        "not be in the data.",
    )
    start: Number | None = Field(
        default=None,
        description="When this life began, on a clock that all units share and in their unit.",
    )
    mode: Annotated[str, Field(strict=True, min_length=1, max_length=200)] | None = Field(
        default=None, description="How the unit failed; an assessment judges each mode apart."
    )


class Repeated(Units):
    """One or more units with the same time."""

    time: Number


class Interval(Units):
    """Units that failed after `lower` and by `upper`. Lower 0: found failed at the first look."""

    lower: Number
    upper: Number


_OBJECTS = dict, Repeated, Interval


def _entry_form(value: object) -> str:
    if type(value) is float:  # by far the commonest, and a model's `isinstance` is slow
        return "<number>"
    return "<repeated>" if isinstance(value, _OBJECTS) else "<number>"


def _failure_form(value: object) -> str:
    if isinstance(value, dict) and "time" not in value and ("lower" in value or "upper" in value):
        return "<interval>"
    return "<interval>" if type(value) is Interval else _entry_form(value)


_Plain = Annotated[Number, Tag("<number>")]
_Repeated = Annotated[Repeated, Tag("<repeated>")]
Entry = Annotated[_Plain | _Repeated, Discriminator(_entry_form)]
Failure = Annotated[
    _Plain | _Repeated | Annotated[Interval, Tag("<interval>")], Discriminator(_failure_form)
]
Entries = Annotated[list[Entry], Field(fail_fast=True), Long()]


def _nearest() -> Rounding:
    """A factory, so that the schema shows no default for generated clients to send as stated."""
    return "nearest"


class Sample(Model):
    """The ages at which units failed, or were last seen working, in any order."""

    failures: Annotated[list[Failure], Field(fail_fast=True), Long()]
    suspensions: Entries = Field(default_factory=list)
    censoring: Literal["auto", "none", "type_ii", "type_i", "multiple"] = "auto"
    resolution: NonNegative | None = Field(
        default=None,
        description="The step to which failure times were recorded; 0 for exact; null to detect.",
    )
    rounding: Rounding = Field(
        default_factory=_nearest,
        description="If left out, estimates take `nearest`, and a finding must stand under all.",
    )
    suspension_rounding: SuspensionRounding = Field(
        default="auto",
        description="Whether suspension and entry ages are `exact`, or rounded the `same` way as "
        "the failures. `auto` takes those on the grid as rounded, but for replacement ages.",
    )


class SampleSummary(Reply):
    """The sample as it was understood."""

    units: int
    failures: int
    suspensions: int
    censoring: Censoring
    resolution: float
    rounding: Rounding
    late_entries: int = Field(default=0, description="Units whose record begins after age zero.")
    intervals: int = Field(default=0, description="Failures that were given by their bounds.")
    suspension_rounding: Literal["exact", "same"] = "exact"
