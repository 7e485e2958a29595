"""The last step: the layers of the GeoPackage, the record of the run, and the files that go with them."""

import datetime
import platform
import uuid
from importlib import metadata
from pathlib import Path
from typing import Any

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio
import pyproj
import shapely

from data.notes import add_note
from data.register import Pylons
from data.results import BASIS, GEOPACKAGE, RECORD, REPORT, write_layers, write_record, written_aside
from data.settings import Settings
from flows.basis import write_basis
from flows.prepared import Prepared
from flows.rank import PRIORITIES
from flows.report.content import page_content
from flows.report.page import write_report
from flows.styles import result_styles
from geo.groups import Groups
from geo.level_features import level_features
from geo.spans import Network

# The columns of the `pylons` layer: text, whole numbers, or numbers with so many decimals (None for all).
COLUMNS: dict[str, type | int | None] = {
    **{"id": str, "rank": int, "priority": str, "shortfall": None, "year_due": int},
    **{"line": str, "type": str, "built": int, "level": int, "level_reason": str, "beta_required": None},
    **dict.fromkeys(("beta", "pf", "beta_code", "beta_new", "beta_horizon")),
    **dict.fromkeys(("governing_member", "governing_mode", "governing_hazard"), str),
    **{"gust_mean_ms": 4, "gust_sd_ms": 4, "ice_probability": 6, "ice_mean_mm": 4, "ice_sd_mm": 4, "corrosivity": str},
    **{"steel_loss_mm": 6, "wind_span_m": 2, "bearing_deg": 2, "line_angle_deg": 2, "function": str, "height_m": 2},
    **{"people_per_km2": 1, "evidence": str, "note": str},
    **{"beta_low": None, "beta_high": None, "year_due_no_trend": int},
    **{"gust_source": str, "gust_distance_km": 2, "gust_years": int},
    **{"site_elevation_m": 1, "site_terrain": str, "gust_site_factor": 4},
    **{"ice_source": str, "ice_distance_km": 2, "ice_years": int, "companion_ratio": 4},
    **dict.fromkeys(("annual_rate", "return_period_years", "pf_service_life", "pf_seismic")),
    **{"cascade_pylons": None, "pf_induced": None, "cascade_threatens": str, "cascade_shortfall": None},
}
ZONE_COLUMNS = ["id", "rank", "priority", "level", "level_reason"]
TAKEN_BY_GEOPACKAGE = ("fid", "geom", "geometry")
RENAMED = "input_"
LIBRARIES = ("pylonrisk", "numpy", "scipy", "pandas", "numba", "geopandas", "shapely", "pyogrio", "rasterio", "prefect")


def publish(
    ranked: pd.DataFrame, groups: Groups | None, prepared: Prepared, settings: Settings, folder: Path
) -> tuple[pd.DataFrame, dict[str, Any]]:
    """Write the results. Returns the `pylons` layer and the record."""
    network, register, weather, warnings = prepared.network, prepared.register, prepared.weather, prepared.warnings
    table = _result_columns(ranked)
    own, renamed = _passed_through(register)
    points = np.where(ranked["x"].notna(), shapely.points(ranked[["x", "y"]].to_numpy()), None)
    zoned, lines = ranked["zone"].notna(), network.span_shapes(register.crs)
    layers = {
        "pylons": gpd.GeoDataFrame(table.join(own), geometry=points, crs=register.crs),
        "spans": gpd.GeoDataFrame(_spans(network), geometry=lines, crs=register.crs),
        "zones": gpd.GeoDataFrame(
            table.loc[zoned, ZONE_COLUMNS], geometry=ranked.loc[zoned, "zone"].to_numpy(), crs=register.crs
        ),
    }
    if groups:
        shapes, own_spans = np.full(len(groups.table), None), groups.spans
        if len(own_spans):
            shapely.multilinestrings(lines[own_spans["span"]], indices=own_spans["group"].to_numpy(), out=shapes)
        layers["sections"] = gpd.GeoDataFrame(groups.table, geometry=shapes, crs=register.crs)
    counts = table["priority"].value_counts()
    record: dict[str, Any] = {
        "run_id": uuid.uuid4().hex,
        "finished": datetime.datetime.now(datetime.UTC).isoformat(timespec="seconds"),
        "versions": _versions(),
        "settings": _settings(settings),
        "input_hashes": prepared.hashes,
        "counts": {"pylons": len(table), "spans": len(network.spans), **{p: int(counts.get(p, 0)) for p in PRIORITIES}},
        **({"weather": weather.record()} if weather else {}),
        "recognised_columns": register.recognised,
        "renamed_columns": renamed,
        "warnings": warnings + [f'The register\'s column "{old}" is kept as "{new}".' for old, new in renamed.items()],
    }
    features = level_features(ranked, prepared.layers)
    with written_aside(folder) as scratch:
        write_layers(scratch / GEOPACKAGE, layers, result_styles(record), record["run_id"])
        write_basis(scratch / BASIS, ranked, prepared, features, settings, record["run_id"])
        write_report(scratch / REPORT, page_content(table, ranked, network, features, settings, record), record)
        write_record(scratch / RECORD, record)
    return layers["pylons"], record


def _result_columns(ranked: pd.DataFrame) -> pd.DataFrame:
    pylons = ranked.assign(remarks=ranked["note"], note=ranked["problem"])
    remarked = (pylons["remarks"] != "").to_numpy()
    add_note(pylons, remarked, list(pylons["remarks"][remarked]))
    columns = {}
    for name, kind in COLUMNS.items():
        if kind is str:
            text = pylons[name].astype("str").fillna("")
            columns[name] = text if name in ("id", "note") else text.mask(text == "")
        elif kind is int:
            columns[name] = pylons[name].astype("Int32")
        else:
            columns[name] = pylons[name].astype(float) if kind is None else pylons[name].astype(float).round(kind)
    return pd.DataFrame(columns)


def _passed_through(register: Pylons) -> tuple[pd.DataFrame, dict[str, str]]:
    """The register's columns that no result column stands for, and the new names of those whose names are taken."""
    source = register.source_columns
    shown = {header for name, header in register.headers.items() if name in COLUMNS and name not in register.recognised}
    taken = {*COLUMNS, *TAKEN_BY_GEOPACKAGE}
    wanted = {str(header).casefold() for header in source.columns}
    columns, renamed = {}, {}
    for position, header in enumerate(source.columns):
        if header in shown:
            continue
        name = str(header)
        # GeoPackage names do not differ by case.
        while name.casefold() in taken or (name != header and name.casefold() in wanted):
            name = renamed[str(header)] = RENAMED + name
        taken.add(name.casefold())
        columns[name] = _storable(source.iloc[:, position])
    return pd.DataFrame(columns, source.index), renamed


def _storable(column: pd.Series) -> pd.Series:
    """Text becomes numbers where that loses nothing: not "0012", nor a number of twenty digits."""
    if column.dtype.kind in "iufbM" and not isinstance(column.dtype, pd.CategoricalDtype):
        return column
    text = column.astype("str")
    text = text.mask(text.str.strip() == "")
    given = text.dropna()
    if len(given) and given.str.fullmatch(r"0|-?[1-9][0-9]{0,14}").all():
        return text.astype("Int64")
    if len(given) and (given.str.fullmatch(r"-?(0|[1-9][0-9]*)(\.[0-9]+)?") & (given.str.len() <= 18)).all():
        numbers = text.astype(float)
        # Labels such as 1.1 and 1.10 must stay apart.
        if numbers.nunique() == given.nunique() and numbers.abs().max() < 1e15:
            return numbers
    return text


def _spans(network: Network) -> pd.DataFrame:
    spans, ids = network.spans, network.pylons["id"].to_numpy(object)
    return pd.DataFrame(
        {
            "from_id": pd.array(ids[spans["a"]], "str"),
            "to_id": pd.array(ids[spans["b"]], "str"),
            "line": spans["line"].mask(spans["line"] == ""),
            "section": spans["section"].astype("Int32"),
            "length_m": spans["length_m"].round(2),
            "bearing_deg": spans["azimuth_a"].round(2) % 360,
            "note": spans["note"].astype("str"),
        }
    )


def _versions() -> dict[str, str]:
    versions = {"python": platform.python_version()}
    for name in LIBRARIES:
        versions[name] = next((found.version for found in metadata.distributions(name=name)), "not installed")
    return versions | {"gdal": pyogrio.__gdal_version_string__, "proj": pyproj.proj_version_str}


def _settings(settings: Settings) -> dict[str, Any]:
    """The project file with every default filled in."""
    scheme = settings.scheme
    return settings.project.model_dump(mode="json", exclude_none=True) | {
        "assumptions": settings.assumptions,
        "period_years": scheme.period_years,
        "beta_required": {number: level.beta for number, level in scheme.levels.items()},
    }
