"""Which members to strengthen, and how strong a new pylon must be, to meet a level."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from flows.engine.ageing import AgeingPylons
from flows.pylon_types.base import PylonType
from reliability.arrays import Array, Indices, Mask

DOUBTFUL = 12  # members about the last one chosen, of which `fewest_of_one` tries every subset
SUBSETS_AT_ONCE = 256
SPARE = 0.05
STRENGTH_STEP, MOST_STEPS = 1.05, 60  # of a new pylon
BETA_PER_STEP = 0.2  # about


@dataclass(frozen=True)
class Strengthener:
    """Finds the members to strengthen in a batch of pylons. Sets of members are masks, by pylon and member."""

    structure: PylonType
    ageing: AgeingPylons
    required: Array
    factor: float  # on the resistances of a strengthened member

    @cached_property
    def copies(self) -> Array:
        """How many like members each stands for; 0 beyond the end of a pylon's table."""
        assert self.structure.components is not None
        tables, own = np.unique(self.ageing.engine.loads.table, return_inverse=True)
        rows = self.structure.components[self.structure.components["table"].isin(tables)]
        rows = rows[rows["number"] >= 0]
        copies = np.zeros((len(tables), rows["number"].max() + 1), np.float32)
        np.maximum.at(copies, (np.searchsorted(tables, rows["table"]), rows["number"]), rows["count"].to_numpy())
        return copies[own]

    def applied(self, rows: Indices, chosen: Mask) -> AgeingPylons:
        """Return these rows alone, with the chosen members strengthened."""
        own, factors = self.ageing.take(rows), np.where(chosen, np.float32(self.factor), np.float32(1))
        return replace(own, steel=own.steel.with_strengthening(own.year, factors))

    def fewest(self, rows: Indices, year: int) -> Mask:
        """Return, for pylons that fall short in a year, the fewest of their likeliest members that mend it.

        A long run may be SPARE too long. No member is chosen where even all would not do.
        """
        place, size = self._search(rows, year, SPARE)
        return place < size[:, None]

    def fewest_of_one(self, row: int, year: int) -> Mask:
        """Return `fewest` for one pylon, improved by trying all subsets of the members near its end."""
        (place,), (size,) = self._search(np.array([row]), year, 0.0)
        best, copies = place < size, self.copies[row]
        places = np.unique(place[copies > 0])
        first = max(min(np.searchsorted(places, size) - DOUBTFUL // 2, len(places) - DOUBTFUL), 0)
        doubtful = places[first : first + DOUBTFUL]
        members = np.flatnonzero(np.isin(place, doubtful) & (copies > 0))
        sets = np.tile(best, (2 ** len(doubtful), 1))
        sets[:, members] = np.arange(len(sets))[:, None] >> np.searchsorted(doubtful, place[members]) & 1
        sets = sets[sets @ copies < best @ copies]
        sets = sets[np.argsort(sets @ copies, kind="stable")]
        for start in range(0, len(sets), SUBSETS_AT_ONCE):
            some = sets[start : start + SUBSETS_AT_ONCE]
            if (holds := self.holds(np.full(len(some), row), some, year)).any():
                return some[holds.argmax()]
        return best

    def count(self, rows: Indices, chosen: Mask) -> Array:
        """Return how many members each set has, with their copies."""
        return (self.copies[rows] * chosen).sum(axis=1, dtype=float)

    def holds(self, rows: Indices, chosen: Mask, year: int) -> Mask:
        """Whether each meets its level in that year, by the engine."""
        return self.applied(rows, chosen).beta(np.arange(len(rows)), year) >= self.required[rows]

    def _likelihood(self, rows: Indices, chosen: Mask, year: int) -> Array:
        """Return the probability that one copy of each member fails; 0 where it is too small to count."""
        assert self.structure.components is not None
        ageing, everyone, found = self.applied(rows, chosen), np.arange(len(rows)), np.zeros(chosen.shape)
        loads = ageing.in_year(everyone, year)
        points = ageing.points(everyone, loads)
        member = self.structure.components["number"].to_numpy()[points.row]
        shares = points.shares(loads, ageing.engine.period_years) * (member >= 0)  # no foundation is strengthened
        np.add.at(found, (points.pylon, member), shares)
        return found

    def _needed(self, rows: Indices, year: int) -> Array:
        """The likelihoods of some members that are enough together. All are 0 where not even all members are."""
        exists = self.copies[rows] > 0
        found, again = np.zeros(exists.shape), np.flatnonzero(self.holds(rows, exists, year))
        found[again] = self._likelihood(rows[again], np.zeros(exists[again].shape, bool), year)
        again = again[~self.holds(rows[again], found[again] > 0, year)]
        while len(again):  # members that the weakest have hidden count once those are strengthened
            known = found[again] > 0
            found[again] = np.maximum(found[again], self._likelihood(rows[again], known, year))
            stuck = again[((found[again] > 0) == known).all(axis=1)]
            found[stuck] += np.finfo(float).tiny * exists[stuck]
            again = np.setdiff1d(again, stuck)
            again = again[~self.holds(rows[again], found[again] > 0, year)]
        return found

    def _search(self, rows: Indices, year: int, spare: float) -> tuple[Indices, Indices]:
        """Return each member's place among the likeliest, and how many places are needed. Mirror images share one."""
        likelihood, twins = self._needed(rows, year), self.ageing.engine.twins(rows)
        twins = np.broadcast_to(np.arange(likelihood.shape[1]), likelihood.shape) if twins is None else twins
        group = (np.arange(len(rows))[:, None] * twins.shape[1] + twins).ravel()
        likelihood = (np.bincount(group, likelihood.ravel())[group] / np.bincount(group)[group]).reshape(twins.shape)
        order = np.lexsort((twins, -likelihood), axis=1)
        falling = np.take_along_axis(likelihood, order, 1)
        is_next = np.diff(np.take_along_axis(twins, order, 1), axis=1, prepend=-1) != 0
        low, high = np.zeros(len(rows), np.int64), np.count_nonzero(is_next & (falling > 0), axis=1)
        place = np.empty(likelihood.shape, np.int64)
        np.put_along_axis(place, order, is_next.cumsum(axis=1) - 1, 1)
        while len(open_ := np.flatnonzero(high - low > 1 + spare * low)):
            # Few members are likelier to do than many, so the middle is the geometric one.
            trial = np.sqrt((low[open_] + 1) * high[open_]).astype(np.int64).clip(low[open_] + 1, high[open_] - 1)
            holds = self.holds(rows[open_], place[open_] < trial[:, None], year)
            high[open_[holds]], low[open_[~holds]] = trial[holds], trial[~holds]
        return place, high


def member_names(structure: PylonType, tables: Indices, chosen: Mask) -> list[list[str]]:
    """Return the names of each pylon's chosen members. `tables` are the numbers of their member tables."""
    assert structure.components is not None
    members = structure.components.drop_duplicates(["table", "number"])
    names, first = members["member"].to_numpy(object), np.searchsorted(members["table"], tables)
    return [names[start + np.flatnonzero(own)].tolist() for start, own in zip(first, chosen, strict=True)]


def new_strength(ageing: AgeingPylons, rows: Indices, target: Array, year: int) -> Array:
    """What the resistances of a pylon built now must be multiplied by to meet `target` in that year; else NaN."""
    steps, open_ = np.zeros(len(rows)), np.arange(len(rows))
    while len(open_):
        own = ageing.take(rows[open_])
        new = replace(own, steel=own.steel.with_replacement(own.year, _strength(steps[open_])))
        missing = target[open_] - new.beta(np.arange(len(open_)), year)
        steps[open_] += np.ceil(np.clip(missing / BETA_PER_STEP, 0, 10))
        steps[steps > MOST_STEPS] = np.nan
        open_ = open_[(missing > 0) & ~np.isnan(steps[open_])]
    return _strength(steps)


def _strength(steps: Array) -> Array:
    """To the decimals that plan.csv has, so that the plan holds as it is written."""
    return (STRENGTH_STEP**steps).round(3)
