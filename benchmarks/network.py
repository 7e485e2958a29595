"""Whole runs at three sizes, against only reading their inputs and writing their output.

From the middle size on, also a run after one line has changed, and at that size one Dask worker against two.

python -m benchmarks.network [--rounds N] [PYLONS …]
"""

import argparse
import statistics
import sys
import tempfile
from pathlib import Path

import pandas as pd
import pyogrio

from benchmarks.measuring import COMMAND, GENERATE, ROUNDS, bare_seconds, measure, steps_of

SIZES = (10_000, 100_000, 1_000_000)
COMPARED, DIRECT_ONLY_FROM = 100_000, 200_000
BARE, DIRECT, FLOW = "bare reading and writing", "run --direct", "run"


def change_a_line(folder, number):
    """It is moved and recoated, so its levels, its β and its cascades all change."""
    path = folder / "demo-inputs/pylons.csv"
    pylons = pd.read_csv(path, dtype=str)
    own = pylons["line"] == pylons["line"].dropna().sample(random_state=number).iloc[0]
    pylons.loc[own, "x"], pylons.loc[own, "recoated"] = (pylons["x"][own].astype(float) + 2).astype(str), "2025"
    pylons.to_csv(path, index=False)


def one_round(folder, size, number, compared):
    run, found = (COMMAND, "run", folder, "--out", folder), {}
    for name in (DIRECT,) if size >= DIRECT_ONLY_FROM else (DIRECT, FLOW):
        with tempfile.TemporaryDirectory() as cache:
            found[name] = measure(*run, *name.split()[1:], cache=cache, warm=folder / "warm")
            if size >= compared:
                change_a_line(folder, 2 * number + (name == FLOW))
                found[f"{name}, one line changed"] = measure(*run, *name.split()[1:], cache=cache)
            if number == 0 and name == DIRECT:
                kept = sum(path.stat().st_size for path in Path(cache).iterdir())
                written = sum(path.stat().st_size for path in folder.glob("*.*"))
                print(f"The cache has {kept / 1e9:.2f} GB, and the results {written / 1e9:.2f} GB.", flush=True)
    for workers in ("1", "2") if compared <= size < DIRECT_ONLY_FROM else ():
        found[f"run --workers {workers}"] = measure(*run, "--workers", workers, warm=folder / "warm")
    return found | {BARE: (bare_seconds(folder, folder / "demo-inputs"), 0, "")}


def show(rounds):
    """Returns the median time of a direct run."""
    times = {name: [own[name][0] for own in rounds] for name in rounds[0]}
    medians = {name: statistics.median(own) for name, own in times.items()}
    print(f"{'':34}{'seconds':>9}{'GB':>7}{'× bare':>9}")
    for name, seconds in medians.items():
        memory = max(own[name][1] for own in rounds)
        print(f"{name:34}{seconds:9.1f}" + (f"{memory:7.2f}{seconds / medians[BARE]:9.1f}" if memory else ""))
    pairs = [(FLOW, DIRECT), ("run --workers 1", "run --workers 2")]
    pairs += [(f"{name}, one line changed", name) for name in (DIRECT, FLOW)]
    for first, second in (pair for pair in pairs if pair[0] in times):
        ratios = sorted(a / b for a, b in zip(times[first], times[second], strict=True))
        print(f"{first}, over {second}: {statistics.median(ratios):.3f} ({ratios[0]:.3f} to {ratios[-1]:.3f})")
    for name in (name for name in rounds[-1] if name.startswith((DIRECT, "run --workers"))):
        print(f"The steps of the last {name}:", *steps_of(rounds[-1][name][2]), sep="\n  ", flush=True)
    return medians[DIRECT]


def main(sizes, rounds=ROUNDS, compared=COMPARED):
    times = {}
    for size in sizes:
        with tempfile.TemporaryDirectory() as name:
            folder = Path(name)
            # This compiles the kernels and solves the towers. No larger network has one of its chunks.
            measure(COMMAND, "demo", "--out", folder, "--pylons", "2000", cache=folder / "warm")
            measure(sys.executable, "-c", GENERATE, folder, str(size))
            features = sum(
                pyogrio.read_info(folder / f"demo-inputs/{layer}.gpkg")["features"] for layer in ("roads", "landuse")
            )
            print(f"\n{size:,} pylons, {features:,} road and land-use features", flush=True)
            times[size] = show(
                [one_round(folder, size, n, compared) for n in range(rounds if size < DIRECT_ONLY_FROM else 1)]
            )
    print("\nMilliseconds for each pylon:", *(f"{1000 * time / size:.2f} at {size:,}" for size, time in times.items()))


if __name__ == "__main__":
    parser = argparse.ArgumentParser()
    parser.add_argument("sizes", type=int, nargs="*", default=SIZES)
    parser.add_argument("--rounds", type=int, default=ROUNDS)
    main(**vars(parser.parse_args()))
