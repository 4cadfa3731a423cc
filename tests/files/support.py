import io

import openpyxl
import pytest

from lifegof_core.errors import InputError
from lifegof_service.files.options import FileOptions
from lifegof_service.files.reader import read_file
from lifegof_service.settings import Settings

SETTINGS = Settings()


def upload(content, fleet=False, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_file(content, FileOptions(**options), SETTINGS, fleet)


def sample(content, **options):
    return upload(content, **options).document({})["sample"]


def fleet(content, **options):
    return upload(content, fleet=True, **options).document({})


def refused(content, **options):
    with pytest.raises(InputError) as caught:
        upload(content, **options)
    return caught.value


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    buffer = io.BytesIO()
    book.save(buffer)
    return buffer.getvalue()
