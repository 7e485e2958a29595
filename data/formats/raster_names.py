"""Rasters, and tiles of terrain, by the names of their files."""

import re
from pathlib import Path

RASTER_SUFFIXES = (".tif", ".tiff", ".nc", ".asc", ".vrt", ".img", ".grd", ".bil", ".jp2", ".hgt", ".nc4")
# Such as N42E001, n42_e001 or N042E001: SRTM, ASTER and ALOS name their tiles by a corner.
TILE = re.compile(r"(?<![a-z])[NS][0-9]{2,3}(?:_00)?_?[EW][0-9]{3}(?![0-9])", re.IGNORECASE)
# What comes in one download with the elevations: counts of scenes, and masks of edits, fills, errors and water.
MASK = re.compile(r"[_.](?:num|edm|flm|hem|wbm|msk|stk|ql)$", re.IGNORECASE)


def is_raster(path: Path) -> bool:
    """Whether the file's name is that of a raster, be it packed like N42E001.hgt.zip."""
    return (path.with_suffix("") if path.suffix.lower() == ".zip" else path).suffix.lower() in RASTER_SUFFIXES


def is_mask(path: Path) -> bool:
    """Whether it is one of the rasters that come with a tile of terrain, and hold no elevations."""
    return bool(TILE.search(path.name) and MASK.search(path.stem))


def rasters_in(folder: Path) -> list[Path]:
    """Return the tiles in a folder and in those below it."""
    files = (path for path in sorted(folder.rglob("*")) if path.is_file() and not path.name.startswith("."))
    return [path for path in files if is_raster(path) and not is_mask(path)]
