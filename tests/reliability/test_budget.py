"""The solver against trying every plan."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from scipy import sparse
from scipy.optimize import Bounds, LinearConstraint, milp

from reliability.planning.budget import Charge, Problem, Quotas
from reliability.planning.budget_solver import least_plan, solve


def random_problem(rng, pylons, works, years, share, counts=False):
    cost = rng.integers(1, 100, (pylons, works)) * 10 ** rng.integers(0, 8) + rng.integers(0, 2, (pylons, works))
    value = rng.lognormal(0, 2, (pylons, 1, 1)) * rng.random((pylons, works, 1)) * 10.0 ** rng.integers(-8, 8)
    value = (
        value * rng.uniform(0.85, 1, (pylons, works, years)).cumprod(axis=2) * (rng.random((pylons, works, 1)) < 0.8)
    )
    value = (value > 0) * (1 + 0.01 * value / (value.sum() or 1)) if counts else value
    section = np.unique(rng.integers(0, max(pylons // 3, 1), pylons), return_inverse=True)[1]
    budget = (cost.mean() * pylons * share * rng.uniform(0, 2, years) / years).astype(np.int64)
    return Problem(value, cost, section, int(cost.mean() * rng.choice([0, 0.3, 2])), budget, counts)


def plain_outcome(problem, plan):
    """Its worth, and whether it keeps to the budgets."""
    works = [(pylon, work, year) for pylon, (work, year) in enumerate(plan) if work >= 0]
    spent = [0] * len(problem.budget)
    for pylon, work, year in works:
        spent[year] += int(problem.cost[pylon, work])
    for _, year in {(problem.section[pylon], year) for pylon, _, year in works}:
        spent[year] += problem.setup
    return sum(problem.value[work] for work in works), all(map(int.__le__, spent, problem.budget.tolist()))


@pytest.mark.parametrize("seed", range(40))
def test_a_small_plan_is_the_best_of_all(seed):
    rng = np.random.default_rng(seed)
    pylons, works, years = [(6, 3, 1), (5, 2, 2), (4, 2, 3), (10, 1, 1)][seed % 4]
    problem = random_problem(rng, pylons, works, years, share=0.7, counts=seed % 5 == 0)
    choices = [(-1, -1), *itertools.product(range(works), range(years))]
    outcomes = (plain_outcome(problem, plan) for plan in itertools.product(choices, repeat=pylons))
    best, found = max(worth for worth, affordable in outcomes if affordable), solve(problem, 60)
    assert plain_outcome(problem, found.plan) == (pytest.approx(best, rel=1e-6, abs=0), True)
    assert found.gap < 1e-6
    assert problem.bound >= best * (1 - 1e-9)


def with_rules(problem, rng):
    """Outages of lines of two sections, which the first work does not need; two quotas; musts; and works ruled out."""
    (pylons, works, years), line, usual = problem.value.shape, problem.section // 2, int(problem.cost.mean())
    counted = rng.random((2, pylons, 1)) * rng.random((2, 1, works)) > 0.15
    most = np.where(rng.random((2, years)) < 0.7, rng.integers(pylons // 12, pylons // 4 + 2, (2, years)), np.inf)
    value = problem.value * (rng.random(problem.value.shape) < 0.85)
    return replace(
        problem,
        value=value,
        setup=rng.integers(0, usual, problem.section.max() + 1),
        carry_over=bool(rng.integers(2)),
        outage=Charge(line, rng.integers(0, usual, line.max() + 1), np.arange(works) > 0),
        quotas=Quotas(sparse.csc_array(1.0 * counted.reshape(2, -1)), most),
        forced=(rng.random(pylons) < 1.2 / pylons + 0.02) & value.any(axis=(1, 2)),
    )


def ruled_outcome(problem, plan):
    """Its worth, and whether it keeps to the budgets and the rules."""
    works = [(pylon, work, year) for pylon, (work, year) in enumerate(plan) if work >= 0]
    if not all(problem.value[work] for work in works) or any(plan[i][0] < 0 for i in np.flatnonzero(problem.forced)):
        return 0, False
    left, room = problem.budget.copy(), problem.quotas.most.copy()
    counted = problem.quotas.counted.toarray().reshape(2, *problem.cost.shape)
    for pylon, work, year in works:
        left[year] -= problem.cost[pylon, work]
        room[:, year] -= counted[:, pylon, work]
    for section, year in {(problem.section[pylon], year) for pylon, _, year in works}:
        left[year] -= problem.setup[section]
    for line, year in {(problem.outage.group[pylon], year) for pylon, work, year in works if work > 0}:
        left[year] -= problem.outage.cost[line]
    left = left.cumsum() if problem.carry_over else left
    return sum(problem.value[work] for work in works), bool(left.min() >= 0 and room.min() >= 0)


def test_a_small_plan_with_rules_is_the_best_of_all_or_there_is_none():
    impossible = 0
    for seed in range(40):
        rng = np.random.default_rng(seed)
        pylons, works, years = [(6, 2, 1), (5, 2, 2), (4, 2, 3)][seed % 3]
        problem = with_rules(random_problem(rng, pylons, works, years, share=1.5), rng)
        choices = [(-1, -1), *itertools.product(range(works), range(years))]
        outcomes = (ruled_outcome(problem, plan) for plan in itertools.product(choices, repeat=pylons))
        best, least = max((worth for worth, holds in outcomes if holds), default=None), least_plan(problem, 60)
        assert (least is None) == (best is None), seed
        impossible += least is None
        if least is not None:
            found = solve(problem, 60, least=least)
            assert ruled_outcome(problem, found.plan) == (pytest.approx(best, rel=1e-6, abs=0), True), seed
            assert problem.bound >= best * (1 - 1e-9)
    assert 2 <= impossible <= 20


@pytest.mark.parametrize("seed", range(3))
def test_a_larger_plan_keeps_its_rules_and_no_better_one_passes_its_bound(seed, monkeypatch):
    rng = np.random.default_rng(seed)
    problem = with_rules(random_problem(rng, 130, 3, 2, share=0.6), rng)
    least = least_plan(problem, 60)
    with monkeypatch.context() as patch:
        patch.setattr("reliability.planning.budget_solver.CORES", ())
        rounded = solve(problem, 60, least=least)
    found = solve(problem, 60, least=least)
    for own in (rounded, found):
        assert ruled_outcome(problem, own.plan) == (pytest.approx(own.worth), True)
    assert found.gap < 0.01 and found.worth <= rounded.bound * (1 + 1e-9) < problem.bound


def test_one_unit_of_money_too_much_is_too_much():
    cost = np.array([[10**12], [10**12 + 1], [5]])
    problem = Problem(np.array([[[4.0]], [[5.0]], [[1.0]]]), cost, np.arange(3), 0, np.array([2 * 10**12]))
    assert solve(problem, 60).plan[:, 0].tolist() == [-1, 0, 0]


def test_a_pylon_whose_work_changes_with_the_year_counts_once_in_the_bound():
    value = np.tile(np.eye(2), (1000, 1, 1))
    problem = Problem(value, np.ones((1000, 2), int), np.arange(1000), 0, np.array([1000, 1000]), counts=True)
    found = solve(problem, 0)
    assert (found.worth, found.gap) == (1000, 0)


def fractional_bound(problem):
    """The textbook model, with fractions of works."""
    (pylons, _, years), sections = problem.value.shape, problem.section.max() + 1
    pylon, work, year = np.indices(problem.value.shape).reshape(3, -1)
    visit, slot = np.arange(sections * years), np.arange(pylons * years)[:, None]
    once = np.hstack([pylon == np.arange(pylons)[:, None], np.zeros((pylons, len(visit)))])
    visited = np.hstack(
        [pylon * years + year == slot, -1 * (visit == problem.section[slot // years] * years + slot % years)]
    )
    each = np.arange(years)[:, None]
    money = np.hstack([(year == each) * problem.cost[pylon, work], (visit % years == each) * problem.setup])
    limits = np.concatenate([np.ones(pylons), np.zeros(len(slot)), np.ones(years)])
    rows = LinearConstraint(np.vstack([once, visited, money / problem.budget[:, None]]), ub=limits)
    worth = np.append(problem.value / problem.value.max(), np.zeros(len(visit)))
    return -milp(-1e4 * worth, bounds=Bounds(0, 1), constraints=rows).fun / 1e4 * problem.value.max()


@pytest.mark.parametrize("seed", range(4))
def test_a_large_plan_keeps_its_budgets_beats_a_known_one_and_has_a_true_bound(seed):
    rng = np.random.default_rng(seed)
    problem = random_problem(rng, 250, 3, 1 + seed, share=0.3)
    known = problem.in_order(np.arange(250), rng.integers(0, 3, 250))
    found, ceiling = solve(problem, 1, [known]), fractional_bound(problem)
    worth, affordable = plain_outcome(problem, found.plan)
    assert affordable and worth == pytest.approx(found.worth) and worth > plain_outcome(problem, known)[0]
    assert worth <= ceiling * (1 + 1e-6)
    hasty = solve(problem, 0)  # its bound is not HiGHS's, so it cannot be below that of the fractions
    assert hasty.bound >= ceiling * (1 - 1e-6)
