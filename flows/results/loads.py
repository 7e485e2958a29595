"""A pylon's loading tree: the force of each wire and attachment in one weather."""

import numpy as np
import pandas as pd

from data.errors import InputError
from flows.engine.basis import Basis
from flows.pylon_types.modelled import LatticeEngine, ModelledType
from flows.standing.equipment import outfit_in
from reliability.lattice.equipment import attachment_drag_m2, attachment_ice_kn_per_mm
from reliability.tower.loads import insulator_drag_m2, insulator_weight_kn
from reliability.tower.stringing.loading import OneWeather, wire_forces_kn
from reliability.tower.stringing.stance import Attachments
from reliability.tower.stringing.wire_kernel import NONE
from reliability.tower.wind import gust_pressure_kpa, heading

FORCES = ["east_kn", "north_kn", "up_kn"]
DECIMALS = 3


def pylon_loads(basis: Basis, name: str, gust_ms: float, from_deg: float | None, ice_mm: float) -> pd.DataFrame:
    """Return one pylon's `loading_tree`. Without a direction, the wind blows across the line, into its angle."""
    row = basis.results.pylon(name).iloc[0]
    if pd.isna(row["rank"]):
        raise InputError(f'{basis.results.folder}: pylon "{name}" is unassessed, so it has no loads: {row["note"]}.')
    structure, pylons = next(basis.batches(basis.pylons.loc[[name]]))
    if not isinstance(structure, ModelledType):
        raise InputError(
            f'{basis.results.folder}: pylon "{name}" has a type of kind {structure.kind}, which knows no wires. '
            "A loading tree needs a tower model."
        )
    engine = structure.engine(pylons)
    towards_deg = 90.0 if from_deg is None else engine.axis_deg[0] + 180 - from_deg
    return loading_tree(engine, pylons["equipment"].iloc[0], OneWeather(gust_ms, towards_deg, ice_mm, NONE))


def loading_tree(engine: LatticeEngine, equipment: str, weather: OneWeather) -> pd.DataFrame:
    """Return `wire` and the FORCES for an engine's only pylon, with the insulators and without factors.

    The model's wires come first, then the pylon's extra wires and its attachments.
    """
    tower, rules, stance, outfit = engine.pylons.tower, engine.pylons.rules, engine.pylons.stance, outfit_in(equipment)
    ice_mm, heavier, given = (
        weather.ice_mm,
        stance.ice_weight[0],
        Attachments._make(own[0] for own in stance.attachments),
    )

    def on_bodies(height_m: np.ndarray, drag_m2: np.ndarray, weight_kn: np.ndarray) -> np.ndarray:
        drag_kn = gust_pressure_kpa(weather.gust_ms, height_m, rules) * drag_m2
        return np.column_stack([np.outer(drag_kn, heading(weather.direction_deg, rules)), -weight_kn])

    bare, iced = (insulator_weight_kn(tower.wires, own, rules) for own in (0.0, ice_mm))
    drag_m2 = insulator_drag_m2(tower.wires, ice_mm, rules)
    insulators = on_bodies(tower.heights_m[tower.wires.node], drag_m2, bare + heavier * (iced - bare))
    weight_kn = given.weight_kn + heavier * ice_mm * attachment_ice_kn_per_mm(given, rules)
    attached, sets = (
        on_bodies(given.height_m, attachment_drag_m2(given, ice_mm), weight_kn),
        wire_forces_kn(stance, weather, rules)[0],
    )
    x, y, z = np.vstack([sets[tower.like_wires[1]] + insulators, sets[len(tower.like_wires[0]) :], attached]).T

    sin, cos = np.sin(np.radians(engine.axis_deg[0])), np.cos(np.radians(engine.axis_deg[0]))
    names = [
        *tower.wires.name,
        *(own["wire"] for own in outfit.wires),
        *(own["attachment"] for own in outfit.attachments),
    ]
    forces = np.column_stack([x * sin - y * cos, x * cos + y * sin, z]).round(DECIMALS) + 0.0
    return pd.DataFrame({"wire": pd.array(names, "str"), **dict(zip(FORCES, forces.T, strict=True))})
