"""Where the register's pylons stand, and whether that can be true."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from pyproj import CRS

from data.cells.angles import degrees_in, says_negative, unpacked
from data.cells.vocabulary import words_of
from data.errors import InputError, listing
from data.formats.tables import Table, plain
from data.formats.vectors import reference_system
from data.inputs.projections import PREFIXED, WGS84, convert, in_area, other_zone, zone_of
from data.project.file_keys import known_crs
from data.project.keys import RegisterKeys

FARTHEST_ZONE = 3  # from the declared one
MOST_SYSTEMS = 100  # in one register
HEMISPHERE_WORDS = {"hemisphere", "hem", "ns", "ew", "n", "e", "lat", "lon", "latitude", "longitude"}


class Positions(NamedTuple):
    """A value for each row of the register."""

    columns: dict[str, np.ndarray]  # `x` and `y` in `crs`, `lon` and `lat`
    crs: CRS
    causes: np.ndarray  # why it has none, or ""
    unusual: np.ndarray  # it lies outside the area of its system
    used: dict[str, str]  # the headers that were read, by what they hold


def read_positions(table: Table, spec: RegisterKeys, headers: dict[str, str | None]) -> Positions:
    """Read the table's geometry or its coordinates. Raises an InputError if most of them cannot be true."""
    causes, used = np.full(len(table), "", object), dict[str, str]()
    shapes = _shapes(table, headers, used)
    if shapes is not None:
        crs = reference_system(spec, None if table.geometry is None else table.geometry.crs, shapes)
        # A footprint stands for its centre.
        single = (shapely.get_num_geometries(shapes) == 1) & np.isin(shapely.get_dimensions(shapes), (0, 2))
        present = ~(shapely.is_missing(shapes) | shapely.is_empty(shapes))
        causes[present & ~single] = "its geometry is neither one point nor one footprint"
        x, y = np.array(shapely.bounds(shapely.centroid(np.where(single, shapes, np.array(None))))[:, :2].T)
    else:
        used, crs = _coordinate_columns(table, spec, headers)
        x, y = _coordinates(table, used, crs, causes)
    causes[(causes == "") & (np.isnan(x) | np.isnan(y) | ((x == 0) & (y == 0)))] = "no position"
    given = causes == ""
    possible, usual = in_area(x, y, crs)
    for name, own, rows in _other_systems(table, spec, headers, x, crs, used, causes):
        east = x[rows] % 1e6 if _has_spare_prefix(x[rows], own) else x[rows]
        possible[rows], usual[rows] = in_area(east, y[rows], own)
        x[rows], y[rows] = convert(east, y[rows], own, crs)
        table.warnings.append(
            f"{table.path}: {rows.sum():,} positions are read in {name}, and converted to {crs.name}."
        )
    stray = given & ~possible
    looks_like_degrees = crs.is_projected and given.any() and max(np.abs(x[given]).max(), np.abs(y[given]).max()) <= 180
    if looks_like_degrees or 2 * stray.sum() > given.sum():
        raise InputError(f"{table.path}: {_diagnosis(x[given], y[given], crs, looks_like_degrees)}")
    causes[stray] = [f"position {a:.10g}, {b:.10g} is outside the area of {crs.name}" for a, b in np.c_[x, y][stray]]
    x[causes != ""] = y[causes != ""] = np.nan
    lon, lat = (np.where(causes == "", values, np.nan) for values in convert(x, y, crs, WGS84))
    if (unusual := (causes == "") & ~usual).any():
        first = np.argmax(unusual)
        table.warnings.append(
            f"{table.place(first)}: lies at longitude {lon[first]:.2f}, latitude {lat[first]:.2f}, outside the area "
            f"that {crs.name} is for. Pylons that do: {unusual.sum():,}. Is the reference system right for them?"
        )
    return Positions({"x": x, "y": y, "lon": lon, "lat": lat}, crs, causes, unusual, used)


def _shapes(table: Table, headers: dict[str, str | None], used: dict[str, str]) -> np.ndarray | None:
    """The table's geometry, or else a column of well-known text that stands in for coordinates."""
    if table.geometry is not None and table.geometry.notna().any():
        return np.asarray(table.geometry.to_numpy())
    if any(headers[name] for name in ("x", "lon")) or not (header := table.find("wkt", "geometry", "geom")):
        return None
    used["geometry"], shapes = header, shapely.from_wkt(table.text(header).to_numpy(object), on_invalid="ignore")
    return None if shapely.is_missing(shapes).all() else shapes


def _coordinate_columns(table: Table, spec: RegisterKeys, headers: dict[str, str | None]) -> tuple[dict[str, str], CRS]:
    planar, degrees = ({name: h for name in pair if (h := headers[name])} for pair in (("x", "y"), ("lon", "lat")))
    declared = reference_system(spec, None, np.array([], object)) if spec.crs else None
    is_named = {"x", "y"} <= {*spec.columns, *map(plain, planar.values())}
    if len(planar) == 2 and declared is not None and (declared.is_projected or is_named or len(degrees) < 2):
        return planar, declared
    if len(degrees) == 2:
        return degrees, declared if declared is not None and declared.is_geographic else WGS84
    if len(planar) == 2 and (crs := commonest_system(table, headers["epsg"])):
        return planar, crs
    if len(planar) == 2:
        raise InputError(
            f'{table.path}: x and y need a reference system. Under [pylons], add one like crs = "EPSG:25832".'
        )
    raise InputError(
        f'{table.path}: no positions. It needs columns "x" and "y", or "lon" and "lat", and has: '
        f'{listing(table.cells.columns)}. Name others under [pylons], like columns = {{ x = "East", y = "North" }}.'
    )


def _coordinates(table: Table, used: dict[str, str], crs: CRS, causes: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return both columns' numbers, and note the unreadable cells in `causes`."""
    headers, found = list(used.values()), []
    for header in headers:
        values, bad = (np.array(part) for part in table.numbers(header))
        if crs.is_geographic and bad.any():
            values[bad] = degrees_in(table.text(header)[bad])
            bad &= np.isnan(values)
        causes[bad] = [f'no position: {header} "{cell}" is not a number' for cell in table.text(header)[bad]]
        found.append(values)
    if crs.is_geographic:
        found = _unpacked(table, headers, found)
        for axis, header, values in zip(("lon", "lat"), headers, found, strict=True):
            _apply_hemisphere(table, axis, header, values, used)
    return found[0], found[1]


def _unpacked(table: Table, headers: list[str], found: list[np.ndarray]) -> list[np.ndarray]:
    """Read 5111.39 as 51° 11.39′, and 511123.4 with seconds. Bare digits could as well have lost a decimal point."""
    lat = np.abs(found[1][~np.isnan(found[1])])
    if not len(lat) or not 100 <= lat.min() <= lat.max() < 900_000:
        return found
    angles = [unpacked(values, lat.max() >= 9000) for values in found]
    vouched = (lat % 1 > 0).any() or table.text(headers[1]).str.contains("[NSns]").any()
    if not (vouched or re.search("(?i)ddmm|dms", headers[1])) or np.isnan(angles).sum() > np.isnan(found).sum():
        return found
    table.warnings.append(f'{table.path}, column "{headers[1]}": {lat[0]:.10g} is read as degrees and minutes, packed.')
    return angles


def _apply_hemisphere(table: Table, axis: str, header: str, values: np.ndarray, used: dict[str, str]) -> None:
    """Give the angles the sign that their header, or a column of letters beside them, calls for."""
    if axis == "lon" and re.search(r"\bO\b", header) and not re.search("(?i)l(ä|ae?)nge", header):
        raise InputError(f'{table.path}, column "{header}": O is east in German, and west in French. Write E or W.')
    if says_negative(header, axis) and (values > 0).any():
        lettered = table.text(header).str.contains("[NSEWnsew]$|^[NSEWnsew]").to_numpy()
        values[~lettered] *= -1
        table.warnings.append(f'{table.path}, column "{header}": is read as {"west" if axis == "lon" else "south"}.')
    letters = "EW" if axis == "lon" else "NS"
    for other in table.cells.columns.drop_duplicates(keep=False):
        if other not in used.values() and HEMISPHERE_WORDS & set(words_of(str(other))):
            text = table.text(other).str.upper()
            if text.isin([*letters, ""]).all() and (text != "").any():
                used[f"hemisphere of {axis}"], negative = other, (text == letters[1]).to_numpy()
                values[negative] = -np.abs(values[negative])


def _system(cell: str) -> CRS | None:
    try:
        crs = CRS(known_crs(cell))
    except ValueError:
        return None
    return crs if crs.is_projected and re.search("[0-9]{4}|zone", cell) else None  # PROJ guesses at loose names


def commonest_system(table: Table, header: str | None) -> CRS | None:
    """Return the reference system that a column names most often."""
    cells = table.text(header)
    return _system(cells[cells != ""].mode().iat[0]) if (cells != "").any() else None


def zone_numbers(table: Table, header: str | None) -> pd.Series:
    """Return the zone in each cell, such as 32 for "32U" or "UTM 32N", or NaN."""
    text = table.text(header).astype(object)
    return text.str.extract(r"(?i)(?:^|UTM|GK|zone)[ _-]*([0-9]{1,2}) ?[A-Z]?$")[0].astype(float)


def _has_spare_prefix(x: np.ndarray, crs: CRS) -> bool:
    zone = zone_of(crs)
    return zone is not None and not zone[2] and bool((x // 1e6 == zone[0]).all())


def _other_systems(
    table: Table,
    spec: RegisterKeys,
    headers: dict[str, str | None],
    x: np.ndarray,
    crs: CRS,
    used: dict[str, str],
    causes: np.ndarray,
) -> list[tuple[str, CRS, np.ndarray]]:
    """Return the name, the system and the rows of each zone but the declared one, by a column or by the first digits.

    Where a column gives the zones, a row whose zone cannot be read gets that as its cause for having no position.
    """
    own, placed = zone_of(crs), causes == ""
    cells = table.text(header := headers["epsg"] if "x" in used else None)
    systems = {cell: _system(cell) for cell in cells.unique()[:MOST_SYSTEMS]}
    named = set(filter(None, systems.values()))
    if header and len(named) == 1 and named != {crs}:
        table.warnings.append(f'{table.path}, column "{header}": names {named.pop().name}, but crs counts: {crs.name}.')
    elif header and named and (len(named) > 1 or spec.crs is None):
        used["epsg"] = header
        causes[placed & cells.map(systems).isna().to_numpy()] = f"no position: {header} names no reference system"
        return [
            (system.name, system, placed & (cells == cell).to_numpy())
            for cell, system in systems.items()
            if system and system != crs
        ]
    if own is None:
        return []
    zones = np.where(own[2], x // 1e6, np.nan)
    if "x" in used and (header := headers["utm_zone"] or headers["epsg"]) and not own[2]:
        numbers = zone_numbers(table, header).to_numpy()
        near = np.abs(numbers - own[0]) <= FARTHEST_ZONE
        # A column "zone" can as well hold districts or wind zones.
        if "utm_zone" in spec.columns or (near.mean() > 0.9 and (numbers[near] > FARTHEST_ZONE + 1).all()):
            used["utm_zone"], zones = header, numbers
            causes[placed & ~near] = f"no position: {header} is no zone near {own[0]}"
    others = np.unique(zones[placed & (np.abs(zones - own[0]) <= FARTHEST_ZONE) & (zones != own[0]) & (zones > 0)])
    return [(f"zone {zone:.0f}", other_zone(crs, int(zone)), placed & (zones == zone)) for zone in others]


def _diagnosis(x: np.ndarray, y: np.ndarray, crs: CRS, looks_like_degrees: bool) -> str:
    found = f"positions such as x = {x[0]:.10g}, y = {y[0]:.10g}"
    if looks_like_degrees:
        return f'{found} look like degrees, not like {crs.name}. Use crs = "EPSG:4326".'
    found += f" are outside the area of {crs.name}."
    if in_area(y, x, crs)[0].mean() > 0.5:
        return f"{found} They fit if x and y are swapped: x is the easting or longitude."
    if crs.is_projected and in_area(x % 1e6, y, crs)[0].mean() > 0.5:
        zone = int(np.sort(x)[len(x) // 2] // 1e6)
        system = f', such as crs = "EPSG:{PREFIXED[zone]}"' if zone in PREFIXED else ""
        return f"{found} They carry the zone prefix {zone}. Remove it, or declare a system that has it{system}."
    packed = (
        ' If their digits are degrees, minutes and seconds, add "(DMS)" to the headers.' if crs.is_geographic else ""
    )
    return f"{found} Is crs right?{packed}"
