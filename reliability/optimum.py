"""The reliability level with the least total cost (Steevens et al., Figure 1)."""

import math
from dataclasses import dataclass

import numpy as np
from scipy.special import ndtr

from reliability.arrays import Array, Values


@dataclass(frozen=True)
class Costs:
    """In any one currency. β is annual, and a pylon that fails is rebuilt as it was."""

    failure: float
    per_beta: float  # of the reinforcement that raises β by 1
    setup: float = 0.0  # of any reinforcement at all: the site, anchoring, the outage
    years: float = 50.0
    discount_rate: float = 0.03

    def __post_init__(self) -> None:
        figures = self.failure, self.per_beta, self.years, self.setup, self.discount_rate
        if not (np.isfinite(figures).all() and min(figures[:3]) > 0 and min(figures[3:]) >= 0):
            raise ValueError(f"{self}: all must be finite and above 0; the set-up and the discount rate may be 0")

    def risk(self, beta: Values) -> Array:
        """The present value of the failures that are expected."""
        rate = math.log1p(self.discount_rate)
        return self.failure * ndtr(-beta) * (-math.expm1(-rate * self.years) / rate if rate else self.years)

    def reinforcement(self, beta: Values, start: float) -> Array:
        """From the index `start`."""
        return np.where(beta > start, self.setup + self.per_beta * (beta - start), 0.0)


@dataclass(frozen=True)
class Optimum:
    """The best index, and what it costs."""

    beta: float
    reinforcement: float
    risk: float

    @property
    def total(self) -> float:
        """Of both costs."""
        return self.reinforcement + self.risk


def optimal_beta(costs: Costs, beta_now: float = 0.0) -> Optimum:
    """For a pylon that has `beta_now`. The result is that index itself where no reinforcement pays.

    A new pylon is one without a set-up cost, whose steel is counted from β = 0.
    """
    if not math.isfinite(beta_now):
        raise ValueError("beta_now must be finite")
    # The total is least where the risk falls as fast as the reinforcement rises: at φ(β) = per_beta / risk(−∞).
    squared = 2 * math.log(float(costs.risk(-math.inf)) / costs.per_beta / math.sqrt(2 * math.pi))
    choices = beta_now, max(math.sqrt(squared), beta_now) if squared > 0 else beta_now
    found = [Optimum(beta, float(costs.reinforcement(beta, beta_now)), float(costs.risk(beta))) for beta in choices]
    return min(found, key=lambda choice: choice.total)
