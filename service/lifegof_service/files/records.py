"""Turns each data row into failures and suspensions."""

from collections.abc import Iterator
from datetime import datetime
from functools import cache, partial
from typing import NamedTuple

from lifegof_core.errors import InputError
from lifegof_service.files import dates, numbers, status
from lifegof_service.files.columns import Columns
from lifegof_service.files.header import Sheet
from lifegof_service.files.options import FileOptions
from lifegof_service.files.table import Cell, Row, cell_error, quoted, text_of
from lifegof_service.files.vocabulary import SUSPENDED, plain


class Record(NamedTuple):
    failed: bool
    time: float
    units: int
    role: str  # of the column that gave the time


class RowReader:
    """Making one settles what holds for the whole file: decimal mark, date order, status."""

    def __init__(self, sheet: Sheet, columns: Columns, options: FileOptions, delimiter: str | None):
        self.sheet, self.layout, self.places = sheet, columns.layout, columns.places
        counted = self.layout == "counts_by_time"
        times = list(self._distinct(*(["time"] if counted else ["time", "failure", "suspension"])))
        self._require_one_unit(times)
        counts = self._distinct("count", *(["failure", "suspension"] if counted else []))
        # 1,200 units cannot be 1.2, but 1,000 could be either.
        doubtful = [each for each in counts if text_of(each[2]).endswith((",000", ".000"))]
        mark = self.decimal = options.decimal_mark or numbers.decimal_mark(
            times + doubtful, delimiter
        )
        self.order = options.date_order or dates.date_order(self._distinct("install", "removal"))
        order = self.order or "dmy"
        self._parse_number = partial(numbers.parse, mark=mark)
        self._parse_date = cache(lambda cell: dates.parse(cell, order))
        self.as_of = self._as_of(options.as_of) if options.as_of else None
        self.sides = [(r == "failure", r) for r in ("failure", "suspension") if r in self.places]
        self.statuses: dict[Cell, bool] = {}
        if "status" in self.places:
            cells = (cell for _, _, cell in self._distinct("status"))
            self.statuses = status.meanings(cells, self.header("status"), options)

    def header(self, role: str) -> str:
        return self.sheet.headers[self.places[role]]

    def _distinct(self, *roles: str) -> Iterator[tuple[int, str, Cell]]:
        """Each different cell of these columns, with the first row and the column it is in."""
        for role in filter(self.places.__contains__, roles):
            place, first = self.places[role], dict[Cell, int]()
            for number, row in self.sheet.rows:
                first.setdefault(row[place], number)
            header = self.header(role)
            yield from ((n, header, cell) for cell, n in first.items() if cell != "")

    def _require_one_unit(self, times: list[tuple[int, str, Cell]]) -> None:
        first = ""
        for number, column, cell in times:
            unit = numbers.split_unit(cell)[1] if isinstance(cell, str) and cell[-1] > "9" else ""
            first = first or unit
            if unit and unit.rstrip("s") != first.rstrip("s"):
                problem = f"{quoted(cell)} is in another unit than the times in {quoted(first)}."
                raise cell_error("mixed_units", number, column, problem)

    def _as_of(self, text: str) -> datetime:
        readings = {
            dates.parse(text, order) for order in ([self.order] if self.order else ["dmy", "mdy"])
        }
        found = [date for date in readings if date]
        if len(found) != 1:
            message = f"`as_of` is {quoted(text)}; write the date as YYYY-MM-DD."
            raise InputError("invalid_request", message, option="as_of")
        return found[0]

    def error(self, code: str, number: int, role: str, problem: str, **details: str) -> InputError:
        return cell_error(code, number, self.header(role), problem, **details)

    def _time(self, number: int, row: Row, role: str) -> float:
        cell = row[self.places[role]]
        value = self._parse_number(cell)
        if value is None:
            problem = f"{quoted(cell)} is not a number." if cell != "" else "the time is missing."
            if numbers.is_number(cell):
                problem = f"{quoted(cell)} does not use the file's decimal mark {self.decimal!r}."
            raise self.error("invalid_value", number, role, problem)
        return value

    def _count(self, number: int, row: Row, role: str) -> int:
        cell = row[self.places[role]] if role in self.places else 1.0
        if cell == "" and role != "count":
            return 0
        for value in (
            self._parse_number(cell),
            numbers.parse(cell, "," if self.decimal == "." else "."),
        ):
            if value is not None and value.is_integer() and 0 <= value <= 10**9:
                return int(value)
        raise self.error("invalid_value", number, role, f"{quoted(cell)} is not a count of units.")

    def _failed(self, number: int, row: Row) -> bool:
        cell = row[self.places["status"]]
        if cell not in self.statuses:
            problem = "the status is missing."
            if cell != "":
                problem = (
                    f"the status {quoted(cell)} is not known. Set `failure_value` and "
                    "`suspension_value`."
                )
            raise self.error("unknown_status", number, "status", problem, option="failure_value")
        return self.statuses[cell]

    def _date(self, number: int, row: Row, role: str) -> datetime:
        cell = row[self.places[role]]
        date = self._parse_date(cell)
        if date is None:
            order = f" in the order {self.order}" if self.order else ""
            problem = (
                f"{quoted(cell)} is not a date{order}." if cell != "" else "the date is missing."
            )
            raise self.error("invalid_value", number, role, problem)
        return date

    def _dated(self, number: int, row: Row) -> tuple[bool, float]:
        start, removal = self._date(number, row, "install"), row[self.places["removal"]]
        has_status = "status" in self.places
        if self._parse_date(removal) or plain(text_of(removal)) not in SUSPENDED | {""}:
            end, failed = (
                self._date(number, row, "removal"),
                not has_status or self._failed(number, row),
            )
            if self.as_of and end.date() > self.as_of.date():
                raise self.error("invalid_value", number, "removal", "the date is after `as_of`.")
            if end < start:
                raise self.error(
                    "invalid_value", number, "removal", "the date is before the install date."
                )
        elif has_status and row[self.places["status"]] != "" and self._failed(number, row):
            raise self.error("invalid_value", number, "removal", "the unit failed but has no date.")
        elif self.as_of is None:
            problem = (
                "the unit is still running. Set `as_of` to the date on which the data were taken."
            )
            raise self.error("missing_as_of", number, "removal", problem, option="as_of")
        elif self.as_of.date() < start.date():
            raise self.error("invalid_value", number, "install", "the date is after `as_of`.")
        else:
            end, failed = max(self.as_of, start), False
        return failed, (end - start).total_seconds() / 86_400

    def read(self, number: int, row: Row) -> list[Record]:
        if self.layout == "counts_by_time":
            time = self._time(number, row, "time")
            return [
                Record(failed, time, self._count(number, row, r), "time")
                for failed, r in self.sides
            ]
        count = self._count(number, row, "count") if "count" in self.places else 1
        if self.layout == "dates":
            return [Record(*self._dated(number, row), count, "removal")]
        if self.layout == "separate_columns":
            filled = [(failed, r) for failed, r in self.sides if row[self.places[r]] != ""]
            if len(filled) > 1 and count != 1:
                raise self.error(
                    "invalid_value", number, "count", "one count stands beside two times."
                )
            return [Record(failed, self._time(number, row, r), count, r) for failed, r in filled]
        time = self._time(number, row, "time")
        return [Record(self.layout == "times" or self._failed(number, row), time, count, "time")]
