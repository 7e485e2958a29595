"""Generic pylons against the same pylons with tower models, in turns and each with an empty cache.

python -m benchmarks.generic_speed [PYLONS]
python -m benchmarks.generic_speed EXTRACT TERRAIN   the time of a first run from an extract alone
"""

import re
import statistics
import sys
import tempfile
from pathlib import Path

import pandas as pd

from benchmarks.measuring import COMMAND, ROUNDS, measure, steps_of
from flows.demo.project import INPUTS, write_demo

# The demo's types without a tower model get one, so that every pylon of the comparison is a lattice one.
WITH_MODELS = {"110kV-1930": "110kV-1960", "undocumented": "110kV-1960"}


def write_projects(folder, size):
    # Its history names parts, which a generic tower cannot have strengthened.
    text = re.sub(r"\[history\]\n.*\n.*\n", "", write_demo(folder, size).read_text())
    (folder / "project.toml").write_text(text)
    register = pd.read_csv(folder / INPUTS / "pylons.csv", dtype=str)
    is_tension = (register["type"] == "undocumented") & (register["function"] == "tension")
    register["type"] = register["type"].mask(is_tension, "undocumented-tension").replace(WITH_MODELS, regex=True)
    register.to_csv(folder / INPUTS / "pylons.csv", index=False)
    register = register.assign(voltage_kv=register["type"].str[:3]).drop(columns="type")
    register.to_csv(folder / INPUTS / "bare.csv", index=False)
    generic = re.split(r"\[types\.", text)[0].replace("pylons.csv", "bare.csv") + '[types.unknown]\nkind = "generic"\n'
    (folder / "generic.toml").write_text(generic)
    return {"lattice": folder / "project.toml", "generic": folder / "generic.toml"}


def compare(folder, size="100000"):
    projects = write_projects(folder, int(size))
    rounds = [
        [measure(COMMAND, "run", path, "--direct", "--out", folder / name) for name, path in projects.items()]
        for _ in range(ROUNDS)
    ]
    print(f"{int(size):,} pylons")
    for name, runs in zip(projects, zip(*rounds, strict=True), strict=True):
        print(f"{name:10}{statistics.median(own[0] for own in runs):7.1f} s{max(own[1] for own in runs):6.2f} GB")
        print(*(f"  {line}" for line in steps_of(runs[-1][2])), sep="\n")
    ratios = sorted(generic[0] / lattice[0] for lattice, generic in rounds)
    print(f"generic over lattice: {statistics.median(ratios):.2f} ({ratios[0]:.2f} to {ratios[-1]:.2f})")


def first_run(folder, *files):
    written = measure(COMMAND, "init", *files, "--wind-zone", "1", "--out", folder)[0]
    runs = [measure(COMMAND, "run", folder, "--out", folder / "results")[0] for _ in range(ROUNDS)]
    print(f"init: {written:.1f} s. run, as a Prefect flow: {statistics.median(runs):.1f} s")


def main(*arguments):
    with tempfile.TemporaryDirectory() as name:
        measure(COMMAND, "demo", "--out", Path(name, "warm"))  # this compiles the kernels
        (first_run if len(arguments) > 1 else compare)(Path(name), *arguments)


if __name__ == "__main__":
    main(*sys.argv[1:])
