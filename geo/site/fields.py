"""A climate quantity over the map: one value for all, a raster, or a layer of zones."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import shapely

from data.errors import InputError
from data.formats.raster_names import is_raster
from data.formats.rasters import open_raster
from data.formats.tables import Table
from data.formats.vectors import read_features
from data.inputs.projections import WGS84, convert
from data.project.file_keys import Values
from geo.spatial.shape_index import ShapeIndex


@dataclass(frozen=True)
class ZoneLayer:
    """Polygons with columns of values."""

    table: Table
    index: ShapeIndex

    def header(self, spec: Values, *names: str) -> str:
        """The column that `spec` names, or else the first of `names`."""
        cure = "" if spec.column else 'Name one with column = "…".'
        header = self.table.require(*([spec.column] if spec.column else names), cure=cure)
        self.table.account({names[0]: header}, spec.layer)
        return header

    def at(self, values: np.ndarray, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The greatest of the values of the zones that hold each point, and whether any does."""
        point, zone = self.index.touching(shapely.points(*convert(lon, lat, WGS84, self.index.crs)))
        found = pd.Series(values[zone]).groupby(point).max().reindex(range(len(lon)))
        return found.to_numpy(float), np.bincount(point, minlength=len(lon)) > 0


class FieldReader:
    """Reads the files of climate quantities, each zone layer once."""

    def __init__(self) -> None:
        self._layers: dict[tuple, ZoneLayer] = {}

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the files."""
        return [warning for layer in self._layers.values() for warning in layer.table.warnings]

    def zones(self, spec: Values) -> ZoneLayer:
        """The zone layer of a file."""
        key = (spec.source, spec.layer, spec.crs)
        if key not in self._layers:
            if is_raster(spec.source):
                raise InputError(
                    f'{spec.source}: a raster holds one quantity. Give it to a key, like mean_ms = "….tif".'
                )
            table, shapes, crs = read_features(spec, "zones")
            if not (shapely.get_dimensions(shapes) == 2).any():
                raise InputError(f"{spec.source}: a zone layer needs polygons.")
            self._layers[key] = ZoneLayer(table, ShapeIndex(shapes, crs))
        return self._layers[key]

    @staticmethod
    def raster_at(spec: Values, name: str, lon: np.ndarray, lat: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """The value of the cell under each point, and whether the point is on the raster."""
        with open_raster(spec) as raster:
            values, inside = raster.sample(*convert(lon, lat, WGS84, raster.crs))
            return raster.in_unit_of(name, values), inside
