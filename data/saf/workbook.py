"""A workbook's sheets as tables, with their units."""

import re
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from data.cells.units import converted, fits
from data.cells.vocabulary import BRACKETS, bare
from data.errors import InputError, Problems, listing, require_file
from data.formats.sizes import MOST_COLUMNS, MOST_TEXT_BYTES, require_at_most
from data.formats.tables import parse_numbers
from data.formats.text_files import read_bytes
from data.formats.workbooks import Rows, read_sheets

# The unit of a header that names none, in the metric and in the imperial system.
USUAL_UNITS = {"m": ("m", "ft"), "mm": ("mm", "in"), "mpa": ("MPa", "ksi")}


@dataclass(frozen=True)
class Worksheet:
    """A sheet's rows by their numbers. Headers are `bare`, and without their units."""

    path: Path
    name: str
    cells: pd.DataFrame
    units: dict[str, str]
    is_imperial: bool

    def place(self, row: object) -> str:
        """Where a row is, for a message."""
        return f'{self.path}, sheet "{self.name}", row {row}'

    def text(self, header: str, required: bool = False) -> pd.Series:
        """Return a column, with "" for empty cells."""
        if bare(header) in self.cells:
            return self.cells[bare(header)]
        if required:
            raise InputError(f'{self.path}, sheet "{self.name}": has no column "{header}".')
        return pd.Series("", self.cells.index, "str")

    def names(self) -> pd.Series:
        """Return the column that tells the rows apart."""
        names = self.text("Name", required=True)
        faults = names[(names == "") | names.duplicated()].items()
        Problems(f'{self.place(row)}: the name "{own}" is empty, or repeats.' for row, own in faults).raise_any()
        return names

    def factor(self, header: str, unit: str) -> float:
        """Return what a column's figures are multiplied by to be in this unit."""
        stated = self.units.get(bare(header)) or USUAL_UNITS[unit][self.is_imperial]
        if not fits(stated, f"figure_{unit}"):
            raise InputError(f'{self.path}, sheet "{self.name}", column "{header}": the unit "{stated}" does not fit.')
        return float(converted(np.ones(1), stated, f"figure_{unit}")[0])

    def numbers(self, header: str, unit: str, required: bool = False) -> pd.Series:
        """Return a column in this unit. NaN stands for an empty cell, unless the column is required."""
        text = self.text(header, required)
        values, bad = parse_numbers(text.str.replace(",", "."))
        faults = text[bad | (np.isnan(values) & required)].items()
        Problems(f'{self.place(row)}, column "{header}": "{own}" is not a number.' for row, own in faults).raise_any()
        return pd.Series(values * self.factor(header, unit), text.index)


class Workbook:
    """The sheets of one file. It keeps track of which have been asked for."""

    def __init__(self, path: Path) -> None:
        require_file(path)
        self.path, self._sheets = path, read_sheets(path, read_bytes(path, MOST_TEXT_BYTES))
        self._names, self._asked = {bare(name): name for name in self._sheets}, {"project", "model"}
        rows = self._sheets.get(self._names.get("model", ""), {}).values()
        self._model = {bare(row[0]): row[1].strip() for row in rows if len(row) > 1}

    def setting(self, name: str) -> str:
        """Return a property of the sheet Model, or ""."""
        return self._model.get(bare(name), "")

    def sheet(self, name: str, required: bool = False) -> Worksheet:
        """Return a sheet. One that the workbook lacks has no rows."""
        self._asked.add(bare(name))
        rows: Rows = self._sheets.get(self._names.get(bare(name), ""), {})
        if required and len(rows) < 2:
            cause = "has no rows" if bare(name) in self._names else "is missing"
            raise InputError(f'{self.path}: the sheet "{name}" {cause}. Is it SAF? It has: {listing(self._sheets, 8)}.')
        head, *body = rows.values() or [[]]
        require_at_most(self.path, len(head), MOST_COLUMNS, "columns")
        parts = [(found[1], found[2]) if (found := BRACKETS.fullmatch(own.strip())) else (own, "") for own in head]
        filled = [[cell.strip() for cell in (row + [""] * len(head))[: len(head)]] for row in body]
        cells = pd.DataFrame(filled, list(rows)[1:], [bare(header) for header, _ in parts], "str")
        units, is_imperial = (
            {bare(header): unit for header, unit in parts},
            bare(self.setting("System of units")) == "imperial",
        )
        return Worksheet(self.path, name, cells.loc[:, ~cells.columns.duplicated()], units, is_imperial)

    def unread(self) -> dict[str, int]:
        """Return the number of rows in each sheet that has any and has not been asked for."""
        return {
            name: len(rows) - 1
            for name, rows in self._sheets.items()
            if len(rows) > 1 and bare(name) not in self._asked
        }


def listed(cell: str) -> list[str]:
    """Return the entries of a cell such as "N1; N2"."""
    return [own for own in re.split(r"\s*;\s*", cell) if own]
