"""The project's [pylons]: what the register's headers and values leave to be said."""

import json

import numpy as np
import pandas as pd

from data.cells.conductors import conductor_names, listed_conductor
from data.cells.vocabulary import meanings
from data.errors import listing
from data.formats.tables import EMPTY_WORDS, Table
from data.osm.extracts import is_osm
from data.pls_cadd.register import CABLE_MASS, SAGGED_AT
from data.project.reference_tables import read_reference
from flows.init.columns import columns_by_values
from flows.init.draft import Draft

AT = ("pylons",)
BUILT = 1965
MOST_UNKNOWN_WORDS = 30
AS_HEAVY = 0.1  # the share by which a conductor's mass may differ from that of the one it stands in for
POSITION_WORDS = {"lon": "the longitude", "lat": "the latitude", "x": "the easting instead", "y": "the northing"}


def write_register(draft: Draft, table: Table, is_placed: bool, built: int | None, only_type: str | None) -> None:
    """Write the columns, values and defaults. `is_placed` says that the register's positions could be read."""
    by_values, axes = columns_by_values(table), table.recognise(("x", "y", "lon", "lat"))
    for name, (header, clue) in by_values.items():
        why = f"its name does not tell, but it holds {clue.holds}."
        if not clue.is_sure:
            draft.guess(AT, f"columns.{name}", why)
        draft.set(AT, f"columns.{name}", header, f"Its{why[3:]}" if clue.is_sure else "")
    has_axes = "lon" in by_values or (axes["lon"] and axes["lat"]) or (axes["x"] and axes["y"])
    if not (is_placed or table.geometry is not None or has_axes):
        draft.remarks.append(
            f"Fill in the positions under [pylons]. The columns are: {listing(table.cells.columns, 200)}."
        )
        for name, words in POSITION_WORDS.items():
            draft.offer(AT, f"columns.{name}", "", f"FILL IN: the header of {words}")
        draft.offer(AT, "crs", "EPSG:25832", "FILL IN with x and y")
    _write_id(draft, table, [*axes.values(), *(header for header, _ in by_values.values())])
    _write_functions(draft, table, by_values["function"][0] if "function" in by_values else None)
    _write_cables(draft, table)
    if built is None and (is_osm(table.path) or not (table.candidates("built") or "built" in by_values)):
        draft.guess(AT, "defaults.built", "the year built of pylons that have none. --built gives it.")
        built = BUILT
    if built is None:
        draft.offer(AT, "defaults.built", BUILT, "for empty cells")
    else:
        draft.set(AT, "defaults.built", built)
    if only_type:
        draft.guess(AT, "defaults.type", "the register names no types, so the one member table serves all.")
        draft.set(AT, "defaults.type", only_type)


def _write_id(draft: Draft, table: Table, taken: list[str | None]) -> None:
    unique = (name for name in table.cells.columns if (text := table.text(name)).is_unique and text.ne("").all())
    if not table.candidates("id") and (header := next((name for name in unique if name not in taken), None)):
        draft.guess(AT, "columns.id", "the first column in which no value repeats is taken for the id.")
        draft.set(AT, "columns.id", header)
    elif not table.find("id") and (header := table.find("osm_id")):
        draft.set(AT, "columns.id", header)
    else:
        draft.offer(AT, "columns.id", "Kennung", "only where a header is not recognised")


def _write_functions(draft: Draft, table: Table, header: str | None) -> None:
    """In a column that is known by its values alone, a few other words must not leave their pylons unassessed."""
    text = table.text(header)
    unknown = text[(meanings(text, "function") == "") & ~text.str.casefold().isin(EMPTY_WORDS)].value_counts()
    if unknown.empty:
        draft.offer(AT, "values.function", {"Winkelmast": "tension"}, "only where a value is not recognised")
        return
    draft.guess(
        AT,
        "values.function",
        'these words are not known, so the line\'s angle decides. Write "tension" or "suspension".',
    )
    draft.set(AT, "values.function", {_key(word): "" for word in unknown.index[:MOST_UNKNOWN_WORDS]})


def _write_cables(draft: Draft, table: Table) -> None:
    """A PLS-CADD report names its cables by their files, and gives their mass and the temperature of sagging."""
    if SAGGED_AT in table.cells:
        warmth = table.cells[SAGGED_AT].dropna()
        if warmth.nunique() > 1:
            draft.guess(
                ("assumptions",), "stringing_c", "the sections are sagged at several temperatures: the commonest."
            )
        draft.set(("assumptions",), "stringing_c", float(warmth.mode().iloc[0]), "The report's tensions hold at this.")
    if CABLE_MASS not in table.cells or "conductor" not in table.cells:
        return
    catalogue = read_reference("conductors", None)
    known, masses = conductor_names(catalogue), table.cells.groupby("conductor")[CABLE_MASS].median().dropna()
    stand_ins = {
        _key(str(name)): _stand_in(mass, catalogue)
        for name, mass in masses.items()
        if not listed_conductor(str(name), known)
    }
    if stand_ins:
        why = "the report's cables are not listed, so conductors of about their mass stand in, with the same sag. "
        draft.guess(AT, "values.conductor", why + "Better add the true ones under reference.conductors.")
        draft.set(AT, "values.conductor", stand_ins)


def _stand_in(kg_per_km: float, catalogue: pd.DataFrame) -> str:
    """Return the thickest of the conductors that are about as heavy, since it takes the most wind and ice."""
    misfit = np.abs(np.log(catalogue["kg_per_km"] / kg_per_km))
    return str(catalogue.loc[misfit <= max(AS_HEAVY, misfit.min()), "diameter_mm"].idxmax())


def _key(word: str) -> str:
    return json.dumps(word, ensure_ascii=False).replace("\x7f", "\\u007f")
