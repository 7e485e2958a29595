"""Files as bytes: their hashes, and writing them whole."""

import hashlib
import os
import uuid
from pathlib import Path

SHAPEFILE_PARTS = (".dbf", ".shx", ".prj", ".cpg")

Stamp = list[tuple[int, int]]


def content_hash(path: Path) -> str:
    """SHA-256 of a file. For a shapefile or a folder, of all its files one after another, in order of name."""
    digest = hashlib.sha256()
    for file in _files_of(path):
        with file.open("rb") as stream:
            while block := stream.read(1 << 20):
                digest.update(block)
    return digest.hexdigest()


def stamp(path: Path) -> Stamp:
    """What changes when those files are written to."""
    return [(about.st_size, about.st_mtime_ns) for about in map(Path.stat, _files_of(path))]


def _files_of(path: Path) -> list[Path]:
    if path.is_dir():
        return sorted(file for file in path.rglob("*") if file.is_file())
    if path.suffix.lower() == ".shp":
        beside = (file for file in path.parent.iterdir() if file.stem == path.stem)
        return sorted(file for file in beside if file.suffix.lower() in (".shp", *SHAPEFILE_PARTS))
    # While QGIS has a GeoPackage open, the edits that it has saved are in this journal alone.
    journal = Path(f"{path.resolve()}-wal")
    return [path, journal] if path.suffix.lower() == ".gpkg" and journal.exists() and journal.stat().st_size else [path]


def cache_folder() -> Path:
    """The user's, for what only saves time."""
    cache = os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")  # noqa: PTH111 (never raises)
    return Path(cache, "pylonrisk")


def write_whole(path: Path, text: str) -> None:
    """Write beside the file and move into place, so that no reader sees a part."""
    scratch = path.with_name(f".{uuid.uuid4().hex}")
    try:
        scratch.write_text(text, encoding="utf-8")
        scratch.replace(path)
    finally:
        scratch.unlink(missing_ok=True)
