"""Numbers as spreadsheets write them. The decimal mark is settled for a whole file at once."""

import re
from collections.abc import Iterable

from lifegof_core.errors import InputError
from lifegof_core.models import LARGEST
from lifegof_service.files.table import Cell, quoted

_UNIT = re.compile(r"(?<=[\d.,])\s*([^\W\d_]{1,12})\.?$")
_PLAIN = str.maketrans("−０１２３４５６７８９．，", "-0123456789.,")
UNITS = {
    *("h", "hr", "hrs", "hour", "hours", "std", "min", "minutes", "s", "sec", "seconds"),
    *("d", "day", "days", "weeks", "months", "y", "years", "km", "mi", "miles", "cycles"),
    *("mpa", "gpa"),
}


def _pattern(mark: str, grouping: str) -> re.Pattern[str]:
    grouped = rf"[1-9]\d{{0,2}}(?P<g>[{grouping}'’\s])(?:\d{{2,3}}(?P=g))*\d{{3}}"
    return re.compile(rf"[+-]?(?=\{mark}?\d)(?:{grouped}|\d*)(?:\{mark}\d*)?(?:[eE][+-]?\d+)?")


_PATTERNS = {".": _pattern(".", ","), ",": _pattern(",", ".")}


def split_unit(text: str) -> tuple[str, str]:
    """The digits of a cell, and the unit after them."""
    text = text.translate(_PLAIN).lstrip("'=").strip('"')
    found = _UNIT.search(text[-30:])
    if found and (unit := found[1].casefold()) in UNITS:
        return text[: -len(found[0])], unit
    return text, ""


def parse(cell: Cell, mark: str) -> float | None:
    if isinstance(cell, str):
        if len(cell) < 50 and cell.replace(mark, "", 1).isdecimal():  # nearly every cell
            return float(cell.replace(",", "."))
        text = split_unit(cell)[0]
        found = _PATTERNS[mark].fullmatch(text) if len(text) < 200 else None
        if not found:
            return None
        cell = float((text.replace(found["g"], "") if found["g"] else text).replace(",", "."))
    return cell if abs(cell) <= LARGEST else None


def is_number(cell: Cell) -> bool:
    return parse(cell, ".") is not None or parse(cell, ",") is not None


def decimal_mark(cells: Iterable[tuple[int, str, Cell]], delimiter: str | None) -> str:
    """The mark that the cells show; each comes with its row and column."""
    votes = {".": 0, ",": 0}
    doubtful, hundreds = None, False
    for row, column, cell in cells:
        if not isinstance(cell, str):
            continue
        if votes["."] + votes[","] >= 1000:
            break
        point, comma = parse(cell, "."), parse(cell, ",")
        if point == comma:
            hundreds |= point is not None and point >= 100
        elif point is None or comma is None:
            votes["," if point is None else "."] += 1
        elif doubtful is None or "," in cell:
            doubtful = row, column, cell, point, comma
    if any(votes.values()) or doubtful is None:
        # Cells that contradict the majority are refused one by one, with their rows.
        return max(votes, key=votes.__getitem__)
    row, column, cell, point, comma = doubtful
    # 1.234 is a decimal, unless semicolons or neighbours like 850 hint at a grouping point.
    if "," not in cell and delimiter != ";" and not hundreds:
        return "."
    message = (
        f"Row {row}, column {quoted(column)}: {quoted(cell)} could be {point:.10g} or "
        f"{comma:.10g}, "
        "and no other value settles it. Set `decimal` to `point` for the first or `comma` for "
        "the second."
    )
    raise InputError("ambiguous_number", message, row=row, column=column, option="decimal")
