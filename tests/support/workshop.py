"""Small projects for tests, laid out in true metres east and north of an origin."""

import json
import os
import subprocess
import sys
from pathlib import Path

import geopandas as gpd
import numpy as np
import pandas as pd
import pytest
import rasterio
import shapely
from pyproj import Transformer

from data.cache.store import caching_in
from data.errors import InputError
from data.findings.cells import is_sound
from data.findings.notes import Notes
from data.inputs.register import read_register
from data.inputs.routes import read_routes
from data.project.settings import project_cache, read_settings
from data.results.columns import COLUMNS
from flows.pipeline import all_steps, prepare, run_steps
from flows.pylon_types.portable import Portables
from flows.steps.assess import assess
from flows.steps.cascade import cascade
from flows.steps.jobs import Runner
from flows.steps.losses import losses
from flows.steps.publish import publish
from flows.steps.rank import rank
from flows.steps.run import Run
from geo.network.spans import build_network

# The two diagonals of Steevens et al.
DIAGONALS = """member,mode,area_mm2,chi,f_mean_mpa,f_sd_mpa,n_wind_kn
D1,compression,1550,0.410,280,23,95
D2,compression,1390,0.275,380,20,80
"""
DIAGONALS_BETA = 3.5983
GUST = {"mean_ms": 23.32, "sd_ms": 3.73}
TYPE = {"kind": "members", "source": "members.csv", "design_gust_ms": 32.566, "height_m": 40}


def toml(value):
    if isinstance(value, dict):
        return "{" + ", ".join(f"{json.dumps(k)} = {toml(v)}" for k, v in value.items() if v is not None) + "}"
    return "[" + ", ".join(map(toml, value)) + "]" if isinstance(value, list) else json.dumps(value)


def command_line(*arguments):
    return [sys.executable, "-c", "from flows.cli import main; main()", *map(str, arguments)]


def environment(**more):
    """Without the user's own server and webhook."""
    return {
        name: value for name, value in os.environ.items() if not name.startswith(("PREFECT_", "PYLONRISK_WEB"))
    } | more


def command(*arguments, env=None, cwd=None):
    """Run the command line in a process of its own."""
    return subprocess.run(
        command_line(*arguments), capture_output=True, encoding="utf-8", env=environment(**env or {}), cwd=cwd
    )


def read_layer(folder, layer="pylons"):
    frame = gpd.read_file(folder / "priority.gpkg", layer=layer)
    return frame.set_index("id", drop=False) if "id" in frame else frame


def flagged(pylons, flag):
    """The index of the pylons that have a flag."""
    return [name for name, flags in pylons["flags"].items() if flag in flags.split()]


def described(pylons, warnings):
    """By id, with `note` and `flags`, with all `findings` in words, and with whether each is `unassessed`."""
    notes = Notes(pylons)
    findings = ["; ".join(own.text for own in notes.kinds[kind]) for kind in notes.kind]
    pylons = pylons.assign(**notes.columns(), findings=findings, unassessed=~is_sound(pylons))
    pylons = pylons.set_index("id", drop=False).sort_index()
    pylons.attrs["warnings"] = "\n".join([*warnings, *notes.warnings()])
    return pylons


def steps_until(project, assessed=False, keep=lambda prepared: None):
    """A project's pylons with their levels and sites, or also with their β and ranks. Nothing is written."""
    settings, steps = read_settings(Path(project)), all_steps()
    run = Run(steps, settings, Runner())
    with caching_in(project_cache(settings)):
        keep(prepared := prepare(run))
        if assessed:
            run.step(assess, Portables(prepared.types))
            run.step(rank)
    done = [step for step in steps[1 : steps.index(publish if assessed else assess)] if step not in (cascade, losses)]
    found = [name for step in done for name in step.contract(settings).adds if name in COLUMNS]
    return described(run.table(["id", "type", "built", "lon", "lat"], found), run.warnings)


class Workshop:
    fills_layers = True  # a project with layers says that there are no others

    def __init__(self, folder):
        self.folder, self.out, self.origin = folder, folder / "results", (9.0, 51.0)
        self.write("members.csv", DIAGONALS)
        self.tables = {
            "project": {"year": 2026},
            "pylons": {"source": "pylons.csv"},
            "climate": {"gust": GUST, "corrosivity": "C3"},
            "types": {"T": TYPE},
        }
        self.line(3)

    @property
    def local(self):
        return "+proj=aeqd +lon_0={} +lat_0={} +datum=WGS84".format(*self.origin)

    def write(self, name, text, encoding="utf-8"):
        (self.folder / name).write_bytes(text.encode(encoding))
        return name

    def pylons(self, points, crs=None, **columns):
        """Write a register with the ids P0, P1, … A column that is None is left out."""
        x, y = Transformer.from_crs(self.local, crs or "EPSG:4326", always_xy=True).transform(
            *zip(*points, strict=True)
        )
        position = {"x": x, "y": y} if crs else {"lon": x, "lat": y}
        columns = {"id": [f"P{i}" for i in range(len(points))], **position, "type": "T", "built": 2026} | columns
        self.register = pd.DataFrame({name: value for name, value in columns.items() if value is not None})
        self.register.to_csv(self.folder / "pylons.csv", index=False)
        self.tables["pylons"] = {"source": "pylons.csv", "crs": crs}

    def line(self, size, span_m=300, **columns):
        """A straight line to the east."""
        self.pylons([(span_m * i, 0) for i in range(size)], **{"line": "L", "sequence": range(size)} | columns)

    def layer(self, name, shapes, crs="EPSG:4326", **columns):
        gpd.GeoDataFrame(columns, index=range(len(shapes)), geometry=shapes, crs=self.local).to_crs(crs).to_file(
            self.folder / name
        )
        return name

    def forest(self):
        return self.layer("forest.gpkg", [shapely.box(-3000, -3000, 6000, 3000)], **{"class": "forest"})

    def in_town(self):
        """Residential land all around, where a pylon needs β 3.3."""
        town = self.layer("town.gpkg", [shapely.box(-3000, -3000, 12000, 6000)], **{"class": "residential"})
        self.tables["layers"] = {"landuse": town}

    def raster(self, name, values, cell=100.0, corner=(-1050, 1050), crs=None, **options):
        values = np.asarray(values, "float32")
        transform = rasterio.Affine(cell, 0, corner[0], 0, -cell, corner[1])
        height, width = values.shape
        with rasterio.open(
            self.folder / name, "w", "GTiff", width, height, 1, crs or self.local, transform, "float32", **options
        ) as file:
            file.write(values, 1)
        return name

    def project(self, **changes):
        """Write the project file. Each change is merged into the table of its name."""
        tables = {name: self.tables.get(name, {}) | changes.get(name, {}) for name in self.tables | changes}
        if tables.get("layers") and self.fills_layers:
            tables["layers"] = dict.fromkeys(("roads", "rail", "landuse"), False) | tables["layers"]
        self.write("project.toml", "\n".join(f"{name} = {toml(table)}" for name, table in tables.items()))
        return self.folder / "project.toml"

    def register_as_read(self, **changes):
        """The register alone."""
        pylons, register = read_register(read_settings(self.project(**changes)))
        return self._described(pylons, register.warnings)

    def spanned(self, **changes):
        """The register joined into lines. `spans` and `network` then have the rest."""
        settings = read_settings(self.project(**changes))
        pylons, spec = read_register(settings)[0], settings.project.routes
        self.network = build_network(pylons, spec and read_routes(spec, np.empty(0)), settings.assumptions)
        self.spans = self.network.spans
        return self._described(self.network.pylons, [])

    def sites(self, **changes):
        """The pylons with their levels and sites, before the assessment."""
        return self._until(False, changes)

    def assessed(self, **changes):
        """The pylons with their β and their ranks, without cascades and without any file."""
        return self._until(True, changes)

    def _until(self, assessed, changes):
        pylons = steps_until(self.project(**changes), assessed, lambda own: setattr(self, "prepared", own))
        self.warnings = pylons.attrs.pop("warnings")
        return pylons

    def _described(self, pylons, warnings):
        pylons = described(pylons, warnings)
        self.warnings = pylons.attrs.pop("warnings")
        return pylons

    def run(self, **changes):
        """A whole run: the `pylons` layer as written, in the order of the ids."""
        self.record = run_steps(read_settings(self.project(**changes)), self.out).record
        self.warnings = "\n".join(self.record["warnings"])
        return read_layer(self.out).sort_index()

    def refusal(self, **changes):
        """The message with which the run is refused."""
        with pytest.raises(InputError) as caught:
            self.run(**changes)
        return str(caught.value)
