"""Choosing at most one work for each pylon, and its year, within each year's budget and the rules.

A plan is an array with a row for each pylon: its work and its year, or −1 twice. This file has the problem, and what
one price on money tells of it: a good plan and a bound on the best, both at once. `budget_solver` goes on.
"""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, repeat
from typing import NamedTuple

import numpy as np
from scipy import sparse

from reliability.arrays import Array, Indices, Mask

NOTHING = -1
BISECTIONS = 40


class Charge(NamedTuple):
    """A sum that is paid once for each group of pylons and year with certain works."""

    group: Indices  # by pylon, counted from 0
    cost: Indices  # by group
    needed: Mask  # by work


class Quotas(NamedTuple):
    """Limits on how many works of some kind a year may have."""

    counted: sparse.csc_array  # by quota, and by pylon and work in one axis: 1 where it counts
    most: Array  # by quota and year; infinite where it does not hold


@dataclass(frozen=True)
class Problem:
    """The works on offer, the budgets and the rules. Money is in whole numbers, so that sums are exact."""

    value: Array  # by pylon, work and year; 0 for what is not offered or not allowed
    cost: Indices  # by pylon and work
    section: Indices  # counted from 0
    setup: int | Indices  # paid once for each section and year with works
    budget: Indices  # by year
    counts: bool = False  # values are whole but for what breaks ties, which adds up to less than 1
    carry_over: bool = False  # what a year leaves can be spent later
    outage: Charge | None = None
    quotas: Quotas | None = None
    forced: Mask | None = None  # the pylons that must have a work

    @cached_property
    def setups(self) -> Indices:
        """The set-up of each section."""
        return self.setup + np.zeros(self.section.max(initial=-1) + 1, np.int64)

    @cached_property
    def charges(self) -> list[Charge]:
        """The set-ups, and the outages if they cost anything."""
        setups = Charge(self.section, self.setups, np.ones(self.cost.shape[1], bool))
        return [setups, self.outage] if self.outage and self.outage.cost.any() else [setups]

    @cached_property
    def limits(self) -> Quotas:
        """The quotas, of which there may be none."""
        return self.quotas or Quotas(sparse.csc_array((0, self.cost.size)), np.zeros((0, len(self.budget))))

    @cached_property
    def musts(self) -> Mask:
        """`forced`, where no pylon may be."""
        return np.zeros(len(self.cost), bool) if self.forced is None else self.forced

    def as_budgeted(self, by_year: Indices) -> Indices:
        """Return sums of money as the budgets bind them: each year's, or else all up to each year."""
        return np.cumsum(by_year) if self.carry_over else by_year

    @cached_property
    def cost_alone(self) -> Indices:
        """What each work costs if no other shares its charges."""
        return self.cost + sum(np.outer(own.cost[own.group], own.needed) for own in self.charges)

    @cached_property
    def within_reach(self) -> Array:
        """`value`, but 0 for what no budget of that year could pay."""
        payable = self.cost_alone[..., None] <= self.as_budgeted(self.budget)
        return np.where(payable, np.maximum(self.value, 0.0), 0.0)

    def of_plan(self, figures: Array, plan: Indices) -> float:
        """The sum of figures that are by pylon, work and year."""
        rows = np.flatnonzero(plan[:, 0] >= 0)
        return float(figures[rows, *plan[rows].T].sum())

    def worth(self, plan: Indices) -> float:
        """Return a plan's value."""
        return self.of_plan(self.value, plan)

    def visits(self, charge: Charge, plan: Indices) -> Indices:
        """Return, for each pylon whose work needs a charge, its group and its year in one number; and else −1."""
        needs = (plan[:, 0] >= 0) & charge.needed[plan[:, 0]]
        return np.where(needs, charge.group * len(self.budget) + plan[:, 1], NOTHING)

    def spent(self, plan: Indices) -> Indices:
        """Return what a plan spends in each year."""
        rows, spent = np.flatnonzero(plan[:, 0] >= 0), np.zeros(len(self.budget), np.int64)
        np.add.at(spent, plan[rows, 1], self.cost[rows, plan[rows, 0]])
        for charge in self.charges:
            group, year = np.divmod(np.setdiff1d(self.visits(charge, plan), NOTHING), len(self.budget))
            np.add.at(spent, year, charge.cost[group])
        return spent

    def counted(self, plan: Indices) -> Array:
        """Return how many of a plan's works count towards each quota in each year."""
        rows = np.flatnonzero(plan[:, 0] >= 0)
        works = self.limits.counted[:, rows * self.cost.shape[1] + plan[rows, 0]]
        return np.asarray(works @ np.eye(len(self.budget))[plan[rows, 1]])

    def allows(self, plan: Indices) -> bool:
        """Return whether a plan keeps to every budget and rule."""
        rows = np.flatnonzero(plan[:, 0] >= 0)
        return bool(
            (self.as_budgeted(self.spent(plan) - self.budget) <= 0).all()
            and (self.counted(plan) <= self.limits.most).all()
            and (plan[self.musts, 0] >= 0).all()
            and (self.value[rows, *plan[rows].T] > 0).all()
        )

    def no_plan(self) -> Indices:
        """Return the plan that does nothing."""
        return np.full((len(self.cost), 2), NOTHING)

    def in_order(self, pylons: Indices, works: Indices, first: Sequence[Indices] = ()) -> Indices:
        """Each work in the first year that can take it. Those that none can, or whose pylon has one, are passed.

        `first` has the pylons, works and years of some that go before, each in that year or not at all.
        """
        plan, years, size = self.no_plan(), len(self.budget), self.cost.shape[1]
        left, room = self.as_budgeted(self.budget), self.limits.most.tolist()
        charges = [(own.group.tolist(), own.cost.tolist(), own.needed, set[tuple[int, int]]()) for own in self.charges]
        quota_of, first_quota = self.limits.counted.indices.tolist(), self.limits.counted.indptr.tolist()
        costs, done, spendable = self.cost.ravel().tolist(), set[int](), self._spendable(left)
        dated = ((pylon, work, [year]) for pylon, work, year in np.transpose(first).tolist())
        for pylon, work, choice in chain(dated, zip(pylons.tolist(), works.tolist(), repeat(range(years)))):
            if pylon in done or (own_cost := costs[place := pylon * size + work]) > max(spendable):
                continue
            quotas = quota_of[first_quota[place] : first_quota[place + 1]]
            for year in choice:
                if own_cost > spendable[year] or 0 in [room[own][year] for own in quotas]:
                    continue
                due = [
                    (group[pylon], cost[group[pylon]], paid) for group, cost, needed, paid in charges if needed[work]
                ]
                cost = own_cost + sum(own for group, own, paid in due if (group, year) not in paid)
                if cost <= spendable[year] and self.value[pylon, work, year] > 0:
                    plan[pylon] = work, year
                    done.add(pylon)
                    left = left - self.as_budgeted(cost * (np.arange(years) == year))
                    spendable = self._spendable(left)
                    for quota in quotas:
                        room[quota][year] -= 1
                    for group, _, paid in due:
                        paid.add((group, year))
                    break
        return plan

    def _spendable(self, left: Indices) -> list[int]:
        """What each year can still spend, from what is left of each budget. Later years may need it."""
        return list((np.minimum.accumulate(left[::-1])[::-1] if self.carry_over else left).tolist())

    def at_price(self, value: Array, money: float) -> tuple[float, Indices, float]:
        """The least price of money at which the works that pay, valued by pylon and work, cost no more than that.

        Returns the price, each pylon's work at it, and a bound on the value that the money can buy (Lagrange's).
        """
        everyone = np.arange(len(value))

        def buying(price: float) -> tuple[Indices, float, float]:
            gains = value - price * self.cost
            work = gains.argmax(axis=1)
            gain = np.maximum(gains[everyone, work], 0.0)
            of_section = np.maximum(np.bincount(self.section, gain) - price * self.setups, 0.0)
            bought = (gain > 0) & (of_section > 0)[self.section]
            spent = self.cost[everyone, work] @ bought + self.setups @ (of_section > 0)
            return np.where(bought, work, NOTHING), spent, float(of_section.sum() + price * money)

        high = float((value / np.maximum(self.cost, 1)).max(initial=1e-200))
        low = high * 1e-18
        for _ in range(BISECTIONS):
            middle = float(np.sqrt(low) * np.sqrt(high))
            low, high = (middle, high) if buying(middle)[1] > money else (low, middle)
        work, _, bound = buying(high)
        return high, work, bound

    @cached_property
    def bound(self) -> float:
        """Return a value that no plan exceeds. What a year's delay loses is bounded with the budgets up to it.

        That counts a pylon twice if its best work changes with the year. Then one pot for all years bounds it better.
        """
        from_then_on = np.maximum.accumulate(self.within_reach[..., ::-1], axis=2)[..., ::-1]
        delay = -np.diff(from_then_on, axis=2, append=0.0)
        by_year = sum(self.at_price(delay[..., year], money)[2] for year, money in enumerate(np.cumsum(self.budget)))
        return min(by_year, self.at_price(from_then_on[..., 0], self.budget.sum())[2])

    @cached_property
    def shared_charges(self) -> Array:
        """What each work bears of the charges if all pylons of its groups share them."""
        shares = (own.cost[own.group] / np.bincount(own.group)[own.group] for own in self.charges)
        return np.sum([np.outer(share, own.needed) for share, own in zip(shares, self.charges, strict=True)], axis=0)

    @cached_property
    def by_yield(self) -> tuple[Indices, Indices]:
        """The pylons and works of all that is offered, by falling value for money."""
        yields = (self.within_reach.max(axis=2) / (self.cost + self.shared_charges + 1)).ravel()
        return np.divmod(np.argsort(-yields, kind="stable")[: np.count_nonzero(yields)], self.cost.shape[1])

    def quick_plans(self, least: Indices) -> Iterator[Indices]:
        """Add to the `least` plan: by price at each work's mean value, by yield alone, and by price at its best."""
        yield self._by_price(self.within_reach.mean(axis=2), least)
        yield self.in_order(*self.by_yield, works_of(least))
        yield self._by_price(self.within_reach.max(axis=2), least)

    def _by_price(self, value: Array, least: Indices) -> Indices:
        """The works that pay at the price of all budgets together go first."""
        work = self.at_price(value, self.budget.sum())[1]
        rows = np.flatnonzero(work >= 0)
        section, cost, own = self.section[rows], self.cost[rows, work[rows]], self.within_reach[rows, work[rows]]
        # Section by section, those first that lose most by waiting.
        loss = own[:, 0] - own[:, -1] + 1e-6 * own.mean(axis=1)
        urgency = np.bincount(section, loss) / (
            np.bincount(section, cost) + self.setups[: section.max(initial=-1) + 1] + 1
        )
        rows = rows[np.lexsort((-loss / (cost + 1), section, -urgency[section]))]
        pylons, works = np.append(rows, self.by_yield[0]), np.append(work[rows], self.by_yield[1])
        return self.in_order(pylons, works, works_of(least))


def works_of(plan: Indices) -> Sequence[Indices]:
    """Return the pylons, the works and the years of a plan."""
    rows = np.flatnonzero(plan[:, 0] >= 0)
    return rows, *plan[rows].T
