"""Which of a register's columns is which, by their values, where their names do not tell."""

import datetime
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from data.cells.circuits import circuit_count, voltage_in_name_kv
from data.cells.conductors import conductor_names, listed_conductor, without_bundle
from data.cells.vocabulary import is_near_miss, meanings
from data.formats.tables import EMPTY_WORDS, Table, parse_numbers
from data.inputs.register_columns import FIRST_YEAR, fitting_cells
from data.project.keys import PYLON_COLUMNS
from data.project.reference_tables import read_reference

SAMPLE, MOST_FIT = 5000, 0.8
DEGREES = r"-?[0-9]{1,3}[.,][0-9]{4,}"
WIDEST_DEG, MOST_STEP_DEG = 40.0, 0.05  # of a network, and between most rows that follow one another


def _is_word(text: pd.Series) -> np.ndarray:
    """A letter or two can stand for anything."""
    return ((text.str.len() > 2) & text.str.contains("[^0-9.,]")).to_numpy()


def _is_conductor(text: pd.Series) -> np.ndarray:
    known = conductor_names(read_reference("conductors", None))
    return text.isin(
        [cell for cell in text.unique()[:200] if listed_conductor(without_bundle(cell)[0], known)]
    ).to_numpy()


def _is_year(text: pd.Series) -> np.ndarray:
    values = parse_numbers(text)[0]
    is_year = (values >= FIRST_YEAR) & (values <= datetime.date.today().year) & (values % 1 == 0)
    return is_year & text.duplicated(keep=False).any()  # numbers that all differ are likelier to be ids


class Clue(NamedTuple):
    """What tells a column."""

    fits: Callable[[pd.Series], np.ndarray]  # which cells could be of it
    holds: str
    is_sure: bool = True  # no other kind of column has such cells


CLUES = {
    "function": Clue(lambda text: _is_word(text) & (meanings(text, "function") != "").to_numpy(), "words like tension"),
    "structure": Clue(lambda text: _is_word(text) & fitting_cells("structure", text), "words like guyed or lattice"),
    "voltage_kv": Clue(lambda text: ~np.isnan(voltage_in_name_kv(text)), "names with a voltage"),
    "circuits": Clue(lambda text: _is_word(text) & ~np.isnan(circuit_count(text)), "words like double circuit", False),
    "conductor": Clue(_is_conductor, "names of conductors"),
    "built": Clue(_is_year, "years", False),
}


def columns_by_values(table: Table) -> dict[str, tuple[str, Clue]]:
    """Return the header, and what has told it, of each column that no header names and one column's values do."""
    named = {name: table.candidates(name) for name in PYLON_COLUMNS}
    cells = {}
    for header in table.cells.columns.drop_duplicates(keep=False):
        text = table.text(header).iloc[:: len(table) // SAMPLE + 1]
        if len(text := text[~text.str.casefold().isin(EMPTY_WORDS)]):
            cells[str(header)] = text
    found: dict[str, tuple[str, Clue]] = {}
    for name, clue in CLUES.items():
        # A line's name can give the voltage as well, and a type's column can hold functions.
        spare = {"voltage_kv": ("line",), "function": ("type",), "structure": ("type", "function")}.get(name, ())
        taken = {header for other, headers in named.items() if other not in spare for header in headers}
        taken |= {header for header, _ in found.values()}
        fitting = [own for own, text in cells.items() if own not in taken and clue.fits(text).mean() >= MOST_FIT]
        if name == "built":
            fitting = [
                own for own in fitting if not any(is_near_miss(own, other) for other in ("recoated", "inspected"))
            ]
        is_named = any(_could_be(name, cells[header]) for header in named[name] if header in cells)
        if fitting and not is_named and (clue.is_sure or len(fitting) == 1):
            found[name] = max(fitting, key=lambda own: len(cells[own])), clue
    if table.geometry is None and not any(named[axis] for axis in ("x", "y", "lon", "lat")):
        found |= _degrees(cells)
    return found


def _could_be(name: str, text: pd.Series) -> bool:
    """Headers such as "tower type" and "structure" have several meanings, so their values must bear one out."""
    if name == "function":
        return bool((meanings(text, name) != "").mean() > 0.5)
    return name != "structure" or bool(fitting_cells(name, text).mean() > 0.5)


def _degrees(cells: dict[str, pd.Series]) -> dict[str, tuple[str, Clue]]:
    """Two columns of finely given angles that change little from row to row are a position."""
    angles: dict[str, pd.Series] = {}
    for header, text in cells.items():
        values = pd.Series(parse_numbers(text.str.replace(",", "."))[0]).dropna()
        if text.str.fullmatch(DEGREES).mean() >= MOST_FIT and values.abs().max() <= 180:
            spread = values.quantile(0.95) - values.quantile(0.05)
            angles |= {header: values} if spread < WIDEST_DEG and values.diff().abs().median() < MOST_STEP_DEG else {}
    beyond = [header for header, values in angles.items() if values.abs().median() > 90]
    if len(angles) != 2 or len(beyond) != 1:
        return {}  # nothing tells the longitude from the latitude
    clue = Clue(_is_word, "degrees", False)
    return {"lon": (beyond[0], clue), "lat": (next(own for own in angles if own != beyond[0]), clue)}
