"""The pylon register, read into the table that every later step adds to."""

from dataclasses import dataclass, replace

import geopandas as gpd
import numpy as np
import pandas as pd
from pyproj import CRS

from data.cells.dates import SPREADSHEET_EPOCH, read_times, several_years, years_in
from data.cells.grades import UNLISTED_GRADE, listed_grades
from data.cells.ids import add_lines_to_ids, filled_down, one_spelling
from data.cells.money import money_multiple
from data.cells.ranges import ranges
from data.cells.units import own_unit
from data.cells.vocabulary import in_brackets, meanings
from data.errors import InputError, Problems, listing
from data.findings.cells import NO_FINDINGS, add_finding
from data.findings.flags import Flag
from data.formats.tables import EMPTY_WORDS, THOUSANDS_OR_DECIMALS, Table, parse_numbers
from data.inputs.positions import read_positions
from data.inputs.register_columns import FIRST_YEAR, TERRAIN_WORDS, RegisterColumns, project_types
from data.inputs.register_edits import set_cells
from data.inputs.register_files import read_pylon_table
from data.project.keys import FAMILY_COLUMNS, LOSS_COLUMNS, PAST_COLUMNS, PYLON_COLUMNS
from data.project.settings import Settings
from data.project.type_keys import UNKNOWN_TYPE

TEXTS = (
    "place",
    "id",
    "number",
    "type",
    "line",
    "sequence",
    "function",
    "wind_zone",
    "ice_zone",
    "corrosivity",
    "terrain_category",
    "conductor",
    "soil",
    "condition",
    *FAMILY_COLUMNS,
)
REGISTER_TYPES = (
    dict.fromkeys(PYLON_COLUMNS, float) | dict.fromkeys(TEXTS, str) | {"temporary": bool, "earlier_coats": str}
)
QUANTITIES = [name for name in PYLON_COLUMNS if name in ranges() and name not in (*TEXTS, *PAST_COLUMNS, *LOSS_COLUMNS)]
# An empty cell of one of these can hide what would make a pylon worse.
WORSENING = [name for name in (*TEXTS, "level", *QUANTITIES) if name in PYLON_COLUMNS and name != "id"]


@dataclass(frozen=True)
class Register:
    """The register in the order of its ids, so that the order of its rows cannot matter."""

    filled: pd.DataFrame  # for each of PYLON_COLUMNS, whether the pylon has a value
    source_columns: pd.DataFrame  # the file's own columns, in the same order
    names: pd.Series  # all that the file calls each pylon, if the project has generic types
    headers: dict[str, str | None]  # the file's header for each of PYLON_COLUMNS
    recognised: dict[str, str]  # those of them that were found by another name
    crs: CRS
    warnings: list[str]
    lines: gpd.GeoDataFrame | None = None  # that its file holds beside the points


def read_register(settings: Settings) -> tuple[pd.DataFrame, Register]:
    """Return the pylons, with the REGISTER_TYPES and the FINDINGS, and what else is known of their file.

    NaN or "" stands for what is not given. A bad row stays, with its faults; a fault of the file raises an InputError.
    """
    spec = settings.project.pylons
    table = _as_in_the_scenario(read_pylon_table(spec), settings)
    reader = _Reader(table, settings)
    problems = Problems()
    with problems.gathered():
        positions, crs, causes, unusual, used = read_positions(table, spec, reader.headers)
        reader.frame[list(positions)] = np.column_stack(list(positions.values()))
        add_finding(reader.frame, causes != "", Flag.NO_POSITION, cause=causes[causes != ""])
        add_finding(reader.frame, unusual, Flag.OUTSIDE_AREA, system=crs.name)
    for read in (reader.years, reader.choices, reader.past, reader.losses, reader.ids):
        with problems.gathered():
            read()
    for name in filter(reader.columns.is_given, QUANTITIES):
        with problems.gathered():
            reader.quantity(name)
    problems.raise_any()

    reader.columns.report(used)
    reader.flag_gaps()
    frame = reader.frame
    unanchored = frame["measured_loss_mm"].notna() & frame["inspected"].isna()
    add_finding(frame, unanchored.to_numpy(), Flag.UNDATED_LOSS)
    order = frame.sort_values(["id", "line", "sequence", "x", "y", "type", "built"]).index
    frame, source_columns = (part.iloc[order].reset_index(drop=True) for part in (frame, table.cells))
    filled = pd.DataFrame({name: frame[name].notna() & (frame[name] != "") for name in PYLON_COLUMNS})
    if UNKNOWN_TYPE in settings.project.generic_types:
        frame["type"] = frame["type"].mask(frame["type"] == "", UNKNOWN_TYPE)
    headers, recognised = reader.headers, reader.columns.recognised
    names = reader.columns.names().iloc[order].reset_index(drop=True)
    return frame, Register(filled, source_columns, names, headers, recognised, crs, table.warnings, table.lines)


def _as_in_the_scenario(table: Table, settings: Settings) -> Table:
    """Return the table with the cells that the run's scenario sets. Routes can name the lines, so ids count too."""
    if not (scenario := settings.scenario) or not scenario.keys.set:
        return table
    first = _Reader(replace(table, cells=table.cells.copy(), warnings=[], replacements={}), settings)
    first.choices()
    first.ids()
    rows = np.ones(len(table), bool)
    if lines := scenario.keys.lines:
        rows = (first.frame["line"].isin(lines) | first.frame["id"].isin(scenario.ids)).to_numpy()
    set_cells(table, first.headers, rows, scenario.keys.set)
    return table


class _Reader:
    """Fills `frame` from the table, a group of columns at a time."""

    def __init__(self, table: Table, settings: Settings) -> None:
        self.table, self.settings, self.spec = table, settings, settings.project.pylons
        self.frame = pd.DataFrame({"place": table.unit + " " + table.cells.index.astype("str"), **NO_FINDINGS})
        malformed = table.cells.index.get_indexer(list(table.malformed))
        add_finding(self.frame, malformed, Flag.BAD_ROW, cause=list(table.malformed.values()))

        self.columns = RegisterColumns(table, settings)
        self.headers = self.columns.headers
        self._defaulted: dict[str, np.ndarray] = {}
        optional = "recoated", "inspected", *QUANTITIES, *LOSS_COLUMNS
        absent = [name for name in optional if not self.columns.is_given(name)]
        self.frame = self.frame.join(pd.DataFrame(np.nan, self.frame.index, absent)).assign(earlier_coats="")

    def flag_gaps(self) -> None:
        """Flag the pylons of which less is known than their table could say."""
        frame = self.frame
        for name in (name for name in WORSENING if self.headers[name] and name != "measured_loss_mm"):
            add_finding(frame, (frame[name].isna() | (frame[name] == "")).to_numpy(), Flag.EMPTY_CELL, column=name)
        for header in self.columns.unread_losses:
            text = self.table.text(header)
            rows = text.str.contains("[1-9]").to_numpy()
            add_finding(frame, rows, Flag.LOSS_UNREAD, column=header, cell=text[rows])

    def ids(self) -> None:
        if self.headers["id"] is None:
            self._missing("id", 'Name it under [pylons], like columns = { id = "Kennung" }.')
        self.frame["id"] = self.frame["number"] = self._text("id")
        if "line" in self.frame:
            self.table.warnings += [f"{self.table.path}: {words}" for words in add_lines_to_ids(self.frame)]
        ids = self.frame["id"]
        add_finding(self.frame, (ids == "").to_numpy(), Flag.NO_ID)
        add_finding(self.frame, (ids.duplicated(keep=False) & (ids != "")).to_numpy(), Flag.DUPLICATE_ID)

    def years(self) -> None:
        if not self.columns.is_given("built"):
            self._missing("built", "Name it under [pylons] columns, or assume one: defaults = { built = 1965 }.")
        last = self.settings.project.project.year
        for name in filter(self.columns.is_given, ("built", "recoated", "inspected")):
            text = self._text(name, numeric=True)
            years, bad = self._numbers(name, text)
            if name == "recoated":
                self._several_coats(text, years, bad)
            # A column of dates that has lost its format holds day numbers. One such number alone could be a typo.
            serial = (years > 3000) & (years < 100_000)
            if serial.sum() > max(np.count_nonzero(years > 0) / 2, 2):
                years[serial] = (SPREADSHEET_EPOCH + pd.to_timedelta(years[serial], "D")).year
                add_finding(self.frame, serial, Flag.DAY_NUMBER, column=name)
            dated = bad | (years > 10_000_000)
            years[dated] = years_in(text[dated])
            self._refuse(name, text, (dated & np.isnan(years)) | (years % 1 > 0), "is not a year", years)
            # The number 1965 in a cell with a date's format shows as 18 May 1905.
            shown = dated & (years == 1905) & text.str.startswith("1905-").to_numpy()
            if shown.any():
                shown[shown] = (read_times(text[shown]) - SPREADSHEET_EPOCH).dt.days.between(FIRST_YEAR, last)
            self._refuse(name, text, shown, "is what a spreadsheet makes of a year in a date's format", years)
            self._refuse(name, text, years > 3000, "is not a year, but could be a spreadsheet's day number", years)
            self._refuse(name, text, years > last, f"is after the assessment year {last}", years)
            first = FIRST_YEAR if name == "built" else self.frame["built"].fillna(FIRST_YEAR).to_numpy()
            self._refuse(name, text, years < first, "is too early" if name == "built" else "is before built", years)
            self.frame[name] = years
            if name == "built":
                add_finding(self.frame, (text == "").to_numpy(), Flag.NO_YEAR_BUILT)

    def _several_coats(self, text: pd.Series, years: np.ndarray, bad: np.ndarray) -> None:
        """Put the last year of a cell with several into `years`, and the others into `earlier_coats`."""
        cells, earlier = text[bad | (years % 1 > 0)], self.frame["earlier_coats"].to_numpy(object, copy=True)
        too_early, built = np.zeros(len(text), bool), self.frame["built"].fillna(FIRST_YEAR).to_numpy()
        for row, found in cells.map({cell: several_years(cell) for cell in cells.unique()}).items():
            if found:
                years[row], bad[row], too_early[row] = found[-1], False, found[0] < built[row] <= found[-1]
                earlier[row] = "" if too_early[row] else " ".join(map(str, found[:-1]))
        self.frame["earlier_coats"] = pd.array(earlier, "str")
        self._refuse("recoated", text, too_early, "has a year before built", years)

    def past(self) -> None:
        """Read the grade, and the storm that it has survived. A bad storm proves nothing, and so does no harm."""
        text = self._text("condition", numeric=True)
        self.frame["condition"] = listed_grades(text, self.settings.grades)
        unknown, cause = ((self.frame["condition"] == "") & (text != "")).to_numpy(), UNLISTED_GRADE
        self._require_sound_default("condition", unknown, cause)
        column = self.headers["condition"]
        add_finding(self.frame, unknown, Flag.UNUSABLE_VALUE, column=column, cell=text[unknown], cause=cause)

        storm, unusable = dict.fromkeys(PAST_COLUMNS[1:], np.full(len(text), np.nan)), np.zeros(len(text), bool)
        for name in filter(self.columns.is_given, list(storm)):
            text = self._text(name, numeric=True)
            values, bad = self._numbers(name, text)
            if name == "survived":
                values[bad] = years_in(text[bad])
                first = self.frame.get("built", FIRST_YEAR)
                fits = (values % 1 == 0) & (values >= first) & (values <= self.settings.project.project.year)
                rows, cause = np.asarray(~fits & (text != "")), "is no year from built to the assessment year"
            else:
                rows = bad | ranges()[name].excludes(values)
                cause = "is not a number" if bad[rows].all() else ranges()[name].cause(values)
            self._ignore(name, text, rows, cause)
            storm[name], unusable = values, unusable | rows
        undated = ~np.isnan(storm["survived_gust_ms"]) & np.isnan(storm["survived"]) & ~unusable
        if undated.any():
            self._ignore("survived_gust_ms", self._text("survived_gust_ms"), undated, "needs its year in survived")
        for name, values in storm.items():
            self.frame[name] = np.where(unusable | undated, np.nan, values)

    def losses(self) -> None:
        """Read what a fall costs. It bears on no β, so a bad cell is only left out."""
        for name in filter(self.columns.is_given, LOSS_COLUMNS):
            text = self._text(name, numeric=True)
            values, bad = self._numbers(name, text)
            causes = {"is not a number": bad, ranges()[name].cause(values): ranges()[name].excludes(values)}
            if name == "failure_cost" and (header := self.headers[name]):
                own, multiple = (
                    ~self._defaulted.get(name, np.zeros(len(text), bool)),
                    money_multiple(in_brackets(header)),
                )
                is_typed = own & (not self.table.stored_numbers)
                causes["could be thousands or decimals"] = (
                    is_typed & text.str.fullmatch(THOUSANDS_OR_DECIMALS).to_numpy()
                )
                causes["is in no known unit of money"] = own & (text != "").to_numpy() & (multiple is None)
                values[own] *= multiple or 1.0
            for cause, rows in causes.items():
                self._require_sound_default(name, rows, cause)
                self._ignore(name, text, rows, cause, values)
            self.frame[name] = values

    def choices(self) -> None:
        for name in ("line", "sequence", "wind_zone", "corrosivity", "terrain_category"):
            self.frame[name] = self._text(name)
        for name in ("conductor", "soil", "ice_zone", *FAMILY_COLUMNS):
            self.frame[name] = self._text(name, numeric=True)
        self._lines()
        if self.columns.is_given("terrain_category"):
            text = self.frame["terrain_category"]
            found = text.astype(object).str.extract(TERRAIN_WORDS)[0].astype("str")
            if not self.settings.project.climate.by_site:  # here the column can be older than its meaning
                self._ignore("terrain_category", text, (found.isna() & (text != "")).to_numpy(), "is no category")
                text = found.fillna("")
            self.frame["terrain_category"] = found.fillna(text)
        # A spreadsheet's 1,1E+01 is 11, not pylon 1.1 with a letter behind it.
        powers = self.frame["sequence"].str.fullmatch(r"[0-9]+(?:[.,][0-9]+)?[Ee][+-][0-9]+")
        if powers.any():
            numbers = self.frame.loc[powers, "sequence"].str.replace(",", ".").astype(float)
            self.frame.loc[powers, "sequence"] = [f"{number:.15g}" for number in numbers]

        types = self._text("type")
        names = self.settings.project.types
        self.frame["type"] = project_types(types, self.settings)
        unknown = (self.frame["type"].isna() & (types != "")).to_numpy()
        self._refuse("type", types, unknown, f"is not among the project's types ({listing(names, 5)})")
        self.frame["type"] = self.frame["type"].fillna(types).astype("str")

        for name, cause in (
            ("function", "is neither suspension nor tension (pylons.values can say which)"),
            ("temporary", "is not yes or no"),
        ):
            text = self._text(name, numeric=True)
            self.frame[name] = meanings(text, name)
            self._refuse(name, text, ((text != "") & (self.frame[name] == "")).to_numpy(), cause)
        self.frame["temporary"] = self.frame["temporary"] == "yes"

        text = self._text("level", numeric=True)
        levels, _ = self._numbers("level", text)
        known = list(self.settings.scheme.levels)
        unknown = (text != "").to_numpy() & ~np.isin(levels, known)
        self._refuse("level", text, unknown, f"is not a reliability level of the scheme ({listing(known)})", levels)
        self.frame["level"] = levels

    def _lines(self) -> None:
        lines, warnings = one_spelling(self.frame["line"])
        # On a map, the order of the features means less, and routes can name the lines.
        in_order = self.table.unit == "row" or (lines.iat[0] != "" and self.settings.project.routes is None)
        filled = filled_down(lines) if in_order else lines
        if (rows := (filled != lines).to_numpy()).any():
            add_finding(self.frame, rows, Flag.LINE_FILLED)
            warnings.append(f"{rows.sum():,} rows name no line, and take that of the row above.")
        self.frame["line"] = filled
        self.table.warnings += [f"{self.table.path}: {words}" for words in warnings]

    def quantity(self, name: str) -> None:
        text = self._text(name, numeric=True)
        values, bad = self._numbers(name, text)
        if name in self.columns.forgiven:
            self.frame[name] = self._usable(name, text, values, bad)
            return
        self._refuse(name, text, bad, "is not a number")
        place = f'{self.table.path}, column "{self.headers[name]}"' if self.headers[name] else self._default_place(name)
        if name == "height_m" and self.headers[name]:  # registers write 0 for an unknown height
            self._ignore(name, text, values == 0, "is no height", values)
        (allowed := ranges()[name]).require_unit(values, place, own_unit(name))
        self._refuse(name, text, allowed.excludes(values), f"is {allowed}", values)
        self.frame[name] = values

    def _usable(self, name: str, text: pd.Series, values: np.ndarray, bad: np.ndarray) -> np.ndarray:
        """Return the values of a column that may be older than its meaning. A bad cell leaves its pylon in doubt."""
        if name == "bundle":
            worded = parse_numbers(meanings(text, name))[0]
            values, bad = np.where(bad, worded, values), bad & np.isnan(worded)
        allowed = ranges()[name]
        for rows, cause in (
            (bad, "is not a number"),
            (allowed.excludes(values), allowed.cause(values)),
            ((name == "bundle") & (values % 1 > 0), "is not a whole number"),
            ((name == "weight_span_m") & (values == 0), "is likelier to stand for none"),
        ):
            self._require_sound_default(name, rows, cause)
            add_finding(self.frame, rows, Flag.UNUSABLE_VALUE, column=self.headers[name], cell=text[rows], cause=cause)
            values[rows] = np.nan
        return values

    def _text(self, name: str, numeric: bool = False) -> pd.Series:
        """A column's cells, with the default in the empty ones."""
        text = self.table.text(self.headers[name]).reset_index(drop=True)
        if numeric and self.headers[name]:
            text = text.mask(text.str.casefold().isin(EMPTY_WORDS), "")
        if name in self.spec.defaults:
            default, rows = str(self.spec.defaults[name]), (text == "").to_numpy() & self._default_applies(name)
            add_finding(self.frame, rows, Flag.DEFAULT_USED, column=name, value=default)
            text, self._defaulted[name] = text.mask(rows, default), rows
        return text

    def _default_applies(self, name: str) -> np.ndarray | bool:
        """A year of recoating or of inspection for all is not meant for the pylons that were built after it."""
        dated_by = {"recoated": "recoated", "inspected": "inspected", "measured_loss_mm": "inspected"}.get(name, "")
        if dated_by not in self.spec.defaults or "built" not in self.frame:
            return True
        text = pd.Series([str(self.spec.defaults[dated_by])], dtype="str")
        year = np.fmax(parse_numbers(text)[0], years_in(text))[0]
        too_young = (self.frame["built"] > year).to_numpy() & (year >= FIRST_YEAR)
        return np.asarray(
            ~too_young | ((name != dated_by) & self.frame.get(dated_by, pd.Series(np.nan)).notna().to_numpy())
        )

    def _ignore(
        self, name: str, text: pd.Series, rows: np.ndarray, cause: str, values: np.ndarray | None = None
    ) -> None:
        column = self.headers[name] or name
        add_finding(self.frame, rows, Flag.CELL_IGNORED, column=column, cell=text[rows], cause=cause)
        if values is not None:
            values[rows] = np.nan

    def _numbers(self, name: str, text: pd.Series) -> tuple[np.ndarray, np.ndarray]:
        values, bad = (np.array(part) for part in self.table.quantity(self.headers[name], name))
        defaulted = np.isnan(values) & ~bad & (text != "").to_numpy()
        values[defaulted], bad[defaulted] = parse_numbers(text[defaulted])
        return values, bad

    def _refuse(
        self, name: str, text: pd.Series, rows: np.ndarray, cause: str, values: np.ndarray | None = None
    ) -> None:
        self._require_sound_default(name, rows, cause)
        if name in ("recoated", "inspected") and name in self.columns.recognised:  # such as "never": it is only a guess
            self._ignore(name, text, rows, cause, values)
            return
        add_finding(self.frame, rows, Flag.BAD_VALUE, column=self.headers[name], cell=text[rows], cause=cause)
        if values is not None:
            values[rows] = np.nan

    def _require_sound_default(self, name: str, rows: np.ndarray, cause: str) -> None:
        if name in self._defaulted and self._defaulted[name][rows].any():
            raise InputError(f'{self._default_place(name)}: "{self.spec.defaults[name]}" {cause}.')

    def _default_place(self, name: str) -> str:
        return f"{self.settings.path}, pylons.defaults.{name}"

    def _missing(self, name: str, cure: str) -> None:
        raise InputError(f'{self.table.path}: no column "{name}". It has: {listing(self.table.cells.columns)}. {cure}')
