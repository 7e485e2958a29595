"""Writing the results folder. Each file is replaced whole or not at all."""

import json
import os
import sqlite3
import tempfile
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio
import pyogrio.errors

from data.errors import InputError
from data.qgis import Style, add_styles

FORMAT_VERSION = 1
GEOPACKAGE, RECORD, BASIS, REPORT = "priority.gpkg", "run.json", "basis.zip", "report.html"
FILES = (BASIS, REPORT, GEOPACKAGE, RECORD)
GEOMETRY_TYPES = {
    **dict.fromkeys(("pylons", "plan", "storm"), "Point"),
    **{"spans": "LineString", "zones": "Polygon", "sections": "MultiLineString"},
}


def write_layers(path: Path, layers: Mapping[str, gpd.GeoDataFrame], styles: Mapping[str, Style], run_id: str) -> None:
    """Write a new GeoPackage."""
    for name, frame in layers.items():
        pyogrio.write_dataframe(
            frame.reset_index(drop=True),
            path,
            layer=name,
            driver="GPKG",
            geometry_type=GEOMETRY_TYPES[name],
            use_arrow=True,
            dataset_metadata={"format_version": str(FORMAT_VERSION), "run_id": run_id},
            # GDAL before 3.7, as in long-term releases of QGIS, warns about version 1.4.
            dataset_options={"VERSION": "1.3"},
        )
    add_styles(path, {name: styles[name] for name in layers})


def write_record(path: Path, record: Mapping[str, Any]) -> None:
    """As JSON, with the format's version."""
    text = json.dumps({"format_version": FORMAT_VERSION, **record}, indent=2, ensure_ascii=False, allow_nan=False)
    path.write_text(text + "\n", encoding="utf-8")


def require_writable(folder: Path, inputs: list[Path]) -> None:
    """Raise an InputError now, not after the work, if the results cannot go to this folder."""
    for name in FILES:
        if (folder / name).resolve() in {path.resolve() for path in inputs}:
            raise InputError(f"{folder / name}: is an input, and the results would replace it. Choose another --out.")
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"{folder}: cannot hold the results: {existing} is not a folder that can be written to.")


@contextmanager
def written_aside(folder: Path, require: Callable[[Path], None] | None = None) -> Iterator[Path]:
    """A scratch folder, whose files are moved into `folder` if the block ends well. Else the earlier ones stay.

    `require` sees each place first, and can refuse it.
    """
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            yield Path(scratch)
            # A GeoPackage goes first: on Windows, a reader can keep it from being replaced. Records go last.
            files = sorted(Path(scratch).iterdir(), key=lambda path: (path.suffix != ".gpkg", path.suffix == ".json"))
            for path in files:
                if require:
                    require(folder / path.name)
                with path.open("r+b") as file:
                    os.fsync(file.fileno())
            for path in files:
                path.replace(folder / path.name)
                # SQLite would replay the old file's journal into the new one.
                for suffix in ("-wal", "-shm", "-journal") if path.suffix == ".gpkg" else ():
                    (folder / f"{path.name}{suffix}").unlink(missing_ok=True)
    except (OSError, sqlite3.Error, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"{folder}: the results cannot be written: {error}") from None
