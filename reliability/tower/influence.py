"""A tower's forces under unit loads, and its resistances as it corrodes: all that the pylons of one type share."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from reliability.arrays import Array, Indices, Singles
from reliability.tower.design import COMPASS_DEG
from reliability.tower.frame import Frame, split_forces
from reliability.tower.loads import Case, Statics
from reliability.tower.model import Rules, Tower
from reliability.tower.resistance import BUCKLING, IN_COMPRESSION, IN_TENSION, STRENGTH_OF, resistances, utilisation
from reliability.tower.sections import section_properties
from reliability.tower.wind import gust_pressure_kpa, heading, mean_profile, pressure_kpa

ICE_KNOTS_MM = (0.0, 8.0, 20.0, 40.0, 80.0, 160.0)  # the lattice's drag is linear between these
LOSS_STEPS = 48  # and resistances between so many losses, up to the one that eats the thinnest member through
FORCE_STEPS = 6  # the same for the forces, which move a little as thin members lose more stiffness than thick ones
WEAK_SIGMAS = 1.5  # members are compared this far below their median resistance, about where they fail
UNLIMITED_KN = 1e12

# The unit loads: the weight; ice on the lattice for each mm and each mm²; its drag along x and y at each knot, in a
# gust of 1 m/s; and 1 kN along x, y and z on each set of like wires.
FIRST_DRAG = 3
FIRST_WIRE = FIRST_DRAG + 2 * len(ICE_KNOTS_MM)


class WireSets(NamedTuple):
    """The columns of `Influence.sets`: figures of each set of like wires, as in `Wires`."""

    bundle: Array
    diameter_mm: Array
    weight_kn_per_m: Array
    stiffness_kn: Array
    cooling_kn: Array  # the tension that the cold of icing would add to a straight wire
    strung_kn: Array
    swings: Array  # 1 on a suspension insulator
    profile: Array  # the mean wind at its height, over that at 10 m
    springs: Array  # 1 for earth wires


class Figures(NamedTuple):
    """The figures that are one number for the whole tower."""

    through_mm: float
    kpa_per_gust2: float  # of the mean wind at 10 m
    turbulence: float  # the gust's excess over that mean
    gust_width_m: float
    wire_drag: float
    ice_kn_per_m3: float


class Influence(NamedTuple):
    """A tower's unit forces and resistances. The members are in an order of their own, with the beams first."""

    member: Indices  # where each stands in the tower
    # By loss and unit load, without springs: the forces as `Frame` gives them, then how far each set moves along x.
    forces: Singles
    median_kn: Array  # by loss, member and check
    sigma: Array  # by member and check
    per_knm: Singles  # the share of the median strength that a moment takes, by loss, axis and beam
    # The share of a weak member that 1 kN takes, by loss, and for: any check in compression, any in tension, buckling,
    # and yield. The last two add to bending, whose share `weak_bending` scales likewise.
    per_kn: Singles
    weak_bending: Singles
    winds: Array  # a row for each side that can be the worst: its place in DIRECTIONS_DEG, cos, sin, and `heading`
    sets: Array
    figures: Figures


def tower_influence(tower: Tower, rules: Rules) -> Influence:
    """Solve the unit loads, and find the resistances."""
    beams, corroded = tower.members.is_beam, float(tower.members.profiles.thickness_mm.min()) / 2
    order, loads = np.argsort(~beams, kind="stable"), _unit_loads(Statics(tower, rules))
    forces, (first, set_of) = [], tower.like_wires
    for loss in np.minimum(np.linspace(0, 1, FORCE_STEPS + 1), 0.95) * corroded:
        moves, solved = Frame(tower, section_properties(tower.members.profiles, loss)).solve(loads)
        axial, moments = split_forces(solved, tower)
        drifts = [moves[tower.wires.node[set_of == own], 0].mean(axis=0, keepdims=True) for own in range(len(first))]
        forces.append(np.concatenate([axial[order], moments.reshape(-1, axial.shape[1]), *drifts]).T)

    strengths = tower.members.strengths
    sigma = np.sqrt(np.log1p((strengths.sd / strengths.mean) ** 2))[:, STRENGTH_OF]
    sigma[:, BUCKLING] = np.maximum(sigma[:, BUCKLING], rules.buckling_dispersion)
    aged = [
        resistances(tower.members, section_properties(tower.members.profiles, loss), strengths.mean, rules)
        for loss in np.linspace(0, 0.9999 * corroded, LOSS_STEPS + 1)
    ]
    mean = np.minimum([at_loss.axial_kn for at_loss in aged], UNLIMITED_KN)
    median = mean * np.exp(-(sigma**2) / 2)
    weak = np.exp(WEAK_SIGMAS * sigma) / median
    per_kn = [weak[..., IN_COMPRESSION].max(axis=2), weak[..., IN_TENSION].max(axis=2), weak[..., 0], weak[..., 1]]
    return Influence(
        order,
        np.ascontiguousarray(forces, np.float32),
        np.ascontiguousarray(median[:, order]),
        sigma[order],
        np.ascontiguousarray([1 / at_loss.bending_knm[:, beams] for at_loss in aged], np.float32),
        np.ascontiguousarray(np.stack(per_kn, axis=1)[..., order], np.float32),
        np.ascontiguousarray(np.exp(WEAK_SIGMAS * sigma[beams, :2].T), np.float32),
        _winds(tower, rules),
        np.column_stack(_wire_sets(tower, rules)),
        Figures(
            corroded,
            float(pressure_kpa(1 / rules.gust_factor, rules)),
            *map(float, (rules.gust_factor - 1, rules.gust_width_m, rules.wire_drag, rules.ice_kn_per_m3)),
        ),
    )


def _unit_loads(statics: Statics) -> Array:
    tower, (first, set_of) = statics.tower, statics.tower.like_wires
    loads = np.zeros((len(tower.xyz), 3, FIRST_WIRE + 3 * len(first)))
    bare, one, two = (statics.weight_kn(ice_mm) for ice_mm in (0.0, 1.0, 2.0))
    squared = (two - 2 * one + bare) / 2
    loads[:, 2, :FIRST_DRAG] = -np.column_stack([bare, one - bare - squared, squared])
    pressure = gust_pressure_kpa(1.0, tower.heights_m, statics.rules)
    for axis in (0, 1):
        for knot, ice_mm in enumerate(ICE_KNOTS_MM):
            loads[:, axis, FIRST_DRAG + 2 * knot + axis] = pressure * statics.drag_m2(ice_mm)[:, axis]
    for axis in range(3):
        np.add.at(loads[:, axis], (tower.wires.node, FIRST_WIRE + 3 * set_of + axis), 1.0)
    return loads


def _wire_sets(tower: Tower, rules: Rules) -> WireSets:
    first = tower.like_wires[0]
    wires = tower.wires.take(first)
    return WireSets(
        wires.bundle,
        wires.diameter_mm,
        wires.weight_kn_per_m,
        wires.stiffness_kn,
        (rules.stringing_c - rules.icing_c) * wires.expansion_per_k * wires.stiffness_kn,
        wires.strung_kn,
        (wires.attachment == "suspension").astype(float),
        mean_profile(tower.wire_heights_m[first], rules),
        (wires.attachment == "earth").astype(float),
    )


def _winds(tower: Tower, rules: Rules) -> Array:
    """The points of the compass, without those that are mirror images of another even at a line angle."""
    statics = Statics(replace(tower, line_angle_deg=20.0), rules)
    forces = statics.solve([Case(40.0, angle) for angle in COMPASS_DEG])[1]
    strength = resistances(tower.members, statics.sections, tower.members.strengths.mean, rules)
    used, rows = np.sort(utilisation(tower, forces, strength)[0], axis=0).T, []
    for number, angle in enumerate(COMPASS_DEG):
        twins = [other for other in range(number) if facing(COMPASS_DEG[other]) == facing(angle)]
        if not any(np.allclose(used[number], used[other], rtol=0, atol=1e-3 * used.max()) for other in twins):
            rows.append([facing(angle), np.cos(np.radians(angle)), np.sin(np.radians(angle)), *heading(angle, rules)])
    return np.round(rows, 12)


def every_side(winds: Array) -> list[Array]:
    """Return the eight points of the compass as rows of `Influence.winds`, in sets with one wind for each direction."""
    first = winds[np.unique(winds[:, 0], return_index=True)[1]]
    oblique = first[1:2]
    return [first, first * [1, -1, -1, -1, -1], oblique * [1, -1, 1, -1, 1], oblique * [1, 1, -1, 1, -1]]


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
