"""`tower new`: a model of a usual shape, with members sized to a design wind and ice."""

import json
from collections.abc import Sequence
from dataclasses import dataclass, replace
from itertools import chain
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from data.cells.conductors import conductor_names, listed_conductor
from data.errors import InputError, listing, suggestion
from data.files import write_whole
from data.formats.tables import Table
from data.towers.catalogues import Catalogues, read_catalogues, spelling
from data.towers.folders import parse_model, table_files
from data.towers.keys import FORMAT_VERSION, GENERATED, KEYS_FILE, OwnCatalogues, TowerKeys
from data.towers.tables import AXES, stress_area_mm2
from flows.tower.model import TowerModel, as_model
from reliability.arrays import Indices
from reliability.tower import wires as lines
from reliability.tower.design import SizingError, size_members
from reliability.tower.geometry import SHAPES, Skeleton, lay_out
from reliability.tower.model import Bolts
from reliability.tower.sections import Profiles

BASE_PER_HEIGHT = {"suspension": 0.14, "tension": 0.2, "terminal": 0.25}
INSULATOR_PER_HEIGHT, INSULATOR_KN_PER_M = 0.08, 0.15
TENSION_ANGLE_DEG = 30.0
FIRST_GUESS = {"profile": "L100x10", "bolt": "M24"}  # sizing starts from these
BOLT_GRADE = "8.8"
ONE_SIDED_PULL = 0.67  # two thirds of the wires' tension, as in VDE 0210 (an assumption)
CHECKED = "checked = true\n"
UNCHECKED = """# It is no evidence yet. Set this to true once you have held it against the real tower's drawings.
checked = false
"""


@dataclass(frozen=True)
class Brief:
    """What a tower is to be. None follows from the shape, the function and the height."""

    shape: str = "danube"
    function: str = "suspension"
    height_m: float = 50.0
    base_m: float | None = None
    arms_m: tuple[float, ...] | None = None
    conductor: str = "264-AL1/34-ST1A"
    bundle: int = 2
    earth_wire: str = "94-AL1/15-ST1A"
    insulator_m: float | None = None
    insulator_kn: float | None = None
    steel: str = "S355"
    span_m: float = TowerKeys().span_m
    line_angle_deg: float | None = None
    design_gust_ms: float = TowerKeys().design_gust_ms
    design_ice_mm: float = TowerKeys().design_ice_mm
    wind_model: str = TowerKeys().wind_model
    lift_m: float = 0.0  # by which the body is made higher at its taper, under the same head
    checked: bool = False


# The paper's basic wind of 25 m/s is the default design gust. It prints no design ice: 15 mm is its heaviest case.
PRESETS = {
    "bilionis": Brief(
        base_m=6.84, arms_m=(31.0, 22.0), bundle=4, insulator_m=5.0, insulator_kn=0.087, steel="S355-Bilionis"
    )
}


def skeleton_of(brief: Brief) -> Skeleton:
    """Return the nodes and members of a tower. Raises an InputError for proportions that cannot be."""
    arms = brief.arms_m or [share * brief.height_m for share in SHAPES[brief.shape].lengths]
    try:
        return lay_out(
            brief.shape,
            brief.height_m,
            brief.base_m or BASE_PER_HEIGHT[brief.function] * brief.height_m,
            arms,
            brief.lift_m,
        )
    except ValueError as error:
        raise InputError(f"No such tower can be built: {error}.") from None


def generate(brief: Brief) -> dict[str, str]:
    """The model's files, by name."""
    frames, keys = sized_tables(brief, skeleton_of(brief), read_catalogues(OwnCatalogues()))
    heading = f"{GENERATED}{brief.shape} {brief.function} tower. Its members are sized to these figures.\n"
    lines = "".join(f"{key} = {json.dumps(value)}\n" for key, value in keys.items())
    files = {f"{name}.csv": frame.to_csv(index=False, lineterminator="\n") for name, frame in frames.items()}
    return files | {KEYS_FILE: heading + lines + (CHECKED if brief.checked else UNCHECKED)}


def sized_tables(
    brief: Brief, skeleton: Skeleton, catalogues: Catalogues
) -> tuple[dict[str, pd.DataFrame], dict[str, Any]]:
    """Return a model's tables with its members sized, and the keys of its tower.toml."""
    usual_angle = TENSION_ANGLE_DEG if brief.function == "tension" else 0.0
    keys: dict[str, Any] = {
        "format_version": FORMAT_VERSION,
        "span_m": brief.span_m,
        "line_angle_deg": usual_angle if brief.line_angle_deg is None else brief.line_angle_deg,
        "design_gust_ms": brief.design_gust_ms,
        "design_ice_mm": brief.design_ice_mm,
    }
    keys |= {"dead_end": True} if brief.function == "terminal" else {}
    keys |= {"one_sided_pull": ONE_SIDED_PULL} if brief.function == "tension" else {}
    keys |= {"wind_model": brief.wind_model} if brief.wind_model != Brief.wind_model else {}
    frames = {"nodes": _nodes(skeleton), "members": _members(skeleton, brief), "wires": _wires(skeleton, brief)}
    _require_listed(brief, catalogues)
    model = parsed(frames, keys, catalogues)
    _require_clearance(model)
    return frames | {"members": frames["members"].assign(**_sized(model, skeleton))}, keys


def require_no_model(folder: Path) -> None:
    """Raise an InputError if a new model would replace one."""
    if folder.exists() and not folder.is_dir():
        raise InputError(f"{folder}: is a file. A tower model is a folder.")
    if folder.is_dir() and (found := [*chain(*table_files(folder).values()), *folder.glob(KEYS_FILE)]):
        raise InputError(f"{folder}: already has {listing(path.name for path in found)}. Choose another folder.")


def write_model(folder: Path, files: dict[str, str]) -> None:
    """Write what `generate` returns."""
    folder.mkdir(parents=True, exist_ok=True)
    for name, text in files.items():
        write_whole(folder / name, text)


def _nodes(skeleton: Skeleton) -> pd.DataFrame:
    nodes = pd.DataFrame(np.round(list(skeleton.nodes.values()), 5) + 0.0, columns=list(AXES))
    nodes.insert(0, "node", list(skeleton.nodes))
    return nodes.assign(support=np.where(nodes["node"].isin(skeleton.feet), "pinned", ""))


def _members(skeleton: Skeleton, brief: Brief) -> pd.DataFrame:
    bars = pd.DataFrame(skeleton.bars)
    columns = {
        "member": bars["name"],
        "from": bars["start"],
        "to": bars["end"],
        "profile": FIRST_GUESS["profile"],
        "element": np.where(bars["is_beam"], "beam", "truss"),
        "role": bars["role"],
        "steel": brief.steel,
        "buckling_m": bars["buckling_m"].round(3),
        "bolts": 4 * bars["jointed"].astype(int),
        "bolt": FIRST_GUESS["bolt"],
        "bolt_grade": BOLT_GRADE,
        "shear_planes": 1,
    }
    return pd.DataFrame(columns)


def _wires(skeleton: Skeleton, brief: Brief) -> pd.DataFrame:
    length = round(INSULATOR_PER_HEIGHT * brief.height_m, 1) if brief.insulator_m is None else brief.insulator_m
    weight = round(INSULATOR_KN_PER_M * length, 3) if brief.insulator_kn is None else brief.insulator_kn
    phase = (
        "suspension" if brief.function == "suspension" else "tension",
        brief.conductor,
        brief.bundle,
        length,
        weight,
    )
    rows = [(name, node, *phase) for name, node in skeleton.phases.items()]
    rows.append(("earth", skeleton.peak, "earth", brief.earth_wire, 1, 0.0, 0.0))
    return pd.DataFrame(
        rows, columns=["wire", "node", "attachment", "conductor", "bundle", "insulator_m", "insulator_kn"]
    )


def parsed(frames: dict[str, pd.DataFrame], keys: dict[str, Any], catalogues: Catalogues) -> TowerModel:
    """Return the model as it will be read from its files, so that the sizing holds for them."""
    tables = {name: Table(Path(f"{name}.csv"), frame) for name, frame in frames.items()}
    return as_model(parse_model(Path(), TowerKeys(**keys), tables, catalogues=catalogues))


def angle_stock(catalogues: Catalogues) -> Profiles:
    """Return the angles that members are chosen from."""
    angles = catalogues.angles
    return Profiles(np.zeros(len(angles), bool), *angles[list(Profiles._fields[1:])].to_numpy(float).T)


def member_groups(skeleton: Skeleton) -> Indices:
    """Return, for each member, the number of the group that shares a profile."""
    return pd.factorize(np.array([bar.group for bar in skeleton.bars]))[0]


def _require_listed(brief: Brief, catalogues: Catalogues) -> None:
    steels, conductors = catalogues.strengths("compression").index, catalogues.conductors
    if spelling(brief.steel) not in steels:
        raise InputError(f'--steel: "{brief.steel}" is not listed. {suggestion(spelling(brief.steel), steels)}')
    for option, name in (("--conductor", brief.conductor), ("--earth-wire", brief.earth_wire)):
        if listed_conductor(name, conductor_names(conductors)) is None:
            raise InputError(f'{option}: "{name}" is not listed. {suggestion(spelling(name), conductors.index)}')


def _require_clearance(model: TowerModel) -> None:
    tower = model.tower
    sags = lines.sag_m(tower.wires.strung_kn, tower.wires.weight_kn_per_m, tower.span_m)
    lowest = int((tower.wire_heights_m - sags).argmin())
    if sags[lowest] >= tower.wire_heights_m[lowest]:
        raise InputError(
            f"No such tower can be built: wires that hang at {tower.wire_heights_m[lowest]:.1f} m sag by "
            f"{sags[lowest]:.1f} m over {tower.span_m:g} m. Raise --height, or shorten --span."
        )


def _sized(model: TowerModel, skeleton: Skeleton) -> dict[str, np.ndarray]:
    """The columns that sizing decides."""
    angles = model.tables.catalogues.angles
    bolts = model.tables.catalogues.bolts.sort_values("least_leg_mm")
    bolts = bolts.iloc[np.searchsorted(bolts["least_leg_mm"], angles["short_mm"], side="right") - 1]
    ones, figures = np.ones(len(bolts)), (bolts["diameter_mm"], bolts["hole_mm"], stress_area_mm2(bolts))
    joints = Bolts._make([ones, *(column.to_numpy() for column in figures), ones])
    group, stock = member_groups(skeleton), angle_stock(model.tables.catalogues)
    try:
        tower, chosen = size_members(model.tower, group, stock, joints, model.cases, model.rules)
    except SizingError as error:
        raise InputError(
            f"No such tower can be built: no listed angle is enough for {model.tower.members.name[error.member]}. "
            "Widen --base, or lessen the loads."
        ) from None
    return {
        "profile": angles.index.str.replace("X", "x").to_numpy()[chosen],
        "bolts": tower.members.bolts.number.astype(int),
        "bolt": bolts.index.to_numpy()[chosen],
    }


def briefed(preset: str | None, changes: dict[str, Any]) -> Brief:
    """A preset or the defaults, with the changes that are not None."""
    start = PRESETS[preset] if preset else Brief()
    given = {name: value for name, value in changes.items() if value is not None}
    if given.get("shape", start.shape) != start.shape:  # arms belong to a shape
        start = replace(start, arms_m=None)
    return replace(start, **given)


def family_of(brief: Brief, heights_m: Sequence[float]) -> dict[str, Brief]:
    """Return a brief for each height, by the ending of its folder's name. All have the lowest one's head."""
    lowest = min(heights_m)
    return {f"-{own:g}": replace(brief, height_m=lowest, lift_m=own - lowest) for own in sorted(heights_m)}
