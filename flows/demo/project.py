"""The demo as files that a user could have written."""

from pathlib import Path

import numpy as np

from data.errors import InputError
from data.results import require_writable
from flows.demo.grid import CRS, FAMILIES, Region, generate_grid
from flows.demo.landscape import write_landscape
from flows.demo.towers import member_table

SEED, YEAR = 4210, 2026
FIRST_LINE = "# The pylonrisk demo. Everything in it is made up, and `pylonrisk demo` writes it anew."
INPUTS = "demo-inputs"

# For each family with statics: its height, its conductor, and how fully its members are used.
TOWERS = {
    "110kV-1930": (26, 17.1, 0.5),
    "110kV-1960": (30, 21.8, 0.47),
    "220kV": (42, 22.4, 0.47),
    "380kV": (55, 22.4, 0.46),
}
WITH_DIRECTIONS = "380kV"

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

[types.undocumented]
kind = "screening"
height_m = 30
"""

TYPE = """
[types.{name}]
kind = "members"
source = "{inputs}/{name}.csv"
height_m = {height_m}
design_gust_ms = 34.0
design_wind_span_m = {span_m}
design_ice_mm = 15
conductor_mm = {conductor_mm}
"""


def write_demo(folder: Path, pylons: int) -> Path:
    """Generate the project, and return its file. The same number of pylons gives the same project."""
    path, inputs = folder / "project.toml", folder / INPUTS
    require_writable(folder, [])
    if path.exists() and not path.read_bytes().startswith(FIRST_LINE.encode()):
        raise InputError(f"{path}: is not the demo's, and the demo would replace it. Choose another --out.")
    if not path.exists() and (folder / "priority.gpkg").exists():
        raise InputError(f"{folder}: holds the results of another project. Choose another --out.")
    inputs.mkdir(parents=True, exist_ok=True)
    tower_rng, grid_rng, landscape_rng = np.random.default_rng(SEED).spawn(3)

    text = PROJECT
    for family, (height_m, conductor_mm, utilisation) in TOWERS.items():
        for name, used in ((family, utilisation), (f"{family}-tension", 0.85 * utilisation)):
            member_table(used, family == WITH_DIRECTIONS, tower_rng).to_csv(inputs / f"{name}.csv", index=False)
            span_m = FAMILIES[family][1]
            text += TYPE.format(name=name, inputs=INPUTS, height_m=height_m, span_m=span_m, conductor_mm=conductor_mm)

    region = Region.for_pylons(pylons)
    register, routes = generate_grid(region, pylons, YEAR, grid_rng)
    register.to_csv(inputs / "pylons.csv", index=False)
    (inputs / "routes.gpkg").unlink(missing_ok=True)
    routes.to_file(inputs / "routes.gpkg", layer="routes", VERSION="1.3")
    write_landscape(inputs, region, landscape_rng)
    path.write_text(text, encoding="utf-8")
    return path
