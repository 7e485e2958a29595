"""The load cases of a lattice pylon, and what is kept of their solution.

They are eight winds, each in a storm, under even ice, and with less ice on each of the pylon's spans in turn.
"""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Array, Indices, Singles
from reliability.kernels.exact_kernel import FailureMoments
from reliability.kernels.lanes import WIDTH, inlined, load
from reliability.lattice.influence import Influence
from reliability.lattice.integral import FailureCurves, LoadCase
from reliability.lattice.member_kernel import PylonTables, WeatherRules, icing_of
from reliability.tower.stringing.stance import MOST_SPANS
from reliability.tower.stringing.wire_kernel import NONE

# Wind k blows towards 45°·k, from the model's x towards its y.
WINDS = 8
WIND_COS, WIND_SIN = (function(np.arange(WINDS) * np.pi / 4).round(15) for function in (np.cos, np.sin))
FACING = np.array([0, 1, 2, 1, 0, 1, 2, 1])  # each one's place in DIRECTIONS_DEG
EVEN, FIRST_UNEVEN, STORM = 0, 1, MOST_SPANS + 1  # the states of the ice, in the order in which they are solved
STATES = STORM + 1


class Climates(NamedTuple):
    """The weather of each pylon, and what all share."""

    gust_mean_ms: Array
    gust_sd_ms: Array
    companion_ratio: Array
    ice_probability: Array
    ice_median_mm: Array
    ice_sigma: Array
    direction_weights: Array  # by pylon and wind
    direction_gusts: Array
    gusts: Array  # a GustTable's `gust` for the reference period, and one for a year
    period_years: float
    tolerance: float  # of the probability, for each case that is only estimated


class Solutions(NamedTuple):
    """How pylons fail in each case. All but the last two are by pylon, state of the ice and wind."""

    curves: Singles
    how: Indices  # they were found
    source: Indices  # the state times WINDS, plus the wind, of the case whose own weathers gave their shape
    moments: Array
    least_slope: Array  # of the curves that matter
    weakness: Singles  # by pylon: the rows PUSH and PULL of its `Workspace.scales`
    gusts_ms: Array  # by pylon and hazard: the mean and the standard deviation

    @classmethod
    def blank(cls, size: int, tower: Influence) -> "Solutions":
        """Return those of pylons of which nothing is known."""
        cases = size, STATES, WINDS
        return cls(
            np.zeros((*cases, len(FailureCurves._fields), WIDTH), np.float32),
            np.zeros(cases, np.int64),
            np.zeros(cases, np.int64),
            np.zeros((*cases, len(FailureMoments._fields))),
            np.zeros(cases),
            np.zeros((size, 2, len(tower.member)), np.float32),
            np.zeros((size, 2, 2)),
        )

    def with_storms(self, rows: Indices, storms: "Solutions") -> "Solutions":
        """Return them with the storms of some rows solved in other gusts. A storm's curves are not needed again."""
        copies = {name: getattr(self, name).copy() for name in ("how", "moments", "least_slope")}
        for name, copy in copies.items():
            copy[rows, STORM] = getattr(storms, name)[:, STORM]
        gusts_ms = self.gusts_ms.copy()
        gusts_ms[rows, 0] = storms.gusts_ms[:, 0]
        return self._replace(gusts_ms=gusts_ms, **copies)


@inlined
def light_span(state: int) -> int:
    """The span that carries less ice in this state, or NONE."""
    return NONE if state in (EVEN, STORM) else state - FIRST_UNEVEN


@inlined
def state_share(pylons: PylonTables, i: int, rules: WeatherRules, state: int) -> float:
    """The share of the icings that have this state. A lone span has no other side to differ from."""
    uneven = rules.uneven_share if pylons.spans[i] > 1 else 0.0
    if state == STORM:
        return 1.0
    return 1.0 - uneven if state == EVEN else uneven / pylons.spans[i] * (state - FIRST_UNEVEN < pylons.spans[i])


@inlined
def case_of(
    tower: Influence, pylons: PylonTables, climates: Climates, rules: WeatherRules, i: int, state: int, wind: int
) -> tuple[LoadCase, float]:
    """Return a load case, and its weight in the pylon's probability."""
    icy = int(state != STORM)
    scale = (climates.companion_ratio[i] if icy else 1.0) * climates.direction_gusts[i, wind]
    icings = climates.ice_probability[i] * climates.period_years if icy else 1.0
    case = LoadCase(
        pylons.wires[i],
        tower.median_knm.shape[2],
        rules,
        icing_of(pylons, i, rules, light_span(state), NONE),
        climates.gusts[icy],
        scale * climates.gust_mean_ms[i],
        scale * climates.gust_sd_ms[i],
        icy * climates.ice_median_mm[i],
        climates.ice_sigma[i],
        icings,
        WIND_COS[wind],
        WIND_SIN[wind],
        np.isfinite(pylons.foundation_kn[i]),
    )
    return case, climates.direction_weights[i, wind] * icings * state_share(pylons, i, rules, state)


@inlined
def curves_of(solutions: Solutions, k: int, state: int, wind: int) -> FailureCurves:
    """Return the curves of one case of pylon k."""
    own = solutions.curves[k, state, wind]
    return FailureCurves(load(own, 0), load(own, 1), load(own, 2), load(own, 3), load(own, 4), load(own, 5))
