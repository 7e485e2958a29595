"""A raster of land cover, such as CORINE's, as the polygons of its classes around some places."""

import re

import numpy as np
import pandas as pd
import pyogrio
import rasterio
import rasterio.features
import shapely
from pyproj import CRS
from rasterio.windows import Window

from data.errors import InputError
from data.formats.rasters import open_raster
from data.formats.tables import Table
from data.formats.vectors import reading
from data.inputs.projections import WGS84, convert
from data.project.file_keys import Source, Values

BLOCK = 64  # cells; the raster is turned into polygons in whole blocks, so that they do not depend on the pylons
REACH_DEG = 0.03  # half the longest span, and more than the farthest land that bears on a site's roughness
NO_DATA = "no data"
# CORINE's rasters count its 44 classes from 1 in the order of their codes: so many under each of the first two digits.
CORINE_GROUPS = {
    11: 2,
    12: 4,
    13: 3,
    14: 2,
    21: 3,
    22: 3,
    23: 1,
    24: 4,
    31: 3,
    32: 4,
    33: 5,
    41: 2,
    42: 3,
    51: 2,
    52: 3,
}
CORINE_CODES = [f"{group}{last}" for group, size in CORINE_GROUPS.items() for last in range(1, size + 1)]


def read_land_cover(spec: Source, is_corine: bool, places: np.ndarray) -> tuple[Table, np.ndarray, CRS, np.ndarray]:
    """Return a table with each polygon's `class`, the polygons, their reference system, and the raster's bounds.

    `places` holds longitude + i·latitude. `is_corine` vouches that values from 1 to 44 count CORINE's classes.
    """
    names, cells, shapes = _class_names(spec, is_corine), list[str](), list[shapely.Geometry]()
    with open_raster(Values.model_construct(source=spec.source, layer=spec.layer, crs=spec.crs)) as raster:
        dataset, places = raster.dataset, places[np.isfinite(places)]
        east, north = np.array([[1, -1, -1, 1], [1, 1, -1, -1]])[..., None] * REACH_DEG
        lon, lat = places.real + east / np.cos(np.radians(places.imag)), (places.imag + north).clip(-90, 90)
        x, y = convert(lon, lat, WGS84, raster.crs)
        corners = np.nan_to_num(raster.cell_coordinates(x, y), nan=-1, posinf=-1, neginf=-1) // BLOCK
        last = np.array([[dataset.width - 1], [dataset.height - 1]]) // BLOCK
        boxes = np.vstack([corners.min(axis=1).clip(0), np.minimum(corners.max(axis=1), last)]).astype(np.int64)
        blocks = {
            (column, row)
            for left, top, right, bottom in np.unique(boxes.T, axis=0).tolist()
            for column in range(left, right + 1)
            for row in range(top, bottom + 1)
        }
        for column, row in sorted(blocks):
            values = dataset.read(raster.band, window=Window(column * BLOCK, row * BLOCK, BLOCK, BLOCK), masked=True)
            values = np.nan_to_num(values.astype(float).filled(-1), nan=-1).clip(-1, 2**31 - 1)
            if (values % 1).any():
                raise InputError(f"{spec.source}: its values are not whole numbers, so they are no classes of land.")
            t, (x0, y0) = dataset.transform, raster.map_coordinates(np.array(column * BLOCK), np.array(row * BLOCK))
            shifted = rasterio.Affine(t.a, t.b, float(x0), t.d, t.e, float(y0))
            for shape, value in rasterio.features.shapes(values.astype(np.int32), transform=shifted):
                shapes.append(shapely.geometry.shape(shape))
                cells.append(NO_DATA if value < 0 else names.get(int(value), f"{value:.0f}"))
        west, south, east_edge, north_edge = dataset.bounds
    bounds = np.array([west, min(south, north_edge), east_edge, max(south, north_edge)])
    return Table(spec.source, pd.DataFrame({"class": cells}, dtype="str")), np.array(shapes, object), raster.crs, bounds


def _class_names(spec: Source, is_corine: bool) -> dict[int, str]:
    """The code of each value, from the table beside the raster, or else from CORINE's order."""
    path = spec.source.with_name(f"{spec.source.name}.vat.dbf")
    if path.exists():
        with reading(path):
            table = Table(path, pyogrio.read_dataframe(path, read_geometry=False))
        code = next((header for header in table.cells if re.fullmatch(r"(?i)(clc_?)?code(_[0-9]+)?", header)), None)
        if code and (value := table.find("value")):
            table.account({"value": value, "corine": code})
            return dict(zip(table.sound_numbers(value).astype(int).tolist(), table.text(code), strict=True))
    named = re.search("clc|corine", spec.source.stem, re.IGNORECASE)
    return dict(enumerate(CORINE_CODES, 1)) if is_corine or named else {}
