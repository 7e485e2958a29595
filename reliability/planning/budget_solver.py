"""The best plan within the budgets, by HiGHS.

Given tens of thousands of choices at once, HiGHS takes minutes, though most of them are plain. So a large problem is
first solved with fractions of works allowed, which bounds it and settles most pylons. HiGHS then gets those in doubt.
"""

import time
from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
from scipy.optimize import linprog

from reliability.arrays import Indices, Mask
from reliability.planning.budget import NOTHING, Problem, works_of
from reliability.planning.budget_model import MARGINS, SCALE, Program

SMALL = 400  # choices up to which nothing but the best plan will do
CORES = (600, 3000, 12_000)  # how many choices HiGHS is given in turn
GOOD_GAP = 0.003  # at which the search of a larger problem ends
SOLVER_GAP = 5e-4  # which HiGHS closes quickly, but for the whole of a plan of several years
HOPELESS = 0.6  # of the price of money: works that yield less are left out of the fractions, and priced afterwards
OUT_OF_TIME = 1  # the status of `milp`


class Solution(NamedTuple):
    """A plan, its value, and a value that no plan exceeds."""

    plan: Indices
    worth: float
    bound: float
    counts: bool

    @property
    def gap(self) -> float:
        """The share of the bound that the plan could be missing."""
        worth, bound = (int(self.worth + 1e-6), int(self.bound + 1e-6)) if self.counts else (self.worth, self.bound)
        return float(max(1 - worth / bound, 0.0)) if bound > 0 else 0.0

    def improved(self, problem: Problem, plan: Indices, bound: float) -> "Solution":
        """Return the better of the plans that keep to the budgets and the rules, with the lower of the bounds."""
        better = problem.worth(plan) > self.worth and problem.allows(plan)
        best = self._replace(plan=plan, worth=problem.worth(plan)) if better else self
        return best._replace(bound=max(min(self.bound, bound), best.worth))


def least_plan(problem: Problem, seconds: float) -> Indices | None:
    """Return a plan with only the works that must be done, or None if there is none.

    Raises a TimeoutError if the time ends before either is known.
    """
    choices = (problem.within_reach > 0) & problem.musts[:, None, None]
    if not choices[problem.musts].any(axis=(1, 2)).all():
        return None
    # Those with the fewest years to choose from go first, and then the dear ones, each with its cheapest work.
    pylon, work = np.nonzero(choices.any(axis=2))
    cost = np.where(choices.any(axis=2), problem.cost_alone, np.inf)
    order = np.lexsort((cost[pylon, work], pylon, -cost.min(axis=1)[pylon], choices.any(axis=1).sum(axis=1)[pylon]))
    if problem.allows(plan := problem.in_order(pylon[order], work[order])):
        return plan
    for margin in MARGINS:
        model = Program(problem, choices, problem.no_plan(), 0.0, margin)
        if (found := model.solved(seconds, 0.0)).status == OUT_OF_TIME and found.x is None:
            raise TimeoutError
        if found.x is None or problem.allows(plan := model.plan(found.x)):
            return None if found.x is None else plan
    return None


def solve(problem: Problem, seconds: float, known: Sequence[Indices] = (), least: Indices | None = None) -> Solution:
    """Return the best plan found, no worse than the `known`. `seconds` limits HiGHS, which can overrun somewhat.

    Where some pylons must have a work, `least` is what `least_plan` has given.
    """
    least = problem.no_plan() if least is None else least
    deadline, choices = time.monotonic() + seconds, np.count_nonzero(problem.within_reach, axis=(1, 2))
    best = Solution(least, problem.worth(least), problem.bound if choices.any() else 0.0, problem.counts)
    for plan in (*known, *problem.quick_plans(least)):
        best = best.improved(problem, plan, np.inf)
    doubtful, total = np.zeros(len(choices), bool), choices.sum()
    is_plain = len(problem.budget) == len(problem.charges) == 1 and not (problem.quotas or problem.musts.any())
    if total > SMALL and not is_plain and best.gap > GOOD_GAP and seconds > 0:
        best, doubtful = _relaxed(problem, best, least, deadline)
    for size in CORES:
        # A count can be the greatest while its ties are not yet broken in the best way.
        settled = best.worth >= best.bound if total <= SMALL else best.gap <= GOOD_GAP * (size > CORES[0])
        if settled or time.monotonic() >= deadline:
            break
        order, free = _by_doubt(problem, best.plan, doubtful), np.zeros(len(choices), bool)
        free[order[np.cumsum(choices[order]) <= size]] = True
        share = 1.0 if free.all() or size == CORES[-1] else 0.4
        best = _solved(problem, best, free, (deadline - time.monotonic()) * share)
        if free.all():
            break
    return best


def _relaxed(problem: Problem, best: Solution, least: Indices, deadline: float) -> tuple[Solution, Mask]:
    """Solve with fractions of works, and round to a plan. Returns the pylons that had fractions too.

    Works that look hopeless are left out at first, and taken in where the prices show that they could pay.
    """
    value, unit, doubtful = problem.within_reach, SCALE / best.bound, np.zeros(len(problem.cost), bool)
    price = problem.at_price(value.mean(axis=2), problem.budget.sum())[0]
    hopeful = (value > HOPELESS * price * problem.cost[..., None]) | ((value > 0) & problem.musts[:, None, None])
    while (seconds := deadline - time.monotonic()) > 0 and hopeful.any():
        model = Program(problem, hopeful, problem.no_plan(), unit)
        # Where years are much alike, the simplex method takes four times as long as an interior point.
        options = {"time_limit": seconds}
        found = linprog(model.objective, model.matrix, model.limits, bounds=(0, 1), method="highs-ipm", options=options)
        if found.status != 0:
            break
        # The duals stay feasible with the works that were left out, if each pylon's rises by what its best would gain.
        gains = np.where(hopeful | (value <= 0), 0.0, model.gains(-found.ineqlin.marginals / unit))
        missed = gains.max(axis=(1, 2), initial=0.0).sum()
        shares, doubtful = found.x[: model.size].round(6), np.zeros(len(value), bool)
        doubtful[model.pylon[(shares > 0) & (shares < 1)]] = True
        order = np.lexsort((problem.section[model.pylon], -shares, ~problem.musts[model.pylon]))
        order = order[shares[order] > 0]
        rounded = np.array([model.pylon[order], model.work[order], model.year[order]])
        if not problem.allows(plan := problem.in_order(*problem.by_yield, list(rounded))):
            plan = problem.in_order(*problem.by_yield, list(np.hstack([works_of(least), rounded])))
        best = best.improved(problem, plan, -found.fun / unit + missed)
        if missed <= SOLVER_GAP * best.bound or best.gap <= GOOD_GAP:
            break
        hopeful |= gains > 0
    return best, doubtful


def _by_doubt(problem: Problem, plan: Indices, doubtful: Mask) -> Indices:
    """Return the pylons whose works only just pay or fail to, or that have two about as good, from each year alike."""
    value, size = problem.within_reach.mean(axis=2), len(plan)
    price = problem.at_price(value, problem.budget.sum())[0]
    gains = np.sort(np.where(value > 0, value - price * problem.cost, -np.inf), axis=1)
    open_ = np.isin(problem.section, problem.section[plan[:, 0] >= 0])
    second = np.maximum(gains[:, -2], 0.0) if gains.shape[1] > 1 else np.zeros(size)
    yields = (value / (problem.cost + problem.shared_charges * ~open_[:, None] + 1)).max(axis=1)
    keys, place = np.where(plan[:, 0] >= 0, gains[:, -1] - second, -yields), np.zeros(size)
    for year in range(NOTHING, len(problem.budget)):
        rows = np.flatnonzero(plan[:, 1] == year)
        weight = 1 if year == NOTHING else len(problem.budget)
        place[rows[np.argsort(keys[rows], kind="stable")]] = weight * np.arange(len(rows))
    return np.argsort(np.where(doubtful, -1, place), kind="stable")


def _solved(problem: Problem, best: Solution, free: Mask, seconds: float) -> Solution:
    """Solve with the free pylons chosen anew. HiGHS's bound holds for the whole problem only if all are free."""
    kept, unit = np.where(free[:, None], NOTHING, best.plan), SCALE / best.bound
    for margin in MARGINS:
        model = Program(problem, (problem.within_reach > 0) & free[:, None, None], kept, unit, margin)
        # HiGHS's gap is a share of what the free pylons are worth.
        gap = GOOD_GAP if free.all() and len(problem.budget) > 1 else SOLVER_GAP
        gap *= best.bound / max(best.bound - problem.worth(kept), 1e-300)
        found = model.solved(seconds, min(gap, 0.05) * (model.size > SMALL))
        if found.x is None:
            break
        plan = model.plan(found.x)
        best = best.improved(problem, plan, -found.mip_dual_bound / unit if free.all() and not margin else np.inf)
        if problem.allows(plan):
            break
    return best
