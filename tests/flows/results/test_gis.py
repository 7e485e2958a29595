"""The GeoPackages in real QGIS, and before GDAL's validator. Both belong to the system's Python."""

import json
import os
import shutil
import subprocess
from pathlib import Path

import geopandas as gpd
import matplotlib.image
import numpy as np
import pytest

from tests.support.result_shop import said
from tests.support.workshop import Workshop, read_layer

pytestmark = pytest.mark.slow

SYSTEM_PYTHON = os.environ.get("QGIS_PYTHON", "/usr/bin/python3")
OKABE_ITO = {
    "refurbish": "#d55e00",
    "investigate": "#cc79a7",
    "due": "#f0e442",
    "ok": "#0072b2",
    "unassessed": "#000000",
}


def system_python(module, home, *arguments):
    env = {"PATH": os.defpath, "HOME": str(home), "QT_QPA_PLATFORM": "offscreen", "LANG": "C.UTF-8"}
    probe = [SYSTEM_PYTHON, "-c", f"import {module}"]
    if not shutil.which(SYSTEM_PYTHON) or subprocess.run(probe, env=env, capture_output=True).returncode:
        pytest.skip(f"{SYSTEM_PYTHON} has no {module}; QGIS_PYTHON names another")
    done = subprocess.run([SYSTEM_PYTHON, *map(str, arguments)], env=env, capture_output=True, text=True)
    assert done.returncode == 0, done.stdout + done.stderr
    return done.stdout


def in_qgis(folder, path, *layers):
    script = Path(__file__).parents[2] / "support/in_qgis.py"
    return json.loads(system_python("qgis.core", folder, script, folder / "map.png", path, *layers))


@pytest.fixture(scope="module")
def further(mixed, tmp_path_factory):
    shop = Workshop(tmp_path_factory.mktemp("further"))
    said("plan", mixed, "--budget", 600_000, "--out", shop.folder)
    footprint = shop.folder / shop.raster("gusts.tif", [[30, 38, 44, 60]], cell=1500, corner=(-100, 700))
    said("storm", mixed, footprint, "--out", shop.folder)
    return shop.folder


def test_the_layers_open_styled_with_legend_labels_aliases_and_metadata(mixed, tmp_path):
    found, pylons = (
        in_qgis(tmp_path, mixed / "priority.gpkg", "pylons", "spans", "zones", "sections"),
        read_layer(mixed),
    )
    layer = found["pylons"]
    assert set(pylons["priority"]) == set(OKABE_ITO)
    is_pulled = pylons["priority"].isin(["ok", "due"]) & (pylons["beta_with_cascades"] < pylons["beta_required"])
    assert is_pulled.any() and layer["colours"] == list(pylons["priority"].map(OKABE_ITO).mask(is_pulled, "#e69f00"))
    assert {label.partition(":")[0] for label in layer["legend"]} == {*OKABE_ITO, "short with cascades"}
    assert f"1: {pylons['id'].iloc[0]}" in found["labels"]
    assert layer["aliases"]["beta_required"] == "Required β"
    assert [name for name, alias in layer["aliases"].items() if not alias] == [
        "fid",
        "lon",
        "lat",
        "sequence",
        "remark",
    ]
    assert layer["title"].startswith("Pylons by priority: Grid <script>")
    assert json.loads((mixed / "run.json").read_text())["run_id"][:8] in layer["abstract"]
    assert all(any(found[name]["colours"]) and found[name]["title"] for name in ("spans", "zones", "sections"))
    pixels = (matplotlib.image.imread(tmp_path / "map.png")[..., :3] * 255).round().astype(int).reshape(-1, 3)
    assert {"#{:02x}{:02x}{:02x}".format(*pixel) for pixel in np.unique(pixels, axis=0)} >= set(layer["colours"])


@pytest.mark.parametrize("name", ["plan", "storm"])
def test_every_pylon_of_a_plan_and_of_a_storm_has_the_colour_of_its_class(further, tmp_path, name):
    table, found = (
        gpd.read_file(further / f"{name}.gpkg", layer=name),
        in_qgis(tmp_path, further / f"{name}.gpkg", name),
    )
    classes = table["action"] if name == "plan" else np.digitize(table["pf"].fillna(-1), [0, 0.001, 0.01, 0.1])
    colours = found[name]["colours"]
    assert None not in colours
    assert len(set(zip(classes, colours, strict=True))) == len(set(classes)) == len(set(colours)) > 1


def test_gdals_validator_has_no_warning(mixed, further, tmp_path):
    module = "osgeo_utils.samples.validate_gpkg"
    for path in (mixed / "priority.gpkg", further / "plan.gpkg", further / "storm.gpkg"):
        assert system_python(module, tmp_path, "-m", module, "-k", "--extra", "--warning-as-error", path) == ""
