"""What is not known of some pylons, and its effect on their β: `beta_predictive` and `p_short`.

The engine gives each hazard's capacity as modelled, without corrosion, with stronger steel, and at as many faster rates
of corrosion as matter. Its own moments tell what more wind does. `reliability.doubt` sums over all of it.
"""

from collections.abc import Collection
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from flows.engine.capacities import STORM, Gauge, struck_beta
from flows.engine.proof import SURE_Z, Proofs
from flows.engine.states import PylonStates, Reliability
from flows.hazards.weather import site_gusts
from reliability.arrays import Array, Indices, Values
from reliability.distributions import lognormal_parameters
from reliability.doubt.kernel import SCALE_BETAS, STRENGTH_SCORES, Response, Unknowns, integrate
from reliability.doubt.rates import MEDIAN, RATE_SCORES, Knots, Rates
from reliability.doubt.scales import on_scale
from reliability.kernels.system import reliability_index

SOURCES = {
    "record": "The length of the gust record",
    "site": "The step from the record or map to the site",
    "effect": "The wind's effect on the pylon",
    "strength": "The true resistances",
    "corrosion": "The rate of corrosion",
    "structure": "The real structure, for want of statics",
    "storms": "The storms that it has survived",
}
DECIMALS = 3
# Faster rates are tried at this logarithm of the resistances, which is about where a worn pylon is likeliest to fail.
WORN_STRONGER = 0.06
SLOW, SLIGHT_WEAR = int(np.searchsorted(RATE_SCORES, -1.5)), 0.05
MOST_KNOTS, OPEN = 7, 0.04  # knots are added while the bounds on β lie so far apart
NEARER_THE_MOST = 0.55  # where between its bounds a capacity is taken
USUAL_BETAS = np.searchsorted(SCALE_BETAS, [0.0, 3.0])
CELLS_AT_ONCE = 2_000_000


class Known(NamedTuple):
    """What an assessment has found anyway."""

    now: Reliability
    new: Reliability  # without any loss
    proofs: Proofs


class Predictive(NamedTuple):
    """A value for each pylon."""

    beta: Array
    p_short: Array


@dataclass(frozen=True)
class Doubt:
    """Some pylons in one year each, with all that the sum over the unknowns needs."""

    pylons: PylonStates
    rows: Indices
    now: Reliability
    gauge: Gauge
    rates: Rates
    knots: Knots
    survival: Array

    @classmethod
    def of(cls, pylons: PylonStates, rows: Indices, years: Values, known: Known | None = None) -> "Doubt":
        """Ask the engine for all that is not `known`."""
        years = np.broadcast_to(years, len(rows))
        now = known.now if known else pylons.kept(rows, pylons.in_year(rows, years))
        gauge, proofs = Gauge.of(pylons, rows, now), known.proofs if known else Proofs.of(pylons, rows, years)
        knots = Knots(np.full((MOST_KNOTS, len(rows)), np.nan), *np.zeros((2, MOST_KNOTS, *gauge.by_strength.shape)))
        knots.wear[0], (knots.capacity[0], knots.by_wind[0]) = 0.0, gauge.modelled
        found = cls(pylons, rows, now, gauge, _rates(pylons, rows, years), knots, proofs.survival(len(rows)))
        found._add_slow_knots(years, known.new if known else None)
        open_ = np.flatnonzero(found.rates.wear[:, -1] > 0)
        for knot in range(2, MOST_KNOTS):
            if len(open_):
                open_, node = found._least_known(open_)
                found._add_knots(knot, open_, node, years[open_], WORN_STRONGER)
        return found

    def _add_knots(self, knot: int, own: Indices, node: Indices, years: Array, strength: float) -> None:
        if len(own):
            rows, knots = self.rows[own], self.knots
            loads = self.pylons.in_year(rows, years, np.exp(rate_sd(self.pylons, rows) * RATE_SCORES[node]))
            knots.capacity[knot, own], knots.by_wind[knot, own] = self.gauge.of_loads(own, loads, strength)
            knots.wear[knot, own] = self.rates.wear[own, node]

    def _add_slow_knots(self, years: Array, new: Reliability | None) -> None:
        """At the slowest rates a pylon is like a new one, unless a reading holds a loss up."""
        pylons, steel, knots = self.pylons, self.pylons.steel.take(self.rows), self.knots
        wear = np.log(np.maximum(1 - steel.lost_shares(years, 1.0).max(axis=0), 1e-9))
        is_held = steel.group_losses(years, 1e-3).max(axis=0) > 0.2 * steel.loss_mm(years)
        own = np.flatnonzero(is_held & (self.rates.wear[:, SLOW] < -SLIGHT_WEAR))
        self._add_knots(1, own, np.full(len(own), SLOW), years[own], 0.0)
        if len(own := np.flatnonzero((wear < -1e-3) & ~is_held)):
            rows = self.rows[own]
            beta = (
                struck_beta(new)[own]
                if new
                else struck_beta(pylons.nearby(self.now, own, pylons.as_new(rows, years[own]), apart=True))
            )
            gain = np.subtract(*(on_scale(self.gauge.scale[own], end)[0] for end in (beta, struck_beta(self.now)[own])))
            knots.wear[1, own], knots.by_wind[1, own] = wear[own], knots.by_wind[0, own]
            knots.capacity[1, own] = knots.capacity[0, own] + np.maximum(gain, 0.0)

    def _least_known(self, own: Indices) -> tuple[Indices, Indices]:
        """Return those of the pylons whose bounds lie too far apart, and the node that would close them most."""
        *bounds, by_wind = self._between(own)
        unknowns = Unknowns._make(column[own] for column in self.unknowns(SOURCES.keys() - {"record"}))
        given = unknowns, np.zeros(0), np.zeros(1), self.rates.mass[own]
        worst, best = (_summed(self._response(own, end, by_wind, True), *given) for end in bounds)
        gap = np.cumsum(np.maximum(worst - best, 0.0), axis=1)
        pf, node = (
            np.minimum(best.sum(axis=1) + self.rates.through[own], 1.0),
            np.argmax(gap >= gap[:, -1:] / 2, axis=1),
        )
        width = reliability_index(pf) - reliability_index(np.minimum(pf + gap[:, -1], 1.0))
        is_open = (width > OPEN) & ~(np.abs(self.knots.wear[:, own] - self.rates.wear[own, node]) < 1e-3).any(axis=0)
        return own[is_open], node[is_open]

    def _between(self, own: Indices) -> tuple[Array, Array, Array]:
        knots = Knots._make(column[:, own] for column in self.knots)
        return knots.between(self.rates.wear[own], self.gauge.by_strength[own])

    def _response(self, own: Indices, capacity: Array, by_wind: Array, is_predictive: bool) -> Response:
        strikes, scale = self.now.strikes, self.gauge.predictive_scale if is_predictive else self.gauge.scale
        chance = np.column_stack([strike.chance[own] for strike in strikes])
        parts = (
            capacity,
            by_wind,
            self.gauge.by_strength[own],
            scale[own],
            chance,
            0 * chance + [own.draws for own in strikes],
        )
        return Response._make(np.array(part, np.float32, order="C") for part in parts)

    def unknowns(self, sources: Collection[str]) -> Unknowns:
        """Return the distributions, with all but these of SOURCES taken as known.

        The gust fit counts as a normal logarithm of the pressure, at the gust that decides whether a pylon falls short.
        """
        given, none = self.pylons.type.settings.assumptions, np.zeros(len(self.rows))

        def logarithm(source: str, mean: float, variation: Values) -> Array:
            median, sd = lognormal_parameters(mean, mean * variation) if source in sources else (1.0, 0.0)
            return np.array([np.log(median) + none, sd + none])

        effect = logarithm("effect", 1.0, given.wind_effect_variation)
        parts = [effect, 2 * logarithm("site", 1.0, site_variation(self.pylons, self.rows))]
        if "record" in sources:
            gusts = site_gusts(self.now.situation, self.pylons.engine.period_years)
            parts.append(gusts.error(self.pylons.column("beta_required", self.rows)))
        mean, sd = np.sum([part[0] for part in parts], axis=0), np.linalg.norm([part[1] for part in parts], axis=0)
        strength = logarithm("strength", given.strength_bias, given.strength_variation)
        beta_sd = none + (given.screening_beta_sd if "structure" in sources and not self.pylons.type.has_statics else 0)
        # A survived gust is known, so of the pressure's parts only the effect bears on it.
        z, by_wind, by_strength = self.survival if "storms" in sources else (none - SURE_Z, none, none)
        share = effect[1] ** 2 / np.maximum(sd**2, 1e-12)
        wider = np.sqrt(1 + (by_wind * effect[1]) ** 2 * (1 - share))
        held = z + by_wind * (effect[0] - share * mean), by_wind * share, by_strength
        return Unknowns._make([mean, sd, *strength, beta_sd, *(own / wider for own in held)])

    def _drawn_together(self, response: Response, unknowns: Unknowns, mass: Array) -> Array:
        """By how much the predictive scale shortens a step of the plain β, such as the stand-in's scatter."""
        storms = response._replace(chance=response.chance * np.eye(response.chance.shape[1], dtype=np.float32)[STORM])
        of_storms, of_all = (
            _summed(own, unknowns, np.zeros(0), np.zeros(1), mass).sum(axis=1) for own in (storms, response)
        )
        scales = self.gauge.scale, self.gauge.predictive_scale
        plain, predictive = (np.diff(scale[:, STORM, USUAL_BETAS])[:, 0] for scale in scales)
        return np.sqrt(1 - (1 - (plain / predictive) ** 2) * of_storms / np.maximum(of_all, 1e-30))

    def outcome(self, sources: Collection[str] = tuple(SOURCES)) -> Predictive:
        """Return the predictive β and the probability of falling short, with these of SOURCES in doubt."""
        everyone, rates = np.arange(len(self.rows)), self.rates
        if "corrosion" not in sources:
            stands = ~self.pylons.engine.corroded(self.now.situation.loads)
            rates = rates._replace(
                mass=np.eye(len(RATE_SCORES))[MEDIAN] * stands[:, None], through=np.where(stands, 0.0, 1.0)
            )

        def probability(response: Response, unknowns: Unknowns, required: Array) -> Array:
            found = _summed(response, unknowns, required, STRENGTH_SCORES, rates.mass)
            return np.minimum(found.sum(axis=1) + rates.through, 1.0)

        least, most, by_wind = self._between(everyone)
        given = everyone, least + NEARER_THE_MOST * (most - least), by_wind
        response, unknowns = self._response(*given, "record" in sources), self.unknowns(set(sources) - {"record"})
        if "record" in sources and unknowns.beta_sd.any():
            unknowns = unknowns._replace(
                beta_sd=unknowns.beta_sd * self._drawn_together(response, unknowns, rates.mass)
            )
        pf, required = probability(response, unknowns, np.zeros(0)), self.pylons.column("beta_required", self.rows)
        short = probability(self._response(*given, False), self.unknowns(sources), required)
        return Predictive(reliability_index(pf).round(DECIMALS), short.round(DECIMALS))


def _summed(response: Response, unknowns: Unknowns, required: Array, scores: Array, mass: Array) -> Array:
    integrate(response, unknowns, required, scores, np.ascontiguousarray(mass), found := np.zeros(mass.shape))
    return found


def site_variation(pylons: PylonStates, rows: Indices) -> Array:
    """Return how far the true gusts vary about each pylon's: as its stations show, or else as is assumed."""
    return np.nan_to_num(pylons.column("site_variation", rows), nan=pylons.type.settings.assumptions.site_variation)


def rate_sd(pylons: PylonStates, rows: Indices) -> Array:
    """Return the standard deviation of the logarithm of each pylon's true rate of corrosion."""
    return pylons.type.settings.assumptions.corrosion_rate_dispersion * pylons.column("rate_doubt", rows)


def _rates(pylons: PylonStates, rows: Indices, years: Array) -> Rates:
    size = max(CELLS_AT_ONCE // (len(RATE_SCORES) * len(pylons.steel.through_mm)), 1)
    faster, parts = np.exp(RATE_SCORES[:, None, None] * rate_sd(pylons, rows)), []
    for own in (slice(start, start + size) for start in range(0, len(rows), size)):
        parts.append(Rates.of(pylons.steel.take(rows[own]).lost_shares(years[own], faster[..., own])))
    return Rates._make(map(np.concatenate, zip(*parts, strict=True)))
