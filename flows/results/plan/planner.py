"""From the candidates, the costs and the rules to a plan."""

import ctypes
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from data.inputs.costs import CostTable
from data.inputs.rules import RuleTable
from flows.engine.ageing import ageing_pylons
from flows.engine.basis import Basis
from flows.results.plan.rules import Rulings
from flows.results.plan.stakes import Stakes
from flows.results.plan.works import ANTICASCADE, CENTS, NEEDS_OUTAGE, SLOTS, Batch, Offers, Years
from reliability.arrays import Array, Indices, Mask
from reliability.planning.budget import NOTHING, Charge, Problem, works_of
from reliability.planning.budget_solver import SMALL, Solution, least_plan, solve

TIES = 0.01  # the worth, in shortfalls closed, of all risk
TOKEN = 1e-6  # of the best work's worth: that of one which averts nothing and must be done
CURVE = (0.125, 0.25, 0.5, 0.75, 1.5, 2, 3, 4)  # multiples of the budget
CURVE_SECONDS = 0.5


@dataclass(frozen=True)
class Terms:
    """What a planner asks for. `budget` has each year's."""

    budget: Array
    objective: str = "risk"
    discount: float = 0.0
    carry_over: bool = False
    seconds: float = 15.0


class Task(NamedTuple):
    """A choice of works, with a plan that has only those that must be done."""

    problem: Problem
    least: Indices


class Planner:
    """Plans for some `Candidates.pylons`. Its arrays have them in the order of their batches."""

    def __init__(
        self,
        basis: Basis,
        candidates: pd.DataFrame,
        stakes: Stakes,
        costs: CostTable,
        rules: RuleTable | None,
        years: Years,
        advance: Callable[[int], None],
    ) -> None:
        self.years, self.costs, self.stakes, self.batches = years, costs, stakes, list[Batch]()
        offers = [Offers.none(0, years)]
        for structure, pylons in basis.batches(candidates):
            self.batches.append(Batch(structure, pylons, ageing_pylons(structure, pylons), costs, years))
            offers.append(self.batches[-1].offers())
            advance(len(pylons))
        self.pylons = pd.concat([candidates[:0], *(batch.pylons for batch in self.batches)])
        self.offers = Offers._make(np.concatenate(part) for part in zip(*offers, strict=True))
        self.short = np.concatenate([np.zeros(0, bool), *(batch.short for batch in self.batches)])
        self.place, self._rows = candidates.index.get_indexer(self.pylons.index), self.pylons["row"].to_numpy(np.int64)
        self.rulings = Rulings(rules, self.pylons, basis.results.spans, self.offers, self.short, years)
        self._allowed, self._forced = self.rulings.allowed(self.rulings.all)

        self.weight, self.pulled = stakes.of_a_failure[self._rows], stakes.pulled[self._rows]  # of one failure
        self.failures = np.hstack([np.zeros((len(years.counted), 0)), *(batch.failures for batch in self.batches)])
        self.risk = float(years.worth @ self.failures @ self.weight)
        self.closes = (self.offers.mends & self.short[:, None, None]).astype(float)

    @cached_property
    def _priced(self) -> Problem:
        """The works with their costs and charges, but without a budget."""
        section, line = self.pylons["section"].to_numpy(float), self.pylons["line"]
        section = pd.factorize(np.where(np.isnan(section), -1.0 - np.arange(len(section)), section))[0]
        # A line without a name is taken out of service section by section.
        group = pd.factorize(np.where(line == "", -1 - section, pd.factorize(line)[0]))[0]
        setup, outage = (
            _cents(pd.Series(self.costs.charge(name, line)).groupby(own).max().to_numpy())
            for name, own in (("setup", section), ("outage", group))
        )
        quotas = self.rulings.quotas(self.rulings.all)
        priced = Problem(self._allowed.astype(float), _cents(self.offers.cost), section, setup, np.arange(0))
        return replace(priced, outage=Charge(group, outage, NEEDS_OUTAGE), quotas=quotas, forced=self._forced)

    def _funded(self, terms: Terms) -> Problem:
        budget = np.floor((terms.budget * CENTS).round(3)).astype(np.int64)
        return replace(self._priced, budget=budget, carry_over=terms.carry_over)

    def task(self, terms: Terms, least: Indices | None = None) -> Task:
        """Return the choice among the works. Raises an InputError if the rules cannot hold.

        What a stop is worth depends on the cascades that other works leave, so a quick plan of those comes first.
        """
        funded = self._funded(terms)
        with _highs_silenced():
            least = self.rulings.least_plan(funded) if least is None else least
        averted = self.offers.averted * self.weight[:, None, None]
        if self._allowed[:, ANTICASCADE].any():
            others = next(self._valued(funded, averted, terms.objective).quick_plans(least))
            averted[:, ANTICASCADE] += self._stoppable(self._failures_left(others))
        return Task(self._valued(funded, averted, terms.objective), least)

    def _valued(self, funded: Problem, averted: Array, objective: str) -> Problem:
        value = averted * self._allowed
        if objective == "shortfalls":
            value = self._cheapest_to_close() * (1 + TIES * averted / (self.risk or 1))
        cost = np.where(self._allowed, funded.cost[..., None], np.inf)[self._forced]
        token = TOKEN * (value.max(initial=0.0) or 1.0) * cost.min(axis=(1, 2), keepdims=True, initial=np.inf) / cost
        value[self._forced] = np.maximum(value[self._forced], token)
        return replace(funded, value=value, counts=objective == "shortfalls")

    def _cheapest_to_close(self) -> Mask:
        """A work that closes a shortfall is needless beside a cheaper one that takes no more of outages and quotas."""
        closes, cost = (self.closes > 0) & self._allowed, self._priced.cost
        limited = [own.works for own in self.rulings.all if own.rule.rule == "max_works"]
        takes = np.array([*(own.needed for own in self._priced.charges), *limited])
        takes_no_more = (takes[:, :, None] <= takes[:, None]).all(axis=0)
        order = cost * len(SLOTS) + np.arange(len(SLOTS))
        beats = (order[:, :, None] < order[:, None]) & takes_no_more
        return np.asarray(closes & ~(np.einsum("pab,pay->pby", beats, closes)))

    def _failures_left(self, plan: Indices) -> Array:
        """The discounted failures that a plan leaves from each of its years on, by year and row of the results."""
        years, (pylon, work, start) = np.arange(len(self.years.planned)), works_of(plan)
        own = np.cumsum((self.years.worth[:, None] * self.failures)[::-1], axis=0)[::-1][years]
        own[:, pylon] -= self.offers.averted[pylon, work, np.maximum(years[:, None], start)]
        found = np.zeros((len(years), len(self.stakes.damage)))
        found[:, self._rows] = np.maximum(own, 0.0)
        return found

    def _stoppable(self, left: Array) -> Array:
        """What a stop alone would avert of those failures' cascades, by candidate and year."""
        return np.array([self.stakes.stoppable(own)[self._rows] for own in left]).T

    def averted_by(self, plan: Indices) -> tuple[Array, Array]:
        """Return the risk that each pylon's work averts: as fewer failures of its own, and as a stop.

        Stops count only the cascades that the plan leaves, and each of those once.
        """
        (pylon, work, year), own, stopped = works_of(plan), np.zeros(len(plan)), np.zeros(len(plan))
        own[pylon] = self.offers.averted[pylon, work, year] * self.weight[pylon]
        if len(stops := pylon[work == ANTICASCADE]):
            alone = self._stoppable(left := self._failures_left(plan))[stops]
            share = self.stakes.stopped(left[0], self._rows[stops]) / (alone[:, 0].sum() or 1.0)
            stopped[stops] = min(share, 1.0) * alone[np.arange(len(stops)), plan[stops, 1]]
        return own, stopped

    def down_the_ranking(self, task: Task) -> Indices:
        """Each pylon that is due gets in turn the cheapest work that mends it, in the first year that can take it."""
        mends = self.offers.mends & self._allowed & self.pylons["is_due"].to_numpy(bool)[:, None, None]
        pylon, work = np.nonzero(mends.any(axis=2))
        order = np.lexsort((work, task.problem.cost[pylon, work], self.place[pylon]))
        value = 1.0 * (mends | (self._allowed & self._forced[:, None, None]))
        return replace(task.problem, value=value).in_order(pylon[order], work[order], works_of(task.least))

    def best(self, task: Task, seconds: float, *known: Indices) -> Solution:
        """Return the best plan found."""
        everyone, plans = np.arange(len(task.least)), (self.down_the_ranking(task), *known)
        useful = [np.where((task.problem.value[everyone, *own.T] > 0)[:, None], own, NOTHING) for own in plans]
        with _highs_silenced():
            return solve(task.problem, seconds, useful, task.least)

    def outcome(self, problem: Problem, plan: Indices) -> dict[str, Any]:
        """Return what a plan costs and achieves."""
        return {
            "spent": int(problem.spent(plan).sum()) / CENTS,
            "works": int((plan[:, 0] >= 0).sum()),
            "risk": max(self.risk - float(np.sum(self.averted_by(plan))), 0.0),
            "shortfalls_closed": round(problem.of_plan(self.closes, plan)),
        }

    def curve(self, terms: Terms, task: Task, best: Solution) -> pd.DataFrame:
        """Return plans for other budgets, each sought briefly, beside the ranking's. Some may not pay for the musts."""
        rows, last = [], list[Indices]()
        for share in sorted({0, 1, *CURVE}):
            other, least = replace(terms, budget=share * terms.budget), task.least if share >= 1 else None
            with suppress(TimeoutError), _highs_silenced():
                least = least_plan(self._funded(other), CURVE_SECONDS) if least is None else least
            if least is None:
                continue
            own = task if share == 1 else self.task(other, least)
            small = np.count_nonzero(own.problem.value) <= 10 * SMALL
            found = best if share == 1 else self.best(own, CURVE_SECONDS * small, *last)
            ranking, last = self.outcome(own.problem, self.down_the_ranking(own)), [found.plan]
            beside = {f"{name}_by_ranking": ranking[name] for name in ("risk", "shortfalls_closed")}
            rows.append(
                {"budget": other.budget.sum(), **self.outcome(own.problem, found.plan), "gap": found.gap, **beside}
            )
        return pd.DataFrame(rows)

    def left_out(self, problem: Problem, plan: Indices) -> pd.DataFrame:
        """Return the due pylons that the plan does not mend, the worst first, with the `cause` and the `least_cost`."""
        mends, everyone = self.offers.mends, np.arange(len(plan))
        least = np.where(mends.any(axis=2), problem.cost_alone, np.inf).min(axis=1, initial=np.inf)
        payable = problem.cost_alone[..., None] <= problem.as_budgeted(problem.budget)
        causes = {
            "no_work": np.isinf(least),
            "ruled_out": ~(mends & self._allowed).any(axis=(1, 2)),
            "too_dear": ~(mends & self._allowed & payable).any(axis=(1, 2)),
            "not_due": ~self.short,
        }
        cause = np.select(list(causes.values()), list(causes), "budget_spent")
        table = pd.DataFrame(
            {"id": self.pylons["id"].to_numpy(object), "cause": cause, "least_cost": least / CENTS, "short": self.short}
        ).replace({"least_cost": {np.inf: np.nan}})
        mended = (plan[:, 0] >= 0) & (mends[everyone, *plan.T] | ~self.short)
        rows = ~mended & self.pylons["is_due"].to_numpy(bool)
        return table[rows].iloc[np.argsort(self.place[rows])]


def _cents(money: Array) -> Indices:
    return np.ceil((money * CENTS).round(3)).astype(np.int64)


@contextmanager
def _highs_silenced() -> Iterator[None]:
    """HiGHS prints lines for its developers to the process's stdout, whatever its options say."""
    sys.stdout.flush()
    kept, nowhere = os.dup(1), os.open(os.devnull, os.O_WRONLY)
    os.dup2(nowhere, 1)
    try:
        yield
    finally:
        ctypes.CDLL(None if os.name == "posix" else "ucrtbase").fflush(None)
        os.dup2(kept, 1)
        os.close(kept)
        os.close(nowhere)
