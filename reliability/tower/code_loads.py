"""The loads that a design code prescribes, and how strong they would have made the members of a tower.

Statics are linear, so one solution of a tower under unit loads serves any code, span and line angle.
"""

from functools import lru_cache
from typing import NamedTuple

import numpy as np

from reliability.arrays import Array
from reliability.tower import wires as lines
from reliability.tower.design import COMPASS_DEG
from reliability.tower.frame import split_forces
from reliability.tower.loads import AHEAD, BEHIND, Statics
from reliability.tower.model import Rules, Tower, Wires
from reliability.tower.resistance import (
    IN_COMPRESSION,
    bending_share,
    check_shares,
    design_resistances,
    notional_push_kn,
)
from reliability.tower.wind import LOWEST_M, gust_pressure_kpa, heading, span_factor

PRESSURE_AT_M = 30.0
KNOTS = 6  # heights between which the pressure on the body is linear


class CodeLoads(NamedTuple):
    """What one edition of a code asks of a tower."""

    basic_speed_ms: float  # whose pressures follow the wind model; or 0, where the next four figures give them
    tower_kpa: float  # the wind's pressure at PRESSURE_AT_M
    wire_kpa: float  # the same on a short span
    even_to_m: float  # the pressure is the same at all heights up to this
    exponent: float  # and above, it grows with this power of the height
    ice_n_per_m: float  # the ice on a conductor
    ice_n_per_m_mm: float  # and more for each mm of its diameter
    ice_wind_share: float  # of the pressure, that comes with the ice
    load_factor: float  # on all but accidents, beside the factors on resistances
    suspension_break: float  # the share of one iced wire's tension that a suspension tower holds on one side
    suspension_pull: float  # the same for all its wires together
    tension_pull: float  # and for those of a tension tower, which also holds any one wire's whole tension

    def pressure_kpa(self, height_m: Array, rules: Rules, span_m: float | None = None) -> Array:
        """Return the pressure at these heights: on the tower, or on the wires of a span."""
        if self.basic_speed_ms:
            return gust_pressure_kpa(self.basic_speed_ms * rules.gust_factor, height_m, rules, span_m)
        lowest_m = max(self.even_to_m, LOWEST_M)
        own = self.wire_kpa * span_factor(span_m, rules) / rules.short_span_factor if span_m else self.tower_kpa
        return np.asarray(own * (np.maximum(height_m, lowest_m) / max(PRESSURE_AT_M, lowest_m)) ** self.exponent)

    def ice_mm(self, diameter_mm: float, rules: Rules) -> float:
        """Return the radial ice that weighs as much on a conductor as the code's load."""
        area_mm2 = 1000 * (self.ice_n_per_m + self.ice_n_per_m_mm * diameter_mm) / rules.ice_kn_per_m3
        return float(np.sqrt(diameter_mm**2 / 4 + area_mm2 / np.pi) - diameter_mm / 2)


class Duty(NamedTuple):
    """Where a tower is meant to stand."""

    span_m: float
    weight_span_m: float
    line_angle_deg: float
    height_m: float  # its head takes the wind of a tower of this height, whatever its own
    is_terminal: bool  # it also stands with the wires of one side alone


class _Cases(NamedTuple):
    """Load cases, which are the first axis."""

    wind_share: Array  # of the code's pressure
    direction_deg: Array
    is_iced: Array
    factor: Array
    pulling: Array  # the share of its tension that a wire has, by span and wire
    present: Array  # by span: whether the wires are there at all


class CodeCheck:
    """A tower under unit loads, to be checked against any code."""

    def __init__(self, tower: Tower, rules: Rules) -> None:
        statics, self._tower, self._rules = Statics(tower, rules), tower, rules
        self._knots_m, count = np.linspace(0, tower.height_m, KNOTS), len(tower.wires.node)
        shares = np.column_stack([np.interp(tower.heights_m, self._knots_m, own) for own in np.eye(KNOTS)])
        loads = np.zeros((len(tower.xyz), 3, 1 + 2 * KNOTS + 3 * count))
        loads[:, 2, 0] = -statics.weight_kn(0.0)
        for axis in (0, 1):
            loads[:, axis, 1 + axis * KNOTS : 1 + (axis + 1) * KNOTS] = statics.drag_m2(0.0)[:, [axis]] * shares
        for axis in range(3):
            loads[tower.wires.node, axis, 1 + 2 * KNOTS + axis * count + np.arange(count)] = 1.0
        self._unit = statics.frame.solve(loads)[1]
        self._resistance = design_resistances(tower.members, statics.sections, rules)

    def utilisation(self, code: CodeLoads, duty: Duty, wires: Wires) -> Array:
        """Return the greatest share of its design resistance that each member uses, with these wires on the tower."""
        tower, rules, (axial_kn, bending_knm) = self._tower, self._rules, self._resistance
        axial, moments = split_forces(self._unit @ self.loads(code, duty, wires).T, tower)
        extremes, beams = np.column_stack([axial.min(axis=1), axial.max(axis=1)]), tower.members.is_beam
        used = check_shares(extremes, 0 * extremes, axial_kn).max(axis=(1, 2))
        bending = bending_share(moments, bending_knm[:, beams])
        used[beams] = check_shares(axial[beams], bending, axial_kn[beams]).max(axis=(1, 2))
        notional = notional_push_kn(tower, extremes[:, :1], rules)[:, 0] / axial_kn[:, IN_COMPRESSION].min(axis=1)
        return np.maximum(used, notional)

    def loads(self, code: CodeLoads, duty: Duty, wires: Wires) -> Array:
        """Return the design loads by case: the factor on the weight, the pressures on the body, and the wires' forces.

        The pressures are along x at each of KNOTS and then along y. The forces are along x, y and z for each wire.
        """
        tower, rules = self._tower, self._rules
        cases = _cases(code, tower.function == "tension", duty.is_terminal, len(wires.node))
        lift_m = duty.height_m - tower.height_m
        on_body = code.pressure_kpa(self._knots_m + lift_m, rules)
        on_body = np.einsum("c,ac,k->cak", cases.wind_share, heading(cases.direction_deg, rules), on_body)

        (away, across), angle = lines.span_directions(duty.line_angle_deg), np.radians(cases.direction_deg)
        sines = np.column_stack([np.cos(angle), np.sin(angle)]) @ across.T
        pressure = code.pressure_kpa(tower.wire_heights_m + lift_m, rules, duty.span_m)
        pressure = (cases.wind_share[:, None] * sines * np.abs(sines))[..., None] * pressure
        ice_mm = code.ice_mm(wires.diameter_mm[0], rules)
        iced, bare = (lines.tension_kn(wires, duty.span_m, own, pressure, rules) for own in (ice_mm, 0.0))
        tension, own_ice_mm = np.where(cases.is_iced[:, None, None], iced, bare), ice_mm * cases.is_iced[:, None, None]
        # A suspension insulator swings until both spans pull alike.
        tension = np.where(wires.attachment == "suspension", tension.mean(axis=1, keepdims=True), tension)
        count = wires.bundle * cases.present[..., None]
        wind = count * pressure * lines.drag_m(wires, own_ice_mm, rules) * duty.span_m / 2
        in_plan = away.T @ (count * cases.pulling * tension) + across.T @ wind
        weight = (count * lines.weight_kn_per_m(wires, own_ice_mm, rules)).sum(axis=1) * duty.weight_span_m / 2
        parts = np.ones(len(angle)), on_body, in_plan, -weight
        return cases.factor[:, None] * np.hstack([part.reshape(len(angle), -1) for part in parts])


@lru_cache(maxsize=1000)
def _cases(code: CodeLoads, is_tension: bool, is_terminal: bool, wires: int) -> _Cases:
    def less(span: int, share: float, wire: int | slice = slice(None)) -> Array:
        pulling = np.ones((2, wires))
        pulling[span, wire] -= share
        return pulling

    both, whole, factor = np.ones(2), np.ones((2, wires)), code.load_factor
    weathers = [(share, own, iced) for share, iced in ((1.0, 0), (code.ice_wind_share, 1)) for own in COMPASS_DEG]
    rows = [(*weather, factor, whole, both) for weather in weathers]
    for span in (AHEAD, BEHIND):
        one = 1.0 if is_tension else code.suspension_break
        rows += [(0.0, 0, 1, 1.0, less(span, one, wire), both) for wire in range(wires)]
        if is_tension:
            rows += [(*own, factor, less(span, code.tension_pull), both) for own in weathers if own[1] % 180 == 90]
        else:
            rows.append((0.0, 0, 1, 1.0, less(span, code.suspension_pull), both))
    if is_terminal:
        rows += [(*weather, factor, whole, np.eye(2)[AHEAD]) for weather in weathers]
    return _Cases._make(np.array(column, float) for column in zip(*rows, strict=True))
