"""The demo as files that a user could have written."""

import json
from dataclasses import replace
from functools import cache
from pathlib import Path

import numpy as np

from data.errors import InputError
from data.results.placing import require_writable
from flows.demo.grid import CRS, FAMILIES, HEIGHTS_M, Region, generate_grid
from flows.demo.landscape import write_landscape
from flows.demo.past import TrueSteel, generate_events
from flows.demo.towers import member_table
from flows.tower.generate import Brief, family_of, generate, write_model

SEED, YEAR = 4210, 2026
FIRST_LINE = "# The pylonrisk demo. Everything in it is made up, and `pylonrisk demo` writes it anew."
INPUTS = "demo-inputs"

# The families with tower models. Older ones are sized to milder weather. They stand for checked ones.
TOWERS = {
    "110kV-1960": Brief("single-level", bundle=1, steel="S235", design_gust_ms=37, design_ice_mm=25),
    "220kV": Brief("barrel", bundle=2, steel="S235", design_gust_ms=38, design_ice_mm=27),
    "380kV": Brief("danube", bundle=3, design_gust_ms=40, design_ice_mm=27),
}
TENSION_ANGLE_DEG = 40
# The oldest family has member tables alone: how fully the members of each type are used, and what it is made for.
TABLES = {
    "110kV-1930": (0.5, ""),
    "110kV-1930-tension": (0.425, f"design_line_angle_deg = {TENSION_ANGLE_DEG}\n"),
    "110kV-1930-terminal": (0.425, "design_dead_end = true\n"),
}

PROJECT = f"""{FIRST_LINE}

[project]
name = "Demo network"
year = {YEAR}
horizon = 30
scheme = "vde"

[pylons]
source = "{INPUTS}/pylons.csv"
crs = "{CRS}"

[routes]
source = "{INPUTS}/routes.gpkg"

[layers]
landuse = "{INPUTS}/landuse.gpkg"
roads = "{INPUTS}/roads.gpkg"
rail = "{INPUTS}/rail.gpkg"
buildings = "{INPUTS}/buildings.gpkg"
population = {{ source = "{INPUTS}/population.tif", unit = "per_cell" }}

[climate]
# The rose runs clockwise from north: most storms come from the south-west and the west.
gust = {{ mean_ms = "{INPUTS}/gust_mean.tif", rose = [4, 2, 2, 2, 8, 30, 38, 14] }}
ice = {{ source = "{INPUTS}/ice_zones.gpkg" }}
corrosivity = "{INPUTS}/corrosivity.tif"

[history]
events = "{INPUTS}/events.csv"
storms = [{{ source = "{INPUTS}/storm-2007.tif", year = 2007, from_deg = 260, unit = "m/s" }}]

[losses]
# What one pylon's fall costs at each level. Like all else here, the figures are made up.
by_level = {{ 1 = 40e6, 2 = 5e6, 3 = 1e6, 4 = 400e3, 5 = 200e3 }}

# `pylonrisk compare` runs these beside the project.
[scenarios.windier]
gust_scale = 1.1

[scenarios.uprated]
set = {{ conductor = "490-AL1/64-ST1A" }}
lines = ["L101"]

[types.undocumented]
kind = "screening"
height_m = 30
"""

LATTICE = """
[types.{name}]
kind = "lattice"
source = {source}
"""

MEMBERS = """
[types.{name}]
kind = "members"
source = "{inputs}/{name}.csv"
height_m = 26
design_gust_ms = 34.0
design_wind_span_m = 280
design_ice_mm = 15
conductor_mm = 17.1
{made_for}"""


_generated = cache(generate)


def write_demo(folder: Path, pylons: int) -> Path:
    """Generate the project, and return its file. The same number of pylons gives the same project."""
    path, inputs = folder / "project.toml", folder / INPUTS
    require_writable(folder, [])
    if path.exists() and not path.read_bytes().startswith(FIRST_LINE.encode()):
        raise InputError(f"{path}: is not the demo's, and the demo would replace it. Choose another --out.")
    if not path.exists() and (folder / "priority.gpkg").exists():
        raise InputError(f"{folder}: holds the results of another project. Choose another --out.")
    inputs.mkdir(parents=True, exist_ok=True)
    tower_rng, grid_rng, landscape_rng, past_rng = np.random.default_rng(SEED).spawn(4)

    text = PROJECT
    for name, (used, made_for) in TABLES.items():
        member_table(used, tower_rng).to_csv(inputs / f"{name}.csv", index=False)
        text += MEMBERS.format(name=name, inputs=INPUTS, made_for=made_for)
    for family, brief in TOWERS.items():
        suspension = replace(brief, span_m=FAMILIES[family][1], height_m=HEIGHTS_M[family][0], checked=True)
        tension = replace(suspension, function="tension", base_m=suspension.height_m / 4)
        types = {
            family: family_of(suspension, HEIGHTS_M[family]),
            f"{family}-tension": {"": replace(tension, line_angle_deg=TENSION_ANGLE_DEG)},
            f"{family}-terminal": {"": replace(tension, function="terminal")},
        }
        for name, models in types.items():
            for ending, own in models.items():
                write_model(inputs / f"{name}{ending}", _generated(own))
            folders = [f"{INPUTS}/{name}{ending}" for ending in models]
            text += LATTICE.format(name=name, source=json.dumps(folders if len(folders) > 1 else folders[0]))

    region = Region.for_pylons(pylons)
    register, routes = generate_grid(region, pylons, YEAR, grid_rng)
    (inputs / "routes.gpkg").unlink(missing_ok=True)
    routes.to_file(inputs / "routes.gpkg", layer="routes", VERSION="1.3")
    write_landscape(inputs, region, landscape_rng)
    steel, inspected = TrueSteel.of(register, inputs / "corrosivity.tif", past_rng), register["inspected"].astype(float)
    loss_mm = steel.measured_mm(np.arange(len(register)), inspected.to_numpy(), past_rng)
    register.assign(measured_loss_mm=loss_mm).to_csv(inputs / "pylons.csv", index=False)
    generate_events(steel, YEAR, past_rng).to_csv(inputs / "events.csv", index=False)
    path.write_text(text, encoding="utf-8")
    return path
