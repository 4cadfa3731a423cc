"""Finds a table's header, and sets aside the rows that are not data."""

import re
from collections import defaultdict
from dataclasses import dataclass, field

from lifegof_core.analyses.base import SkippedRows
from lifegof_core.errors import InputError
from lifegof_service.files import dates, numbers
from lifegof_service.files.options import ROLES, FileOptions
from lifegof_service.files.table import Cell, Row, quoted, text_of
from lifegof_service.files.vocabulary import plain, roles

_SEARCHED = 100  # rows
_SUMMARY = re.compile(r"(?:grand |sub)?(?:totals?|sum|summe|gesamt|mean|average|median)\b\W*", re.I)


@dataclass
class Sheet:
    """The data rows of a table, each with its number and as wide as the header."""

    header_row: int | None
    headers: list[str]
    rows: list[tuple[int, Row]] = field(default_factory=list)
    _skipped: dict[str, list[int]] = field(default_factory=lambda: defaultdict(list))

    def skip(self, number: int, reason: str) -> None:
        self._skipped[reason].append(number)

    def skipped(self) -> list[SkippedRows]:
        found = self._skipped.items()
        return [SkippedRows(reason=why, count=len(rows), rows=rows[:100]) for why, rows in found]

    def glimpse(self, column: int) -> list[Cell]:
        """The first filled cells of a column."""
        return [row[column] for _, row in self.rows[:2000] if row[column] != ""][:200]


def is_value(cell: Cell) -> bool:
    return numbers.is_number(cell) or dates.is_date(cell)


def _filled(row: Row) -> list[Cell]:
    return [cell for cell in row if cell != ""]


def named_header(rows: list[Row], options: FileOptions) -> int | None:
    """The index of the row that names the most known columns."""
    asked = {plain(options.column(role) or "") for role in ROLES} - {""}
    best, most, data_since = None, 0, False
    for index, row in enumerate(rows[:_SEARCHED]):
        cells = _filled(row[:200])
        values = sum(map(is_value, cells))
        known = sum(
            plain(cell) in asked or any("maybe" not in role for role in roles(cell))
            for cell in cells
            if isinstance(cell, str) and not is_value(cell)
        )
        if values and known < 2:
            data_since = True
        # A title above the header may hold known words too; a row of units below it does not count.
        elif known > most or (known == most > 0 and not data_since and not _is_units(row)):
            best, most, data_since = index, known, False
    return best


def _is_units(row: Row) -> bool:
    cells = [plain(text_of(cell)) for cell in _filled(row)]
    return bool(cells) and all(cell in numbers.UNITS or not cell for cell in cells)


def _header_index(rows: list[Row], options: FileOptions) -> int | None:
    if options.header_row is not None:
        if options.header_row > len(rows):
            raise InputError(
                "invalid_request", f"The file has no row {options.header_row}.", option="header_row"
            )
        return options.header_row - 1 if options.header_row else None
    first = next((i for i, row in enumerate(rows[:1000]) if any(map(is_value, row[:200]))), None)
    index = named_header(rows, options)
    if index is None:
        above = [i for i in range(first or 0) if _filled(rows[i])]
        # A first value with a typing error in it must not pass for a header.
        if not above or re.match(r"[-+.,]?\d|[#<>]", text_of(_filled(rows[above[-1]])[0])):
            return None
        return above[-1]
    # A known word in the middle of the data is a bad value, not a header.
    starts = [_filled(row)[0] for row in rows[:index] if _filled(row)]
    return None if starts and all(map(numbers.is_number, starts)) and len(starts) > 1 else index


def _not_data(row: Row, header: Row, follows_header: bool) -> str | None:
    first = next((cell for cell in row if cell != ""), None)
    if first is None:
        return "empty"
    if not isinstance(first, str) or first[0].isdecimal():
        return None
    if row == header:
        return "repeats the header"
    if _SUMMARY.fullmatch(first):
        return "a total or an average"
    if follows_header and _is_units(row):
        return "units under the header"
    return "a comment" if first.startswith(("# ", "// ")) or first == "#" else None


def find_data(rows: list[Row], options: FileOptions) -> Sheet:
    filled = [row for row in rows[:_SEARCHED] if _filled(row)]
    line = _filled(filled[0]) if len(filled) == 1 and len(rows) < _SEARCHED else []
    if len(line) > 2 and all(map(numbers.is_number, line)):  # times side by side
        return Sheet(None, ["column 1"], [(rows.index(filled[0]) + 1, [cell]) for cell in line])
    index = _header_index(rows, options)
    header = [] if index is None else rows[index]
    width = len(header) or max(map(len, rows), default=0)
    if width > 1000:
        raise InputError("unreadable_file", f"The file has {width:,} columns; the limit is 1,000.")
    names = [text_of(cell) for cell in header] or [""] * width
    sheet = Sheet(
        None if index is None else index + 1, [n or f"column {i}" for i, n in enumerate(names, 1)]
    )
    end = _end_of_data(rows)
    for number, row in enumerate(rows, 1):
        if number <= (sheet.header_row or 0):
            if number != sheet.header_row:
                sheet.skip(number, "above the header" if _filled(row) else "empty")
        elif reason := _not_data(row, header, number - 1 == sheet.header_row):
            sheet.skip(number, reason)
        elif number > end:
            sheet.skip(number, "a note below the data")
        elif extra := _filled(row[width:]):
            message = (
                f"Row {number} has more cells than the header ({quoted(extra[0])} is left over). "
                "A number with a comma in it needs quotation marks; or set `delimiter`."
            )
            raise InputError("unreadable_file", message, row=number, option="delimiter")
        else:
            sheet.rows.append(
                (number, row if len(row) >= width else [*row, *[""] * (width - len(row))])
            )
    if not sheet.rows:
        raise InputError("empty_file", "The file has no rows of data.")
    return sheet


def _end_of_data(rows: list[Row]) -> int:
    """Lone sentences at the end of a file are notes, if an empty row parts them from the data."""
    end = len(rows)
    for index in range(len(rows) - 1, 0, -1):
        cells = _filled(rows[index])
        if not cells:
            end = index
        elif len(cells) > 1 or not re.match(r"\D\S* .*\S", text_of(cells[0])) or is_value(cells[0]):
            break
    return end
