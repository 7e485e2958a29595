"""Vector files of any format that GDAL reads, and the choice of reader for a table."""

import warnings
from collections.abc import Collection, Iterator
from contextlib import contextmanager
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyogrio.errors
import shapely
from pyproj import CRS

from data.errors import InputError, listing, require_file, suggestion
from data.project import Source
from data.tables import DELIMITED, Table, read_text_table

READ_ERRORS = (pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pa.ArrowException, OSError, ValueError)


@contextmanager
def reading(path: Path) -> Iterator[list[str]]:
    """Turn the libraries' errors into an InputError. The list that it yields receives GDAL's warnings at the end."""
    require_file(path)
    said: list[str] = []
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            yield said
        except READ_ERRORS as error:
            raise InputError(f"{path}: cannot be read: {str(error).split('; It might help')[0]}") from None
    said.extend(dict.fromkeys(f"{path}: {item.message}" for item in caught if item.category is RuntimeWarning))


def read_table(path: Path, known: Collection[str], layer: str | None = None) -> Table:
    """Read a table, with its geometry if it has one."""
    if path.suffix.lower() in DELIMITED:
        return read_text_table(path, known)
    with reading(path) as said:
        frame = _read_parquet(path) if path.suffix.lower() in (".parquet", ".geoparquet") else _read_gdal(path, layer)
    if not isinstance(frame, gpd.GeoDataFrame):
        return Table(path, frame, warnings=said)
    return Table(path, pd.DataFrame(frame.drop(columns=frame.geometry.name)), frame.geometry, warnings=said)


def read_features(spec: Source) -> tuple[Table, np.ndarray, CRS]:
    """Read a layer that must have geometry: its table, its shapes and their reference system."""
    table = read_table(spec.source, (), spec.layer)
    if table.geometry is None:
        raise InputError(f"{spec.source}: has no geometry. Use a vector format such as GeoPackage or GeoJSON.")
    shapes = table.geometry.to_numpy()
    absent = shapely.is_missing(shapes) | shapely.is_empty(shapes)
    points, owner = shapely.get_coordinates(shapes, return_index=True)
    damaged = np.unique(owner[~np.isfinite(points).all(axis=1)])
    if len(damaged):
        raise InputError(*(f"{table.place(i)}: has a coordinate that is not a number." for i in damaged))
    if absent.any():
        numbers = listing(table.cells.index[absent], 10)
        table.warnings.append(f"{spec.source}: features without a readable geometry are left out: {numbers}.")
        table.cells, shapes = table.cells[~absent], shapes[~absent]
    return table, shapes, reference_system(spec, table.geometry.crs, shapes)


def reference_system(spec: Source, own: CRS | None, shapes: np.ndarray) -> CRS:
    """The file's own reference system, or else the declared one."""
    declared = CRS(spec.crs) if spec.crs else None
    extent = np.abs(np.nan_to_num(shapely.bounds(shapes)))
    # GeoJSON claims to be in degrees unless it says otherwise, whatever its numbers are.
    not_degrees = len(extent) > 0 and np.median(extent.max(axis=1)) > 400
    if own is not None and not (own.is_projected or (own.is_geographic and not not_degrees)):
        own = None
    if own is not None and declared is not None and not own.to_2d().equals(declared.to_2d(), ignore_axis_order=True):
        raise InputError(f"{spec.source}: the file is in {own.name}, but crs says {declared.name}. Remove crs.")
    crs = own or declared
    if crs is None:
        raise InputError(f'{spec.source}: has no reference system that fits it. Give one, such as crs = "EPSG:25832".')
    if crs.is_geographic and not_degrees:
        raise InputError(f"{spec.source}: {crs.name} is in degrees, but coordinates reach {extent.max():,.0f}.")
    crs = crs.to_2d()
    # One spelling for one system, so that layers share their conversions.
    return CRS.from_epsg(code) if (code := crs.to_epsg(min_confidence=100)) else crs


def _read_parquet(path: Path) -> pd.DataFrame:
    frame = (gpd if b"geo" in (pq.read_schema(path).metadata or {}) else pd).read_parquet(path)
    frame = frame.reset_index(drop=frame.index.name is None)
    return frame.set_axis(frame.index + 1)


def _read_gdal(path: Path, layer: str | None) -> pd.DataFrame:
    layers = [name for name, _ in pyogrio.list_layers(path) if name != "layer_styles"]
    if layer is None and len(layers) != 1:
        raise InputError(f'{path}: has these layers: {listing(layers)}. Choose one with layer = "…".')
    if layer is not None and layer not in layers:
        raise InputError(f'{path}: has no layer "{layer}". {suggestion(layer, layers)}')
    layer = layer or layers[0]
    frame = pyogrio.read_dataframe(path, layer=layer, fid_as_index=True, force_2d=True, on_invalid="fix")
    info = pyogrio.read_info(path, layer=layer)
    for name, kind in zip(info["fields"], info["dtypes"], strict=True):
        if kind.startswith("int") and frame[name].dtype.kind == "f":  # whole numbers with gaps
            frame[name] = frame[name].astype("Int64")
    if info["fid_column"] and info["fid_column"] not in frame:
        frame.insert(0, info["fid_column"], frame.index)
    return frame
