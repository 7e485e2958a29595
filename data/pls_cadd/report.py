"""A report's tables, with each figure in the unit that its cell states."""

import re
from dataclasses import dataclass
from pathlib import Path
from xml.parsers import expat

import numpy as np
import pandas as pd

from data.cells.units import converted, fits
from data.errors import InputError, require_file
from data.formats.sizes import MOST_ROWS, MOST_TEXT_BYTES, require_at_most
from data.formats.tables import parse_numbers
from data.formats.xml_files import refusing_entities

SURVEY_FOOT = 1200 / 3937 / 0.3048  # over the international one
TABLE, ROW, CELL = 2, 3, 4  # the depths of the elements
START_BYTES = 4096


def is_pls_cadd(path: Path) -> bool:
    """Return whether a file is such a report, by how it starts."""
    if path.suffix.lower() != ".xml" or not path.is_file():
        return False
    with path.open("rb") as file:
        return bool(re.search(rb"PLS-CADD|<table\s[^>]*plsname", file.read(START_BYTES).replace(b"\0", b"")))


@dataclass(frozen=True)
class ReportTable:
    """One table. `cells` and `units` have a column for each tag."""

    path: Path
    title: str
    cells: pd.DataFrame
    units: pd.DataFrame
    survey_feet: bool

    def text(self, *tags: str) -> pd.Series:
        """Return the first of these columns that it has. It must have one."""
        for tag in tags:
            if tag in self.cells:
                return self.cells[tag].fillna("").astype("str").str.strip()
        raise InputError(f'{self.path}, table "{self.title}": has no column {tags[0]}.')

    def numbers(self, tag: str, name: str = "") -> np.ndarray:
        """Return a column in the unit that ends `name`, or as it stands without one. NaN where it has no figure."""
        if tag not in self.cells:
            return np.full(len(self.cells), np.nan)
        text, units = self.text(tag), self.units[tag].fillna("")
        values, bad = parse_numbers(text, text.str.contains(",").any() and not text.str.contains(r"\.").any())
        if bad.any():
            raise InputError(f'{self._place(bad, tag)}: "{text[bad].iloc[0]}" is not a number.')
        for unit in units[~np.isnan(values)].unique() if name else ():
            rows = (units == unit).to_numpy() & ~np.isnan(values)
            spelt = re.sub(r"^lbs?$", "lbf", unit)
            if not unit or not fits(spelt, name):
                cause = f'the unit "{unit}" does not fit' if unit else "has no units"
                raise InputError(f"{self._place(rows, tag)}: {cause}.")
            values[rows] = converted(values[rows], spelt, name) * (
                SURVEY_FOOT if self.survey_feet and unit == "ft" else 1
            )
        return values

    def _place(self, rows: np.ndarray, tag: str) -> str:
        return f'{self.path}, table "{self.title}", row {rows.argmax() + 1}, {tag}'


@dataclass(frozen=True)
class Report:
    """The tables that have rows, by their tags, and the attributes of the element `creator`."""

    path: Path
    creator: dict[str, str]
    tables: dict[str, ReportTable]


def read_report(path: Path) -> Report:
    """Read a report. Tables of one tag are joined, as there can be one for each section."""
    require_file(path)
    require_at_most(path, path.stat().st_size, MOST_TEXT_BYTES, "bytes")
    parser, opened, creator = refusing_entities(path), list[str](), dict[str, str]()
    titles, rows, units = dict[str, str](), dict[str, list[dict[str, str]]](), dict[str, list[dict[str, str]]]()

    def start(name: str, keys: dict[str, str]) -> None:
        opened.append(keys.get("tagname", "") if name == "table" and len(opened) == TABLE - 1 else name)
        if name == "creator":
            creator.update(keys)
        elif len(opened) == TABLE:
            titles.setdefault(opened[-1], keys.get("plsname", opened[-1]))
        elif len(opened) == ROW:
            for own in (rows, units):
                own.setdefault(opened[TABLE - 1], []).append({})
            require_at_most(path, len(rows[opened[TABLE - 1]]), MOST_ROWS, "rows or more")
        elif len(opened) == CELL:
            rows[opened[TABLE - 1]][-1][name], units[opened[TABLE - 1]][-1][name] = "", keys.get("units", "")

    def text(words: str) -> None:
        if len(opened) == CELL:
            rows[opened[TABLE - 1]][-1][opened[-1]] += words

    parser.StartElementHandler, parser.CharacterDataHandler = start, text
    parser.EndElementHandler, parser.buffer_text = lambda _: opened.pop(), True
    try:
        with path.open("rb") as file:
            parser.ParseFile(file)
    except (expat.ExpatError, ValueError, LookupError) as error:
        place = f', table "{titles[opened[TABLE - 1]]}"' if len(opened) >= TABLE and opened[TABLE - 1] in titles else ""
        raise InputError(f"{path}{place}: the XML is damaged or cut short: {error}. Export the report again.") from None
    feet = creator.get("surveyfoot", "").lower() == "yes"
    tables = {
        tag: ReportTable(path, titles[tag], pd.DataFrame(rows[tag]), pd.DataFrame(units[tag]), feet) for tag in rows
    }
    return Report(path, creator, tables)
