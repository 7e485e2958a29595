"""Which of a register's columns are read, as what, and what the user should hear about the others."""

from functools import reduce

import numpy as np
import pandas as pd

from data.cells.circuits import circuit_count, voltage_kv
from data.cells.conductors import conductor_names, listed_conductor, without_bundle
from data.cells.dates import several_years, years_in
from data.cells.grades import listed_grades
from data.cells.ranges import ranges
from data.cells.vocabulary import REWORDED, is_near_miss, likeness, meanings
from data.errors import InputError, listing
from data.formats.tables import EMPTY_WORDS, Table, plain
from data.project.keys import (
    AIR_COLUMNS,
    FAMILY_COLUMNS,
    LOSS_COLUMNS,
    PAST_COLUMNS,
    PYLON_COLUMNS,
    STANCE_COLUMNS,
    ZONE_COLUMNS,
)
from data.project.settings import Settings

FIRST_YEAR = 1880
USUAL_HEIGHT_M = 120
TERRAIN_WORDS = r"(?i)^(?:(?:terrain )?cat(?:egory|\.)?|GK|Kat(?:egorie|\.)?)? ?(0|[1-4]|I{1,3}|IV)$"
ICE_ZONE_WORDS = r"(?i)(?:[a-z]*(?:zone|class|klasse))? ?(?:IC)? ?[EGR]? ?[0-9]+(?:[.,]0+)?"
# Columns whose other names are loose: "Mastart" can hold the function, or the material.
JUDGED_BY_VALUES = (
    "id",
    "function",
    "type",
    "height_m",
    "recoated",
    "inspected",
    "measured_loss_mm",
    "level",
    "temporary",
)


def project_types(text: pd.Series, settings: Settings) -> pd.Series:
    """Return the project's type for each cell, whatever its letter case; NaN where there is none."""
    names = settings.project.types
    return text.where(text.isin(names), text.str.casefold().map({name.casefold(): name for name in names}))


def tells_rows_apart(table: Table, header: str, line: str | None) -> bool:
    """Return whether a column could be the id: with the line, it differs in most rows."""
    return 2 * (table.text(line) + "\n" + table.text(header)).head(10_000).nunique() > min(len(table), 10_000)


def fitting_cells(name: str, text: pd.Series) -> np.ndarray:
    """Return which cells hold what one of the FAMILY_COLUMNS can."""
    if name in ("voltage_kv", "circuits"):
        return ~np.isnan(voltage_kv(text) if name == "voltage_kv" else circuit_count(text))
    if name == "structure":
        return ((meanings(text, name) != "") | (meanings(text, "design") != "")).to_numpy()
    return (text != "").to_numpy()


class RegisterColumns:
    """Finds the header of each of the register's columns. Warnings go to the table.

    Attributes
    ----------
    headers : by column, or None.
    forgiven : the columns that a register may have had before they meant anything. No fault in them stops a run.
    unread_losses : headers that may hold a measured loss, and are not read.
    """

    def __init__(self, table: Table, settings: Settings) -> None:
        self._table, self._settings, self._chosen = table, settings, settings.project.pylons.columns
        climate, table.takes_slips = settings.project.climate, True
        # Columns that nothing in this project would use, with what they lack.
        self._idle = {} if climate.air else dict.fromkeys(AIR_COLUMNS, "[climate.air]")
        self.forgiven = [*STANCE_COLUMNS, *PAST_COLUMNS, "ice_zone", *([] if climate.by_site else ["elevation_m"])]
        self.forgiven += LOSS_COLUMNS
        if settings.project.generic_types:
            self.forgiven += FAMILY_COLUMNS
        else:
            self._idle |= dict.fromkeys(FAMILY_COLUMNS, 'a type of kind "generic"')
        self.headers = table.recognise(PYLON_COLUMNS, self._chosen | dict.fromkeys([*self._idle, *self.forgiven], ""))
        self.headers |= table.recognise(ZONE_COLUMNS, self._chosen)
        self._doubted: dict[str, tuple[str, str]] = {}
        self._judge()
        self._find_forgiven()
        table.replace_values(self.headers, settings.project.pylons.values)
        self.unread_losses = [
            header
            for header in table.cells.columns.drop_duplicates(keep=False)
            if self.headers["measured_loss_mm"] is None and "measured_loss_mm" not in self._chosen
            if header not in self.headers.values() and self._may_be_a_loss(str(header))
        ]

    @property
    def recognised(self) -> dict[str, str]:
        """The headers that were found by another name than their column's."""
        own = ((name, header) for name, header in self.headers.items() if header and name not in self._chosen)
        return {name: header for name, header in own if plain(header) != name}

    def _may_be_a_loss(self, header: str) -> bool:
        if header in self._doubted:
            return self._doubted[header][0] == "measured_loss_mm"
        return "mm" in header.lower().replace("_", " ").strip(")]")[-3:] and is_near_miss(header, "measured_loss_mm")

    def _judge(self) -> None:
        """Keep a header that is only like a column's name where its values fit that column."""
        table, headers = self._table, self.headers
        loose = [name for name in JUDGED_BY_VALUES if name not in self._chosen and not table.find(name)]
        loose += [
            name
            for name, header in headers.items()
            if header and name not in (*self._chosen, *loose, *ZONE_COLUMNS, "x", "y", "lon", "lat")
            if (likeness(str(header), name) or 0) >= REWORDED
            or (name == "terrain_category" and not self._settings.project.climate.by_site)
        ]
        likeliest_id = headers["id"]
        headers |= dict.fromkeys(loose)
        for name in loose:
            for header in table.candidates(name):
                if headers[name] is None and header not in headers.values():
                    if self._holds(name, header):
                        headers[name] = header
                    elif (table.text(header) != "").any():
                        self._doubt(header, name)
        headers["id"] = headers["id"] or likeliest_id
        if (loss := headers["measured_loss_mm"]) and "measured_loss_mm" in loose and not self.is_given("inspected"):
            headers["measured_loss_mm"] = None
            self._doubted[loss] = "measured_loss_mm", "not read, since no column gives the year it was inspected"

    def _find_forgiven(self) -> None:
        table = self._table
        for name in self.forgiven:
            try:
                header = table.recognise([name], self._chosen)[name]
            except InputError as error:
                if name in self._chosen and name != "elevation_m":
                    raise
                table.warnings.append(f"{error} Until then, {name} is not read.")
                continue
            if name in FAMILY_COLUMNS and name not in self._chosen and header and plain(header) != name:
                header = max(table.candidates(name), key=lambda own: fitting_cells(name, table.text(own)).sum())
            if header is None or (header in self.headers.values() and name not in self._chosen):
                continue
            # An old project's `condition`, `survived` or `ice_zone` can mean anything.
            is_named = plain(header) == name != "ice_zone" and (
                name not in PAST_COLUMNS or self._settings.project.history is not None
            )
            if name in self._chosen or is_named or self._holds(name, header):
                self.headers[name] = header
            elif (table.text(header) != "").any():
                self._doubt(header, name)

    def _doubt(self, header: str, name: str) -> None:
        self._doubted[header] = (
            name,
            f'not read as {name}, since values such as "{self._table.text(header).max()}" do not fit',
        )

    def names(self) -> pd.Series:
        """Return each row's id and other names in one text. Only generic types ask for them."""
        headers = [self.headers["id"]] if self._settings.project.generic_types else []
        headers += [own for own in self._table.cells.columns if headers and likeness(str(own), "id") is not None]
        unique = [own for own in dict.fromkeys(headers) if own and self._table.cells[own].ndim == 1]
        return reduce(lambda names, own: names + " " + self._table.text(own), unique, self._table.text(None))

    def is_given(self, name: str) -> bool:
        """Return whether the register has a column, or the project a default for it."""
        return self.headers[name] is not None or name in self._settings.project.pylons.defaults

    def _holds(self, name: str, header: str) -> bool:
        """Whether a column's values fit the meaning that its header suggests."""
        if name == "id":
            return tells_rows_apart(self._table, header, self.headers["line"])
        text, settings = self._table.text(header), self._settings
        given, values = ~text.str.casefold().isin(EMPTY_WORDS).to_numpy(), self._table.quantity(header, name)[0]
        if name in settings.project.pylons.values or name in ("line", "soil"):
            return True
        if name == "type":
            return bool(project_types(text, settings).notna().any())
        if name == "condition":
            return bool((listed_grades(text, settings.grades) != "").any())
        if name in ("function", "temporary"):
            fitting = (meanings(text, name) != "").to_numpy()
        elif name in FAMILY_COLUMNS:
            fitting = fitting_cells(name, text)
        elif name == "conductor":
            known = conductor_names(settings.conductors)
            fitting = text.isin(
                [cell for cell in text.unique() if listed_conductor(without_bundle(cell)[0], known)]
            ).to_numpy()
        elif name == "ice_zone":
            fitting = (text.str.upper().isin(settings.ice_zones.index) | text.str.fullmatch(ICE_ZONE_WORDS)).to_numpy()
        elif name == "bundle":
            fitting = np.isin(values, range(1, 13)) | (meanings(text, name) != "").to_numpy()
        elif name == "level":
            fitting = np.isin(values, list(settings.scheme.levels))
        elif name == "height_m":
            fitting = (values >= 5) & (values <= USUAL_HEIGHT_M)
        elif name in ranges():
            fitting = ~np.isnan(values) & ~ranges()[name].excludes(values)
        elif name in ("built", "recoated", "inspected", "survived"):
            fitting, given = np.fmax(values, years_in(text)) >= FIRST_YEAR, text.str.contains("[0-9]").to_numpy()
            if name == "recoated":
                fitting |= text.isin([cell for cell in text[~fitting].unique() if several_years(cell)]).to_numpy()
            given = given | ((name == "survived") & (text != "").to_numpy())
        else:
            words = {"corrosivity": "(?i)^(?:C?[1-5]|CX)$", "terrain_category": TERRAIN_WORDS}.get(name, ".*[0-9]")
            fitting = text.astype(object).str.match(words).to_numpy(bool)
        return bool(2 * fitting.sum() > given.sum())

    def report(self, of_positions: dict[str, str]) -> None:
        """Enter the table's account, and warn of what is passed over. `of_positions` are the headers read for those."""
        table, place = self._table, ("x", "y", "lon", "lat", *ZONE_COLUMNS)
        self.headers |= {name: of_positions.get(name) for name in ZONE_COLUMNS}
        if self.recognised:
            pairs = listing(f'"{header}" as {name}' for name, header in self.recognised.items())
            table.warnings.append(f"{table.path}: columns are read by their likely meaning: {pairs}.")
        used = {name: header for name, header in self.headers.items() if name not in place} | of_positions
        idle = {name: header for name in self._idle if (header := table.find(self._chosen.get(name) or name))}
        idle = {name: header for name, header in idle.items() if header not in used.values()}
        if used["inspected"] and not (self.is_given("measured_loss_mm") or self.is_given("condition")):
            idle["inspected"] = used.pop("inspected") or ""
        if used["temporary"] and self._settings.scheme.temporary_level is None:
            idle["temporary"] = used.pop("temporary") or ""
        pads = self.is_given("foundation_width_m") or any(
            getattr(own, "foundation_width_m", None) for own in self._settings.project.types.values()
        )
        if used["soil"] and not pads:
            idle["soil"] = used.pop("soil") or ""
        needs = self._idle | {
            "soil": "foundation_width_m and foundation_depth_m",
            "inspected": 'a loss. Name its column under [pylons], like columns = { measured_loss_mm = "Abtrag" }',
            "temporary": "a scheme with a temporary_level",
        }
        table.warnings += [
            f'{table.path}, column "{own}": has no effect without {needs[name]}.' for name, own in idle.items()
        ]
        for header, (name, cause) in self._doubted.items():
            if header not in self.headers.values() and self.headers[name] is None:
                table.warnings.append(table.not_read(header, name, cause, "pylons"))
        settled = {f"doubted {number}": header for number, header in enumerate([*self._doubted, *idle.values()])}
        ignored = self._chosen | dict.fromkeys([*self._idle, *place], "")
        table.warnings += table.near_misses(self.headers | of_positions | settled, ignored, "pylons")
        if self.headers["function"] is None and "function" not in self._chosen:
            table.warnings += [
                table.not_read(header, "function", "is not used, though it holds words like tension", "pylons")
                for header in table.cells.columns.drop_duplicates(keep=False)
                if header not in self.headers.values() and self._names_functions(header)
            ]
        table.account(used)

    def _names_functions(self, header: str) -> bool:
        words = self._table.cells[header].head(1000).dropna().astype("str")
        words = words[words.str.len() > 2]
        return len(words) > 0 and bool((meanings(words, "function") != "").mean() > 0.8)
