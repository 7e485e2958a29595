"""Only read a project's inputs, and write all its finished layers again, the quickest way that the libraries offer.

python -m benchmarks.bare_io RESULTS INPUTS prints the seconds, without start-up or loading those layers.
"""

import sys
import tempfile
import time
from pathlib import Path

import pandas as pd
import pyogrio
import rasterio


def main(folder, inputs):
    results = folder / "priority.gpkg"
    layers = {
        name: pyogrio.read_dataframe(results, layer=name) for name, shape in pyogrio.list_layers(results) if shape
    }
    with tempfile.TemporaryDirectory(dir=folder) as scratch:
        start = time.perf_counter()
        for path in sorted(inputs.rglob("*.*")):
            if path.suffix == ".csv":
                pd.read_csv(path, low_memory=False)
            elif path.suffix == ".gpkg":
                pyogrio.read_dataframe(path, use_arrow=True)
            elif path.suffix == ".pbf":
                for layer in ("points", "lines", "multipolygons"):
                    pyogrio.read_dataframe(path, layer=layer, use_arrow=True)
            elif path.suffix == ".tif":
                with rasterio.open(path) as raster:
                    raster.read()
        for name, frame in layers.items():
            pyogrio.write_dataframe(frame, Path(scratch, "priority.gpkg"), layer=name, use_arrow=True)
        print(time.perf_counter() - start)


if __name__ == "__main__":
    main(*map(Path, sys.argv[1:]))
