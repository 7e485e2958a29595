"""The profile that a member has, and one that would be stronger by some factor."""

from typing import Any

import numpy as np
import pandas as pd

from data.project.reference_tables import read_reference
from flows.pylon_types.base import PylonType
from flows.pylon_types.modelled import ModelledType
from reliability.arrays import Array
from reliability.tower.model import Members, Rules
from reliability.tower.resistance import CHECKS, IN_TENSION, resistances
from reliability.tower.sections import Profiles, section_properties

COLUMNS = ["member", "count", "length_m", "profile", "would_do"]
NONE_LISTED = "no listed profile: it needs a design of its own"
ROUNDING = 1e-9


def member_sizes(structure: PylonType, table: int, factor: float) -> pd.DataFrame:
    """Return the COLUMNS for all members of one of a type's tables, by their numbers."""
    if isinstance(structure, ModelledType):
        members = structure.tower.members
        found: dict[str, Any] = {"profile": _described(members.profiles, members.bolts.number)}
        found["would_do"] = _stronger(members, structure.rules, factor)
        return pd.DataFrame(
            {"member": members.name, "count": 1.0, "length_m": structure.tower.lengths_m.round(2), **found}
        )
    assert structure.components is not None
    rows = structure.components.iloc[slice(*np.searchsorted(structure.components["table"], [table, table + 1]))]
    areas = {
        name: (rows["area_mm2"] * times).apply(np.ceil).map("{:,.0f} mm² in ".format) + rows["mode"].astype(object)
        for name, times in (("profile", 1.0), ("would_do", factor - ROUNDING))
    }
    joined = {"member": "first", "count": "max", "profile": ", ".join, "would_do": ", ".join}
    return rows.assign(**areas).groupby("number").agg(joined).reindex(columns=COLUMNS)


def _described(profiles: Profiles, bolts: Array) -> list[str]:
    names = []
    for is_tube, long, short, thickness, count in zip(*profiles[:4], bolts, strict=True):
        sizes = (long, thickness) if long == short else (long, short, thickness)
        joint = f", {count:g} bolt{'' if count == 1 else 's'}" if count else ""
        names.append(("CHS" if is_tube else "L") + "x".join(f"{size:g}" for size in sizes) + joint)
    return names


def _catalogue() -> Profiles:
    """The shipped angles and tubes, the lightest first."""
    angles, tubes = read_reference("angles", None), read_reference("tubes", None)
    tubes = tubes.assign(long_mm=tubes["diameter_mm"], short_mm=tubes["diameter_mm"], root_mm=0.0, is_tube=True)
    both = pd.concat([angles.assign(is_tube=False), tubes])
    found = Profiles._make(both[name].to_numpy() for name in Profiles._fields)
    return found.take(np.argsort(section_properties(found).area.round(3), kind="stable"))


def _carried(members: Members, rules: Rules) -> Array:
    found = resistances(members, section_properties(members.profiles), members.strengths.mean, rules)
    return np.column_stack([found.axial_kn, np.where(members.is_beam, found.bending_knm, np.inf).T])


def _stronger(members: Members, rules: Rules, factor: float) -> Array:
    """The lightest profile of the same kind, no smaller or thinner, that is so much stronger in every check.

    It has the same steel, and so many more bolts of the same size.
    """
    old, needed, catalogue = members.profiles, (factor - ROUNDING) * _carried(members, rules), _catalogue()
    is_axial = np.arange(needed.shape[1]) < len(CHECKS)
    # A check that the old joint does not have, such as block tearing of one bolt, must not be the weakest now.
    needed = np.where(
        np.isinf(needed), np.where(is_axial, needed[:, IN_TENSION].min(axis=1, keepdims=True), 0.0), needed
    )
    bolts = members.bolts._replace(number=np.ceil(factor * members.bolts.number - ROUNDING) + 0.0)
    chosen = np.full(len(members.name), -1)
    for place in range(len(catalogue.long_mm)):
        new = catalogue.take(np.full(len(chosen), place))
        fits = (new.is_tube == old.is_tube) & np.greater_equal(new[1:4], old[1:4]).all(axis=0) & (chosen < 0)
        if len(rows := np.flatnonzero(fits)):
            trial = members._replace(profiles=new, bolts=bolts).take(rows)
            chosen[rows[(_carried(trial, rules) >= needed[rows]).all(axis=1)]] = place
    return np.where(chosen >= 0, _described(catalogue.take(chosen), bolts.number), NONE_LISTED)
