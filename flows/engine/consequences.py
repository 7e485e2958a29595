"""What each pylon's failure costs, with the pylons that it pulls down."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
from scipy.special import log_ndtr

from data.project.schemes import Scheme
from reliability.arrays import Array, Indices, Mask
from reliability.cascades.tracing import Tracing


def annual_probability(beta: Array | float, period_years: float) -> Array:
    """Return the probability of a failure in one year, from the β of a longer period."""
    return -np.expm1(log_ndtr(beta) / period_years)


def in_one_year(pf: Array, period_years: float) -> Array:
    """Return the probability of a failure in one year, from that of a longer period."""
    with np.errstate(divide="ignore"):
        return -np.expm1(np.log1p(-np.minimum(pf, 1.0)) / period_years)


def level_weights(scheme: Scheme) -> dict[int, float]:
    """Return what a failure at each level counts for, where one at the reference level counts for 1.

    Levels are set so that a pylon on its level bears the same risk at each, which implies the consequences.
    """
    allowed = {level: annual_probability(own.beta, scheme.period_years) for level, own in scheme.levels.items()}
    return {level: float(allowed[scheme.reference_level] / own) for level, own in allowed.items()}


def weakest_rows(site: Indices, beta: pd.Series) -> Indices:
    """Return, by site, the row with the lowest β. It stands for all the rows of that structure."""
    order, found = np.lexsort((beta.fillna(np.inf), site)), np.arange(len(site))
    found[site[order[::-1]]] = order[::-1]
    return found


@dataclass(frozen=True)
class Falls:
    """How often a network's pylons fall in a year, and whose failure is behind that. Its arrays are by row."""

    failing: Array  # by itself; 0 where it is unassessed
    standing_for: Indices  # the weakest row of its structure
    tracing: Tracing

    @classmethod
    def of(cls, pylons: pd.DataFrame, spans: Indices, period_years: float) -> "Falls":
        """Return those of pylons with `site`, `beta`, `pf` and `pf_induced`. `spans` has two sites in each row."""
        site, pf = pylons["site"].to_numpy(), pylons["pf"].to_numpy(float)
        weakest, failing = weakest_rows(site, pylons["beta"]), in_one_year(pf, period_years)
        induced = np.maximum(in_one_year(pf + pylons["pf_induced"].to_numpy(float), period_years) - failing, 0.0)
        return cls(np.nan_to_num(failing), weakest[site], Tracing.of(weakest[spans], failing, induced))

    @property
    def counts(self) -> Mask:
        """Which rows stand for their structure."""
        return self.standing_for == np.arange(len(self.failing))

    def of_structures(self, cost: Array) -> Array:
        """Return for each row the greatest cost among the rows of its structure, and 0 where none is known."""
        found = np.zeros(len(cost))
        np.fmax.at(found, self.standing_for, cost)
        return found[self.standing_for]

    def losses(self, cost: Array) -> Array:
        """Return each row's expected loss in a year, from what each pylon's fall costs."""
        cost = self.of_structures(cost)
        return self.failing * (cost * self.counts + self.tracing.charges(cost))
