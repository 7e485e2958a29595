"""The way that most users take: `init` and `run` on an OpenStreetMap extract and a terrain model, with generic towers.

Both files are made up, with the demo's lines. The yardstick reads the extract's nodes, ways and areas once, reads the
terrain, and writes the same layers.

python -m benchmarks.province [PYLONS]
"""

import sys
import tempfile
from pathlib import Path

import numpy as np
import osmium
import pyproj
import rasterio

from benchmarks.measuring import COMMAND, bare_seconds, measure, steps_of
from flows.demo.grid import CRS, Region, generate_grid, ground_m

CELL_M = 30.0
SQUARE = np.array([[-1, -1], [1, -1], [1, 1], [-1, 1]])
CIRCLE = np.column_stack([wave(np.linspace(0, 2 * np.pi, 16, endpoint=False)) for wave in (np.cos, np.sin)])
# For each pylon: how many there are, their tags, their size and their scatter about a village in m, and their outline.
FEATURES = (
    (100, ["building=house", "building=yes", "building=garage"], 6, 300, SQUARE),
    (20, ["highway=residential", "highway=service", "highway=footway"], 30, 300, None),
    (18, ["highway=track", "highway=path"], 100, 2500, None),
    (2, ["highway=primary", "highway=secondary", "highway=tertiary"], 150, 2500, None),
    (0.3, ["railway=rail", "highway=motorway"], 150, 2500, None),
    (14, ["landuse=farmland", "landuse=meadow", "landuse=forest"], 200, 2500, CIRCLE),
    (1, ["landuse=residential", "landuse=industrial", "amenity=parking"], 150, 300, CIRCLE),
)
PYLONS_PER_VILLAGE = 4


def write_extract(path, region, pylons, rng):
    """Returns the number of ways. They are written as text, which osmium packs."""
    to_degrees, ways, count = pyproj.Transformer.from_crs(CRS, 4326, always_xy=True).transform, [], 0
    villages = region.corner + rng.uniform(0, region.side_m, (pylons // PYLONS_PER_VILLAGE, 2))
    with path.with_suffix(".opl").open("w") as file:

        def nodes(points, tags=""):
            nonlocal count
            places = zip(*(axis.tolist() for axis in to_degrees(*points.reshape(-1, 2).T)), strict=True)
            file.writelines(f"n{i} T{tags} x{x:.7f} y{y:.7f}\n" for i, (x, y) in enumerate(places, count + 1))
            count += points.size // 2
            return np.arange(count - points.size // 2 + 1, count + 1).reshape(points.shape[:-1])

        for name, line in generate_grid(region, pylons, 2026, rng)[0].groupby("line"):
            volts = {"220": 220_000, "380": 380_000}.get(line["type"].iloc[0][:3], 110_000)
            ways.append((f"power=line,voltage={volts},ref={name}", nodes(line[["x", "y"]].to_numpy(), "power=tower")))
        for share, tags, size_m, scatter_m, outline in FEATURES:
            size = round(share * pylons)
            centres = villages[np.sort(rng.integers(len(villages), size=size))] + rng.normal(0, scatter_m, (size, 2))
            shapes = np.cumsum(rng.normal(size=(size, 8, 2)), axis=1) if outline is None else outline
            numbers = nodes(centres[:, None] + size_m * shapes)
            ways += zip(
                rng.choice(tags, size), numbers if outline is None else np.c_[numbers, numbers[:, 0]], strict=True
            )
        file.writelines(
            f"w{i} T{tags} Nn{',n'.join(map(str, own.tolist()))}\n" for i, (tags, own) in enumerate(ways, 1)
        )
    with osmium.SimpleWriter(str(path)) as writer:
        osmium.apply(str(path.with_suffix(".opl")), writer)
    path.with_suffix(".opl").unlink()
    return len(ways)


def write_terrain(path, region):
    along, (west, south) = np.arange(-5000, region.side_m + 5000, CELL_M), region.corner
    rows = [ground_m(np.c_[west + along, np.full(len(along), south + north)]) for north in along[::-1]]
    layout = {"width": len(along), "height": len(along), "count": 1, "dtype": "int16", "tiled": True}
    transform = rasterio.Affine(CELL_M, 0, west + along[0], 0, -CELL_M, south + along[-1])
    with rasterio.open(path, "w", "GTiff", crs=CRS, transform=transform, compress="deflate", **layout) as file:
        file.write(np.round(rows).astype(np.int16), 1)


def main(size="10000"):
    with tempfile.TemporaryDirectory() as name:
        folder, region = Path(name), Region.for_pylons(int(size))
        (inputs := folder / "inputs").mkdir()
        files = inputs / "province.osm.pbf", inputs / "terrain.tif"
        ways = write_extract(files[0], region, int(size), np.random.default_rng(1))
        write_terrain(files[1], region)
        print(f"{int(size):,} pylons, {ways:,} ways, {files[0].stat().st_size / 1e6:.0f} MB", flush=True)
        found = {"init": measure(COMMAND, "init", *files, "--wind-zone", "2", "--out", folder, cache=folder / "cache")}
        for label in ("run", "run again"):
            found[label] = measure(COMMAND, "run", folder, "--out", folder, cache=folder / "cache")
        bare = bare_seconds(folder, inputs)
    print(f"bare reading and writing: {bare:.1f} s")
    for label, (seconds, memory, output) in found.items():
        print(f"{label}: {seconds:.1f} s, {memory:.2f} GB, {seconds / bare:.1f} × bare", *steps_of(output), sep="\n  ")


if __name__ == "__main__":
    main(*sys.argv[1:])
