"""The shapes of the features that have set a level, cut to the surroundings of their pylons."""

import geopandas as gpd
import numpy as np
import pandas as pd
import shapely

from data.inputs.projections import WGS84
from geo.consequences.features import Features
from geo.consequences.levels import NO_FEATURE, first_features
from geo.spatial.geodesy import METRES_PER_DEGREE

AROUND_M = 700  # or twice the wind span: a zone reaches to the next pylons
DETAIL_M = 2


def level_features(pylons: pd.DataFrame, layers: list[Features]) -> pd.DataFrame:
    """A row for each `level_feature`, with its `level`, its `name` in words, and its `geometry`: WKB in degrees."""
    users = pylons.loc[
        pylons["level_feature"] > NO_FEATURE, ["level_feature", "level", "level_reason", "lon", "lat", "wind_span_m"]
    ]
    by_feature = users.groupby(users["level_feature"].astype(np.int64))
    table = pd.DataFrame({"level": by_feature["level"].min().astype(int), "name": by_feature["level_reason"].min()})
    numbers, first, shapes = table.index.to_numpy(), first_features(layers), np.full(len(table), None)
    for layer, start, end in zip(layers, first[:-1], first[1:], strict=True):
        own = (numbers >= start) & (numbers < end)
        shapes[own] = gpd.GeoSeries(layer.store.shapes(numbers[own] - start), crs=layer.store.crs).to_crs(WGS84)

    low, high = (ends.to_numpy() for ends in (by_feature[["lon", "lat"]].min(), by_feature[["lon", "lat"]].max()))
    reach = (by_feature["wind_span_m"].max().fillna(0).to_numpy() * 2).clip(AROUND_M) / METRES_PER_DEGREE
    margin = np.column_stack([reach / np.cos(np.radians(low[:, 1])), reach])
    boxes, bounds = np.hstack([low - margin, high + margin]), shapely.bounds(shapes)
    for row in np.flatnonzero((bounds[:, :2] < boxes[:, :2]).any(axis=1) | (bounds[:, 2:] > boxes[:, 2:]).any(axis=1)):
        shapes[row] = _clipped(shapes[row], boxes[row])
    shapes = shapely.simplify(shapes, DETAIL_M / METRES_PER_DEGREE)
    return table.reset_index(names="level_feature").assign(geometry=shapely.to_wkb(shapes))


def _clipped(shape: shapely.Geometry, box: np.ndarray) -> shapely.Geometry:
    """Whole where it cannot be cut: across the 180th meridian, or where it is invalid in degrees."""
    try:
        part = shapely.clip_by_rect(shape, *box)
    except shapely.errors.GEOSException:
        return shape
    return shape if part.is_empty else part
