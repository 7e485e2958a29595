"""The project's [seismic], from maps of the ground acceleration. What their names do not tell is guessed."""

import re
from collections.abc import Sequence
from contextlib import suppress
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from data.cells.vocabulary import names_role
from data.errors import InputError
from data.formats.rasters import open_raster
from data.formats.tables import Table
from data.project.file_keys import Values
from flows.init.draft import Draft

AT = ("seismic",)
USUAL_YEARS = 475
PERIODS = r"(?<![0-9])(50|73|95|100|102|225|475|500|975|1000|1975|2475|2500|4975|5000|10000)(?![0-9])"
CHANCE = r"(?<![0-9])([1-9][0-9]?) ?(?:%|pct|pc|p|percent)?[ _-]?in[ _-]?50"  # in 50 years
UNITS = {
    "cm/s2": r"cm[ _/-]?s\^?[2²]|gal(?![a-z])",
    "m/s2": r"m[ _/-]?s\^?[2²]",
    "%g": r"(?:%|pct|percent)[ _]?g",
    "g": r"g(?![a-z])",
}
# The greatest value that a map in each unit is likely to have. The first that fits gives the strongest shaking.
LIKELY_MOST = {"g": 1.5, "m/s2": 15.0, "%g": 150.0, "cm/s2": np.inf}
OVERVIEW = (500, 500)


class PgaMap(NamedTuple):
    """One raster, or one column of a layer of zones."""

    name: str  # of the file, with that of the column
    keys: dict[str, Any]  # as the project file has it
    greatest: float


def pga_columns(table: Table) -> list[str]:
    """Return the headers of a layer of zones that name a ground acceleration."""
    return [own for own in table.cells.columns if names_role(own, "pga") and not np.isnan(table.numbers(own)[0]).all()]


def pga_maps(path: Path, keys: dict[str, Any], table: Table | None) -> list[PgaMap]:
    """Return the maps in one file. `keys` are those that name it in the project file."""
    if table is not None:
        columns = pga_columns(table)
        return [
            PgaMap(f"{own} {path.stem}", keys | {"column": own}, np.nanmax(table.numbers(own)[0])) for own in columns
        ]
    greatest = 0.0
    with suppress(InputError), open_raster(Values.model_construct(**keys)) as raster:  # the check will say why
        values = raster.dataset.read(raster.band, out_shape=OVERVIEW, masked=True).astype(float).filled(np.nan)
        greatest = np.nanmax(values * raster.dataset.scales[raster.band - 1], initial=0.0)
    return [PgaMap(path.stem, keys, greatest)]


def write_seismic(draft: Draft, maps: Sequence[PgaMap]) -> list[str]:
    """Write the table, and return why maps are left out."""
    by_period, left_out = dict[int, PgaMap](), []
    for own in maps:
        years = _years(own.name)
        if (first := by_period.setdefault(years or USUAL_YEARS, own)) is not own:
            left_out.append(f"{own.keys['source']}: {first.name} is the map for {years or USUAL_YEARS} years already.")
            continue
        if years is None:
            draft.guess(
                AT, f"pga.{USUAL_YEARS}", "its name does not tell the return period in years. This is the usual one."
            )
        draft.set(AT, f"pga.{years or USUAL_YEARS}", own.keys if len(own.keys) > 1 else own.keys["source"])
    if by_period:
        names = " ".join(own.name for own in by_period.values())
        unit = next((unit for unit, words in UNITS.items() if re.search(rf"(?i)(?<![a-z])(?:{words})", names)), None)
        if unit is None:
            greatest = max(own.greatest for own in by_period.values())
            unit = next(unit for unit, most in LIKELY_MOST.items() if greatest <= most)
            draft.guess(AT, "unit", f'values of up to {greatest:.3g} could be in "g", "m/s2", "%g" or "cm/s2".')
        draft.set(AT, "unit", unit)
    return left_out


def _years(name: str) -> int | None:
    if chance := re.search(CHANCE, name, re.IGNORECASE):
        return round(-50 / np.log1p(-int(chance[1]) / 100))
    period = re.search(PERIODS, name)
    return int(period[1]) if period else None
