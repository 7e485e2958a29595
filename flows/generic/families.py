"""Each pylon's family of generic towers, from what is known of its voltage, its circuits and its line."""

import numpy as np
import pandas as pd

from data.cells.circuits import circuit_count, circuits_of_design, voltage_in_name_kv, voltage_kv
from data.cells.vocabulary import meaning, words_of
from data.findings.cells import add_finding
from data.findings.flags import Flag
from reliability.arrays import Array, Indices, Mask

USUAL_CIRCUITS = 2
USUAL_VOLTAGE_KV = 110
OUTSIDE = {"guyed": "guyed mast", "pole": "pole", "gantry": "gantry"}
FAR_ABOVE = 1.5  # times its family's voltage, a line has towers of another kind


def choose_families(
    pylons: pd.DataFrame, wanted: Mask, of_routes: pd.DataFrame, joined: Indices, families: pd.DataFrame
) -> pd.DataFrame:
    """Return `family`, `usual_height_m` and `usual_span_m` for the wanted pylons, and flag what is inferred.

    Parameters
    ----------
    pylons : the whole register, since every pylon tells of its line.
    of_routes : the `voltage_kv` and `circuits` that each pylon's route has.
    joined : a label that is equal for the pylons which spans join.
    families : the reference table.
    """
    line = pylons.groupby([pylons["line"], np.where(pylons["line"] == "", joined, -1)]).ngroup().to_numpy()
    inner = pylons["wind_span_m"].where(pylons["line_angle_deg"].notna())  # an end has half a wind span
    span_m = inner.groupby(line).transform("median").fillna(2 * pylons["wind_span_m"]).to_numpy()
    height_m = pylons["height_m"].groupby(line).transform("median").to_numpy()

    stated = _read(pylons, wanted, "voltage_kv", voltage_kv(pylons["voltage_kv"]))
    stated = _first(stated, of_routes["voltage_kv"].to_numpy(), voltage_in_name_kv(pylons["line"]))
    guesses = {
        "its line's other pylons": _commonest(stated, line),
        "the lines that it joins": _commonest(stated, joined),
        "its line's spans and heights": _likeliest_voltage_kv(span_m, height_m, families),
        "what is commonest": np.full(len(pylons), USUAL_VOLTAGE_KV),
    }
    voltage = _inferred(pylons, wanted, stated, guesses, Flag.VOLTAGE_INFERRED, "voltage_kv")

    stated = _read(pylons, wanted, "circuits", circuit_count(pylons["circuits"]))
    stated = _first(stated, of_routes["circuits"].to_numpy())
    of_design = circuits_of_design(pylons["structure"])
    guesses = {
        "its design": of_design,
        "its line's other pylons": _commonest(_first(stated, of_design), line),
        "what is commonest": np.full(len(pylons), USUAL_CIRCUITS),
    }
    circuits = _inferred(pylons, wanted, stated, guesses, Flag.CIRCUITS_INFERRED, "circuits")

    chosen = families.iloc[_nearest(voltage, circuits, families)].set_axis(pylons.index)
    cause = "no family of generic towers is made for its voltage and circuits"
    beyond = (voltage > FAR_ABOVE * chosen["voltage_kv"]) | (circuits > chosen["circuits"])
    add_finding(pylons, wanted & beyond.to_numpy(), Flag.BEYOND_TYPE, cause=cause)
    found = {
        "usual_height_m": _first(height_m.round(1), chosen["height_m"].to_numpy()),
        "usual_span_m": _first(span_m, chosen["span_m"].to_numpy()),
    }
    return pd.DataFrame(
        {"family": chosen["title"].where(wanted, ""), "line_number": line}
        | {name: np.where(wanted, values, np.nan) for name, values in found.items()}
    )


def flag_structures(pylons: pd.DataFrame, wanted: Mask, names: pd.Series) -> None:
    """Flag the pylons that are no self-supporting lattice towers. Where `structure` is empty, a name can tell."""

    def kind_of(cell: str) -> str:
        kinds = [meaning(part, "structure") for part in (cell, *cell.split(";"), *words_of(cell))]
        is_head = all(meaning(part, "design") for part in cell.split(";"))
        return next((own for own in kinds if own in OUTSIDE), "lattice" if any(kinds) or is_head else "")

    text = pylons["structure"]
    kind = text.map({cell: kind_of(cell) for cell in text.unique()})
    unread = wanted & ((kind == "") & (text != "")).to_numpy()
    cause = "is not lattice, guyed, pole or gantry (pylons.values can say which)"
    add_finding(pylons, unread, Flag.CELL_IGNORED, column="structure", cell=text[unread], cause=cause)
    names = names.where(wanted & (text == ""), "").str.replace(r"[0-9]+", " ", regex=True)
    named = [own for own in names.unique() if any(meaning(word, "structure") == "gantry" for word in words_of(own))]
    kind = kind.mask(names.isin(named), "gantry")
    outside = wanted & kind.isin(OUTSIDE).to_numpy()
    add_finding(pylons, outside, Flag.OUTSIDE_MODEL, structure=kind[outside].map(OUTSIDE))


def _read(pylons: pd.DataFrame, wanted: Mask, name: str, values: Array) -> Array:
    """Return a column's values, and flag the cells that have given none."""
    text = pylons[name]
    unread = wanted & np.isnan(values) & (text != "").to_numpy()
    add_finding(pylons, unread, Flag.CELL_IGNORED, column=name, cell=text[unread], cause="cannot be")
    return values


def _first(*candidates: Array) -> Array:
    return pd.DataFrame(np.column_stack(candidates)).bfill(axis=1)[0].to_numpy()


def _commonest(values: Array, labels: Indices) -> Array:
    """Return for each row the commonest value among those with its label. Of two, that is the greater."""
    counts = pd.DataFrame({"label": labels, "value": values}).value_counts().reset_index()
    best = counts.sort_values(["count", "value"]).drop_duplicates("label", keep="last")
    return best.set_index("label")["value"].reindex(labels).to_numpy(float)


def _inferred(
    pylons: pd.DataFrame, wanted: Mask, stated: Array, guesses: dict[str, Array], flag: Flag, name: str
) -> Array:
    values = stated.copy()
    for source, guess in guesses.items():
        rows = np.isnan(values) & ~np.isnan(guess)
        values[rows] = guess[rows]
        add_finding(pylons, rows & wanted, flag, source=source, **{name: values[rows & wanted]})
    return values


def _likeliest_voltage_kv(span_m: Array, height_m: Array, families: pd.DataFrame) -> Array:
    """Return the voltage whose families' usual span and height are nearest, or NaN where neither is known."""
    usual = families.groupby("voltage_kv")[["span_m", "height_m"]].median()
    misfit = np.log(np.column_stack([span_m, height_m])[:, None] / usual.to_numpy()) ** 2
    nearest = usual.index.to_numpy(float)[np.nansum(misfit, axis=2).argmin(axis=1)]
    return np.where(np.isnan(span_m) & np.isnan(height_m), np.nan, nearest)


def _nearest(voltage: Array, circuits: Array, families: pd.DataFrame) -> Indices:
    """Return the row with the nearest voltage, and among those the smallest that has enough circuits."""
    other_voltage = np.abs(np.log(voltage[:, None] / families["voltage_kv"].to_numpy()))
    spare = families["circuits"].to_numpy() - circuits[:, None]
    is_nearest = other_voltage <= other_voltage.min(axis=1, keepdims=True) + 1e-9
    return best_rows(np.where(is_nearest, np.where(spare < 0, 100 - spare, spare), np.inf))


def best_rows(misfit: Array) -> Indices:
    """Return each pylon's row of a reference table, from the misfits by pylon and row.

    Of two that fit alike it is the later, so that a user's own row wins.
    """
    return misfit.shape[1] - 1 - misfit[:, ::-1].argmin(axis=1)
