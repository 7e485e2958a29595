"""The pylons in other formats."""

import json
import re
import unicodedata
import warnings
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyogrio

from data.errors import listing
from data.formats.csv_files import csv_text
from data.inputs.projections import WGS84
from data.results.columns import COLUMNS, LABELS
from data.results.folder import ResultsFolder
from flows.results.workbook import write_workbook

SHAPEFILE_NAME, SHAPEFILE_TEXT = 10, 254  # bytes
SHAPEFILE_COLUMNS = 255
FORMATS = ("xlsx", "csv", "geojson", "parquet", "shp")
SHORT_NAMES = {name: column.short_name for name, column in COLUMNS.items() if column.short_name}


def as_table(pylons: gpd.GeoDataFrame) -> pd.DataFrame:
    """Return the pylons with `lon` and `lat` for their points. The register's own become `input_…` if they differ."""
    table, points = pd.DataFrame(pylons.drop(columns=pylons.active_geometry_name)), pylons.geometry.to_crs(WGS84)
    for name, values in (("lon", points.x), ("lat", points.y)):
        kept = name
        same = name in table and table[name].dtype.kind == "f" and np.allclose(table[name], values, 0, 1e-7, True)
        while kept in table and not same:
            kept = f"input_{kept}"
        table = table.rename(columns={name: kept}).assign(**{name: values.round(7)})
    return table


def json_text(table: pd.DataFrame) -> str:
    """A list of objects, with every digit of the numbers."""
    rows = table.astype(object).where(table.notna() & ~table.isin([np.inf, -np.inf]), None).to_dict("records")
    return json.dumps(rows, indent=1, default=str)


def export(
    results: ResultsFolder, pylons: gpd.GeoDataFrame, kind: str, path: Path, filters: str, decimal_comma: bool
) -> list[str]:
    """Write the file whole. Returns warnings of what the format has lost."""
    pylons, doubts = pylons.reset_index(drop=True), []
    with results.writing(path.parent) as scratch:
        file = scratch / path.name
        match kind:
            case "csv":  # Excel needs the mark to read UTF-8
                file.write_text(csv_text(as_table(pylons), decimal_comma=decimal_comma), encoding="utf-8-sig")
            case "xlsx":
                doubts = write_workbook(file, as_table(pylons), results, filters)
            case "parquet":
                pylons.to_parquet(file, index=False)
            case "geojson":
                options = {"RFC7946": "YES", "SIGNIFICANT_FIGURES": "15"}
                pyogrio.write_dataframe(pylons.to_crs(WGS84), file, driver="GeoJSON", layer_options=options)
            case "shp":
                doubts = _write_shapefile(file, pylons)
    if kind == "shp":  # an index of the earlier file would hide pylons of this one
        for suffix in (".qix", ".sbn", ".sbx"):
            path.with_suffix(suffix).unlink(missing_ok=True)
    return doubts


def _write_shapefile(path: Path, pylons: gpd.GeoDataFrame) -> list[str]:
    table = pd.DataFrame(pylons.drop(columns=pylons.active_geometry_name))
    dropped, table = table.columns[SHAPEFILE_COLUMNS:], table.iloc[:, :SHAPEFILE_COLUMNS].copy()
    cut = []
    for name in table.select_dtypes(["datetime", "datetimetz"]):
        table[name] = table[name].astype("str")
    for name in table.select_dtypes(["str"]):
        raw = table[name].fillna("").str.encode("utf-8")
        if (long := raw.map(len).astype(int) > SHAPEFILE_TEXT).any():
            table.loc[long, name] = [text[: SHAPEFILE_TEXT - 3].decode(errors="ignore") + "…" for text in raw[long]]
            cut.append(f"{name} ({long.sum():,} pylons)")
    names, key = _short_names(list(table)), path.with_name(f"{path.stem}-columns.csv")
    layer = gpd.GeoDataFrame(table.rename(columns=names), geometry=pylons.geometry)
    with warnings.catch_warnings(record=True, action="always") as told:
        pyogrio.write_dataframe(layer, path, driver="ESRI Shapefile", geometry_type="Point", encoding="UTF-8")
    meanings = [LABELS.get(name, "") for name in names]
    key.write_text(
        csv_text(pd.DataFrame({"field": names.values(), "column": list(names), "meaning": meanings})), "utf-8-sig"
    )
    return [
        f"A shapefile's names have {SHAPEFILE_NAME} letters. {key.name} gives the whole ones.",
        *([f"Its texts end after {SHAPEFILE_TEXT} bytes. These are cut, and end in …: {listing(cut)}."] if cut else []),
        *([f"It has no room for these columns: {listing(dropped)}."] if len(dropped) else []),
        *(str(warning.message) for warning in told[:3]),
    ]


def _short_names(columns: list[str]) -> dict[str, str]:
    names, taken = {}, set[str]()
    for column in columns:
        plain = unicodedata.normalize("NFKD", SHORT_NAMES.get(column, column)).encode("ascii", "ignore").decode()
        name = stem = re.sub(r"\W", "_", plain)[:SHAPEFILE_NAME] or "field"
        number = 1
        while name.lower() in taken:
            number += 1
            name = f"{stem[: SHAPEFILE_NAME - 1 - len(str(number))]}_{number}"
        names[column] = name
        taken.add(name.lower())
    return names
