"""The pylon register, read into the table that every later step adds to."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from pyproj import CRS

from data.errors import InputError, Problems, listing
from data.limits import LIMITS, limits_text, outside_limits
from data.notes import add_note, add_problem, no_text
from data.osm import is_osm, read_towers
from data.positions import read_positions
from data.project import PYLON_COLUMNS
from data.settings import Settings
from data.tables import EMPTY_WORDS, NO, YES, Table, parse_numbers
from data.vectors import read_table

ALIASES = {"x": ("easting",), "y": ("northing",), "lon": ("longitude", "long", "lng"), "lat": ("latitude",)}
FIRST_YEAR = 1880
YEAR_IN_DATE = r"^([0-9]{4})[-/][0-9]{1,2}[-/][0-9]{1,2}(?:[ T].*)?$|^[0-9]{1,2}[./][0-9]{1,2}[./]([0-9]{4})$"


@dataclass(frozen=True)
class Pylons:
    """The register in the order of its ids, so that the order of its rows cannot matter."""

    frame: pd.DataFrame  # PYLON_COLUMNS, NaN or "" where not given, with `place`, `note` and `problem`
    source_columns: pd.DataFrame  # the file's own columns, in the same order
    headers: dict[str, str | None]  # the file's header for each of PYLON_COLUMNS
    crs: CRS
    warnings: list[str]


def read_register(settings: Settings) -> Pylons:
    """Read the pylons. A bad row stays, with its `problem`; a fault of the whole file raises an InputError."""
    spec = settings.project.pylons
    known = [*PYLON_COLUMNS, *spec.columns.values(), *(alias for names in ALIASES.values() for alias in names)]
    table = read_towers(spec.source) if is_osm(spec.source) else read_table(spec.source, known, spec.layer)
    if not len(table):
        raise InputError(f"{spec.source}: has no pylons.")
    reader = _Reader(table, settings)
    problems = Problems()
    with problems.gathered():
        positions, crs, causes = read_positions(table, spec, reader.headers)
        reader.frame[list(positions)] = np.column_stack(list(positions.values()))
        add_problem(reader.frame, causes != "", list(causes[causes != ""]))
    for read in (reader.ids, reader.years, reader.choices):
        with problems.gathered():
            read()
    for name in LIMITS:
        with problems.gathered():
            reader.quantity(name)
    problems.raise_any()

    frame = reader.frame
    unanchored = frame["measured_loss_mm"].notna() & frame["inspected"].isna()
    add_problem(frame, unanchored.to_numpy(), "measured_loss_mm needs the year in which it was inspected")
    order = frame.sort_values(["id", "line", "sequence", "x", "y", "type", "built"]).index
    frame, source_columns = (part.iloc[order].reset_index(drop=True) for part in (frame, table.cells))
    return Pylons(frame, source_columns, reader.headers, crs, table.warnings)


class _Reader:
    """Fills `frame` from the table, a group of columns at a time."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self.table, self.settings, self.spec = table, settings, settings.project.pylons
        self.frame = pd.DataFrame({"place": table.unit + " " + table.cells.index.astype("str")})
        self.frame["note"] = self.frame["problem"] = no_text(self.frame)
        add_problem(self.frame, table.cells.index.get_indexer(list(table.malformed)), list(table.malformed.values()))

        problems = Problems()
        self.headers: dict[str, str | None] = dict.fromkeys(PYLON_COLUMNS)
        for name in PYLON_COLUMNS:
            with problems.gathered():
                if self.spec.columns.get(name):
                    self.headers[name] = table.require(self.spec.columns[name], cure=f"See pylons.columns.{name}.")
                elif name not in self.spec.columns:
                    self.headers[name] = table.find(name, *ALIASES.get(name, ()))
        problems.raise_any()

    def ids(self) -> None:
        if self.headers["id"] is None:
            self._missing("id", 'Name it under [pylons], like columns = { id = "Mast-Nr." }.')
        ids = self.frame["id"] = self._text("id")
        add_problem(self.frame, (ids == "").to_numpy(), "no id")
        add_problem(self.frame, (ids.duplicated(keep=False) & (ids != "")).to_numpy(), "duplicate id")

    def years(self) -> None:
        if self.headers["built"] is None and "built" not in self.spec.defaults:
            self._missing("built", "Name it under [pylons] columns, or assume one: defaults = { built = 1965 }.")
        last = self.settings.project.project.year
        for name in ("built", "recoated", "inspected"):
            text = self._text(name, numeric=True)
            years, bad = self._numbers(name, text)
            dates = text[bad].str.extract(YEAR_IN_DATE).astype(float).max(axis=1)
            years[bad] = dates
            self._refuse(name, text, (bad & np.isnan(years)) | (years % 1 > 0), "is not a year", years)
            self._refuse(name, text, years > last, f"is after the assessment year {last}", years)
            first = FIRST_YEAR if name == "built" else self.frame["built"].fillna(FIRST_YEAR).to_numpy()
            self._refuse(name, text, years < first, "is too early" if name == "built" else "is before built", years)
            self.frame[name] = years
            if name == "built":
                add_problem(self.frame, (text == "").to_numpy(), "no year built")

    def choices(self) -> None:
        for name in ("line", "sequence", "wind_zone", "corrosivity"):
            self.frame[name] = self._text(name)

        types = self._text("type")
        names = self.settings.project.types
        self.frame["type"] = types.where(types.isin(names), types.str.casefold().map({n.casefold(): n for n in names}))
        unknown = (self.frame["type"].isna() & (types != "")).to_numpy()
        self._refuse("type", types, unknown, f"is not among the project's types ({listing(names, 5)})")
        self.frame["type"] = self.frame["type"].fillna(types).astype("str")

        function = self._text("function")
        valid = function.str.casefold().isin(["", "suspension", "tension"])
        self._refuse("function", function, ~valid.to_numpy(), "is neither suspension nor tension")
        self.frame["function"] = function.str.casefold().where(valid, "")

        temporary = self._text("temporary")
        self._refuse(
            "temporary", temporary, ~temporary.str.casefold().isin(["", *YES, *NO]).to_numpy(), "is not yes or no"
        )
        self.frame["temporary"] = temporary.str.casefold().isin(YES)

        text = self._text("level", numeric=True)
        levels, _ = self._numbers("level", text)
        known = list(self.settings.scheme.levels)
        unknown = (text != "").to_numpy() & ~np.isin(levels, known)
        self._refuse("level", text, unknown, f"is not a reliability level of the scheme ({listing(known)})", levels)
        self.frame["level"] = levels

    def quantity(self, name: str) -> None:
        text = self._text(name, numeric=True)
        values, bad = self._numbers(name, text)
        self._refuse(name, text, bad, "is not a number")
        place = f'{self.table.path}, column "{self.headers[name]}"' if self.headers[name] else self._default_place(name)
        self._refuse(name, text, outside_limits(name, values, place), f"is {limits_text(name)}", values)
        self.frame[name] = values

    def _text(self, name: str, numeric: bool = False) -> pd.Series:
        """A column's cells, with the default in the empty ones."""
        text = self.table.text(self.headers[name]).reset_index(drop=True)
        if numeric and self.headers[name]:
            text = text.mask(text.str.casefold().isin(EMPTY_WORDS), "")
        if name in self.spec.defaults:
            default = str(self.spec.defaults[name])
            add_note(self.frame, (text == "").to_numpy(), f"{name} {default} is the project's default")
            text = text.mask(text == "", default)
        return text

    def _numbers(self, name: str, text: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        values, bad = (np.array(part) for part in self.table.numbers(self.headers[name]))
        defaulted = np.isnan(values) & ~bad & (text != "").to_numpy()
        values[defaulted], bad[defaulted] = parse_numbers(text[defaulted])
        return values, bad

    def _refuse(
        self, name: str, text: pd.Series, rows: np.ndarray, cause: str, values: np.ndarray | None = None
    ) -> None:
        if rows.any() and (self.table.text(self.headers[name])[rows] == "").any():
            raise InputError(f'{self._default_place(name)}: "{self.spec.defaults[name]}" {cause}.')
        add_problem(self.frame, rows, [f'{self.headers[name]} "{cell}" {cause}' for cell in text[rows]])
        if values is not None:
            values[rows] = np.nan

    def _default_place(self, name: str) -> str:
        return f"{self.settings.path}, pylons.defaults.{name}"

    def _missing(self, name: str, cure: str) -> None:
        raise InputError(f'{self.table.path}: no column "{name}". It has: {listing(self.table.cells.columns)}. {cure}')
