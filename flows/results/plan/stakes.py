"""What is at stake at each pylon of a run, as a plan counts it."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from data.inputs.costs import CostTable
from flows.engine.basis import Basis
from flows.engine.consequences import Falls, level_weights
from reliability.arrays import Array, Indices

IN_PART = "Risk is weighted by levels, and not in money, since {:,} pylons have no cost of failure. Give one by level."


@dataclass(frozen=True)
class Stakes:
    """The whole network, by the rows of the results. Costs are in money, or else in failures at the reference level.

    Attributes
    ----------
    damage : what each pylon's fall costs.
    outage : its share of an outage of its line, for each failure of its own.
    weights : the damage by level, where the register gives none.
    stop_probability : that a pylon which is built to stop cascades falls with its neighbour.
    """

    falls: Falls
    damage: Array
    outage: Array
    weights: dict[int, float]
    in_money: bool
    stop_probability: float
    warnings: list[str]

    @classmethod
    def of(cls, basis: Basis, costs: CostTable) -> "Stakes":
        """Return the stakes of a run. The costs of failures in the plan's table go before the project's."""
        layer, project, scheme = basis.results.pylons, basis.settings.project, basis.settings.scheme
        kept, falls = basis.by_row[["failure_cost", "outage_cost"]], basis.falls
        weights = costs.failure or (project.losses.by_level if project.losses else {})
        damage = kept["failure_cost"].fillna(layer["level"].map(weights).astype(float))
        unpriced, outage, warnings = damage[layer["rank"].notna()].isna().sum(), kept["outage_cost"].to_numpy(), []
        if unpriced:
            warnings = [IN_PART.format(unpriced)] if damage.notna().any() or kept["outage_cost"].notna().any() else []
            weights, outage = level_weights(scheme), np.zeros(len(layer))
            damage = layer["level"].map(weights).astype(float)
        figures = falls.of_structures(damage.to_numpy(float)), np.nan_to_num(outage)
        return cls(falls, *figures, weights, not unpriced, basis.settings.assumptions.anticascade_probability, warnings)

    @cached_property
    def pulled(self) -> Array:
        """What the pylons cost that one failure of each pulls down."""
        return self.falls.tracing.charges(self.damage)

    @property
    def of_a_failure(self) -> Array:
        """All that one failure of each pylon costs."""
        return self.damage + self.outage + self.pulled

    def stoppable(self, failures: Array) -> Array:
        """Return the loss that a stop at each pylon would avert by itself, if the pylons fail so often."""
        return self.falls.tracing.stoppable(failures, self.damage, self.stop_probability)

    def stopped(self, failures: Array, stops: Indices) -> float:
        """Return the loss that stops at these pylons avert together."""
        left = self.falls.tracing.with_stops(stops, self.stop_probability).charges(self.damage)
        return float(failures @ (self.pulled - left))
