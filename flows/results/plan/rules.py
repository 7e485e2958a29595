"""A plan's rules, laid on its candidates, and the search for those that conflict."""

import time
from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd
from scipy import sparse

from data.errors import InputError, listing
from data.inputs.rules import PlanRule, RuleTable
from flows.results.plan.works import CENTS, NEEDS_OUTAGE, SLOTS, Offers, Years
from reliability.arrays import Indices, Mask
from reliability.planning.budget import Problem, Quotas
from reliability.planning.budget_solver import least_plan

SEARCH_SECONDS, TRIAL_SECONDS = 20, 2  # for the rules in conflict, and for each set of them that is tried
ENDLESS_MONEY = 2**56


@dataclass(frozen=True)
class Ruling:
    """A rule with the candidates that it is of, and the works and the years that it names."""

    rule: PlanRule
    pylons: Indices
    works: Mask
    years: Mask


class Rulings:
    """The rules that bear on some candidates. `short` are those below their level in the plan's last year."""

    def __init__(
        self,
        table: RuleTable | None,
        pylons: pd.DataFrame,
        spans: pd.DataFrame,
        offers: Offers,
        short: Mask,
        years: Years,
    ) -> None:
        self._path, self._offers, self._short, self._years = table and table.path, offers, short, years
        self._pylons, self._spans = pylons, spans
        self._by_id, self._by_line = (pylons.groupby(pylons[name].to_numpy(object)).indices for name in ("id", "line"))
        self.all, self.warnings = list[Ruling](), list(table.warnings) if table else []
        for rule in table.rules if table else ():
            own = self._ruling(rule)
            if not own.years.any():
                self.warnings.append(f"{self._path}, {rule}: has no effect, since its year is not among the plan's.")
            elif rule.rule == "must" and not len(own.pylons):
                cause = "its pylon has a committed work" if rule.id else "none of its pylons calls for such a work"
                self.warnings.append(f"{self._path}, {rule}: has no effect, since {cause}.")
            else:
                self.all.append(own)

    def _ruling(self, rule: PlanRule) -> Ruling:
        works = (np.array(SLOTS) == rule.action) | (not rule.action)
        years = (np.array(self._years.planned) == rule.year) | (rule.year is None)
        if rule.id:
            pylons = self._by_id.get(rule.id, np.arange(0))
        elif rule.line:
            pylons = self._by_line.get(rule.line, np.arange(0))
        else:
            pylons = np.arange(len(self._pylons))
        if rule.rule == "no_outage":
            works = NEEDS_OUTAGE
            if rule.line and not rule.id:  # where lines meet, a pylon of one carries the other too
                ends = self._spans.loc[self._spans["line"] == rule.line, ["from_id", "to_id"]].to_numpy(object)
                pylons = np.union1d(pylons, np.flatnonzero(self._pylons["structure_id"].isin(ends.ravel())))
        if rule.rule == "must" and not rule.id:
            pylons = pylons[
                (self._offers.cost[pylons][:, works] > 0).any(axis=1) if rule.action else self._short[pylons]
            ]
        return Ruling(rule, pylons, works, years)

    def allowed(self, rulings: Sequence[Ruling]) -> tuple[Mask, Mask]:
        """Return what some rules leave, by pylon, work and year, and which pylons they force to have a work."""
        allowed = np.repeat(self._offers.cost[..., None] > 0, len(self._years.planned), axis=2)
        forced = np.zeros(len(allowed), bool)
        for own in rulings:
            named = np.outer(own.works, own.years)
            if own.rule.rule == "must":
                forced[own.pylons] = True
                allowed[own.pylons] &= named
                if not own.rule.action:
                    allowed[own.pylons] &= self._offers.mends[own.pylons] | ~self._short[own.pylons, None, None]
            elif own.rule.rule != "max_works":
                allowed[own.pylons] &= ~named
        return allowed, forced

    def quotas(self, rulings: Sequence[Ruling]) -> Quotas | None:
        """Return the limits of the `max_works` among some rules."""
        if not (limits := [own for own in rulings if own.rule.rule == "max_works"]):
            return None
        works = [(own.pylons[:, None] * len(SLOTS) + np.flatnonzero(own.works)).ravel() for own in limits]
        places = np.repeat(np.arange(len(limits)), list(map(len, works))), np.concatenate(works)
        counted = sparse.csc_array((np.ones(len(places[0])), places), shape=(len(limits), self._offers.cost.size))
        return Quotas(counted, np.array([np.where(own.years, own.rule.limit or 0, np.inf) for own in limits]))

    def least_plan(self, problem: Problem) -> Indices:
        """Return a plan with only the works that must be done. Raises an InputError that names a conflict."""
        try:
            plan = least_plan(problem, SEARCH_SECONDS)
        except TimeoutError:
            cause = "the works that must be done only just fit the budgets and the limits, if at all"
            raise InputError(f"{self._path}: {cause}. No way was found in {SEARCH_SECONDS} s. Ease one.") from None
        if plan is None:
            raise InputError(self._conflict(problem))
        return plan

    def _can_hold(self, problem: Problem, rulings: Sequence[Ruling]) -> bool:
        allowed, forced = self.allowed(rulings)
        try:
            trial = replace(problem, value=allowed.astype(float), forced=forced, quotas=self.quotas(rulings))
            return least_plan(trial, TRIAL_SECONDS) is not None
        except TimeoutError:
            return True

    def _conflict(self, problem: Problem) -> str:
        """Rules are dropped, in ever smaller runs, for as long as the rest still cannot hold."""
        rich = replace(problem, budget=0 * problem.budget + ENDLESS_MONEY)
        needs_money, deadline = self._can_hold(rich, self.all), time.monotonic() + SEARCH_SECONDS
        kept, size = self.all, len(self.all)
        while size > 1 and time.monotonic() < deadline:
            size, start = -(-size // 2), 0
            while start < len(kept) and time.monotonic() < deadline:
                rest = kept[:start] + kept[start + size :]
                kept, start = (
                    (kept, start + size) if self._can_hold(problem if needs_money else rich, rest) else (rest, start)
                )
        names = listing((own.rule for own in kept), 50)
        if needs_money:
            allowed, forced = self.allowed(kept)
            least = np.where(allowed.any(axis=2), problem.cost, np.inf)[forced].min(axis=1).sum() / CENTS
            cure = f"Their works cost {least:,.0f} or more, before set-ups and outages. Raise --budget, or ease a rule."
            return f"{self._path}: the budget cannot pay for what these rules ask: {names}. {cure}"
        if len(kept) > 1:
            return (
                f"{self._path}: these rules cannot all hold: {names}. A pylon has one work at most. Ease one of them."
            )
        stuck = self._pylons["id"].iloc[kept[0].pylons][~self.allowed(kept)[0][kept[0].pylons].any(axis=(1, 2))]
        cause = "The costs lack it, the pylon does not need it, or it would not bring the pylon to its level."
        return f"{self._path}, {names}: no such work is on offer for {listing(stuck)}. {cause}"
