"""Each hazard's capacity, as `reliability.doubt` defines it, from what the engine finds."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.special import ndtri

from flows.engine.states import PylonStates, Reliability, in_gusts, stronger
from reliability.arrays import Array, Indices
from reliability.doubt.kernel import FARTHEST
from reliability.doubt.scales import on_scale
from reliability.kernels.exact_kernel import COARSE
from reliability.kernels.structures import Pylons

ROUGH = COARSE._replace(tolerance=0.02)
STORM = 0  # its place among the hazards
STRONGER = 0.15  # the logarithm of the factor that shows what the resistances do
# A storm with a β above the first is solved where it has about the second, unless that share of it tops the pylon's.
REMOTE_BETA, NEAR_BETA, KEPT_OF_BETA = 5.0, 3.5, 0.55
RESOLVED_BETA = 7.5  # a greater one is only known to be great


class Capacities(NamedTuple):
    """By pylon and hazard."""

    capacity: Array
    by_wind: Array  # its fall with the logarithm of the wind's pressure


def struck_beta(found: Reliability) -> Array:
    """Return the β of each hazard, given that it strikes."""
    pf = np.column_stack([strike.pf for strike in found.strikes])
    return np.clip(-ndtri(np.nan_to_num(pf, nan=1.0)), -FARTHEST, FARTHEST)


def _on(scale: Array, found: Reliability) -> Capacities:
    capacity, rise = on_scale(scale, struck_beta(found))
    by_wind = np.nan_to_num(rise * np.column_stack([strike.by_wind for strike in found.strikes]))
    by_wind[:, STORM] = np.minimum(by_wind[:, STORM], 1.0)  # its capacity is a pressure itself
    return Capacities(capacity, by_wind)


def _scales(found: Reliability) -> Array:
    return np.stack([hazard.capacity_scales(found.situation) for hazard in found.by_hazard], axis=2)


def _stormier(loads: Pylons, logarithm: Array) -> Pylons:
    """The pylons with the pressure of their storms raised, and the gust that comes with ice as it was."""
    factor = np.exp(logarithm / 2)
    return in_gusts(loads, factor, factor)._replace(companion_ratio=loads.companion_ratio / factor)


@dataclass(frozen=True)
class Gauge:
    """Finds the capacities of some pylons. Its arrays are by pylon, and then by hazard.

    A storm that all but never fails a pylon as modelled does so in a wind far worse than thought. So the engine is
    asked for such a wind, whose pressure has the logarithm `stormier`, and its answer is carried back.
    """

    pylons: PylonStates
    known: Reliability  # in that wind
    stormier: Array
    scale: Array
    predictive_scale: Array  # which holds the doubt of the gust fit
    modelled: Capacities
    by_strength: Array  # the capacity's rise with the logarithm of the resistances

    @classmethod
    def of(cls, pylons: PylonStates, rows: Indices, now: Reliability) -> "Gauge":
        """Return that of pylons which are as `now` has them."""
        scales, beta, stormier = _scales(now), struck_beta(now)[:, STORM], np.zeros(len(rows))
        own = np.flatnonzero((beta > REMOTE_BETA) & (KEPT_OF_BETA * np.minimum(beta, RESOLVED_BETA) < now.beta))
        if len(own):
            stormier[own] = np.subtract(
                *(on_scale(scales[0, own, STORM], end)[0] for end in (beta[own], 0 * beta[own] + NEAR_BETA))
            )
            loads = _stormier(now.situation.loads, stormier)
            storm = pylons.kept(rows[own], loads.take(own)._replace(ice_probability=np.zeros(len(own))))
            now = pylons.with_hazards(rows, loads, now.situation.weather.with_storms(own, storm.situation.weather))
            scales = _scales(now)
        modelled = _on(scales[0], now)
        loads = stronger(now.situation.loads, np.exp(STRONGER))
        strong = pylons.nearby(now, np.arange(len(rows)), loads, ROUGH, apart=True)
        by_strength = (_on(scales[0], strong).capacity - modelled.capacity) / STRONGER
        modelled.capacity[:, STORM] += stormier * modelled.by_wind[:, STORM]
        return cls(pylons, now, stormier, scales[0], scales[1], modelled, np.maximum(by_strength, modelled.by_wind))

    def of_loads(self, own: Indices, loads: Pylons, strength: float) -> Capacities:
        """Return the capacities of some of the pylons in another state, found with `strength` as a logarithm."""
        loads = stronger(_stormier(loads, self.stormier[own]), np.exp(strength))
        capacity, by_wind = _on(self.scale[own], self.pylons.nearby(self.known, own, loads, ROUGH, apart=True))
        capacity[:, STORM] += self.stormier[own] * by_wind[:, STORM]
        return Capacities(capacity - strength * self.by_strength[own], by_wind)
