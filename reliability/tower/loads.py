"""Static load cases of a model between two equal spans on level ground: weight, ice, wind, and broken wires.

The wind on a wire with both its spans is that at its clamp, as in the paper and in the codes.

References
----------
Bilionis, Vlachakis, Bezas, Tibolt, Vamvatsikos and Vayas, "Performance-based assessment of a steel lattice
    power-transmission tower: A case study in Germany".
"""

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from reliability.arrays import Array, Mask
from reliability.tower import wires as lines
from reliability.tower.frame import Frame, Springs
from reliability.tower.model import Rules, Tower, Wires
from reliability.tower.sections import section_properties
from reliability.tower.stringing.loading import OneWeather, wire_forces_kn
from reliability.tower.stringing.stance import Spans, Stance
from reliability.tower.wind import Panels, gust_pressure_kpa, heading

AHEAD, BEHIND = 0, 1  # the span towards +x, and that towards −x
ALL_WIRES = -1
SPANS_BEHIND = 3  # that are intact beside a broken wire, up to the next tension pylon


class Case(NamedTuple):
    """One weather. The wind blows towards +x at 0° and towards +y at 90°."""

    gust_ms: float = 0.0
    direction_deg: float = 0.0
    ice_mm: float = 0.0
    broken: tuple[int, int] | None = None  # a wire or ALL_WIRES, and the span in which it is gone
    share: float = 1.0  # of the change in the loads that this brings


def _insulator_sets(wires: Wires) -> Array:
    """A tension pylon has a set towards either span."""
    return np.where(wires.attachment == "tension", 2.0, 1.0)


def insulator_weight_kn(wires: Wires, ice_mm: float, rules: Rules) -> Array:
    """Return the weight of each wire's insulators, with an even layer of ice."""
    ice_kn = rules.ice_kn_per_m3 * 1e-6 * np.pi * ice_mm * (wires.insulator_mm + ice_mm) * wires.insulator_m
    return _insulator_sets(wires) * (wires.insulator_kn + ice_kn)


def insulator_drag_m2(wires: Wires, ice_mm: float, rules: Rules) -> Array:
    """Return their drag coefficient times their area."""
    return rules.insulator_drag * _insulator_sets(wires) * wires.insulator_m * (wires.insulator_mm + 2 * ice_mm) / 1000


class Statics:
    """A tower at one steel loss, ready for any number of cases.

    The loss takes stiffness and strength. Weight and drag stay those of the new steel, since rust stays on it.
    """

    def __init__(self, tower: Tower, rules: Rules, loss_mm: float = 0.0) -> None:
        self.tower, self.rules, self.loss_mm = tower, rules, loss_mm
        self.sections = section_properties(tower.members.profiles, loss_mm)
        self.frame = Frame(tower, self.sections)
        self._new = section_properties(tower.members.profiles)
        self._panels = Panels(tower, rules)
        self._drags: dict[float, Array] = {}

    @property
    def steel_kn(self) -> Array:
        """The weight of each member."""
        return self.rules.steel_kn_per_m3 * self._new.area * 1e-6 * self.tower.lengths_m

    def at_clamps(self, of_wires: Array) -> Array:
        """A quantity of each wire, at its node."""
        return np.bincount(self.tower.wires.node, of_wires, len(self.tower.xyz)).astype(float)

    def weight_kn(self, ice_mm: float) -> Array:
        """Return the weight at each node, of members and insulators with an even layer of ice."""
        tower, per_mm2 = self.tower, self.rules.ice_kn_per_m3 * 1e-6
        on_members = per_mm2 * ice_mm * (self._new.perimeter + np.pi * ice_mm) * tower.lengths_m
        insulators = insulator_weight_kn(tower.wires, ice_mm, self.rules)
        return tower.at_nodes(self.steel_kn + on_members) + self.at_clamps(insulators)

    def drag_m2(self, ice_mm: float) -> Array:
        """Return each node's drag area along x and y, of members and insulators (Bilionis et al., Eq. 11)."""
        if ice_mm not in self._drags:
            insulators = insulator_drag_m2(self.tower.wires, ice_mm, self.rules)
            members = np.stack([self.tower.at_nodes(row) for row in self._panels.drag_m2(ice_mm)], axis=1)
            self._drags[ice_mm] = members + self.at_clamps(insulators)[:, None]
        return self._drags[ice_mm]

    def loads_kn(self, case: Case) -> Array:
        """Return a case's loads, by node and axis."""
        tower, rules, wires = self.tower, self.rules, self.tower.wires
        pressure = gust_pressure_kpa(case.gust_ms, tower.heights_m, rules)
        in_plan = pressure[:, None] * self.drag_m2(case.ice_mm) * heading(case.direction_deg, rules)

        across = lines.span_directions(tower.line_angle_deg)[1]
        angle = np.radians(case.direction_deg)
        sines = across @ [np.cos(angle), np.sin(angle)]
        on_spans = np.outer(sines * np.abs(sines), self._wire_pressure_kpa(case.gust_ms))
        pulls = lines.plan_forces_kn(wires, tower.span_m, tower.line_angle_deg, case.ice_mm, on_spans, on_spans, rules)
        hanging = wires.bundle * lines.weight_kn_per_m(wires, case.ice_mm, rules) * tower.span_m
        if case.broken is not None:
            own, sets = self._lost(case), tower.like_wires[1]
            remaining = wire_forces_kn(self._stance, OneWeather(*case[:3], gone=case.broken[1]), rules)[0, sets[own]]
            pulls[:, own] += case.share * (remaining[:, :2].T - pulls[:, own])
            hanging[own] -= case.share * (remaining[:, 2] + hanging[own])
        in_plan += np.stack([self.at_clamps(row) for row in pulls], axis=1)
        return np.column_stack([in_plan, -self.weight_kn(case.ice_mm) - self.at_clamps(hanging)])

    def springs(self, ice_mm: float = 0.0, pressure_kpa: Array | float = 0.0) -> Springs:
        """The earth wires of both spans."""
        wires = self.tower.wires
        earth = np.flatnonzero(wires.attachment == "earth")
        one_span = lines.spring_kn_per_m(wires, self.tower.span_m, ice_mm, pressure_kpa, self.rules)
        return Springs(wires.node[earth], 2 * one_span[earth, None])

    def solve(self, cases: Sequence[Case]) -> tuple[Array, Array]:
        """The displacements and the forces, with a column per case. The earth wires' springs are those of still air."""
        springs = self.springs()
        # What is left of a broken earth wire is the load, and cannot hold the tower back as well.
        whole = ~np.stack([self._lost(case) for case in cases], axis=1)
        loads = np.stack([self.loads_kn(case) for case in cases], axis=2)
        return self.frame.solve(
            loads, Springs(springs.node, springs.kn_per_m * whole[self.tower.wires.attachment == "earth"])
        )

    def _lost(self, case: Case) -> Mask:
        """Which wires have lost one of their spans."""
        numbers = np.arange(len(self.tower.wires.node))
        return (numbers < 0) if case.broken is None else (numbers == case.broken[0]) | (case.broken[0] == ALL_WIRES)

    @cached_property
    def _stance(self) -> Stance:
        span_m, angle_deg = np.array([[self.tower.span_m], [self.tower.line_angle_deg]])
        return Stance.of_model(self.tower, Spans.level(span_m, angle_deg, SPANS_BEHIND))

    def _wire_pressure_kpa(self, gust_ms: float) -> Array:
        return gust_pressure_kpa(gust_ms, self.tower.wire_heights_m, self.rules, self.tower.span_m)
