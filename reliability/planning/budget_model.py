"""A choice of works as a linear program."""

import numpy as np
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, OptimizeResult, milp

from reliability.arrays import Array, Indices, Mask
from reliability.planning.budget import Problem

SCALE = 1e6  # of the objective and the budgets, so that HiGHS's absolute tolerances do not hide small works
MARGINS = (0.0, 1e-5)  # by which budgets are cut, where its tolerance has let a plan exceed one


class Program:
    """A variable for each of some `choices`, and then one for each charge of a group in a year.

    The rows are: one work for each pylon; what `kept` leaves of the budgets, and of the quotas; a work for each pylon
    that must have one; and no work without its charges.
    """

    def __init__(self, problem: Problem, choices: Mask, kept: Indices, unit: float, margin: float = 0.0) -> None:
        self._problem, self._kept, years = problem, kept, len(problem.budget)
        self.pylon, self.work, self.year = pylon, work, year = np.nonzero(choices)
        self.size, self.pylons = len(pylon), np.unique(pylon)
        costs, when, links = problem.cost[pylon, work], year, []
        for charge in problem.charges:
            own = np.flatnonzero(charge.needed[work] & (charge.cost[charge.group[pylon]] > 0))
            visits, visit = np.unique(charge.group[pylon[own]] * years + year[own], return_inverse=True)
            _, first, slot = np.unique(pylon[own] * years + year[own], return_index=True, return_inverse=True)
            links.append((slot, own, len(costs) + visit[first]))
            unpaid = ~np.isin(visits, problem.visits(charge, kept))
            costs, when = np.append(costs, charge.cost[visits // years] * unpaid), np.append(when, visits % years)

        def rows(row: Indices, column: Indices, entries: Array | float, count: int) -> sparse.csr_array:
            return sparse.csr_array((entries * np.ones(len(row)), (row, column)), shape=(count, len(costs)))

        left = problem.as_budgeted(problem.budget - problem.spent(kept))
        # By budget and year: what a unit of money spent then counts for.
        self._paying = (np.tri if problem.carry_over else np.eye)(years) * (SCALE / np.maximum(left, 1))[:, None]
        money = sparse.csr_array(self._paying) @ rows(when, np.arange(len(costs)), costs.astype(float), years)
        room = (problem.limits.most - problem.counted(kept)).ravel()
        self._binding = np.flatnonzero(np.isfinite(room))
        counted = problem.limits.counted[:, pylon * choices.shape[1] + work].tocoo()
        quotas = rows(counted.row * years + year[counted.col], counted.col, 1.0, len(room))[self._binding]
        once = rows(pylon, np.arange(self.size), 1.0, len(kept))
        forced = np.flatnonzero(problem.musts & (kept[:, 0] < 0))
        linked = [
            rows(slot, own, 1.0, len(visit)) - rows(np.arange(len(visit)), visit, 1.0, len(visit))
            for slot, own, visit in links
        ]
        self.matrix = sparse.vstack([once[self.pylons], money, quotas, -once[forced], *linked])
        limits = [np.ones(len(self.pylons)), (left * (1 - margin) + 0.5) * self._paying.diagonal(), room[self._binding]]
        self.limits = np.concatenate([*limits, -np.ones(len(forced)), *(np.zeros(own.shape[0]) for own in linked)])
        self.objective = np.append(-unit * problem.value[pylon, work, year], np.zeros(len(costs) - self.size))

    def solved(self, seconds: float, gap: float) -> OptimizeResult:
        """Return HiGHS's result in whole numbers."""
        return milp(
            self.objective,
            integrality=np.ones(len(self.objective)),
            bounds=Bounds(0, 1),
            constraints=LinearConstraint(self.matrix, ub=self.limits),
            options={"time_limit": max(seconds, 0.01), "mip_rel_gap": gap},
        )

    def plan(self, solution: Array) -> Indices:
        """Return the kept works with those of a solution."""
        plan, chosen = self._kept.copy(), solution[: self.size] > 0.5
        plan[self.pylon[chosen]] = np.column_stack([self.work, self.year])[chosen]
        return plan

    def gains(self, duals: Array) -> Array:
        """Return what each work of the whole problem is worth beyond its price at these duals, and without charges."""
        problem, of_pylon = self._problem, np.zeros(len(self._kept))
        sizes = np.cumsum([len(self.pylons), len(self._paying), len(self._binding)])
        of_pylon[self.pylons], of_money, binding, _ = np.split(duals, sizes)
        of_quotas = np.zeros(problem.limits.most.shape)
        of_quotas.flat[self._binding] = binding
        prices = problem.cost[..., None] * (of_money @ self._paying) + of_pylon[:, None, None]
        return np.asarray(problem.within_reach - prices - (problem.limits.counted.T @ of_quotas).reshape(prices.shape))
