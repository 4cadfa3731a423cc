"""A sample as clients send it, and the summary of it that results echo."""

from typing import Annotated, Literal

from pydantic import Discriminator, Field, Tag

from lifegof_core.models import Count, Model, NonNegative, Number, Reply

Censoring = Literal["none", "type_ii", "type_i", "multiple"]
Rounding = Literal["nearest", "down", "up"]


class Repeated(Model):
    """Several units with the same time."""

    time: Number
    count: Count = 1


Entry = Annotated[
    Annotated[Number, Tag("<number>")] | Annotated[Repeated, Tag("<repeated>")],
    Discriminator(lambda value: "<repeated>" if isinstance(value, dict | Repeated) else "<number>"),
]
Entries = Annotated[list[Entry], Field(fail_fast=True)]


class Sample(Model):
    """The ages at which units failed, or were last seen working, in any order."""

    failures: Entries
    suspensions: Entries = Field(default_factory=list)
    censoring: Literal["auto", "none", "type_ii", "type_i", "multiple"] = "auto"
    resolution: NonNegative | None = Field(
        default=None,
        description="The step to which failure times were recorded; 0 for exact; null to detect.",
    )
    rounding: Rounding = "nearest"


class SampleSummary(Reply):
    """The sample as it was understood."""

    units: int
    failures: int
    suspensions: int
    censoring: Censoring
    resolution: float
    rounding: Rounding
