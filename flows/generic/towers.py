"""The towers of a generic family, and how strong a design makes their members.

Sizing a tower from the catalogue takes half a second, and a network has thousands of designs. So each family is sized
once for each function, at its greatest height. Lower towers leave out panels at the foot, as real families do. A design
then multiplies the resistances of each group of members so that they just meet its code. That also keeps the steps
between rolled sizes, which say nothing about a real pylon, out of the ranking.
"""

from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np
import pandas as pd

from data.arrow import as_arrow
from data.cache.store import Tables, active_cache
from data.towers.catalogues import Catalogues, spelling
from data.towers.tables import STRENGTHS
from flows.pylon_types.families import AS_HIGH_M
from flows.tower.generate import BASE_PER_HEIGHT, Brief, angle_stock, member_groups, parsed, sized_tables, skeleton_of
from flows.tower.model import as_tower, rows_of
from reliability.arrays import Array, Indices, Singles
from reliability.tower.code_loads import CodeCheck, CodeLoads, Duty
from reliability.tower.design import is_too_slender
from reliability.tower.extension import shortened
from reliability.tower.geometry import Skeleton
from reliability.tower.model import Rules, Strengths, Tower, Wires
from reliability.tower.sections import section_properties

TALLEST, TALLEST_M = 2.0, 90.0  # as a multiple of the family's usual height, and at most
WIDEST_M = 9.0  # at the usual height. The panels of a wider body are too high for a leg of one angle.
LEAST_BODY_M = 6.0  # from the ground to the lowest wire's clamp
HEIGHT_STEP = 1.18  # from one tower to the next, at least
# The loads that give the profiles, and with them drag and thickness. They lie in the middle of the codes'.
SIZED_FOR = Brief(steel="S235", design_gust_ms=31.0, design_ice_mm=10.0)
MOST_WIRES = {"suspension": 24, "tension": 12}  # subconductors in those loads. More would need legs of several angles.


@dataclass
class Series:
    """The towers of one family and function, in all their heights."""

    brief: Brief  # of the tallest
    catalogues: Catalogues

    @classmethod
    def of(cls, family: pd.Series, function: str, catalogues: Catalogues) -> "Series":
        """Return the series for a row of the table of families."""
        given = {
            name: family[name] for name in ("shape", "height_m", "span_m", "conductor", "earth_wire", "insulator_m")
        }
        given["lift_m"] = max(min(TALLEST * family["height_m"], TALLEST_M) - family["height_m"], 0.0)
        given["base_m"] = min(BASE_PER_HEIGHT[function] * family["height_m"], WIDEST_M)
        return cls(replace(SIZED_FOR, function=function, bundle=int(family["bundle"]), **given), catalogues)

    @cached_property
    def skeleton(self) -> Skeleton:
        """The nodes and members of the tallest."""
        return skeleton_of(self.brief)

    @cached_property
    def clamps_below_top_m(self) -> Array:
        """How far below the top each phase hangs."""
        nodes, hanging_m = self.skeleton.nodes, (self.brief.insulator_m or 0.0) * (self.brief.function == "suspension")
        return np.array(
            [nodes[self.skeleton.peak][2] - nodes[own][2] + hanging_m for own in self.skeleton.phases.values()]
        )

    @cached_property
    def heights_m(self) -> Array:
        """The heights of its towers, from the lowest up."""
        found = [self.brief.height_m + self.brief.lift_m]
        for height_m in found[0] - np.array(self.skeleton.levels_m):
            if self.clamps_below_top_m.max() + LEAST_BODY_M <= height_m <= found[-1] / HEIGHT_STEP:
                found.append(height_m)
        return np.array(found[::-1]).round(3)

    def height_for(self, pylon_m: Array) -> Array:
        """Return the height of the lowest tower that is not lower than each pylon, or else that of the tallest."""
        return self.heights_m[np.searchsorted(self.heights_m, pylon_m - AS_HIGH_M).clip(max=len(self.heights_m) - 1)]

    @cached_property
    def rows(self) -> dict[str, pd.DataFrame]:
        """The tables of the tallest, as `rows_of` gives them."""

        def sized() -> Tables:
            most = MOST_WIRES[self.brief.function] // len(self.skeleton.phases)
            lighter = replace(self.brief, bundle=min(self.brief.bundle, most))
            frames, keys = sized_tables(lighter, self.skeleton, self.catalogues)
            frames["wires"].loc[frames["wires"]["attachment"] != "earth", "bundle"] = self.brief.bundle
            return [as_arrow(own) for own in rows_of(parsed(frames, keys, self.catalogues).tables).values()]

        tables = active_cache().tables([self.brief, self.catalogues.conductors.reset_index()], sized)
        return {name: own.to_pandas() for name, own in zip(("nodes", "members", "wires"), tables, strict=True)}

    @cached_property
    def tallest(self) -> Tower:
        """The tower that the others are parts of."""
        return as_tower(self.rows, self.brief.span_m, 0.0)

    def model(self, height_m: float, steel: str, rules: Rules) -> "GenericModel":
        """Return the tower of one of `heights_m`, in a steel."""
        tower, kept = shortened(self.tallest, self.tallest.height_m - height_m)
        strengths = Strengths._make(own.copy() for own in tower.members.strengths)
        for column, mode in enumerate(STRENGTHS):
            if mode != "shear":  # which is the bolts'
                grade = self.catalogues.strengths(mode).loc[spelling(steel)]
                for figure, values in strengths._asdict().items():
                    values[:, column] = grade[f"f_{figure}_mpa"]
        tower = replace(tower, members=tower.members._replace(strengths=strengths))
        stock = section_properties(angle_stock(self.catalogues))
        lightest = np.where(is_too_slender(tower.members, stock, rules), np.inf, stock.area[:, None]).min(axis=0)
        least = np.minimum(lightest / section_properties(tower.members.profiles).area, 1.0)
        return GenericModel(tower, rules, member_groups(self.skeleton)[kept], least)


@dataclass
class GenericModel:
    """One tower of a series."""

    tower: Tower
    rules: Rules
    group: Indices  # by member: those of one group share a profile
    least: Array  # by member: the lightest profile that its slenderness allows, over its own
    strengths: dict[str, Singles] = field(default_factory=dict)  # that its type has asked for, by design

    @cached_property
    def _check(self) -> CodeCheck:
        return CodeCheck(self.tower, self.rules)

    def strength(self, code: CodeLoads, duty: Duty, wires: Wires, utilisation: float) -> Singles:
        """Return what each member's resistances must be multiplied by, for the code's loads to use this share."""
        needed = np.zeros(self.group.max() + 1)
        np.maximum.at(
            needed, self.group, np.maximum(self._check.utilisation(code, duty, wires) / utilisation, self.least)
        )
        return needed[self.group].astype(np.float32)
