"""The β of a new generic suspension pylon for each edition of the code and each wind zone.

python -m benchmarks.generic_editions
"""

import itertools
import tempfile
from pathlib import Path

import pandas as pd

import pylonrisk
from data.project.reference_tables import read_reference

PROJECT = """
project = {{ wind_model = "{wind_model}", cascades = false }}
pylons = {{ crs = "EPSG:25832" }}
types.unknown.kind = "generic"
"""
SPANS_M = {110: 275, 380: 425}


def main():
    editions = read_reference("editions", None).query("code == 'vde0210'")
    years = editions["from_year"].clip(1950).astype(int).unique()
    cases = itertools.product(SPANS_M, years, read_reference("wind_zones", None).index)
    register = pd.DataFrame(
        {"id": f"{line}-{place}", "line": f"L{line}", "sequence": place, "x": 5e5 + place * SPANS_M[voltage]}
        | {"y": 5.5e6 + 2000 * line, "voltage_kv": voltage, "built": built, "wind_zone": zone}
        for line, (voltage, built, zone) in enumerate(cases)
        for place in range(3)
    )
    for wind_model in ("bilionis", "en50341"):
        with tempfile.TemporaryDirectory() as name:
            (project := Path(name, "project.toml")).write_text(PROJECT.format(wind_model=wind_model))
            found = pylonrisk.run(project, pylons=register).pylons.query("function == 'suspension'")
        print(f"Wind model {wind_model}. Steevens et al. have 2.6 for all editions, and 3.8 for today's.")
        print(
            found.pivot(index="built", columns=["voltage_kv", "wind_zone"], values="beta_new")
            .sort_index(axis=1)
            .round(1)
        )


if __name__ == "__main__":
    main()
