"""The exact kernel against OpenTURNS FORM over the components: storm case, 200 components, one thread each.

It also times a table whose ice relieves its members in tension against the same table without relief.

python -m benchmarks.kernel
"""

import math
import tempfile
import time
from functools import partial
from pathlib import Path

import numpy as np
import openturns as ot
import pandas as pd
import pyarrow as pa
import pyarrow.csv

from data.inputs.members import read_members
from data.project.reference_tables import read_reference
from data.project.type_keys import MembersKeys
from flows.demo.towers import member_table
from flows.pylon_types.members import components_of
from reliability.kernels.structures import build_components, build_pylons
from reliability.kernels.system import code_reliability, exact_reliability

PYLONS, OWN_TABLES, PEER_PYLONS, ROUNDS = 100_000, 5000, 3, 3
DESIGN_GUST_MS = 34.0


def peer_betas(table, mean_ms, loss_mm):
    """FORM for each component, with a compiled formula and analytic gradients: OpenTURNS at its quickest."""
    f1 = math.gamma(1.06)
    scale = 0.16 * mean_ms / math.sqrt(math.gamma(1.12) - f1**2)
    gust = ot.WeibullMax(scale, 1 / 0.06, mean_ms + scale * f1)
    formula = ot.SymbolicFunction(["f", "v", "area", "dead", "wind"], ["area * f - dead - wind * v^2"])
    betas = []
    for row in table.itertuples():
        left = 1 if row.mode == "shear" else 1 - 2 * loss_mm / row.thickness_mm
        constants = [row.chi * row.area_mm2 * left / 1000, row.n_dead_kn, row.n_wind_kn / DESIGN_GUST_MS**2]
        margin = ot.ParametricFunction(formula, [2, 3, 4], constants)
        variables = ot.JointDistribution([ot.LogNormalMuSigma(row.f_mean_mpa, row.f_sd_mpa).getDistribution(), gust])
        event = ot.ThresholdEvent(ot.CompositeRandomVector(margin, ot.RandomVector(variables)), ot.Less(), 0.0)
        solver = ot.AbdoRackwitz()
        solver.setStartingPoint([row.f_mean_mpa, 1.4 * mean_ms])
        analysis = ot.FORM(solver, event)
        try:
            analysis.run()
            betas.append(analysis.getResult().getHasoferReliabilityIndex())
        except RuntimeError:  # a member too strong to have a design point below the gust's upper bound
            betas.append(math.inf)
    return betas


def seconds(work):
    start = time.perf_counter()
    work()
    return time.perf_counter() - start


def relief(table, rng, rounds):
    """Print how much longer the kernel takes, in the demo's range of icing."""
    mean, ice = rng.uniform(21, 27, OWN_TABLES), rng.uniform(5, 9, OWN_TABLES)
    icing = {"ice_probability": 0.2, "ice_mean_mm": ice, "ice_sd_mm": 0.6 * ice, "companion_ratio": 0.6}
    design = {"design_gust_ms": DESIGN_GUST_MS, "design_ice_mm": 15.0, "conductor_mm": 17.1, "conductor_share": 0.5}
    pylons = build_pylons(gust_mean_ms=mean, gust_sd_ms=0.16 * mean, **icing, **design)
    columns = {name: table[name].to_numpy() for name in table if name != "member"}
    relieved = columns | {"n_ice_kn": columns["n_ice_kn"] * np.where(columns["mode"] == "tension", -1, 1)}
    works = [partial(exact_reliability, build_components(**own), pylons, threads=1) for own in (columns, relieved)]
    plain, slower = np.median([[seconds(work) for work in works] for _ in range(rounds)], axis=0)
    print(f"\nTables whose ice relieves a member, over others: {slower / plain:.2f}")


def main(rounds=ROUNDS):
    with tempfile.TemporaryDirectory() as folder:
        compare(Path(folder, "members.csv"), rounds)


def compare(path, rounds):
    pa.set_cpu_count(1)
    ot.TBB.SetThreadsNumber(1)
    ot.Log.Show(ot.Log.NONE)
    rng = np.random.default_rng(1)
    table = member_table(0.47, rng).assign(count=1)
    # Members that OpenTURNS cannot solve cost it many iterations, which would flatter the kernel.
    resistance = table["chi"] * table["area_mm2"] * table["f_mean_mpa"] / 1000
    table["n_wind_kn"] = np.maximum(table["n_wind_kn"], 0.25 * resistance)
    columns = {name: table[name].to_numpy() for name in table if name != "member"}
    mean, loss = rng.uniform(21, 27, PYLONS), rng.uniform(0, 0.4, PYLONS)
    pylons = build_pylons(gust_mean_ms=mean, gust_sd_ms=0.16 * mean, design_gust_ms=DESIGN_GUST_MS, loss_mm=loss)
    shared = build_components(**columns)

    many = {name: np.tile(column, OWN_TABLES) for name, column in columns.items()}
    many["n_wind_kn"] = many["n_wind_kn"] * rng.uniform(0.9, 1.1, OWN_TABLES * len(table))
    many["table"] = np.repeat(np.arange(OWN_TABLES), len(table))
    own = build_components(**many)
    owners = pylons.take(slice(OWN_TABLES))._replace(table=np.arange(OWN_TABLES))
    names = {"pylon": np.char.mod("P%05d", many["table"]), "member": np.tile(table["member"], OWN_TABLES)}
    pd.DataFrame(names | many).drop(columns=["table", "count"]).round(2).to_csv(path, index=False)

    def from_file():
        members = read_members(
            MembersKeys.model_construct(source=path), "types.own", read_reference("steels", None), 5.0
        )
        return exact_reliability(components_of(members.rows), owners, threads=1)

    cases = {
        "OpenTURNS FORM": (PEER_PYLONS, lambda: [peer_betas(table, mean[i], loss[i]) for i in range(PEER_PYLONS)]),
        "exact, one table": (PYLONS, lambda: exact_reliability(shared, pylons, threads=1)),
        "exact, a table per pylon": (OWN_TABLES, lambda: exact_reliability(own, owners, threads=1)),
        "  with building the tables": (
            OWN_TABLES,
            lambda: exact_reliability(build_components(**many), owners, threads=1),
        ),
        "  from their file": (OWN_TABLES, from_file),
        "  Arrow's parsing alone": (OWN_TABLES, lambda: pyarrow.csv.read_csv(path)),
        "FORM, SORM and Ditlevsen": (
            OWN_TABLES,
            lambda: code_reliability(shared, pylons.take(slice(OWN_TABLES)), threads=1),
        ),
    }
    first, betas = pylons.take(slice(1)), peer_betas(table, mean[0], loss[0])
    print(f"First pylon: weakest component {min(betas):.3f} by OpenTURNS ({betas.count(math.inf)} unsolved);")
    print(
        f"system {exact_reliability(shared, first).beta[0]:.3f} exact,",
        f"{code_reliability(shared, first).beta[0]:.3f} by the bound.",
    )

    # Rounds take turns, so that a busy spell of the machine hits all alike.
    times = np.median([[seconds(work) for _, work in cases.values()] for _ in range(rounds)], axis=0)
    rates = np.array([size for size, _ in cases.values()]) / times
    print(f"\n{'':28}{'pylons/s':>12}{'ratio':>10}")
    for name, rate in zip(cases, rates, strict=True):
        print(f"{name:28}{rate:12,.1f}{rate / rates[0]:10,.0f}")
    relief(member_table(0.47, rng), rng, rounds)


if __name__ == "__main__":
    main()
