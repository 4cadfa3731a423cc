"""The options that settle how a file is read. They are query parameters and command flags."""

from typing import Any, Literal

from pydantic import BaseModel, ConfigDict, Field

ROLES = "time", "status", "count", "failure", "suspension", "install", "removal", "asset"


def _option(description: str) -> Any:
    return Field(default=None, description=description, min_length=1, max_length=500)


class FileOptions(BaseModel):
    """A column is named by its header, its number from 1 or its letter; `none` turns it off."""

    model_config = ConfigDict(extra="forbid", frozen=True)

    time_column: str | None = _option("The column of ages.")
    status_column: str | None = _option("The column that tells failures from suspensions.")
    count_column: str | None = _option("The column with the number of units in each row.")
    failure_column: str | None = _option("A column that holds only failure times.")
    suspension_column: str | None = _option("A column that holds only suspension times.")
    install_column: str | None = _option("The column of dates on which units started.")
    removal_column: str | None = _option("The column of dates on which units stopped.")
    asset_column: str | None = _option("The column that names the assets of a fleet.")
    as_of: str | None = _option("The date up to which units with no removal date have run.")
    failure_value: str | None = _option("The status that means failed; separate several by commas.")
    suspension_value: str | None = _option("The status that means suspended, likewise.")
    decimal: Literal[".", ",", "point", "comma"] | None = Field(
        None, description="The decimal mark."
    )
    date_order: Literal["dmy", "mdy", "ymd"] | None = Field(
        None, description="For all-digit dates."
    )
    delimiter: str | None = _option("One character, `tab`, `space`, or `none` for one column.")
    encoding: str | None = _option("Such as `cp1250`. Default: Unicode, or else `cp1252`.")
    sheet: str | None = _option("The name of a workbook's sheet, or its number from 1.")
    header_row: int | None = Field(None, ge=0, le=10**6, description="From 1; 0 for no header.")

    def column(self, role: str) -> str | None:
        chosen: str | None = getattr(self, f"{role}_column")
        return chosen

    @property
    def decimal_mark(self) -> str | None:
        return self.decimal and {"point": ".", "comma": ","}.get(self.decimal, self.decimal)
