"""What can be done to each pylon in each year of a plan, what it costs, and what it gains."""

from collections.abc import Iterator
from copy import copy
from dataclasses import dataclass, replace
from typing import NamedTuple

import numpy as np
import pandas as pd

from data.inputs.costs import IN_SERVICE, CostTable
from flows.engine.ageing import AgeingPylons
from flows.engine.consequences import annual_probability
from flows.engine.strengthening import Strengthener, new_strength
from flows.pylon_types.base import PylonType
from reliability.arrays import Array, Indices, Mask, Values

SLOTS = ("recoat", "strengthen", "strengthen", "replace", "foundation", "anticascade")
RECOAT, TO_THE_END, TO_THE_HORIZON, REPLACE, FOUNDATION, ANTICASCADE = range(len(SLOTS))
NEEDS_OUTAGE = np.array(SLOTS) != IN_SERVICE
CENTS = 100  # money is counted in these, so that sums are exact
NOTICEABLE = 0.01  # the gain in β from which stronger foundations are offered
KNOTS, STRAIGHT_FALL = 9, 0.6  # β is taken at so many losses, or at the ends alone where it falls by less than this


@dataclass(frozen=True)
class Years:
    """The years of the plan, and the last one whose risk counts."""

    first: int
    last: int
    horizon: int
    discount: float = 0.0  # by which a year's risk counts for less than that of the year before

    @property
    def planned(self) -> range:
        """The years in which works can be done."""
        return range(self.first, self.last + 1)

    @property
    def worth(self) -> Array:
        """What each counted year's risk counts for."""
        return (1 + self.discount) ** (self.first - self.counted.ravel())

    @property
    def counted(self) -> Array:
        """The years whose risk counts, as a column."""
        return np.arange(self.first, self.horizon + 1.0)[:, None]


@dataclass(frozen=True)
class Work:
    """One action on some pylons of a batch. Its methods take positions among `rows`."""

    slot: int  # in SLOTS
    before: AgeingPylons  # of the whole batch
    rows: Indices
    cost: Array
    strength: Array  # what resistances are multiplied by
    members: Mask  # by row and member: whose are; one column stands for all
    member_count: Array | None = None  # of a work that strengthens
    foundation_strength: float | None = None

    @property
    def action(self) -> str:
        """The name of the action."""
        return SLOTS[self.slot]

    def after(self, own: Indices, start: Values) -> AgeingPylons:
        """Return these pylons with the work done in the year `start`."""
        pylons, strength = self.before.take(self.rows[own]), self.strength[own]
        if self.member_count is None:
            is_new = self.slot != RECOAT
            steel = pylons.steel.with_replacement(start, strength) if is_new else pylons.steel.with_coat(start)
            return replace(pylons, steel=steel)
        factors = np.where(self.members[own], strength[:, None].astype(np.float32), np.float32(1))
        steel = pylons.steel.with_strengthening(start, factors)
        if self.foundation_strength:
            steel = steel.with_foundations(start, np.full(len(own), self.foundation_strength))
        return replace(pylons, steel=steel)

    def beta(self, own: Indices, start: Values, years: Values) -> Array:
        """Return their β in some years from the start of the work on, as the engine finds it."""
        return self.after(own, start).beta(np.arange(len(own)), years)


class Offers(NamedTuple):
    """The works on offer, by pylon, slot and year. All is 0 for a work that a pylon cannot have."""

    cost: Array
    averted: Array  # expected failures up to the horizon, discounted
    mends: Mask  # it meets its level in the plan's last year, and if it would have anyway, at the horizon

    @classmethod
    def none(cls, pylons: int, years: Years) -> "Offers":
        """Return empty offers, to be filled."""
        shape = pylons, len(SLOTS), years.last - years.first + 1
        return cls(np.zeros(shape[:2]), np.zeros(shape), np.zeros(shape, bool))


def _losses(ageing: AgeingPylons, years: Array) -> Array:
    """The worst member's loss by year and pylon."""
    return np.array([ageing.steel.loss_mm(year) for year in years.ravel()])


class _Surface:
    """Each pylon's β between its losses in the first and the last counted year, and in both years' climates."""

    def __init__(self, ageing: AgeingPylons, years: Years) -> None:
        self.losses_mm = _losses(ageing, years.counted)
        self._least, self._range = self.losses_mm[0], self.losses_mm[-1] - self.losses_mm[0]
        ends = (years.first, years.horizon) if ageing.growth > 1 else (years.first,)
        self._beta = np.array([self._by_loss(ageing.in_climate_of(year), years) for year in ends])

    def take(self, rows: Indices) -> "_Surface":
        """Return that of some of the pylons."""
        own = copy(self)
        own.losses_mm, own._beta = self.losses_mm[:, rows], self._beta[..., rows]
        own._least, own._range = self._least[rows], self._range[rows]
        return own

    def _by_loss(self, ageing: AgeingPylons, years: Years) -> Array:
        shares, first = np.linspace(0, 1, KNOTS), ageing.beta(np.arange(len(self._least)), years.first)
        last, rows = first.copy(), np.flatnonzero(self._range > 0)
        last[rows] = ageing.beta(rows, years.horizon)
        beta, rows = first + np.outer(shares, last - first), np.flatnonzero(first - last > STRAIGHT_FALL)
        before, rise = self.losses_mm[:-1, rows], np.diff(self.losses_mm[:, rows], axis=0)
        for knot in range(1, KNOTS - 1):
            wanted = (self._least + shares[knot] * self._range)[rows]
            reached = years.first + np.clip((wanted - before) / np.maximum(rise, 1e-12), 0, 1).sum(axis=0)
            beta[knot, rows] = ageing.beta(rows, reached)
        return np.minimum.accumulate(beta)

    def failures(self, loss_mm: Array, period_years: float) -> Array:
        """The annual failure probability in each counted year, by year and pylon."""
        place = np.clip((loss_mm - self._least) / np.maximum(self._range, 1e-12), 0, 1) * (KNOTS - 1)
        knot, pylon = np.minimum(place.astype(int), KNOTS - 2), np.arange(len(self._least))
        ends = self._beta[:, knot, pylon] + (place - knot) * np.diff(self._beta, axis=1)[:, knot, pylon]
        beta = ends[0] + np.linspace(0, 1, len(loss_mm))[:, None] * (ends[-1] - ends[0])
        return annual_probability(beta, period_years)


class Batch:
    """Candidates of one type, with the works that they can have. They have the columns of `choose_candidates`."""

    def __init__(
        self, structure: PylonType, pylons: pd.DataFrame, ageing: AgeingPylons, costs: CostTable, years: Years
    ) -> None:
        self.structure, self.pylons, self.ageing, self.years = structure, pylons, ageing, years
        self._costs, self._everyone = costs, np.arange(len(pylons))
        self._required, self._period = pylons["beta_required"].to_numpy(), ageing.engine.period_years
        self._wanted, self._due = pylons["beta_wanted"].to_numpy(), pylons["is_due"].to_numpy()
        self._given, surface = structure.settings.assumptions, _Surface(ageing, years)
        self.failures = surface.failures(surface.losses_mm, self._period)  # by counted year and pylon
        # The most that a work may cost. One that no level and no rule calls for must be able to pay for itself.
        self._most = years.worth @ np.maximum(self.failures, 1e-300) * pylons["most_per_failure"].to_numpy()
        self.short = self._due.copy()  # in the plan's last year
        self.short[self._due] = ~(ageing.beta(np.flatnonzero(self._due), years.last) >= self._required[self._due])
        works = (*self._recoating(), *self._strengthening(), *self._founding(), *self._replacing())
        self.works = [work for work in works if len(work.rows)]
        self._surfaces = {
            work.slot: surface.take(work.rows)
            if work.slot == RECOAT
            else _Surface(work.after(np.arange(len(work.rows)), years.first), years)
            for work in self.works
        }

    def averted(self, work: Work, start: int) -> Array:
        """Return the failures that a work in one year averts, by counted year and by each of its `rows`."""
        surface, counted = self._surfaces[work.slot], self.years.counted
        losses_mm = surface.losses_mm
        if work.member_count is None:
            losses_mm = _losses(work.after(np.arange(len(work.rows)), start), np.maximum(counted, start))
        return (self.failures[:, work.rows] - surface.failures(losses_mm, self._period)) * (counted >= start)

    def offers(self) -> Offers:
        """Return the offers of all its works."""
        years, found = self.years, Offers.none(len(self._everyone), self.years)
        can_wait = self.short & (self.pylons["beta"].to_numpy() >= self._required)
        for work in self.works:
            found.cost[work.rows, work.slot], found.mends[work.rows, work.slot] = work.cost, work.slot != RECOAT
            for place, start in enumerate(years.planned):
                found.averted[work.rows, work.slot, place] = years.worth @ self.averted(work, start)
                if work.slot == RECOAT:  # the other works are sized to mend
                    rows = work.rows[own := np.flatnonzero(can_wait[work.rows])]
                    found.mends[rows, RECOAT, place] = work.beta(own, start, years.last) >= self._required[rows]
        return found._replace(averted=np.maximum(found.averted, 0.0))

    def _cost(self, action: str, rows: Indices, members: Array | float = 0.0, steel: Array | float = 1.0) -> Array:
        """NaN where the action is not offered."""
        fixed, per_m, per_member = self._costs.figures(action, self.structure.name, self.pylons["line"].iloc[rows]).T
        return np.asarray(fixed + per_m * self.pylons["height_m"].to_numpy()[rows] * steel + per_member * members)

    def _offered(self, action: str) -> Mask:
        has_members = self.structure.components is not None and self.structure.has_real_members
        cost = self._cost(action, self._everyone)
        can_pay = (cost <= self._most) | (action == "anticascade")  # a stop averts the failures of others
        return np.asarray(~np.isnan(cost) & can_pay & (has_members or action != "strengthen"))

    def _recoating(self) -> Iterator[Work]:
        rows = np.flatnonzero(self._offered("recoat"))
        ones = np.ones(len(rows))
        yield Work(RECOAT, self.ageing, rows, self._cost("recoat", rows), ones, ones[:, None] > 0)

    def _strengthening(self) -> Iterator[Work]:
        """Enough members to hold to the plan's end, and enough to hold to the horizon.

        The second also keeps a pylon from endangering a stricter one, where members can do that.
        """
        if not (offered := self._offered("strengthen")).any():
            return
        factor, horizon = self._given.strengthening_factor, self.years.horizon
        strengthener = Strengthener(self.structure, self.ageing, self._required, factor)
        near, far = np.zeros((2, *strengthener.copies.shape), bool)
        rows = np.flatnonzero(self.short & offered)
        near[rows] = strengthener.fewest(rows, self.years.last)
        can_hold = offered & (near.any(axis=1) | ~self.short)
        rows = np.flatnonzero(can_hold & (self._wanted > self._required))
        rows = rows[~(self.ageing.beta(rows, horizon) >= self._wanted[rows])]
        far[rows] = replace(strengthener, required=self._wanted).fewest(rows, horizon)
        if horizon > self.years.last:
            rows = np.flatnonzero(can_hold & self._due & ~far.any(axis=1))
            far[rows] = near[rows]
            rows = rows[~strengthener.holds(rows, near[rows], horizon)]
            far[rows] = strengthener.fewest(rows, horizon)
        # What lasts to the horizon lasts to the plan's end too, and neither search is sure to find the fewest.
        counts = [strengthener.count(self._everyone, chosen) for chosen in (near, far)]
        fewer = (counts[1] > 0) & (counts[1] < counts[0])
        near[fewer] = far[fewer]
        for slot, chosen in ((TO_THE_END, near), (TO_THE_HORIZON, far & (far != near).any(axis=1, keepdims=True))):
            rows = np.flatnonzero(chosen.any(axis=1))
            count = strengthener.count(rows, chosen[rows])
            cost = self._cost("strengthen", rows, count)
            yield Work(slot, self.ageing, rows, cost, np.full(len(rows), factor), chosen[rows], count)

    def _founding(self) -> Iterator[Work]:
        """Stronger foundations, with the members that the pylon then still needs: to the horizon, or else the end."""
        rows = np.flatnonzero(self._offered("foundation") & self.pylons["foundation_uplift_kn"].notna().to_numpy())
        if not len(rows):
            return
        given, years, old = self._given, self.years, self.ageing
        factors = np.full(len(self._everyone), given.foundation_factor)
        founded = replace(old, steel=old.steel.with_foundations(years.first, factors))
        rows = rows[founded.beta(rows, years.horizon) >= old.beta(rows, years.horizon) + NOTICEABLE]
        strengthener = Strengthener(self.structure, founded, self._required, given.strengthening_factor)
        chosen, open_ = np.zeros(strengthener.copies.shape, bool), rows
        for year in (years.horizon, years.last):
            open_ = open_[~(founded.beta(open_, year) >= self._required[open_])]
            own = open_[self._offered("strengthen")[open_]]
            chosen[own] = strengthener.fewest(own, year)
            open_ = open_[~chosen[open_].any(axis=1)]
        rows = np.setdiff1d(rows, open_)
        count = strengthener.count(rows, chosen[rows])
        cost = self._cost("foundation", rows) + np.where(count > 0, self._cost("strengthen", rows, count), 0.0)
        strength = np.full(len(rows), given.strengthening_factor)
        yield Work(FOUNDATION, old, rows, cost, strength, chosen[rows], count, given.foundation_factor)

    def _replacing(self) -> Iterator[Work]:
        """Yield a new pylon of the same form, built to the reference level at least, and one that stops cascades."""
        offered = {
            REPLACE: self._offered("replace"),
            ANTICASCADE: self._offered("anticascade") & self.pylons["could_stop"].to_numpy(),
        }
        scheme, strength = self.structure.settings.scheme, np.full(len(self._everyone), np.nan)
        target = np.maximum(self._wanted, scheme.levels[scheme.reference_level].beta)
        for year in (self.years.horizon, self.years.last):  # in some air, no strength lasts to the horizon
            rows = np.flatnonzero((offered[REPLACE] | offered[ANTICASCADE]) & np.isnan(strength))
            strength[rows] = new_strength(self.ageing, rows, target[rows], year)
        for slot, own in offered.items():
            rows = np.flatnonzero(own & ~np.isnan(strength))
            cost = self._cost(SLOTS[slot], rows, steel=strength[rows])
            yield Work(slot, self.ageing, rows, cost, strength[rows], np.ones((len(rows), 1), bool))
