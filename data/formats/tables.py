"""A table: columns found by name, and cells read as text or as numbers."""

import difflib
import json
import re
from collections.abc import Iterable, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.compute as pc

from data.cells.units import converted, fits, has_units, own_unit
from data.cells.vocabulary import MISSPELT, REWORDED, in_brackets, is_near_miss, likeness, stated_unit
from data.errors import InputError, Problems, listing
from data.formats.accounts import Account, ColumnUse, enter

EMPTY_WORDS = ["", "na", "n/a", "#n/a", "nan", "null", "none", "<null>", "#nv", "k.a.", "-", "–", "—"]
NUMBER = r"[+-]?(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?"
THOUSANDS_OR_DECIMALS = r"[1-9][0-9]{0,2}[.,][0-9]{3}"
SPACES = "[ \u00a0\u202f'’]"
INVISIBLE = "[\u200b\u200e\u200f\ufeff]"
WIDE_SIGNS = str.maketrans("０１２３４５６７８９．，－−", "0123456789.,--")


def plain(name: object) -> str:
    """A name without regard to letter case, or to how its words are parted."""
    return re.sub(r"[\s_-]+", "_", str(name).strip().casefold())


@dataclass
class Table:
    """Rows of a file. The index holds their numbers: the line in a text file, the feature in a vector layer."""

    path: Path
    cells: pd.DataFrame
    geometry: gpd.GeoSeries | None = None
    unit: str = "feature"
    malformed: dict[int, str] = field(default_factory=dict)
    warnings: list[str] = field(default_factory=list)
    stored_numbers: bool = False  # its numbers were numbers, whatever the text beside them
    replacements: dict[str, Mapping[str, str]] = field(default_factory=dict)  # by header: what the user's words mean
    takes_slips: bool = False  # misspelt headers count. Its reader must then judge them by their values.
    left_out: int = 0  # features without a geometry
    lines: gpd.GeoDataFrame | None = None  # those that came mixed with a register's points

    def __len__(self) -> int:
        return len(self.cells)

    def place(self, position: int | np.integer, header: str | None = None) -> str:
        """Where a row or a cell is, for a message."""
        return f"{self.path}, {self.unit} {self.cells.index[position]}" + (f', column "{header}"' if header else "")

    def find(self, *names: str) -> str | None:
        """The header of the first of these columns that the table has."""
        for name in names:
            found = [header for header in self.cells.columns if plain(header) == plain(name)]
            if len(found) > 1:
                raise InputError(f'{self.path}: {len(found)} columns are named "{name}". Rename all but one.')
            if found:
                return found[0]
        return None

    def require(self, *names: str, cure: str = "") -> str:
        """Return the header of the first of these columns that the table has. It must have one."""
        header = self.find(*names)
        if header is None:
            raise InputError(
                f'{self.path}: no column "{names[0]}". It has: {listing(self.cells.columns)}. {cure}'.strip()
            )
        return header

    def candidates(self, name: str) -> list[str]:
        """The headers that can stand for a column, the likeliest first."""
        if own := self.find(name):
            return [own]
        found = [(rank, header) for header in self.cells.columns if (rank := likeness(str(header), name)) is not None]
        found = [pair for pair in found if self.takes_slips or pair[0] < MISSPELT]
        found.sort(key=lambda pair: pair[0])
        if len(found) > 1 and found[0][0] == found[1][0] >= REWORDED:
            return [header for _, header in found] if name in ("id", "line") else []  # a code or a name will do
        if len(found) > 1 and found[0][0] == found[1][0]:
            raise InputError(f'{self.path}: both "{found[0][1]}" and "{found[1][1]}" could be {name}. Rename one.')
        return [header for _, header in found]

    def recognise(self, names: Iterable[str], chosen: Mapping[str, str] | None = None) -> dict[str, str | None]:
        """The header of each column: the one that the user has `chosen` ("" for none), or else the likeliest."""
        chosen, problems = chosen or {}, Problems()
        headers: dict[str, str | None] = dict.fromkeys(names)
        for name in headers:
            with problems.gathered():
                if chosen.get(name):
                    # A row of units adds its unit to the header that the user knows.
                    longer = [own for own in self.cells.columns if str(own).startswith(f"{chosen[name]} [")]
                    headers[name] = self.require(chosen[name], *longer, cure=f"See columns.{name} in the project file.")
                elif name not in chosen:
                    headers[name] = self.find(name)
        # A header goes to a column that has it among its words before one that it is only like.
        for most in (REWORDED, np.inf):
            for name in [name for name, header in headers.items() if header is None and name not in chosen]:
                with problems.gathered():
                    free = (own for own in self.candidates(name) if own not in headers.values())
                    headers[name] = next((own for own in free if (likeness(str(own), name) or 0) < most), None)
        problems.raise_any()
        return headers

    def misspelt(self, headers: Mapping[str, str | None], among: Iterable[str] | None = None) -> list[str]:
        """A message for each header that `recognise` has left over, and that is close to a column it has not found."""
        absent = [name for name in among or headers if headers[name] is None]
        return [
            f'{self.path}, column "{header}": unknown. Did you mean "{near[0]}"? If not, remove it.'
            for header in self.cells.columns.difference([header for header in headers.values() if header])
            if (near := difflib.get_close_matches(plain(header), absent, n=1, cutoff=0.75))
        ]

    def near_misses(
        self, headers: Mapping[str, str | None], chosen: Mapping[str, str] | None = None, under: str = ""
    ) -> list[str]:
        """Return a warning for each unused column that may be one which the table lacks.

        `under` names the table of the project file whose key `columns` would settle it.
        """
        absent, warnings = [name for name in headers if not headers[name] and name not in (chosen or {})], []
        for header in dict.fromkeys(own for own in self.cells.columns if own not in headers.values()):
            near = [name for name in absent if is_near_miss(str(header), name)]
            if near and self.cells[header].ndim == 1 and (self.text(header) != "").any():
                name = min(near, key=lambda name: likeness(str(header), name) is None)
                warnings.append(self.not_read(header, name, "is not used", under))
        return warnings

    def not_read(self, header: str, name: str, cause: str, under: str) -> str:
        """Return the warning that a column is not read as `name`, with the cure."""
        entry = f"columns = {{ {name} = {json.dumps(str(header), ensure_ascii=False)} }}"
        cure = f'write {entry} under [{under}]. If it is not, {name} = "" says so' if under else "name it so"
        return f'{self.path}, column "{header}": {cause}. If it is {name}, {cure}.'

    def account(self, headers: Mapping[str, str | None], layer: str | None = None) -> Account:
        """Enter and return the account of a table of which these columns are used. Warns of units it cannot read."""
        names, columns = {header: name for name, header in headers.items() if header}, []
        for header in self.cells.columns:
            name, unit = names.get(header), None
            if name and has_units(name):
                unit = stated_unit(str(header), name)
                if unit is None and (stated := in_brackets(str(header))):
                    read = own_unit(name) or "shares of 1"
                    self.warnings.append(
                        f'{self.path}, column "{header}": "{stated}" is no unit that fits. Read in {read}.'
                    )
                unit = own_unit(name) if unit in (None, name.rpartition("_")[2]) else unit
            columns.append(ColumnUse(column=str(header), used_as=name, unit=unit))
        enter(account := Account(file=str(self.path / (layer or "")), rows=len(self), columns=columns))
        return account

    def replace_values(self, headers: Mapping[str, str | None], values: Mapping[str, Mapping[str, object]]) -> None:
        """Have `text` and `numbers` give what the user says that words mean, whatever their case and spacing."""
        for name, meant in values.items():
            if header := headers.get(name):
                self.replacements[header] = {plain(word): str(value) for word, value in meant.items()}
            else:
                self.warnings.append(f"{self.path}: has no column {name}, so values.{name} is not used.")

    def text(self, header: str | None) -> pd.Series:
        """A column as trimmed text, with "" for empty cells or for a column that is not there."""
        if header is None:
            return pd.Series("", self.cells.index, "str")
        column = self.cells[header]
        text = column.astype("str").fillna("")
        if not text.str.isascii().all():
            text = text.str.replace(INVISIBLE, "", regex=True).str.replace("\u00a0", " ").str.normalize("NFC")
        text = text.str.strip()
        text = text.str.removesuffix(".0") if pd.api.types.is_float_dtype(column) else text
        if meant := self.replacements.get(header):
            text = text.map({cell: meant.get(plain(cell), cell) for cell in text.unique()}).astype("str")
        return text

    def numbers(self, header: str | None) -> tuple[np.ndarray, np.ndarray]:
        """A column's numbers, NaN where there is none, and a mask of the cells that hold something else."""
        if header is None:
            return np.full(len(self), np.nan), np.zeros(len(self), bool)
        if pd.api.types.is_numeric_dtype(self.cells[header]) and header not in self.replacements:
            values = self.cells[header].to_numpy(float, na_value=np.nan)
            return np.where(np.isinf(values), np.nan, values), np.isinf(values)
        column = self.cells[header]
        is_plain = column.dtype == "str" and not (self.decimal_comma or header in self.replacements)
        if is_plain and (found := _plain_numbers(column)) is not None:
            return found, np.zeros(len(self), bool)
        return parse_numbers(self.text(header), self.decimal_comma)

    def quantity(self, header: str | None, name: str) -> tuple[np.ndarray, np.ndarray]:
        """Return `numbers` in the unit of the column `name`, where the header or a cell states another."""
        values, bad = self.numbers(header)
        unit = stated_unit(str(header), name) if header else None
        values = converted(values, unit, name) if unit else values
        if bad.any() and has_units(name):  # a cell can state its own, like "45 m"
            parts = self.text(header)[bad].astype(object).str.extract(r"^(.*[0-9]) ?([^0-9 .,][^ ]*)$").fillna("")
            numbers, rows = parse_numbers(parts[0].astype("str"), self.decimal_comma)[0], np.flatnonzero(bad)
            for own, among in parts.groupby(1).indices.items():
                if own and fits(own, name):
                    values[rows[among]] = converted(numbers[among], own, name)
            bad = bad & np.isnan(values)
        return values, bad

    def sound_numbers(self, header: str, name: str = "") -> np.ndarray:
        """Return a column's `quantity`. A cell that holds something else is a fault of the file."""
        values, bad = self.quantity(header, name)
        Problems(f"{self.place(i, header)}: is not a number." for i in np.flatnonzero(bad)).raise_any()
        return values

    @cached_property
    def decimal_comma(self) -> bool:
        """Whether decimals follow a comma. "1,550" and "1.550" could be thousands, so they are no evidence."""
        if self.stored_numbers:
            return False
        sample = self.cells.head(2000).select_dtypes(["str", "object"])
        text = pd.Series(sample.to_numpy(object).ravel()).astype("str").str.strip()
        text = text[~text.str.fullmatch(f"[+-]?{THOUSANDS_OR_DECIMALS}")]
        commas, points = (int(text.str.fullmatch(rf"[+-]?[0-9]+{mark}[0-9]+").sum()) for mark in (",", r"\."))
        return commas > points


def _plain_numbers(text: pd.Series) -> np.ndarray | None:
    """The usual column, of nothing but numbers, which needs no trimming and no patterns. None for any other."""
    cells = pa.array(text)
    with suppress(pa.ArrowInvalid):
        pc.cast(cells[:100], pa.float64())  # a cast goes on to the end, however early it fails
        values = np.array(pc.cast(cells, pa.float64()))
        return values if np.isfinite(values).all() else None
    return None


def parse_numbers(text: pd.Series, decimal_comma: bool = False) -> tuple[np.ndarray, np.ndarray]:
    """Numbers from trimmed text, and a mask of what is neither a number nor empty."""
    if not decimal_comma:
        if (empty := text == "").any():
            values, bad = np.full(len(text), np.nan), np.zeros(len(text), bool)
            values[~empty], bad[~empty] = parse_numbers(text[~empty])
            return values, bad
        if (found := _plain_numbers(text)) is not None:
            return found, np.zeros(len(text), bool)
    if not text.str.isascii().all():
        text = text.str.translate(WIDE_SIGNS)
    # Grouped digits are read only where the groups cannot be decimals: 5,669,803.12 and 5.669,12, not 5,669.
    for mark, group in ((",", r"\."), (r"\.", ",")):
        grouped = text.str.fullmatch(
            rf"[+-]?[1-9][0-9]{{0,2}}(?:(?:{SPACES}[0-9]{{3}})+(?:{mark}[0-9]+)?|(?:{group}[0-9]{{3}})+{mark}[0-9]+"
            rf"|(?:{group}[0-9]{{3}}){{2,}})"
        )
        if grouped.any():
            text = text.mask(grouped, text.str.replace(f"{SPACES}|{group}", "", regex=True))
    group = r"\." if decimal_comma else ","
    thousands = text.str.fullmatch(rf"[+-]?[1-9][0-9]{{0,2}}{group}[0-9]{{3}}")
    text = text.str.replace(",", ".").mask(thousands, "?")
    values = np.array(
        text.where(text.str.fullmatch(NUMBER)).astype("float64[pyarrow]").to_numpy(float, na_value=np.nan)
    )
    unread = ~np.isfinite(values)
    values[unread] = np.nan
    unread[unread] = ~text[unread].str.casefold().isin(EMPTY_WORDS).to_numpy()
    return values, unread
