"""Which column plays which role. When two could, the user is asked."""

from dataclasses import dataclass
from string import ascii_uppercase
from typing import Literal

from lifegof_core.errors import InputError
from lifegof_service.files import dates, numbers, vocabulary
from lifegof_service.files.header import Sheet
from lifegof_service.files.options import ROLES, FileOptions
from lifegof_service.files.table import quoted, text_of
from lifegof_service.files.vocabulary import plain

Layout = Literal["times", "time_and_status", "separate_columns", "counts_by_time", "dates"]


@dataclass(frozen=True)
class Columns:
    layout: Layout
    places: dict[str, int]


class _Chooser:
    def __init__(self, sheet: Sheet, options: FileOptions):
        self.sheet, self.headers = sheet, sheet.headers
        self.roles = [vocabulary.roles(header) for header in sheet.headers]
        self.cells = [sheet.glimpse(column) for column in range(len(sheet.headers))]
        self.off = {role for role in ROLES if (options.column(role) or "").lower() == "none"}
        self.places = {
            role: self._locate(role, name)
            for role in ROLES
            if (name := options.column(role)) and role not in self.off
        }
        if len(set(self.places.values())) < len(self.places):
            raise InputError("invalid_request", "One column was given two roles.")

    def _locate(self, role: str, name: str) -> int:
        every = range(len(self.headers))
        for matches in (
            [c for c in every if self.headers[c] == name],
            [c for c in every if plain(self.headers[c]) == plain(name) != ""],
            [c for c in every if name in (str(c + 1), ascii_uppercase[c : c + 1])],
        ):
            if len(matches) > 1:
                raise self.ask(role, f"Several columns are called {quoted(name)}.", matches)
            if matches:
                return matches[0]
        raise self.ask(role, f"There is no column {quoted(name)}.", list(every), "missing_column")

    def ask(
        self, role: str, problem: str, among: list[int], code: str = "ambiguous_column"
    ) -> InputError:
        names = ", ".join(f"{quoted(self.headers[c])} (number {c + 1})" for c in among[:20])
        optional = ", or to `none`" if role in ("status", "count") else ""
        message = f"{problem} Set `{role}_column` to one of {names}{optional}."
        return InputError(code, message, option=f"{role}_column")

    def free(self) -> list[int]:
        return [c for c in range(len(self.headers)) if c not in self.places.values()]

    def named(self, role: str) -> list[int]:
        return [c for c in self.free() if role in self.roles[c] and role not in self.off]

    def mostly(self, column: int, kind: Literal["number", "date"]) -> bool:
        check = numbers.is_number if kind == "number" else dates.is_date
        return 2 * sum(map(check, self.cells[column])) >= max(len(self.cells[column]), 1)

    def words(self, column: int) -> set[str]:
        return {plain(text_of(cell)) for cell in self.cells[column]}

    def is_flag(self, column: int) -> bool:
        return bool(self.cells[column]) and self.words(column) <= vocabulary.TRUE | vocabulary.FALSE

    def take(self, role: str, candidates: list[int]) -> bool:
        if role not in self.places and role not in self.off and candidates:
            if len(candidates) > 1:
                raise self.ask(role, f"More than one column could be the {role}.", candidates)
            self.places[role] = candidates[0]
        return role in self.places

    def layout(self) -> Layout:
        given = self.places.keys()
        installs = [c for c in self.named("install") if self.mostly(c, "date")]
        removals = [c for c in self.named("removal") if self.mostly(c, "date") or not self.cells[c]]
        dated = installs + removals if installs and removals else []
        ages = [c for c in self.named("time") if c not in dated and self.mostly(c, "number")]
        if given & {"install", "removal"} or (dated and not given & {"time", "failure"}):
            if ages and not given & {"install", "removal"}:
                problem = "Ages could come from the dates (set `install_column`) or from a column."
                raise self.ask("time", problem, ages)
            for role, candidates in ("install", installs), ("removal", removals):
                if not self.take(role, candidates):
                    raise self.ask(
                        role, f"No column of {role} dates was found.", self.free(), "missing_column"
                    )
            return "dates"

        failures, suspensions = (
            [c for c in self.named(role) if self.mostly(c, "number") or not self.cells[c]]
            for role in ("failure", "suspension")
        )
        others = [c for c in ages if c not in failures]
        timed = "time" in given or bool(others)
        if not timed or not failures:  # then 0/1 under `censored` is a status
            suspensions = [c for c in suspensions if not self.is_flag(c)]
        if given & {"failure", "suspension"} or (
            failures and suspensions and "status" not in given
        ):
            counted = "time" in given or (timed and not given & {"failure", "suspension"})
            if counted and "time" not in given and any("time" in self.roles[c] for c in failures):
                raise self.ask("time", "More than one column could be the time.", ages)
            if not self.take("failure", failures):
                raise self.ask(
                    "failure", "No column of failures was found.", self.free(), "missing_column"
                )
            self.take("suspension", suspensions)
            return "counts_by_time" if counted and self.take("time", others) else "separate_columns"

        unnamed = [c for c in self.free() if not self.roles[c] or "failure" in self.roles[c]]
        numeric = [c for c in unnamed if self.mostly(c, "number")]
        numeric = [c for c in numeric if not self.is_flag(c)] or numeric
        alone = self.free() if len(self.headers) == 1 and "suspension" not in self.roles[0] else []
        # A time column of text is taken too, so that the error names its first bad row.
        found = (
            ages
            or self.named("time")
            or [c for c in failures if not self.is_flag(c)]
            or numeric
            or alone
        )
        if not self.take("time", found):
            raise self.ask(
                "time",
                "No column of times was found.",
                list(range(len(self.headers))),
                "missing_column",
            )
        unused = [
            c for c in failures + suspensions if c in self.free() and "status" not in self.roles[c]
        ]
        if unused and not (self.off | given) & {"status", "count"}:
            raise self.ask(
                "status", "This column could be a status, or a count (set `count_column`).", unused
            )
        return "times"

    def status(self) -> bool:
        known = vocabulary.FAILED | vocabulary.SUSPENDED
        unnamed = [c for c in self.free() if self.cells[c] and not self.roles[c] - {"maybe status"}]
        worded = [c for c in unnamed if self.words(c) <= known]
        named = [c for c in self.named("status") if self.cells[c]] or self.named("status")
        if self.take("status", named or worded) or "status" in self.off:
            return "status" in self.places
        # Ignoring a column that is the status would turn every survivor into a failure.
        suspect = [
            c
            for c in unnamed
            if self.is_flag(c)
            or self.words(c) & known - {"c", "f", "s"}
            or {"f", "s"} <= self.words(c)
            or set(plain(self.headers[c]).split()) & {"status", "censor", "censoring", "censored"}
        ]
        if suspect:
            raise self.ask("status", "A column with an unknown header may be the status.", suspect)
        return False

    def count(self) -> None:
        if self.take("count", self.named("count")) or "count" in self.off:
            return
        likely = []
        for column in self.named("maybe count") if self.sheet.header_row else self.free():
            values = [numbers.parse(cell, ".") for cell in self.cells[column]]
            numbering = len(values) > 2 and values == list(range(1, len(values) + 1))
            if values and all(v is not None and v.is_integer() for v in values) and not numbering:
                likely.append(column)
        if any(plain(self.headers[column]) not in ("n", "units") for column in likely):
            raise self.ask("count", "A column of whole numbers may be the count.", likely)
        self.take("count", likely)

    def asset(self) -> None:
        text = [c for c in self.free() if self.cells[c] and not self.mostly(c, "number")]
        if not self.take("asset", self.named("asset") or self.named("maybe asset") or text):
            problem = "A fleet needs a column that names the assets."
            raise self.ask("asset", problem, list(range(len(self.headers))), "missing_column")


def shows_fleet(sheet: Sheet, options: FileOptions) -> bool:
    """Whether an asset column groups the rows, rather than naming each unit once."""
    chooser = _Chooser(sheet, options)
    return "asset" in chooser.places or any(
        1 < len({row[column] for _, row in sheet.rows}) < len(sheet.rows)
        for column in chooser.named("asset")
    )


def choose(sheet: Sheet, options: FileOptions, fleet: bool) -> Columns:
    chooser = _Chooser(sheet, options)
    layout = chooser.layout()
    if layout in ("times", "dates"):
        if chooser.status() and layout == "times":
            layout = "time_and_status"
    elif "status" in chooser.places:
        raise InputError(
            "invalid_request", "Failure and suspension columns leave no use for `status_column`."
        )
    if layout != "counts_by_time":
        chooser.count()
    if fleet:
        chooser.asset()
    else:
        chooser.places.pop("asset", None)
    return Columns(layout, chooser.places)
