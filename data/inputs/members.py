"""Member tables: a row for each member in each failure mode."""

from dataclasses import dataclass
from functools import reduce
from pathlib import Path

import numpy as np
import pandas as pd

from data.cells.ranges import ranges
from data.cells.vocabulary import meanings
from data.errors import InputError, Problems, listing
from data.findings.cells import NO_FINDINGS, add_finding, is_sound
from data.findings.flags import Flag
from data.formats.table_files import read_table
from data.formats.tables import Table
from data.project.file_keys import Source
from data.project.reference_tables import listed_grade
from data.project.type_keys import MEMBER_COLUMNS, MembersKeys

MODES = ("compression", "tension", "shear", "bearing")
WIND_COLUMNS = ("n_wind_kn", "n_wind_0_kn", "n_wind_45_kn")
FORCE_COLUMNS = (*WIND_COLUMNS, "n_dead_kn", "n_ice_kn")
FIGURES = ("area_mm2", "chi", "f_mean_mpa", "f_sd_mpa", "thickness_mm", "count", *FORCE_COLUMNS)
MOST_VARIATION = 0.5
NEWTON_RATIO = 30  # a force this many times the resistance is in another unit
TONNE_RATIO = 0.1  # a table whose wind forces all stay under this share of it gets a warning
MEGANEWTON_RATIO = 0.002  # and so, likely, are wind forces that all stay under this share of it


@dataclass(frozen=True)
class MemberTable:
    """One table for a whole type, or one for each of its pylons."""

    rows: pd.DataFrame  # `member`, `mode`, `table`, the FIGURES with every gap filled, and `part` if it is given
    tables: pd.DataFrame  # the FINDINGS, `directional` and `has_ice`, indexed by pylon if `per_pylon`
    per_pylon: bool
    warnings: list[str]


def read_members(spec: MembersKeys, under: str, steels: pd.DataFrame, default_thickness_mm: float) -> MemberTable:
    """Read a member table. A bad row spoils its own pylon where the table has a `pylon` column, else the file.

    `under` names the table of the project file that has these keys.
    """
    path, known = spec.source, [*MEMBER_COLUMNS, *filter(None, spec.columns.values())]
    table = read_table(Source.model_construct(source=path, layer=spec.layer), known)
    headers = _headers(table, spec, under)
    rows = pd.DataFrame({name: table.text(headers[name]) for name in ("pylon", "member", "mode", "steel", "part")})
    rows = rows.reset_index(drop=True).assign(mode=lambda frame: meanings(frame["mode"], "mode"))
    modes = {mode: (rows["mode"] == mode).to_numpy() for mode in MODES}
    faults, shares = _read_figures(table, headers, rows, modes, steels)
    winds = [rows[name].to_numpy() for name in WIND_COLUMNS if headers[name]]
    strongest = reduce(np.fmax, winds)
    _check_units(path, headers, {mode: strongest[own] for mode, own in modes.items()}, shares)

    per_pylon = headers["pylon"] is not None
    fatal = [message for position, message in faults.items() if rows["pylon"].iat[position] == ""]
    if per_pylon:
        ownerless = np.flatnonzero(rows["pylon"] == "")
        fatal += [f"{table.place(i, headers['pylon'])}: is empty, so the row has no pylon." for i in ownerless]
    Problems(fatal).raise_any()

    rows["table"], pylons = pd.factorize(rows["pylon"], sort=True)
    tables = pd.DataFrame(NO_FINDINGS, pylons, dtype=object)
    first = {rows["table"].iat[position]: message for position, message in reversed(faults.items())}
    causes = [message.replace(str(path), path.name).rstrip(".") for message in first.values()]
    add_finding(tables, np.array(list(first)), Flag.BAD_MEMBER_ROWS, cause=causes)

    def any_in_table(mask: pd.Series | np.ndarray) -> np.ndarray:
        found = np.zeros(len(tables), bool)
        found[of_rows[np.asarray(mask)]] = True
        return found

    of_rows, wind_share = rows["table"].to_numpy(), reduce(np.fmax, [shares[n] for n in WIND_COLUMNS if n in shares])
    windless = ~any_in_table(wind_share > 0) & is_sound(tables)
    if windless.all():
        raise InputError(f'{path}, column "{headers["n_wind_kn"]}": all forces are 0. Were formulas not calculated?')
    add_finding(tables, windless, Flag.BAD_MEMBER_ROWS, cause=f"{path.name}: all its wind forces are 0")
    if (tiny := ~any_in_table(wind_share > MEGANEWTON_RATIO) & is_sound(tables)).any():
        add_finding(tables, tiny, Flag.FORCES_DOUBT)
        table.warnings.append(f"{path}: its wind forces are tiny beside the resistances. Are they in MN, not kN?")
    elif np.nanmax(wind_share, initial=0.0) < TONNE_RATIO:
        table.warnings.append(f"{path}: no wind force reaches a tenth of a resistance. Are they in tonnes, not kN?")
    if (weightless := ~any_in_table(rows["n_dead_kn"].fillna(0) != 0)).any() and "n_dead_kn" not in spec.columns:
        cure = (
            f'Add n_dead_kn, or name it under [{under}]: columns = {{ n_dead_kn = "…" }}. "" says that there is none.'
        )
        table.warnings.append(f"{path}: has no dead load, so the pylon's own weight is left out. {cure}")
    add_finding(tables, weightless, Flag.NO_DEAD_LOAD)
    for name in ("n_dead_kn", "n_ice_kn", "count", "chi"):
        if headers[name]:
            empty = rows[name].isna()
            if name == "chi" and empty.any():  # only in the modes for which the table gives any
                empty &= rows[name].notna().groupby(rows["mode"]).transform("any")
            add_finding(tables, any_in_table(empty), Flag.EMPTY_CELL, column=f"{name} in its member table")
    blank_winds = [rows[name].isna().to_numpy() for name in WIND_COLUMNS]
    tables["directional"] = any_in_table(~(blank_winds[1] & blank_winds[2]))
    tables["has_ice"] = any_in_table(rows["n_ice_kn"].fillna(0) != 0)
    gaps = any_in_table(reduce(np.logical_or, blank_winds)) & tables["directional"].to_numpy()
    thin = rows["thickness_mm"].isna() & ~modes["shear"]
    add_finding(tables, any_in_table(thin), Flag.THICKNESS_ASSUMED, thickness_mm=default_thickness_mm)
    add_finding(tables, any_in_table(rows["assumed_steel"]), Flag.STEEL_ASSUMED)
    add_finding(tables, gaps, Flag.WIND_FORCE_ASSUMED)
    add_finding(tables, any_in_table(reduce(np.fmin, winds) < 0), Flag.NEGATIVE_WIND_FORCE)

    defaults = {"chi": 1.0, "count": 1.0, "n_dead_kn": 0.0, "n_ice_kn": 0.0, "thickness_mm": default_thickness_mm}
    for name, usual in (defaults | dict.fromkeys(WIND_COLUMNS, strongest)).items():
        if (blank := rows[name].isna().to_numpy()).any():
            rows[name] = np.where(blank, usual, rows[name])
    rows = rows[["table", "member", "mode", *FIGURES, *(["part"] if headers["part"] else [])]]
    rows = _sorted(rows if is_sound(tables).all() else rows[is_sound(tables)[of_rows]])
    warnings = table.warnings + ([] if not per_pylon else list(faults.values()))
    return MemberTable(rows.reset_index(drop=True), tables, per_pylon, warnings)


def _sorted(rows: pd.DataFrame) -> pd.DataFrame:
    """By all columns, so that the order of the file's rows cannot matter even in the last digit."""
    key = rows["table"].to_numpy()
    for name in ("member", "mode"):
        codes, names = pd.factorize(rows[name], sort=True)
        key = key * len(names) + codes
    order = np.argsort(key, kind="stable")
    if len(ties := np.flatnonzero(np.diff(key[order]) == 0)):
        tied = np.union1d(ties, ties + 1)
        order[tied] = rows.iloc[order[tied]].set_axis(order[tied]).sort_values(list(rows)).index
    return rows.take(order)


def _headers(table: Table, spec: MembersKeys, under: str) -> dict[str, str | None]:
    headers = table.recognise(MEMBER_COLUMNS, {"part": table.find("part") or ""} | spec.columns)
    # A column "Mast" can name the type that the table is for. It names pylons only if it tells them apart.
    if (
        headers["pylon"]
        and not (table.find("pylon") or "pylon" in spec.columns)
        and table.text(headers["pylon"]).nunique() < 2
    ):
        headers["pylon"] = None
    problems = Problems()
    for name in ("member", "mode", "area_mm2", "n_wind_kn", *(() if headers["steel"] else ("f_mean_mpa", "f_sd_mpa"))):
        with problems.gathered():
            table.require(headers[name] or name, cure=f'Name it under [{under}]: columns = {{ {name} = "…" }}.')
    # A misspelt optional force would be left out, and the pylon would look safer than it is.
    problems.extend(table.misspelt(headers, [name for name in FIGURES if name not in spec.columns] or ["member"]))
    if not len(table):
        problems.append(f"{table.path}: has no members.")
    problems.raise_any()
    table.replace_values(headers, spec.values)
    table.warnings += table.near_misses(headers, {"part": ""} | spec.columns, under)
    table.account(headers)
    return headers


def _read_figures(
    table: Table, headers: dict[str, str | None], rows: pd.DataFrame, modes: dict[str, np.ndarray], steels: pd.DataFrame
) -> tuple[dict[int, str], dict[str, np.ndarray]]:
    """Add the columns of FIGURES to `rows`.

    Returns what is wrong, by the position of the row, and the size of each given force over the mean resistance.
    """
    faults: dict[int, list[str]] = {
        position: [f"{table.place(position)}: {cause}."]
        for position, cause in zip(
            table.cells.index.get_indexer(list(table.malformed)), table.malformed.values(), strict=True
        )
    }
    refused: dict[str, np.ndarray] = {}

    def refuse(name: str, mask: np.ndarray | pd.Series, cause: str) -> None:
        if not mask.any():
            return
        fresh = np.asarray(mask) & ~refused.get(name, np.zeros(len(rows), bool))
        refused[name] = refused.get(name, fresh) | fresh
        if fresh.any():
            for position, cell in zip(np.flatnonzero(fresh), table.text(headers[name])[fresh], strict=True):
                what = f'"{cell}" {cause}' if cell else cause
                faults.setdefault(int(position), []).append(f"{table.place(position, headers[name] or name)}: {what}.")

    refuse("member", rows["member"] == "", "needs a name")
    refuse("mode", ~reduce(np.logical_or, modes.values()), f"should be one of {listing(MODES)}")
    for name in FIGURES:
        values, bad = table.quantity(headers[name], name)
        rows[name] = values
        if headers[name]:
            if np.isnan(values).any():
                refuse(name, bad | table.text(headers[name]).str.startswith("#").to_numpy(), "is not a number")
            for mode in MODES if name == "f_mean_mpa" else ("",):
                allowed = ranges()[f"{mode}_mpa" if mode else "force_kn" if name in FORCE_COLUMNS else name]
                own = np.where(modes[mode], values, np.nan) if mode else values
                if mode:
                    allowed.require_unit(own, f'{table.path}, column "{headers[name]}", {mode}', "MPa")
                refuse(name, allowed.excludes(own), allowed.cause(own))
    refuse("count", rows["count"] > np.floor(rows["count"]), "is not a whole number")

    by_grade = (rows["f_mean_mpa"].isna() & rows["f_sd_mpa"].isna() & (rows["steel"] != "")).to_numpy()
    grades = rows.loc[by_grade, "steel"].str.upper().str.replace(" ", "").str.replace(",", ".")
    grades = grades.map({grade: listed_grade(grade, steels.index.levels[0]) for grade in grades.unique()})
    found = steels.reindex(pd.MultiIndex.from_arrays([grades, rows.loc[by_grade, "mode"].str.upper()]))
    rows.loc[by_grade, ["f_mean_mpa", "f_sd_mpa"]] = found[["f_mean_mpa", "f_sd_mpa"]].to_numpy(float)
    rows["assumed_steel"] = False
    rows.loc[by_grade, "assumed_steel"] = found["assumed"].eq(True).to_numpy()
    for mode in MODES:
        known = [steel for steel, its_mode in steels.index if its_mode == mode.upper()]
        unknown = by_grade & modes[mode] & rows["f_mean_mpa"].isna()
        refuse("steel", unknown, f"has no strength for {mode}. Known: {listing(known)}")

    for name in ("area_mm2", "n_wind_kn"):
        refuse(name, rows[name].isna(), "needs a number")
    for name in ("f_mean_mpa", "f_sd_mpa"):
        refuse(name, rows[name].isna() & ~by_grade, "needs a number")
    refuse("chi", rows["chi"].isna() & modes["compression"], "needs a number for compression")
    refuse("f_sd_mpa", rows["f_sd_mpa"] > MOST_VARIATION * rows["f_mean_mpa"], "is more than half of f_mean_mpa")
    resistance_kn = rows["area_mm2"] * rows["chi"].fillna(1) * rows["f_mean_mpa"] / 1000
    shares = {name: (rows[name].abs() / resistance_kn).to_numpy() for name in FORCE_COLUMNS if headers[name]}
    for name, own in shares.items():
        refuse(name, own > NEWTON_RATIO, "is far beyond the member's resistance, as if in N")
    return {position: " ".join(messages) for position, messages in sorted(faults.items())}, shares


def _check_units(
    path: Path, headers: dict[str, str | None], strongest: dict[str, np.ndarray], shares: dict[str, np.ndarray]
) -> None:
    """Raise an InputError for forces of the wrong sign or unit. `strongest` has the rows' wind forces by mode."""
    place = f'{path}, column "{headers["n_wind_kn"]}"'
    for mode, forces in strongest.items():
        if (forces < 0).sum() > (forces > 0).sum():
            raise InputError(
                f"{place}: most {mode} forces are negative. Write forces as positive where they use up the capacity."
            )
    for name, own in shares.items():
        if (own > NEWTON_RATIO / 2).any() and (ratio := np.median(own[own > 0])) > NEWTON_RATIO / 2:
            raise InputError(
                f'{path}, column "{headers[name]}": forces are about {ratio:.0f} times the resistance. '
                "Are they in N, not kN, or the areas in cm²?"
            )
