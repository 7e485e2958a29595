"""From the results and the costs to a plan."""

import ctypes
import os
import sys
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from data.inputs.costs import CostTable
from flows.engine.ageing import ageing_pylons
from flows.engine.basis import Basis
from flows.engine.strengthening import member_names
from flows.results.plan.works import SLOTS, Batch, Offers, Work, Years, annual_probability
from reliability.arrays import Array, Indices
from reliability.planning.budget import NOTHING, Problem
from reliability.planning.budget_solver import SMALL, Solution, solve

CENTS = 100
TIES = 0.01  # the worth, in shortfalls closed, of all risk
CURVE = (0.125, 0.25, 0.5, 0.75, 1.5, 2, 3, 4)  # multiples of the budget
CURVE_SECONDS = 0.5
COLUMNS = (
    *("id", "year", "action", "cost", "beta_before", "beta_after", "beta_required", "beta_horizon_before"),
    *("beta_horizon_after", "setup_cost", "risk_averted", "member_count", "members", "strength", "section"),
)


class Planner:
    """Plans for some rows of `Basis.recomputed`. Its arrays have them in the order of their batches."""

    def __init__(
        self, basis: Basis, candidates: pd.DataFrame, costs: CostTable, years: Years, advance: Callable[[int], None]
    ) -> None:
        self.years, self.costs, self.batches = years, costs, list[Batch]()
        offers = [Offers.none(0, years)]
        for structure, pylons in basis.batches(candidates):
            self.batches.append(Batch(structure, pylons, ageing_pylons(structure, pylons), costs, years))
            offers.append(self.batches[-1].offers())
            advance(len(pylons))
        self.pylons = pd.concat([candidates[:0], *(batch.pylons for batch in self.batches)])
        self.offers = Offers._make(np.concatenate(part) for part in zip(*offers, strict=True))
        self.short = np.concatenate([np.zeros(0, bool), *(batch.short for batch in self.batches)])
        self._place = candidates.index.get_indexer(self.pylons.index)

        # Levels are set so that a pylon on its level bears the same risk at each, which implies the consequences.
        scheme = basis.settings.scheme
        allowed = {level: annual_probability(own.beta, scheme.period_years) for level, own in scheme.levels.items()}
        self.weights = costs.failure or {
            level: float(allowed[scheme.reference_level] / allowed[level]) for level in allowed
        }
        weight = self.pylons["level"].map(self.weights).to_numpy(float)
        self.risk = float(weight @ np.concatenate([[], *(batch.failures.sum(axis=0) for batch in self.batches)]))
        self.averted = self.offers.averted * weight[:, None, None]
        self.closes = (self.offers.mends & self.short[:, None, None]).astype(float)

    @cached_property
    def _cost(self) -> Indices:
        return np.ceil((self.offers.cost * CENTS).round(3)).astype(np.int64)

    def problem(self, budget: Array, objective: str) -> Problem:
        """Return the choice among the works. To close shortfalls, a pylon's cheapest in each year is enough."""
        section = self.pylons["section"].to_numpy(float)
        alone = np.where(np.isnan(section), -1.0 - np.arange(len(section)), section)
        money = int(np.ceil(round(self.costs.setup * CENTS, 3))), np.floor((budget * CENTS).round(3)).astype(np.int64)
        problem = Problem(self.averted, self._cost, pd.factorize(alone)[0], *money)
        if objective == "risk":
            return problem
        cheapest = np.where(self.closes, self._cost[..., None], np.inf).argmin(axis=1, keepdims=True)
        value = self.closes * (cheapest == np.arange(len(SLOTS))[:, None])
        return replace(problem, value=value * (1 + TIES * self.averted / (self.risk or 1)), counts=True)

    def down_the_ranking(self, problem: Problem) -> Indices:
        """Each pylon in turn gets the cheapest work that mends it, in the first year that can pay."""
        pylon, work = np.nonzero(self.offers.mends.any(axis=2))
        order = np.lexsort((work, self._cost[pylon, work], self._place[pylon]))
        return replace(problem, value=self.offers.mends.astype(float)).in_order(pylon[order], work[order])

    def best(self, problem: Problem, seconds: float, *known: Indices) -> Solution:
        """Return the best plan found, without works that add nothing to its worth."""
        with _highs_silenced():
            found = solve(problem, seconds, [self.down_the_ranking(problem), *known])
        idle = problem.value[np.arange(len(found.plan)), *found.plan.T] <= 0
        return found._replace(plan=np.where(idle[:, None], NOTHING, found.plan))

    def outcome(self, problem: Problem, plan: Indices) -> dict[str, Any]:
        """What a plan costs and achieves."""
        return {
            "spent": int(problem.spent(plan).sum()) / CENTS,
            "works": int((plan[:, 0] >= 0).sum()),
            "risk": max(self.risk - problem.of_plan(self.averted, plan), 0.0),
            "shortfalls_closed": round(problem.of_plan(self.closes, plan)),
        }

    def curve(self, budget: Array, objective: str, best: Solution) -> pd.DataFrame:
        """Plans for other budgets, each sought briefly, beside what the ranking gives."""
        rows, last = [], list[Indices]()
        for share in sorted({0, 1, *CURVE}):
            problem = self.problem(share * budget, objective)
            small = np.count_nonzero(problem.value) <= 10 * SMALL
            found = best if share == 1 else self.best(problem, CURVE_SECONDS * small, *last)
            ranking, last = self.outcome(problem, self.down_the_ranking(problem)), [found.plan]
            beside = {f"{name}_by_ranking": ranking[name] for name in ("risk", "shortfalls_closed")}
            rows.append(
                {"budget": share * budget.sum(), **self.outcome(problem, found.plan), "gap": found.gap, **beside}
            )
        return pd.DataFrame(rows)

    def table(self, problem: Problem, plan: Indices) -> pd.DataFrame:
        """The COLUMNS for each work, by year and rank. Every β is the engine's."""
        parts, first = [], 0
        for batch in self.batches:
            own_plan, pylons = plan[first : first + len(batch.pylons)], first + np.arange(len(batch.pylons))
            for work in batch.works:
                if len(own := np.flatnonzero(own_plan[work.rows, 0] == work.slot)):
                    part = self._works(batch, work, own, self.years.first + own_plan[work.rows[own], 1])
                    parts.append(part.set_axis(pylons[work.rows[own]]))
            first += len(batch.pylons)
        if not parts:
            return pd.DataFrame(columns=list(COLUMNS), dtype=float).astype({"id": "str", "action": "str"})
        table = pd.concat(parts)
        table = table.iloc[np.lexsort((self._place[table.index], table["year"]))]
        rows = table.index.to_numpy()
        visit = table.groupby([problem.section[rows], table["year"]])
        share, odd_cents = np.divmod(problem.setup, visit["year"].transform("size").to_numpy())
        setup = share + (visit.cumcount().to_numpy() < odd_cents)
        money = {"cost": (problem.cost[rows, plan[rows, 0]] + setup) / CENTS, "setup_cost": setup / CENTS}
        return table.assign(**money, risk_averted=self.averted[rows, *plan[rows].T]).reindex(columns=list(COLUMNS))

    def left_out(self, problem: Problem, plan: Indices) -> pd.DataFrame:
        """Return the candidates that the plan does not mend, the worst first, with the `cause` and the `least_cost`."""
        mends, everyone = self.offers.mends, np.arange(len(plan))
        least = np.where(mends.any(axis=2), self._cost + problem.setup, np.inf).min(axis=1, initial=np.inf)
        payable = (mends & ((self._cost + problem.setup)[..., None] <= problem.budget)).any(axis=(1, 2))
        cause = np.select([np.isinf(least), ~payable, ~self.short], ["no_work", "too_dear", "not_due"], "budget_spent")
        table = pd.DataFrame(
            {"id": self.pylons["id"].to_numpy(object), "cause": cause, "least_cost": least / CENTS, "short": self.short}
        ).replace({"least_cost": {np.inf: np.nan}})
        mended = (plan[:, 0] >= 0) & (mends[everyone, *plan.T] | ~self.short)
        return table[~mended].iloc[np.argsort(self._place[~mended])]

    def _works(self, batch: Batch, work: Work, own: Indices, year: Indices) -> pd.DataFrame:
        rows, horizon, start = work.rows[own], self.years.horizon, year.astype(float)
        columns: dict[str, Any] = {
            "year": year,
            "action": work.action,
            "beta_before": batch.ageing.beta(rows, start),
            "beta_after": work.beta(own, start, start),
            "beta_horizon_before": batch.ageing.beta(rows, horizon),
            "beta_horizon_after": work.beta(own, start, horizon),
            "strength": work.strength[own].round(3) if work.action != "recoat" else np.nan,
        }
        if work.member_count is not None:
            names = member_names(batch.structure, batch.ageing.engine.loads.table[rows], work.members[own])
            columns |= {"member_count": work.member_count[own], "members": [", ".join(each) for each in names]}
        return batch.pylons.iloc[rows][["id", "beta_required", "section"]].assign(**columns)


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
