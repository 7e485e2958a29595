"""The results folder: `priority.gpkg` and `run.json`, each replaced whole or not at all."""

import json
import os
import tempfile
from collections.abc import Mapping
from pathlib import Path
from typing import Any

import geopandas as gpd
import pyogrio
import pyogrio.errors

from data.errors import InputError

FORMAT_VERSION = 1
GEOPACKAGE, RECORD = "priority.gpkg", "run.json"
GEOMETRY_TYPES = {"pylons": "Point", "spans": "LineString", "zones": "Polygon", "sections": "MultiLineString"}


def write_layers(path: Path, layers: Mapping[str, gpd.GeoDataFrame], metadata: Mapping[str, str]) -> None:
    """Write a new GeoPackage."""
    for name, frame in layers.items():
        pyogrio.write_dataframe(
            frame,
            path,
            layer=name,
            driver="GPKG",
            geometry_type=GEOMETRY_TYPES[name],
            use_arrow=True,
            dataset_metadata=dict(metadata),
            # GDAL before 3.7, as in long-term releases of QGIS, warns about version 1.4.
            dataset_options={"VERSION": "1.3"},
        )


def require_writable(folder: Path, inputs: list[Path]) -> None:
    """Raise an InputError now, not after the work, if the results cannot go to this folder."""
    for name in (GEOPACKAGE, RECORD):
        if (folder / name).resolve() in {path.resolve() for path in inputs}:
            raise InputError(f"{folder / name}: is an input, and the results would replace it. Choose another --out.")
    existing = next(path for path in (folder, *folder.absolute().parents) if path.exists())
    if not (existing.is_dir() and os.access(existing, os.W_OK)):
        raise InputError(f"{folder}: cannot hold the results: {existing} is not a folder that can be written to.")


def write_results(folder: Path, layers: Mapping[str, gpd.GeoDataFrame], record: Mapping[str, Any]) -> None:
    """Write both files beside their places, then move them in. On any fault the earlier results stay."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        with tempfile.TemporaryDirectory(prefix=".writing-", dir=folder) as scratch:
            metadata = {"format_version": str(FORMAT_VERSION), "run_id": record["run_id"]}
            write_layers(Path(scratch, GEOPACKAGE), layers, metadata)
            text = json.dumps(
                {"format_version": FORMAT_VERSION, **record}, indent=2, ensure_ascii=False, allow_nan=False
            )
            Path(scratch, RECORD).write_text(text + "\n", encoding="utf-8")
            for name in (GEOPACKAGE, RECORD):
                with Path(scratch, name).open("r+b") as file:
                    os.fsync(file.fileno())
            Path(scratch, GEOPACKAGE).replace(folder / GEOPACKAGE)
            # SQLite would replay the old file's journal into the new one.
            for suffix in ("-wal", "-shm", "-journal"):
                (folder / f"{GEOPACKAGE}{suffix}").unlink(missing_ok=True)
            Path(scratch, RECORD).replace(folder / RECORD)
    except (OSError, pyogrio.errors.DataSourceError, pyogrio.errors.DataLayerError) as error:
        raise InputError(f"{folder}: the results cannot be written: {error}") from None
