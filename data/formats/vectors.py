"""Vector files of any format that GDAL reads, and Parquet."""

import tempfile
import warnings
import zipfile
import zlib
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from dataclasses import replace
from pathlib import Path, PurePosixPath
from typing import NamedTuple

import geopandas as gpd
import numpy as np
import pandas as pd
import pyarrow as pa
import pyarrow.parquet as pq
import pyogrio
import pyogrio.errors
import shapely
from pyproj import CRS

from data.cells.vocabulary import names_role
from data.errors import InputError, listing, require_file, suggestion
from data.formats.encodings import decode
from data.formats.gpx import gpx_features
from data.formats.kml import join_folders
from data.formats.sizes import (
    MOST_ARCHIVE_BYTES,
    MOST_COLUMNS,
    MOST_TEXT_BYTES,
    most_rows,
    require_at_most,
    require_unpacked,
)
from data.formats.tables import Table
from data.formats.text_files import read_bytes
from data.formats.xml_files import require_no_entities
from data.postgis.reading import read_postgis
from data.project.file_keys import Source

VECTOR_SUFFIXES = (".shp", ".gpkg", ".geojson", ".kml", ".gml", ".fgb", ".mif", ".gpx")
PARQUET_SUFFIXES = (".parquet", ".geoparquet", ".pq")
READ_ERRORS = (
    *(pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError, pa.ArrowException),
    *(OSError, ValueError, EOFError, zipfile.BadZipFile, zlib.error, NotImplementedError),
)
# Points, lines or polygons: what a layer in each role is made of.
DIMENSIONS = {"pylons": (0,), **dict.fromkeys(("routes", "roads", "rail"), (1,))} | dict.fromkeys(
    ("landuse", "buildings", "population", "boundary", "zones"), (2,)
)


class LayerEntry(NamedTuple):
    """One layer of a file."""

    name: str
    dataset: str  # what GDAL opens, which can lie inside an archive
    dimension: int | None  # None for mixed shapes, −1 for no geometry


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


def read_vector(spec: Source, role: str | None) -> Table:
    """Read a layer as a table, with its geometry if it has one."""
    if spec.database:
        return read_postgis(spec)
    path = spec.source
    with reading(path) as said:
        require_at_most(path, path.stat().st_size, MOST_ARCHIVE_BYTES, "bytes")
        if path.suffix.lower() in (".kml", ".gpx", ".gml", ".xml"):
            with path.open("rb") as file:
                require_no_entities(path, file)
        frame = _read_parquet(path, role) if path.suffix.lower() in PARQUET_SUFFIXES else _read_gdal(spec, role, said)
    return replace(frame_table(path, frame), warnings=said)


def frame_table(path: Path, frame: pd.DataFrame, unit: str = "feature") -> Table:
    """Return a DataFrame or a GeoDataFrame as a table. Messages call it `path`, and its rows `unit`."""
    if not isinstance(frame, gpd.GeoDataFrame) or frame.active_geometry_name not in frame:
        return Table(path, pd.DataFrame(frame), unit=unit)
    return Table(path, pd.DataFrame(frame.drop(columns=frame.geometry.name)), frame.geometry, unit)


def read_features(spec: Source, role: str | None = None) -> tuple[Table, np.ndarray, CRS]:
    """Read a layer that must have geometry: its table, its shapes and their reference system."""
    table = read_vector(spec, role)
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
        table.cells, shapes, table.left_out = table.cells[~absent], shapes[~absent], int(absent.sum())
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


def zip_members(path: Path) -> list[str]:
    """The files in an archive, without those that macOS adds."""
    with reading(path), zipfile.ZipFile(path) as archive:
        require_unpacked(path, archive, MOST_ARCHIVE_BYTES)
        if any(member.flag_bits & 1 for member in archive.infolist()):
            raise InputError(f"{path}: the archive is encrypted. Unpack it.")
        return [name for name in archive.namelist() if "__MACOSX" not in name and not name.endswith("/")]


def list_layers(path: Path) -> list[LayerEntry]:
    """The layers of a file, or of all files in an archive, in whichever of its folders they lie."""
    datasets = [str(path)]
    if path.suffix.lower() in (".zip", ".kmz"):  # opened whole, a KMZ loses the attributes that a schema declares
        names = zip_members(path)
        inner = [name for name in names if name.lower().endswith(VECTOR_SUFFIXES)]
        inner += sorted({str(PurePosixPath(name).parent) for name in names if name.lower().endswith(".gdbtable")})
        datasets = [f"/vsizip/{{{path.absolute()}}}/{name}".removesuffix("/.") for name in inner] or datasets
    kinds = {"Point": 0, "LineString": 1, "Curve": 1, "Polygon": 2, "Surface": 2, "None": -1}
    return [
        LayerEntry(name, dataset, next((dimension for word, dimension in kinds.items() if word in str(kind)), None))
        for dataset in datasets
        for name, kind in pyogrio.list_layers(dataset)
        if name != "layer_styles"
    ]


def _read_parquet(path: Path, role: str | None) -> pd.DataFrame:
    about = pq.read_metadata(path)
    require_at_most(path, about.num_rows, *most_rows(role))
    require_at_most(path, about.num_columns, MOST_COLUMNS, "columns")
    if b"geo" in (about.metadata or {}):
        frame = gpd.read_parquet(path)
        frame = frame.set_geometry(frame.geometry.force_2d())
    else:
        frame = pd.read_parquet(path)
    frame = frame.reset_index(drop=frame.index.name is None)
    return frame.set_axis(frame.index + 1)


def _read_gdal(spec: Source, role: str | None, said: list[str]) -> pd.DataFrame:
    path = spec.source
    if path.suffix.lower() in (".geojson", ".json") and path.stat().st_size <= MOST_TEXT_BYTES:
        raw = read_bytes(path, MOST_TEXT_BYTES)
        text, doubts = decode(path, raw, spec.encoding)
        if text.encode() != raw:  # GDAL takes nothing but UTF-8
            said += doubts
            with tempfile.TemporaryDirectory() as folder:
                Path(folder, path.name).write_bytes(text.encode())
                return _read_layer(spec, list_layers(Path(folder, path.name))[0], role)
    layers = list_layers(path)
    if spec.layer is None and layers and len({layer.dataset for layer in layers}) == 1 and _is_gpx(layers[0]):
        return gpx_features(lambda name: _read_layer(spec, layers[0]._replace(name=name), role), role)
    if spec.layer is None and layers and all(layer.dataset.lower().endswith(".kml") for layer in layers):
        folders = {layer.name: _read_layer(spec, layer, role) for layer in layers}
        named = {name: part for name, part in folders.items() if names_role(name, role or "")}
        # Folders of roads and of railways both hold lines; folders of pylons are often named for their line.
        if role in ("routes", "roads", "rail", "landuse", "buildings") and 0 < len(named) < len(folders):
            said.append(f"{path}: only these folders are read as {role}: {listing(named)}.")
            folders = named
        frame, others = join_folders(folders, DIMENSIONS[role] if role in ("pylons", "routes") else None)
        if others:
            said.append(f"{path}: placemarks that cannot be {role} by their shape are left out: {others:,}.")
        return frame
    layer = _choose(spec, role, layers)
    if spec.layer is None and len(layers) > 1:
        said.append(f'{path}: of its {len(layers)} layers, "{layer.name}" is read. layer = "…" chooses another.')
    frame = _read_layer(spec, layer, role)
    return join_folders({layer.name: frame}, None)[0] if layer.dataset.lower().endswith(".kml") else frame


def _is_gpx(layer: LayerEntry) -> bool:
    return layer.dataset.lower().endswith(".gpx")


def _choose(spec: Source, role: str | None, layers: list[LayerEntry]) -> LayerEntry:
    """The named layer, or else the only one that can have this role, by its shapes and then by its name."""
    names = [layer.name for layer in layers]
    if spec.layer is not None:
        found = [layer for layer in layers if layer.name == spec.layer]
        if not found:
            raise InputError(f'{spec.source}: has no layer "{spec.layer}". {suggestion(spec.layer, names)}')
    elif len(found := layers) > 1 and role:
        fitting = [layer for layer in layers if layer.dimension in (*DIMENSIONS[role], None)]
        found = [layer for layer in fitting if names_role(layer.name, role)] or fitting
    if len(found) != 1:
        raise InputError(f'{spec.source}: has these layers: {listing(names)}. Choose one with layer = "…".')
    return found[0]


def _read_layer(spec: Source, layer: LayerEntry, role: str | None) -> pd.DataFrame:
    options = {"layer": layer.name, "encoding": spec.encoding if layer.dataset.lower().endswith(".shp") else None}
    info = pyogrio.read_info(layer.dataset, **options)
    require_at_most(spec.source, info["features"], *most_rows(role))
    frame = pyogrio.read_dataframe(layer.dataset, fid_as_index=True, force_2d=True, on_invalid="fix", **options)
    for name, kind in zip(info["fields"], info["dtypes"], strict=True):
        if kind.startswith("int") and frame[name].dtype.kind == "f":  # whole numbers with gaps
            frame[name] = frame[name].astype("Int64")
        elif kind == "object" and info["driver"] == "ESRI Shapefile" and spec.encoding is None:
            frame[name] = _as_utf8(frame[name])
    if info["fid_column"] and info["fid_column"] not in frame:
        frame.insert(0, info["fid_column"], frame.index)
    return frame


def _as_utf8(column: pd.Series) -> pd.Series:
    """A shapefile without its .cpg is taken for Latin-1, which turns the ü of UTF-8 into Ã¼."""
    with suppress(UnicodeError, AttributeError):
        if column.str.contains("[Â-Ñâ][\x80-¿]", na=False).any():
            return column.map(lambda text: text.encode("latin-1").decode(), na_action="ignore")
    return column
