"""A file as rows of cells, whatever its format."""

from dataclasses import dataclass, field
from typing import Any

from lifegof_core.errors import InputError

Cell = str | float  # a workbook's numbers stay numbers; its dates arrive as ISO text
Row = list[Cell]


@dataclass
class Table:
    rows: list[Row]  # row 1 first, empty ones included
    facts: dict[str, Any]  # for the account of how the file was read
    notes: list[str] = field(default_factory=list)


def text_of(cell: Cell) -> str:
    return cell if isinstance(cell, str) else f"{cell:.15g}"


def quoted(cell: Cell) -> str:
    text = text_of(cell)
    return repr(text if len(text) <= 60 else text[:57] + "...")


def cell_error(code: str, row: int, column: str, problem: str, **details: Any) -> InputError:
    message = f"Row {row}, column {quoted(column)}: {problem}"
    return InputError(code, message, row=row, column=column, **details)


def too_many_rows(most: int) -> InputError:
    return InputError("too_many_rows", f"The input has more than {most:,} rows.", limit=most)
