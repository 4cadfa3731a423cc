"""Turns the workbook on standard input into JSON. Run as a process of its own.

A sheet with one cell in a far corner makes the reader ask for gigabytes and abort, which
must not happen inside the service.
"""

import io
import json
import sys
from contextlib import suppress

from python_calamine import CalamineWorkbook, SheetTypeEnum

TOO_LARGE = 3
_MEMORY = 2 * 2**30


def _cell(value: object) -> str | float:
    if isinstance(value, int | float) and not isinstance(value, bool):
        return float(value)
    return str(value).strip()


def main(most_rows: int) -> int:
    with suppress(ImportError, ValueError, OSError):  # not every system can limit memory
        import resource

        resource.setrlimit(resource.RLIMIT_CORE, (0, 0))
        resource.setrlimit(resource.RLIMIT_AS, (_MEMORY, _MEMORY))
    workbook = CalamineWorkbook.from_filelike(io.BytesIO(sys.stdin.buffer.read()))
    sheets, room = {}, 20 * most_rows
    for entry in workbook.sheets_metadata:
        if entry.typ != SheetTypeEnum.WorkSheet:
            continue
        sheet = workbook.get_sheet_by_name(entry.name)
        last_row, last_column = sheet.end or (0, 0)
        room -= (last_row + 1) * (last_column + 1)
        if last_row > most_rows + 100 or room < 0:
            return TOO_LARGE
        rows = sheet.to_python(skip_empty_area=False) if sheet.end else []
        sheets[entry.name] = [list(map(_cell, row)) for row in rows]
    sys.stdout.write(json.dumps(sheets))
    return 0


if __name__ == "__main__":
    sys.exit(main(int(sys.argv[1])))
