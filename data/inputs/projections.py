"""Reference systems: converting between them, the areas that they are for, and their neighbouring zones."""

from functools import lru_cache

import numpy as np
from pyproj import CRS, Transformer
from pyproj.exceptions import ProjError

from data.errors import InputError

WGS84 = CRS("EPSG:4326")
# Systems whose eastings start with their zone: Gauss-Krüger and UTM in Germany.
PREFIXED = {2: 31466, 3: 31467, 4: 31468, 5: 31469, 31: 5649, 32: 4647, 33: 5650}
# How far beyond a system's area a position is usual, and possible, in degrees of longitude and latitude. UTM is used
# farthest afield: zone 32 serves all of Germany, and 33 all of Norway.
USUAL_DEG, POSSIBLE_DEG = (1.0, 0.5), (5.0, 3.0)
USUAL_IN_UTM_DEG, POSSIBLE_IN_UTM_DEG = (3.5, 0.5), (15.0, 6.0)
MERIDIAN, FALSE_EASTING = 8802, 8806  # EPSG's codes of these parameters


@lru_cache(maxsize=64)
def _transformer(source: str, target: str) -> Transformer:
    try:
        return Transformer.from_crs(source, target, always_xy=True)
    except ProjError:
        raise InputError(f"There is no way to convert {CRS(source).name} to {CRS(target).name}.") from None


def convert(x: np.ndarray, y: np.ndarray, source: CRS, target: CRS) -> tuple[np.ndarray, np.ndarray]:
    """Coordinates in another reference system, east before north. They are infinite where there are none."""
    # pyproj takes an array of one for a scalar, which NumPy warns of.
    new_x, new_y = _transformer(source.srs, target.srs).transform(*((list(x), list(y)) if len(x) == 1 else (x, y)))
    return np.asarray(new_x, float), np.asarray(new_y, float)


def in_area(x: np.ndarray, y: np.ndarray, crs: CRS) -> tuple[np.ndarray, np.ndarray]:
    """Return whether each position is possible in its reference system, and whether that is usual for the place."""
    lon, lat = convert(x, y, crs, WGS84)
    valid = (np.abs(lat) <= 90) & (np.abs(lon) <= 360)
    code = None if crs.area_of_use else crs.to_epsg()
    area = (CRS.from_epsg(code) if code else crs).area_of_use
    if area is None:
        return valid, valid

    def within(east: float, north: float) -> np.ndarray:
        width = area.east - area.west + 360 * (area.east < area.west) + 2 * east
        within_lon = (np.where(valid, lon, 0) - area.west + east) % 360 <= width
        return valid & within_lon & (lat >= area.south - north) & (lat <= area.north + north)

    is_utm = "UTM" in crs.name
    return within(*(POSSIBLE_IN_UTM_DEG if is_utm else POSSIBLE_DEG)), within(
        *(USUAL_IN_UTM_DEG if is_utm else USUAL_DEG)
    )


def zone_of(crs: CRS) -> tuple[int, int, bool] | None:
    """Return a UTM or Gauss-Krüger system's zone, its width in degrees, and whether eastings start with the zone."""
    operation = crs.coordinate_operation
    if operation is None or operation.method_name != "Transverse Mercator":
        return None
    given = {int(own.code): float(own.value) for own in operation.params if str(own.code).isdigit()}
    meridian, (prefix, easting) = given.get(MERIDIAN, np.nan), divmod(given.get(FALSE_EASTING, 0), 1e6)
    if easting != 500_000:
        return None
    if prefix:
        return int(prefix), 3 if meridian % 360 == 3 * prefix else 6, True
    return (int(meridian + 183) // 6, 6, False) if (meridian + 183) % 6 == 0 else None


def other_zone(crs: CRS, zone: int) -> CRS:
    """Return the system like one that `zone_of` knows, for another zone."""
    found, keys = zone_of(crs), crs.to_json_dict()
    assert found is not None
    own, width, prefixed = found
    for parameter in keys["conversion"]["parameters"]:
        step = {MERIDIAN: width, FALSE_EASTING: 1e6 * prefixed}.get(parameter.get("id", {}).get("code"), 0)
        parameter["value"] += step * (zone - own)
    conversion = {name: keys["conversion"][name] for name in ("method", "parameters")} | {"name": f"zone {zone}"}
    kept = {name: keys[name] for name in ("type", "base_crs", "coordinate_system")}
    return CRS(kept | {"name": f"zone {zone}", "conversion": conversion})
