"""The standard load cases, their check with partial factors, and the sizing of members to pass it."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reliability.arrays import Array, Indices, Mask
from reliability.tower.frame import split_forces
from reliability.tower.loads import AHEAD, ALL_WIRES, BEHIND, Case, Statics
from reliability.tower.model import Bolts, Members, Rules, Tower
from reliability.tower.resistance import (
    BEARING,
    IN_COMPRESSION,
    NOTIONAL,
    SHEAR,
    Resistances,
    bending_share,
    check_shares,
    design_resistances,
    notional_push_kn,
    resistances,
    utilisation,
)
from reliability.tower.sections import Profiles, Sections, section_properties

COMPASS_DEG = range(0, 360, 45)  # 0°, 45° and 90° to the line, from every side
FREE_ROUNDS, MOST_ROUNDS = 3, 40  # after the free rounds members only grow, so that sizing ends
SPLICE_BOLTS = 4  # at least


class DesignCheck(NamedTuple):
    """The standard cases' results, with a column per case."""

    moves_m: Array
    forces: Array  # without factors
    utilisation: Array  # with them
    check: Indices  # a place in MODES


class SizingError(ValueError):
    """No profile of the catalogue is enough for a member."""

    def __init__(self, member: int) -> None:
        super().__init__(f"no profile is enough for member {member}")
        self.member = member


def standard_cases(
    tower: Tower, gust_ms: float, ice_mm: float, rules: Rules, dead_end: bool = False, one_sided_pull: float = 0.0
) -> dict[str, Case]:
    """Return the standard load cases by name. The first is the tower in still air.

    For a `dead_end`, every weather also comes without the span behind. With a `one_sided_pull`, the winds across the
    line, with ice and without, also come with that share of the wires of either span gone.
    """
    cases = {"dead": Case()} | {f"wind {angle}": Case(gust_ms, angle) for angle in COMPASS_DEG}
    if ice_mm > 0:
        gust = gust_ms * np.sqrt(rules.ice_wind_share)
        cases |= {"ice": Case(ice_mm=ice_mm)} | {f"ice and wind {a}": Case(gust, a, ice_mm) for a in COMPASS_DEG}
    if dead_end:
        cases |= {f"dead end, {name}": case._replace(broken=(ALL_WIRES, BEHIND)) for name, case in cases.items()}
    sides = (AHEAD, "ahead"), (BEHIND, "behind")
    across = [name for name, case in cases.items() if not case.broken and case.direction_deg % 180 == 90]
    for span, words in sides if one_sided_pull else ():
        for name in across:
            cases[f"slack {words}, {name}"] = cases[name]._replace(broken=(ALL_WIRES, span), share=one_sided_pull)
    for wire, name in enumerate(tower.wires.name):
        for span, words in sides:
            cases[f"break of {name} {words}"] = Case(ice_mm=ice_mm, broken=(wire, span))
    return cases


def check_cases(statics: Statics, cases: dict[str, Case]) -> DesignCheck:
    """Solve the standard cases, and check them."""
    moves, forces = statics.solve(list(cases.values()))
    resistance = design_resistances(statics.tower.members, statics.sections, statics.rules)
    (heavy, heavy_check), (light, light_check) = (
        _used(statics, factored, resistance) for factored in _factored(forces, cases, statics.rules)
    )
    return DesignCheck(moves, forces, np.maximum(heavy, light), np.where(heavy >= light, heavy_check, light_check))


def facing(angle_deg: int) -> int:
    """The place in DIRECTIONS_DEG of a point of the compass."""
    return min(angle_deg % 180, 180 - angle_deg % 180) // 45


def worst_side(statics: Statics, direction_deg: int, gust_ms: float, ice_mm: float) -> tuple[int, float]:
    """Return the wind at this angle to the line that uses the most of a mean resistance, and that share."""
    sides = [angle for angle in COMPASS_DEG if facing(angle) == facing(direction_deg)]
    members = statics.tower.members
    strength = resistances(members, statics.sections, members.strengths.mean, statics.rules)
    forces = statics.solve([Case(gust_ms, angle, ice_mm) for angle in sides])[1]
    used = utilisation(statics.tower, forces, strength)[0].max(axis=0)
    worst = int(np.argmax(used > 0.999 * used.max()))  # of mirror images, the first
    return sides[worst], float(used[worst])


def _used(statics: Statics, forces: Array, resistance: Resistances) -> tuple[Array, Indices]:
    """Return `utilisation` with the notional forces in redundant members."""
    used, check = utilisation(statics.tower, forces, resistance)
    push = notional_push_kn(statics.tower, split_forces(forces, statics.tower)[0], statics.rules)
    notional = push / resistance.axial_kn[:, IN_COMPRESSION].min(axis=1, keepdims=True)
    return np.maximum(used, notional), np.where(notional > used, NOTIONAL, check)


def _factored(forces: Array, cases: dict[str, Case], rules: Rules) -> tuple[Array, Array]:
    """The design forces with the dead load factored, and with it as it is. A break is an accident, with no factor."""
    factor = np.array(
        [1.0 if case.broken and case.broken[0] != ALL_WIRES else rules.load_factor for case in cases.values()]
    )
    return factor * forces, factor * forces - (factor - 1) * forces[:, :1]


def size_members(
    tower: Tower, group: Indices, catalogue: Profiles, bolts: Bolts, cases: dict[str, Case], rules: Rules
) -> tuple[Tower, Indices]:
    """Give each group of members the lightest profile and the fewest bolts that pass the standard cases.

    Returns the sized tower, and each member's position in the catalogue. Members without a joint stay so.

    Parameters
    ----------
    tower : with any profiles to start from.
    group : for each member, the number of the group that shares a profile.
    catalogue, bolts : the profiles to choose from, and the bolt that suits each.
    cases : from `standard_cases`.
    rules : the assumptions on loads, resistances and partial factors.
    """
    order = np.argsort(section_properties(catalogue).area, kind="stable")
    groups = group.max() + 1
    least, fewest = np.zeros(groups, int), np.ones(groups)
    for round_ in range(MOST_ROUNDS):
        statics = Statics(tower, rules)
        forces = np.hstack(_factored(statics.solve(list(cases.values()))[1], cases, rules))
        used = _used(statics, forces, design_resistances(tower.members, statics.sections, rules))[0]
        if round_ >= FREE_ROUNDS and used.max() <= 1:
            return tower, order[least[group]]
        if round_ < FREE_ROUNDS:
            least, fewest = np.zeros(groups, int), np.ones(groups)
        stock = catalogue.take(order), Bolts._make(column[order] for column in bolts)
        least, fewest = _choose(tower, forces, used, group, *stock, least, fewest, rules)
        tower = replace(tower, members=_fitted(tower.members, *stock, least[group], fewest[group]))
    raise SizingError(int(used.max(axis=1).argmax()))


def is_too_slender(members: Members, stock: Sections, rules: Rules) -> Mask:
    """Return, by profile of a stock and member, whether the member would pass its limit of slenderness."""
    limit = np.where(members.role == "leg", rules.leg_slenderness, rules.bracing_slenderness)
    return np.asarray(members.buckling_m / (np.sqrt(stock.inertia_v / stock.area)[:, None] / 1000) / limit > 1)


def _fitted(members: Members, catalogue: Profiles, bolts: Bolts, profile: Indices, number: Array) -> Members:
    number = np.where(members.role == "leg", 2 * np.ceil(np.maximum(number, SPLICE_BOLTS) / 2), number)
    joints = Bolts._make(column[profile] for column in bolts)._replace(
        number=np.where(members.bolts.number > 0, number, 0.0), planes=members.bolts.planes
    )
    return members._replace(profiles=catalogue.take(profile), bolts=joints)


def _choose(
    tower: Tower,
    forces: Array,
    used: Array,
    group: Indices,
    catalogue: Profiles,
    bolts: Bolts,
    least: Indices,
    fewest: Array,
    rules: Rules,
) -> tuple[Indices, Array]:
    """The lightest profile from `least` on, and its bolts from `fewest` on, for each group under these forces."""
    axial, of_beams = split_forces(forces, tower)
    moments = np.zeros((2, 2, *axial.shape))
    moments[:, :, tower.members.is_beam] = of_beams
    notional = notional_push_kn(tower, axial, rules).max(axis=1)
    cases = np.stack([axial.argmin(axis=1), axial.argmax(axis=1), used.argmax(axis=1)], axis=1)
    axial, moments = np.take_along_axis(axial, cases, 1), np.take_along_axis(moments, cases[None, None], 3)
    axial[notional > 0, 0] = np.minimum(axial[:, 0], -notional)[notional > 0]
    properties, groups = section_properties(catalogue), len(least)

    def greatest(values: np.ndarray, rows: Indices) -> Array:
        found = np.zeros(groups)
        np.maximum.at(found, group[rows], values.astype(float))
        return found

    chosen, numbers = np.full(groups, -1), fewest.copy()
    for profile, too_slender in enumerate(is_too_slender(tower.members, properties, rules)):
        slender = greatest(too_slender, np.arange(len(group))) > 0
        rows = np.flatnonzero(((chosen < 0) & (least <= profile) & ~slender)[group])
        if not len(rows):
            continue
        members, same = tower.members.take(rows), np.full(len(rows), profile)
        sections = type(properties)._make(column[same] for column in properties)
        trial = _fitted(members, catalogue, bolts, same, np.ones(len(rows)))
        joint = design_resistances(trial, sections, rules).axial_kn[:, [SHEAR, BEARING]].min(axis=1)
        needed = np.ceil(greatest(np.abs(axial[rows]).max(axis=1) / joint * trial.bolts.number, rows))
        needed = np.maximum(needed, np.where(least == profile, fewest, 1))
        for count in (1, 2, 3):  # more bolts than the joint needs help against buckling, and in the net section
            number = np.maximum(needed, count)
            resistance = design_resistances(
                _fitted(members, catalogue, bolts, same, number[group[rows]]), sections, rules
            )
            bending = bending_share(moments[:, :, rows], resistance.bending_knm)
            worst = greatest(check_shares(axial[rows], bending, resistance.axial_kn).max(axis=(1, 2)), rows)
            passes = np.isin(np.arange(groups), group[rows]) & (worst <= 1) & (chosen < 0)
            chosen[passes], numbers[passes] = profile, number[passes]
    if (chosen < 0).any():
        raise SizingError(int(np.flatnonzero(chosen[group] < 0)[0]))
    return chosen, numbers
