"""The data that the page carries."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import shapely

from data.findings.flags import NO_STATICS, Flag
from data.findings.notes import Notes
from data.project.settings import Settings
from data.results.columns import COLUMNS, columns_of, ranking_column
from flows.engine.steel import history_of
from flows.history.cells import PAST, works_in
from flows.render.legend import EVIDENCE, PULLED_DOWN, SCREENED_BETA, class_looks, period_words, priority_looks
from geo.network.groups import Groups
from geo.network.spans import Network
from geo.site.corrosivity import EXPOSURE

SHOWN = [column for column in COLUMNS.values() if column.on_page]
DEGREE_DECIMALS = 6
AGEING_STEPS = 6
RAISING = ("strengthen", "foundation", "replace")  # the works that raise β
SHAPES_AT_ONCE, PYLONS_AT_ONCE = 10_000, 50_000  # to spare memory


def page_content(
    table: pd.DataFrame,
    pylons: pd.DataFrame,
    notes: Notes,
    network: Network,
    features: pd.DataFrame,
    settings: Settings,
    record: dict[str, Any],
) -> dict[str, Any]:
    """Return the page's data in rank order. `table` has the results' columns, and `pylons` those of the run."""
    general, row_of = settings.project.project, pylons["row"].to_numpy()
    order = np.argsort(row_of)
    ranked = pylons[["lon", "lat", "level_feature", "site", "beta", *EXPOSURE, "built", *PAST]].iloc[order]
    years = np.linspace(general.year, general.year + general.horizon, AGEING_STEPS + 1)
    place = {axis: ranked[axis].to_numpy(float).round(DEGREE_DECIMALS) for axis in ("lon", "lat")}
    feature = pd.Index(features["level_feature"]).get_indexer(ranked["level_feature"])
    return {
        "year": general.year,
        "horizon": general.horizon,
        "ranking": ranking_column(record["settings"]["project"]),
        "corridor_m": settings.assumptions.corridor_m,
        "looks": [look._asdict() for look in priority_looks(record)],
        "pulled_look": PULLED_DOWN._asdict() if PULLED_DOWN in class_looks(record) else None,
        "pulled_flag": Flag.SHORT_WITH_CASCADES.code,
        "period": period_words(record),
        "required": record["settings"]["beta_required"],
        "evidence": EVIDENCE,
        "screened_beta": SCREENED_BETA,
        "labels": {column.name: column.label for column in SHOWN},
        "formats": {column.name: column.shown for column in SHOWN},
        "without_statics": [flag.code for flag in NO_STATICS],
        "map_this": Flag.MAP_THIS.code,
        "flags": record["flags"],
        "general": [own.text for own in notes.shared],
        "notes": {"codes": notes.kind[order], "words": notes.texts},
        "columns": {own.name: _column(table[own.name].iloc[order]) for own in SHOWN if own.name != "note"} | place,
        "site": row_of[ranked["site"].to_numpy()],
        "feature": feature,
        "ageing": _ageing_percent(ranked, years, settings),
        "gains": _gains(ranked["works"], general.year),
        "spans": {end: row_of[network.spans[end].to_numpy(np.int64)] for end in "ab"}
        | {"length_m": network.spans["length_m"].to_numpy(float).round()},
        "features": _shapes(features),
    }


def page_groups(groups: Groups | None, row_of: np.ndarray) -> dict[str, Any] | None:
    """Return the lines and the sections, with the rows of each one's sites."""
    if groups is None:
        return None
    columns, group = columns_of("sections"), groups.sites["group"].to_numpy()
    return {
        "columns": {name: _column(groups.table[name]) for name, own in columns.items() if own.on_page},
        "first": np.searchsorted(group, np.arange(len(groups.table) + 1)),
        "sites": row_of[groups.sites["site"].to_numpy()],
    }


def page_timeline(timeline: pd.DataFrame, row_of: np.ndarray) -> dict[str, Any]:
    """Return the events in rank order, with where each pylon's first one is."""
    rows = row_of[timeline["pylon"].to_numpy()]
    ranked = timeline.iloc[np.argsort(rows, kind="stable")]
    first = np.searchsorted(np.sort(rows), np.arange(len(row_of) + 1))
    return {"first": first, "year": _column(ranked["year"]), "event": _column(ranked["event"].astype("str"))}


def _gains(works: pd.Series, year: int) -> dict[str, int]:
    """By row, the year of the last committed work that raises β."""
    has_gains = works.str.contains("|".join(RAISING))
    found = works_in(works[has_gains])
    found = found[found["action"].isin(RAISING) & (found["year"] > year)]
    rows = np.flatnonzero(has_gains)[found["pylon"]]
    return dict(zip(map(str, rows), found["year"].astype(int).tolist(), strict=True))


def ageing_shares(pylons: pd.DataFrame, years: np.ndarray, settings: Settings) -> np.ndarray:
    """How much of its fall in β to the horizon each pylon has behind it, by year and pylon: β goes with the loss.

    Where the gusts grow, their part of the fall is even in time, and the greater of the two shares is taken.
    """
    even = np.linspace(0, 1, len(years))[:, None]
    shares, known = np.tile(even, len(pylons)), pylons["beta"].notna().to_numpy()
    history = history_of(pylons[known], settings)
    history = replace(history, replaced=history.replaced[:0])
    loss = np.array([history.loss_mm(year).max(axis=0) for year in years])
    by_loss = np.divide(loss - loss[0], loss[-1] - loss[0], out=shares[:, known], where=loss[-1] > loss[0])
    shares[:, known] = np.maximum(by_loss, even) if settings.project.climate.gust.trend_percent_per_year else by_loss
    return shares


def _ageing_percent(pylons: pd.DataFrame, years: np.ndarray, settings: Settings) -> np.ndarray:
    percent = np.empty((len(years), len(pylons)), np.int8)
    for first in range(0, len(pylons), PYLONS_AT_ONCE):
        rows = slice(first, first + PYLONS_AT_ONCE)
        percent[:, rows] = (100 * ageing_shares(pylons.iloc[rows], years, settings)).round()
    return percent


def _column(column: pd.Series) -> object:
    """Numbers, or each text once with a code for each row; −1 where there is none."""
    if pd.api.types.is_numeric_dtype(column):
        return np.ascontiguousarray(column.to_numpy(float, na_value=np.nan))
    codes, words = pd.factorize(column)
    return {"codes": codes, "words": words.tolist()}


def _shapes(features: pd.DataFrame) -> dict[str, Any]:
    """Each point, line and ring as a run of corners, with the feature that it belongs to."""
    wkb = features["geometry"].to_numpy()
    found = [_runs(wkb[first : first + SHAPES_AT_ONCE], first) for first in range(0, len(wkb) or 1, SHAPES_AT_ONCE)]
    owner, dimension, corners, lon, lat = map(np.concatenate, zip(*found, strict=True))
    return {
        "level": features["level"].tolist(),
        "first_run": np.searchsorted(owner, np.arange(len(features) + 1)),
        "dimension": dimension,
        "first_corner": np.concatenate([[0], np.cumsum(corners)]),
        "lon": lon,
        "lat": lat,
    }


def _runs(wkb: np.ndarray, first: int) -> tuple[np.ndarray, ...]:
    parts, owner = shapely.get_parts(shapely.from_wkb(wkb), return_index=True)
    parts, inner = shapely.get_parts(parts, return_index=True)  # a repaired polygon can be a collection of collections
    owner, dimension = owner[inner], shapely.get_dimensions(parts)
    rings, polygon = shapely.get_rings(parts, return_index=True)
    part = np.concatenate([np.flatnonzero(dimension < 2), polygon])
    order = np.argsort(owner[part], kind="stable")
    runs, part = np.concatenate([parts[dimension < 2], rings])[order], part[order]
    lon, lat = shapely.get_coordinates(runs).round(DEGREE_DECIMALS - 1).T
    return first + owner[part], dimension[part], shapely.get_num_coordinates(runs), lon, lat
