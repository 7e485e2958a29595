"""The pylons that a plan can have works for."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtr

from data.cache.versions import code_version
from data.inputs.rules import PlanRule
from flows.engine.ageing import ageing_pylons
from flows.engine.basis import Basis
from flows.engine.states import DECIMALS
from flows.history.cells import works_in
from flows.results.plan.stakes import Stakes

FOR_ANY_PYLON = ("recoat", "replace")  # the works that need no shortfall to size them


class Candidates(NamedTuple):
    """The pylons to plan for, those that are left to their `committed` works, and warnings.

    `pylons` are rows of `Basis.recomputed`, the worst first, with these further columns: `row` in the results; `line`;
    `is_due` by the horizon; `beta_wanted`, with which it would endanger no stricter pylon; `could_stop` cascades; and
    `most_per_failure`, which is what one failure costs if its works must pay for themselves, and else infinite.
    """

    pylons: pd.DataFrame
    committed: pd.DataFrame
    warnings: list[str]


def choose_candidates(
    basis: Basis, passes: pd.Series, stakes: Stakes, rules: Sequence[PlanRule], last: int, has_stops: bool
) -> Candidates:
    """Take those that are due, those that endanger a stricter one, the best for stops, and those that must be done.

    Each must pass the filters, unless a rule names its id. `last` is the plan's last year.
    """
    layer, musts = basis.results.pylons, [rule for rule in rules if rule.rule == "must"]
    passes, threat = passes & layer["rank"].notna(), layer["cascade_shortfall"].clip(lower=0.0).fillna(0.0)
    named = layer["id"].isin([rule.id for rule in musts if rule.id])
    whole = [rule.line for rule in musts if not rule.id and rule.action in FOR_ANY_PYLON]
    could_stop = layer["id"].isin([rule.id for rule in musts if rule.id and rule.action == "anticascade"])
    if has_stops:
        could_stop.iloc[_places_for_stops(basis, passes, stakes)] = True
    in_whole = layer["line"].isin(whole) | ("" in whole)
    wanted = named | could_stop | (passes & ((threat > 0) | in_whole))

    same_code = basis.results.record["versions"].get("code") == code_version()
    maybe_due = layer["year_due"].notna() if same_code else passes | named
    own = layer[wanted | (passes & maybe_due)]
    pylons = basis.recomputed(own["id"])
    columns = {"row": own.index, "line": own["line"].fillna(""), "could_stop": could_stop[own.index]}
    pylons = pylons.assign(**{name: np.asarray(column) for name, column in columns.items()})
    pylons["is_due"] = _due(basis, pylons, maybe_due[own.index].to_numpy(), same_code)
    pylons["beta_wanted"] = np.where(threat[own.index] > 0, pylons["beta"] + threat[own.index].to_numpy(), 0.0)
    pylons["beta_wanted"] = np.fmax(pylons["beta_wanted"], pylons["beta_required"])
    is_called_for = pylons["is_due"] | (named | in_whole)[own.index].to_numpy()
    pylons["most_per_failure"] = np.where(is_called_for | (not stakes.in_money), np.inf, stakes.of_a_failure[own.index])
    warnings, pylons = basis.drift(pylons), pylons[pylons["is_due"] | wanted[own.index].to_numpy()]
    pylons = pylons.loc[(pylons["beta"] - pylons["beta_required"]).round(DECIMALS).sort_values(kind="stable").index]
    committed = _in_hand(basis, pylons, last)
    return Candidates(pylons.drop(committed["id"]), committed[pylons["is_due"][committed.index]], warnings)


def _due(basis: Basis, pylons: pd.DataFrame, maybe_due: np.ndarray, same_code: bool) -> pd.Series:
    """Whether this release finds each pylon below its level within the horizon."""
    due, horizon = pylons["beta"] < pylons["beta_required"], basis.settings.project.project.horizon
    due |= (pylons["works"] != "") & maybe_due & same_code
    for structure, own in basis.batches(pylons[~due & maybe_due]):
        ageing = ageing_pylons(structure, own)
        due[own.index] = ~(ageing.beta(np.arange(len(own)), ageing.year + horizon) >= own["beta_required"])
    return due


def _places_for_stops(basis: Basis, passes: pd.Series, stakes: Stakes) -> np.ndarray:
    """In each section with a pylon that is pulled down more often than its level allows, the row that stops most."""
    layer, scheme = basis.results.pylons, basis.settings.scheme
    section = basis.by_row["section"]
    allowed = layer["level"].map({level: ndtr(-own.beta) for level, own in scheme.levels.items()}).astype(float)
    at_risk = section[layer["pf_induced"] > allowed].dropna()
    flow = pd.Series(stakes.stoppable(stakes.falls.failing), layer.index)
    flow = flow[passes & section.isin(at_risk) & (flow > 0)]
    # To a few digits, so that rounding cannot decide between pylons that are alike.
    return np.log(flow).round(4).groupby(section[flow.index]).idxmax().to_numpy(np.int64)


def _in_hand(basis: Basis, candidates: pd.DataFrame, last: int) -> pd.DataFrame:
    """Return the candidates that are not planned again, in the columns of `Planner.left_out`.

    They have a work to come, or one in the run's year with which they last to the plan's end.
    """
    year, works = basis.results.general["year"], works_in(candidates["works"])
    latest = works.groupby("pylon")["year"].max()
    latest = latest[(latest >= year) & ("history" in basis.results.record)]
    pylons = candidates.iloc[latest.index].assign(latest=latest.to_numpy(), short=False)
    for structure, own in basis.batches(pylons):
        beta = ageing_pylons(structure, own).beta(np.arange(len(own)), last)
        pylons.loc[own.index, "short"] = ~(beta >= own["beta_required"])
    pylons = pylons[(pylons["latest"] > year) | ~pylons["short"]]
    return pylons[["id", "short"]].assign(cause="committed", least_cost=np.nan)
