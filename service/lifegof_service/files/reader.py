"""From the bytes of a file to the samples of a request, with an account of every row."""

import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

from lifegof_core.analyses.base import FileReading
from lifegof_core.errors import InputError
from lifegof_service.files import columns
from lifegof_service.files.delimited import read_text
from lifegof_service.files.header import find_data
from lifegof_service.files.options import FileOptions
from lifegof_service.files.records import Record, RowReader
from lifegof_service.files.table import cell_error, quoted, text_of, too_many_rows
from lifegof_service.files.workbook import is_workbook, read_workbook
from lifegof_service.settings import Settings

SAMPLE_FIELDS = "censoring", "resolution", "rounding"
_GARBLED = re.compile(r"[^\x00-\x7f]{4}")  # Western names have no such runs of accents


@dataclass
class _Asset:
    entries: dict[str, list[Any]] = field(
        default_factory=lambda: {"failures": [], "suspensions": []}
    )
    origins: dict[str, list[tuple[int, str]]] = field(default_factory=lambda: defaultdict(list))

    def add(self, number: int, record: Record, column: str) -> None:
        kind = "failures" if record.failed else "suspensions"
        self.entries[kind].append(
            record.time if record.units == 1 else {"time": record.time, "count": record.units}
        )
        self.origins[kind].append((number, column))


@dataclass
class Upload:
    reading: FileReading
    fleet: bool
    assets: dict[str, _Asset]
    unreadable: dict[str, str]

    def document(self, fields: dict[str, Any]) -> dict[str, Any]:
        """The JSON request that says the same as the file and these other fields."""
        shared = {name: value for name, value in fields.items() if name in SAMPLE_FIELDS}
        rest = {name: value for name, value in fields.items() if name not in SAMPLE_FIELDS}
        samples = {name: asset.entries | shared for name, asset in self.assets.items()}
        if self.fleet:
            return rest | {"samples": samples, "unreadable": self.unreadable}
        return rest | {"sample": samples[""]}

    def locate(self, error: InputError) -> InputError:
        """Restate a refusal that points into the request with the row that it came from."""
        found = re.match(r"/sample/(failures|suspensions)/(\d+)", error.pointer or "")
        if not found:
            return error
        number, column = self.assets[""].origins[found[1]][int(found[2])]
        return cell_error(error.code, number, column, error.message)


def read_file(
    content: bytes,
    options: FileOptions,
    settings: Settings,
    fleet: bool | None,
    name: str | None = None,
) -> Upload:
    """With `fleet` None, the file's own columns decide."""
    if is_workbook(content):
        table = read_workbook(content, options, settings.max_rows, settings.max_workbook_bytes)
    else:
        table = read_text(content, options, settings.max_rows)
    sheet = find_data(table.rows, options)
    if len(sheet.rows) > settings.max_rows:
        raise too_many_rows(settings.max_rows)
    grouped = not fleet and columns.shows_fleet(sheet, options)
    fleet = grouped if fleet is None else fleet
    chosen = columns.choose(sheet, options, fleet)
    reader = RowReader(sheet, chosen, options, table.facts.get("delimiter"))

    assets: dict[str, _Asset] = defaultdict(_Asset) if fleet else {"": _Asset()}
    guessed = table.facts.get("encoding") == "cp1252" and not options.encoding
    unreadable: dict[str, str] = {}
    used: dict[str, list[int]] = defaultdict(list)
    for number, row in sheet.rows:
        if all(row[place] == "" for place in chosen.places.values()):
            sheet.skip(number, "nothing in the columns that were read")
            continue
        asset = text_of(row[chosen.places["asset"]]) if fleet else ""
        if fleet and not 0 < len(asset) <= 500:
            raise reader.error(
                "invalid_value", number, "asset", "the asset needs a name of 1 to 500 characters."
            )
        if guessed and _GARBLED.search(asset):
            problem = f"{quoted(asset)} looks like text in another code page. Set `encoding`."
            raise reader.error("unreadable_file", number, "asset", problem, option="encoding")
        try:
            records = [record for record in reader.read(number, row) if record.units]
        except InputError as error:
            # A bad value fails its own asset; a missing option concerns the whole file.
            if not fleet or error.code == "missing_as_of":
                raise
            unreadable.setdefault(asset, error.message)
            sheet.skip(number, "unreadable, so its asset has an error")
            continue
        for record in records:
            assets[asset].add(number, record, reader.header(record.role))
        if records:
            used[asset].append(number)
        else:
            sheet.skip(number, "no units")
    for asset in unreadable:
        assets.pop(asset, None)
        for number in used.pop(asset, []):
            sheet.skip(number, "its asset has an unreadable row")

    notes = table.notes
    if grouped and not fleet:
        notes.append("The rows of all assets were pooled; `fleets` tests each asset apart.")
    if chosen.layout == "dates":
        notes.append("Times are in days.")
    if "status" not in chosen.places and chosen.layout in ("times", "dates"):
        what = "removal" if chosen.layout == "dates" else f"time in {quoted(reader.header('time'))}"
        notes.append(f"There is no status column, so every {what} counts as a failure.")
    reading = FileReading(
        **table.facts,
        name=name,
        decimal=reader.decimal,
        date_order=reader.order,
        header_row=sheet.header_row,
        layout=chosen.layout,
        columns={role: reader.header(role) for role in chosen.places},
        ignored_columns=[
            h
            for c, h in enumerate(sheet.headers)
            if c not in chosen.places.values() and sheet.glimpse(c)
        ],
        rows_used=sum(map(len, used.values())),
        rows_skipped=sheet.skipped(),
        notes=notes,
    )
    return Upload(reading, fleet, assets, unreadable)
