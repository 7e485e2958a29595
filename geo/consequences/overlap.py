"""Layers that lie elsewhere than the network. They show nothing, which must not pass for an empty landscape."""

from dataclasses import replace

import numpy as np
import pandas as pd
from pyproj import CRS

from data.errors import InputError
from data.inputs.projections import WGS84, convert
from data.project.settings import Settings
from geo.consequences.exposure import Exposure
from geo.consequences.features import Features
from geo.spatial.geodesy import METRES_PER_DEGREE, beside

MOST_PROBES = 5000


def mark_stray(exposure: Exposure, pylons: pd.DataFrame, crs: CRS, settings: Settings) -> tuple[Exposure, list[str]]:
    """The exposure with its `stray` layer, and warnings. Raises an InputError if swapped axes explain them."""
    probes = pylons[pylons["lon"].notna()]
    x, y = (probes[axis].to_numpy()[:: len(probes) // MOST_PROBES + 1] for axis in "xy")
    reach_km = settings.assumptions.layer_reach_km

    def near(layer: Features, x: np.ndarray, y: np.ndarray, source: CRS, swapped: bool = False) -> bool:
        own = layer.store.crs
        west, south, east, north = layer.bounds[[1, 0, 3, 2]] if swapped else layer.bounds
        x, y = convert(x, y, source, own)
        reach = 1000 * reach_km / (METRES_PER_DEGREE if own.is_geographic else own.axis_info[0].unit_conversion_factor)
        with np.errstate(invalid="ignore"):
            x = beside(x, np.array((west + east) / 2)) if own.is_geographic else x
        return bool(((x > west - reach) & (x < east + reach) & (y > south - reach) & (y < north + reach)).any())

    mapped = [layer for layer in exposure.layers if not np.isnan(layer.bounds).any()]
    far = [layer for layer in mapped if not near(layer, x, y, crs)]
    if far and len(far) == len(mapped) and any(near(layer, y, x, crs) for layer in far):
        axes = "longitude and latitude" if crs.is_geographic else "x and y"
        raise InputError(
            f"{settings.project.pylons.source}: the pylons do not overlap the layers, but do if {axes} are swapped. "
            "Check the order of the axes, here and in the layers."
        )
    for layer in far:
        if near(layer, x, y, crs, swapped=True):
            raise InputError(f"{layer.path}: does not overlap the pylons, but does if its x and y are swapped.")
    # One sheet of several can lie elsewhere.
    served = {layer.role for layer in mapped if not any(layer is other for other in far)}
    warnings = []
    for layer in far:
        lon, lat = convert(layer.bounds[[0, 2]].mean()[None], layer.bounds[[1, 3]].mean()[None], layer.store.crs, WGS84)
        effect = "" if layer.role in served else " Every pylon gets the reference level at least."
        warnings.append(
            f"{layer.path}: does not overlap the network. It lies around latitude {lat[0]:.2f}, "
            f"longitude {lon[0]:.2f}, over {reach_km:g} km from the pylons. Are both reference systems right?{effect}"
        )
    return replace(exposure, stray=next((layer.path for layer in far if layer.role not in served), None)), warnings
