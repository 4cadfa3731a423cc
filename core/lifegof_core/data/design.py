"""How a sample was observed: all that decides which methods apply and what they cost."""

from dataclasses import dataclass

from lifegof_core.data.sample import Censoring


@dataclass(frozen=True)
class Design:
    censoring: Censoring
    units: int
    failures: int
    suspension_times: int = 0
    cells: int = 0  # distinct recorded failure times if they are rounded, else 0

    @classmethod
    def first(cls, failures: int, units: int) -> "Design":
        """The first failures among so many units, timed exactly."""
        censored = failures < units
        return cls("type_ii" if censored else "none", units, failures, int(censored))

    @property
    def rounded(self) -> bool:
        return self.cells > 0

    @property
    def ordered(self) -> bool:
        """Whether the failures are plain order statistics: complete or type II, and exact."""
        return self.censoring in ("none", "type_ii") and not self.rounded

    @property
    def complete(self) -> bool:
        return self.censoring == "none" and not self.rounded

    @property
    def width(self) -> int:
        """About how many numbers one sample holds."""
        return (self.cells or self.failures) + self.suspension_times

    def __str__(self) -> str:
        scheme = {
            "none": "complete",
            "type_ii": "type-II censored",
            "type_i": "type-I censored",
            "multiple": "multiply censored",
        }[self.censoring]
        return f"{scheme} samples" + (" with rounded times" if self.rounded else "")
