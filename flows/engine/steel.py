"""What corrosion and works have made of each member of some pylons, in any year."""

from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from data.project.settings import Settings
from flows.history.cells import FIRST_MEMBER, WHOLE, readings_in, works_in
from flows.pylon_types.base import PylonType
from flows.tower.loss_curves import bilionis_curve, iso_curve, liu_curve
from reliability.ageing.corrosion import LossCurve
from reliability.ageing.history import History, Spots
from reliability.ageing.parts import PARTS
from reliability.arrays import Array, Indices, Singles, Values
from reliability.kernels.structures import Pylons

UNPROVEN = 1e6  # a member that is so strong in a storm is proven by it in no way


@dataclass(frozen=True)
class MemberSteel:
    """Some pylons of one type. As in History, the pylon is the last axis, and NaN or −1 fills an array up.

    Members that lose alike form a group: those of the same parts, and each one that has a reading of its own.

    Attributes
    ----------
    table : each pylon's member table.
    parts : the bits of the parts of each group but the single members. It is empty where all members lose alike.
    group : by table and member.
    read_members : the members that have readings, by spot from FIRST_MEMBER on.
    through_mm : by group, the least loss that corrodes one of its members through; NaN if it has none.
    strength : the factor on all resistances, as built and then after each of `history.replaced`.
    strengthened, pattern : the year of each strengthening, and its row of `factors`, which are by member.
    founded, foundation_factor : the year of each strengthening of its foundations, and the factor on them.
    last_year : the last in which it stands, or infinity.
    """

    history: History
    table: Indices
    parts: Indices
    group: Indices
    read_members: Indices
    through_mm: Array
    strength: Array
    strengthened: Array
    pattern: Indices
    factors: Singles
    founded: Array
    foundation_factor: Array
    last_year: Array

    def take(self, rows: Indices) -> "MemberSteel":
        """Return these rows of the pylons."""
        names = "table", "read_members", "through_mm", "strength", "strengthened", "pattern", "last_year"
        taken = {name: getattr(self, name)[..., rows] for name in (*names, "founded", "foundation_factor")}
        return replace(self, history=self.history.take(rows), **taken)

    def with_coat(self, year: Values) -> "MemberSteel":
        """Return the pylons with one more recoating."""
        return replace(self, history=self.history.recoated(year))

    def with_strengthening(self, year: Values, factors: Singles) -> "MemberSteel":
        """Return the pylons with their members' resistances multiplied from a year on."""
        return replace(
            self,
            strengthened=np.vstack([self.strengthened, year + np.zeros(len(factors))]),
            pattern=np.vstack([self.pattern, len(self.factors) + np.arange(len(factors))]),
            factors=np.vstack([self.factors, _widened(factors, self.factors.shape[1])]),
        )

    def with_foundations(self, year: Values, factor: Array) -> "MemberSteel":
        """Return the pylons with what their foundations hold multiplied from a year on."""
        founded = np.vstack([self.founded, year + 0 * factor])
        return replace(self, founded=founded, foundation_factor=np.vstack([self.foundation_factor, factor]))

    def with_replacement(self, year: Values, strength: Array) -> "MemberSteel":
        """Return the pylons put up anew in a year, with their type's resistances multiplied."""
        history = replace(self.history, replaced=np.vstack([self.history.replaced, year + 0 * strength]))
        return replace(self, history=history, strength=np.vstack([self.strength, strength]))

    @property
    def gains(self) -> Array:
        """The years in which works make each pylon stronger or newer, rising."""
        return np.sort(np.vstack([self.strengthened, self.founded, self.history.replaced]), axis=0)

    def group_losses(self, year: Values, faster: Values = 1.0) -> Array:
        """Return the loss in mm by group and pylon, and 0 for a group without members. `faster` can add axes."""
        year = np.minimum(year, self.last_year)
        found, spots = self.history.loss_mm(year, faster), self.history.spots
        if not len(self.parts):
            return found
        inspected = np.where(np.isnan(self.history.renewal(year)), spots.inspected, np.nan)

        def within(own: slice, outer_mm: Array, outer_year: Array) -> Array:
            """A spot's own measurement stands, unless all around it was read since. A grade can only add."""
            stands = (inspected[own] >= outer_year) & (spots.least_mm[own] == spots.most_mm[own])
            read = np.where(stands | np.isnan(outer_year), found[..., own, :], np.maximum(found[..., own, :], outer_mm))
            return np.where(np.isnan(inspected[own]), outer_mm, read)

        own = slice(WHOLE + 1, FIRST_MEMBER)
        unread = np.where(np.isnan(inspected[WHOLE]), found[..., own, :], found[..., : WHOLE + 1, :])
        part_mm, part_year = within(own, unread, inspected[WHOLE]), np.fmax(inspected[own], inspected[WHOLE])
        among = [np.flatnonzero(bits >> np.arange(len(PARTS)) & 1) for bits in self.parts]
        group_mm = np.stack([part_mm[..., own, :].max(axis=-2) for own in among], axis=-2)
        group_year = np.array([np.fmax.reduce(part_year[own]) for own in among])
        outer = self.group[self.table, self.read_members], np.arange(len(self.table))
        member_mm = within(slice(FIRST_MEMBER, None), group_mm[..., *outer], group_year[outer])
        return np.where(np.isnan(self.through_mm), 0.0, np.concatenate([group_mm, member_mm], axis=-2))

    def loss_mm(self, year: Values) -> Array:
        """Return the loss of each pylon's worst member."""
        return self.group_losses(year).max(axis=0)

    def lost_shares(self, year: Values, faster: Values) -> Array:
        """Return the share of its thickness that the thinnest member of each group has lost."""
        return np.nan_to_num(self.group_losses(year, faster) * self.history.curve.weakening / self.through_mm)

    def loaded(self, loads: Pylons, year: Values, faster: Values = 1.0) -> Pylons:
        """Return `loads` with the losses and the strengths of a year."""
        losses = self.group_losses(year, faster) * self.history.curve.weakening
        loss_mm, renewal = losses.max(axis=0), self.history.renewal(year)
        spared_mm = np.where(np.isnan(self.through_mm), 0.0, loss_mm - losses).T.astype(np.float32)
        if spared_mm.any():
            groups = _groups(self.group, self.table, self.read_members, len(self.parts))
            loads = loads._replace(spared_mm=np.take_along_axis(spared_mm, groups, 1))
        strength = self.strength[0]
        for replaced, own in zip(self.history.replaced, self.strength[1:], strict=True):
            strength = np.where(replaced == renewal, own, strength)
        counts = (self.strengthened <= year) & ~(self.strengthened <= renewal)
        if counts.any():
            loads = loads._replace(member_strength=self.factors[self.pattern * counts].prod(axis=0))
        founded = np.where((self.founded <= year) & ~(self.founded <= renewal), self.foundation_factor, 1.0)
        return loads._replace(loss_mm=loss_mm, strength=np.array(strength), foundation_strength=founded.prod(axis=0))

    def in_storm(self, loads: Pylons, storm_year: Array, year: Values) -> Pylons:
        """Return `loads` as the pylons were in a storm, for what it proves in a later year."""
        loads, since = self.loaded(loads, storm_year), (self.strengthened >= storm_year) & (self.strengthened <= year)
        if since.any():
            touched = (self.factors[self.pattern * since] != 1).any(axis=0)
            then = loads.member_strength if loads.member_strength.shape[1] else np.float32(1)
            loads = loads._replace(member_strength=np.where(touched, np.float32(UNPROVEN), then))
        is_founded = ((self.founded >= storm_year) & (self.founded <= year)).any(axis=0)
        loads = loads._replace(foundation_strength=np.where(is_founded, UNPROVEN, loads.foundation_strength))
        return loads._replace(gust_mean_ms=loads.gust_mean_ms * np.isnan(self.history.renewal(year)))


def _widened(factors: Singles, members: int) -> Singles:
    return np.pad(factors, [(0, 0), (0, members - factors.shape[1])], constant_values=1)


def _groups(group: Indices, table: Indices, read_members: Indices, first_single: int) -> Indices:
    """Each member's group, by pylon."""
    found, (spot, pylon) = group[table], np.nonzero(read_members >= 0)
    found[pylon, read_members[spot, pylon]] = first_single + spot
    return found


def _by_pylon(pylon: Indices, size: int, filler: float, *columns: np.ndarray) -> list[np.ndarray]:
    """Columns of a table that is sorted by pylon, by their place among each pylon's rows."""
    place = np.arange(len(pylon)) - np.searchsorted(pylon, pylon)
    found = [np.full((place.max(initial=-1) + 1, size), filler) for _ in columns]
    for target, column in zip(found, columns, strict=True):
        target[place, pylon] = column
    return found


def loss_curve(pylons: pd.DataFrame, settings: Settings) -> LossCurve:
    """Return the pylons' curves in the project's model of corrosion."""
    if settings.project.project.corrosion == "liu":
        return liu_curve(settings.assumptions)
    if settings.project.project.corrosion == "iso9224":
        return iso_curve(settings.assumptions, pylons)
    return bilionis_curve(settings.assumptions, settings.corrosion.loc[pylons["corrosivity"]])


def history_of(pylons: pd.DataFrame, settings: Settings) -> History:
    """Return the pylons' exposure, from the columns of the step `history`."""
    return _history(pylons, settings, works_in(pylons["works"]), readings_in(pylons["readings"]))


def _history(pylons: pd.DataFrame, settings: Settings, works: pd.DataFrame, readings: pd.DataFrame) -> History:
    size, built = len(pylons), pylons["built"].to_numpy(float)
    coats, replaced = (
        _by_pylon(own["pylon"].to_numpy(), size, np.nan, own["year"].to_numpy())[0]
        for own in (works[works["action"] == "recoat"], _replacements_to_come(works, built))
    )
    last_spot = readings["spot"].max() if len(readings) else WHOLE
    count = max(last_spot + 1, FIRST_MEMBER) if last_spot > WHOLE else 1
    spots = Spots.unread(np.tile(pylons["corrosion_factor"].fillna(1.0).to_numpy(), (count, 1)))
    at = readings["spot"].to_numpy(), readings["pylon"].to_numpy()
    for name, target in zip(Spots._fields, spots, strict=True):
        target[at] = readings[name].to_numpy() * (target[at] if name.endswith("rate") else 1.0)
    return History(loss_curve(pylons, settings), settings.assumptions.recoating_years, built, coats, replaced, spots)


def _replacements_to_come(works: pd.DataFrame, built: Array) -> pd.DataFrame:
    return works[(works["action"] == "replace") & (works["year"] > built[works["pylon"]])]


def steel_of(structure: PylonType, pylons: pd.DataFrame, table: Indices) -> MemberSteel:
    """Return the steel of some pylons of one type, with the numbers of their member tables."""
    works, readings = works_in(pylons["works"]), readings_in(pylons["readings"])
    size, history = len(pylons), _history(pylons, structure.settings, works, readings)
    anatomy, by_part = structure.anatomy, len(history.spots.rate) > 1
    parts, group = np.unique(anatomy.parts, return_inverse=True) if by_part else (np.arange(0), np.zeros((0, 0), int))
    read_members = np.full((max(len(history.spots.rate) - FIRST_MEMBER, 0), size), -1)
    of_members = readings[readings["spot"] >= FIRST_MEMBER]
    pylon = of_members["pylon"].to_numpy()
    read_members[of_members["spot"] - FIRST_MEMBER, pylon] = anatomy.numbers(table[pylon], of_members["member"])

    through_mm = np.fmin.reduce(anatomy.thickness_mm / 2, axis=1)[None, table]
    if by_part:
        through_mm = np.full((len(parts) + len(read_members), size), np.nan)
        for number in range(len(parts)):
            through_mm[number] = np.fmin.reduce(np.where(group == number, anatomy.thickness_mm / 2, np.nan), 1)[table]
        own = np.unique(pylon)
        through_mm[:, own] = np.nan
        groups = _groups(group, table[own], read_members[:, own], len(parts))
        with np.errstate(invalid="ignore"):
            np.fmin.at(through_mm, (groups, own[:, None]), anatomy.thickness_mm[table[own]] / 2)

    strength, last_year = np.ones(size), np.full(size, np.inf)
    to_come = _replacements_to_come(works, history.built)
    done, ends = works[works["action"] == "replace"].drop(to_come.index), works[works["action"] == "dismantle"]
    strength[done["pylon"]], last_year[ends["pylon"]] = done["strength"], ends["year"] - 1
    (later,) = _by_pylon(to_come["pylon"].to_numpy(), size, np.nan, to_come["strength"].to_numpy())

    stronger = works[works["action"] == "strengthen"]
    pylon, factor = stronger["pylon"].to_numpy(), stronger["strength"].to_numpy()
    factors = np.ones((len(stronger) + 1, anatomy.thickness_mm.shape[1]), np.float32)
    named = stronger["members"].reset_index(drop=True).explode().dropna()
    everywhere = np.setdiff1d(np.arange(len(stronger)), named.index)
    factors[everywhere + 1] = factor[everywhere, None]
    member = anatomy.numbers(table[pylon[named.index]], named)
    factors[named.index[member >= 0] + 1, member[member >= 0]] = factor[named.index[member >= 0]]
    (years,), (pattern,) = (
        _by_pylon(pylon, size, np.nan, stronger["year"].to_numpy()),
        _by_pylon(pylon, size, 0, np.arange(len(stronger)) + 1),
    )
    feet = works[works["action"] == "foundation"]
    founded, foundation_factor = _by_pylon(
        feet["pylon"].to_numpy(), size, np.nan, *feet[["year", "strength"]].to_numpy().T
    )
    gains = np.vstack([strength, later]), years, pattern, factors, founded, foundation_factor
    return MemberSteel(history, table, parts, group, read_members, through_mm, *gains, last_year)
