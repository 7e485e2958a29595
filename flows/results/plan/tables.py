"""A chosen plan as tables: its works, their members, and its years."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd

from flows.engine import sizes
from flows.engine.strengthening import member_names
from flows.results.plan.planner import Planner
from flows.results.plan.works import CENTS, RECOAT, Batch, Work
from reliability.arrays import Indices
from reliability.planning.budget import Charge, Problem

COLUMNS = (
    *("id", "year", "action", "cost", "beta_before", "beta_after", "beta_required", "beta_horizon_before"),
    *("beta_horizon_after", "setup_cost", "risk_averted", "member_count", "members", "strength", "section"),
)
FURTHER = ("foundation_strength", "outage_cost", "cascades_averted")  # after those that the run gives


def _chosen(planner: Planner, plan: Indices) -> Iterator[tuple[Batch, Work, Indices, Indices]]:
    """Each batch's works that the plan has: the positions among the work's rows, and among all candidates."""
    first = 0
    for batch in planner.batches:
        for work in batch.works:
            if len(own := np.flatnonzero(plan[first + work.rows, 0] == work.slot)):
                yield batch, work, own, first + work.rows[own]
        first += len(batch.pylons)


def works_table(planner: Planner, problem: Problem, plan: Indices) -> pd.DataFrame:
    """Return the COLUMNS and the FURTHER ones for each work, by year and rank. Every β is the engine's."""
    parts = [
        _works(batch, work, own, planner.years.first + plan[rows, 1]).set_axis(rows)
        for batch, work, own, rows in _chosen(planner, plan)
    ]
    if not parts:
        return pd.DataFrame(columns=[*COLUMNS, *FURTHER], dtype=float).astype({"id": "str", "action": "str"})
    table = pd.concat(parts)
    table = table.iloc[np.lexsort((planner.place[table.index], table["year"]))]
    rows = table.index.to_numpy()
    setup, *outage = (_shares(problem, charge, plan, rows) for charge in problem.charges)
    cents = {
        "cost": problem.cost[rows, plan[rows, 0]] + setup + sum(outage),
        "setup_cost": setup,
        "outage_cost": sum(outage),
    }
    own, stopped = (part[rows] for part in planner.averted_by(plan))
    of_cascades = own * planner.pulled[rows] / np.maximum(planner.weight[rows], 1e-300) + stopped
    table = table.assign(**{name: value / CENTS for name, value in cents.items()})
    return table.assign(risk_averted=own + stopped, cascades_averted=of_cascades).reindex(columns=[*COLUMNS, *FURTHER])


def _shares(problem: Problem, charge: Charge, plan: Indices, rows: Indices) -> Indices:
    """Each work's part of a charge, in whole cents that add up to it."""
    visit = pd.Series(problem.visits(charge, plan)[rows])
    share, odd_cents = np.divmod(charge.cost[charge.group[rows]], visit.groupby(visit).transform("size").to_numpy())
    return np.where(visit >= 0, share + (visit.groupby(visit).cumcount().to_numpy() < odd_cents), 0)


def _works(batch: Batch, work: Work, own: Indices, year: Indices) -> pd.DataFrame:
    rows, horizon, start = work.rows[own], batch.years.horizon, year.astype(float)
    columns: dict[str, Any] = {
        "year": year,
        "action": work.action,
        "beta_before": batch.ageing.beta(rows, start),
        "beta_after": work.beta(own, start, start),
        "beta_horizon_before": batch.ageing.beta(rows, horizon),
        "beta_horizon_after": work.beta(own, start, horizon),
        "strength": np.where(
            work.members[own].any(axis=1) & (work.slot != RECOAT), work.strength[own].round(3), np.nan
        ),
        "foundation_strength": work.foundation_strength or np.nan,
    }
    if work.member_count is not None:
        names = member_names(batch.structure, batch.ageing.engine.loads.table[rows], work.members[own])
        columns |= {"member_count": work.member_count[own], "members": [", ".join(each) for each in names]}
    return batch.pylons.iloc[rows][["id", "beta_required", "section"]].assign(**columns)


def members_table(planner: Planner, plan: Indices) -> pd.DataFrame:
    """Return a row for each member that is strengthened, with its pylon's `id` and the columns of `member_sizes`."""
    parts = [pd.DataFrame(columns=["id", *sizes.COLUMNS]).astype({"count": float, "length_m": float})]
    for batch, work, own, _ in _chosen(planner, plan):
        if work.member_count is None:
            continue
        rows, tables = work.rows[own], batch.ageing.engine.loads.table[work.rows[own]]
        for table in np.unique(tables).tolist():
            pylon, member = np.nonzero(work.members[own[tables == table]])
            ids = batch.pylons["id"].to_numpy(object)[rows[tables == table][pylon]]
            parts.append(
                sizes.member_sizes(batch.structure, table, float(work.strength[0])).iloc[member].assign(id=ids)
            )
    return pd.concat(parts, ignore_index=True)


def risk_by_year(planner: Planner, plan: Indices) -> pd.DataFrame:
    """Return the candidates' risk in each year to the horizon, without and with the works. It is not discounted."""
    years, without = planner.years, planner.failures @ planner.weight
    averted = np.zeros(len(without))
    for batch, work, own, rows in _chosen(planner, plan):
        for start in np.unique(plan[rows, 1]).tolist():
            then = plan[rows, 1] == start
            averted += batch.averted(work, years.first + start)[:, own[then]] @ planner.weight[rows[then]]
    # What stops avert is known in sum. It is spread over the years as the risk that is left is.
    stopped, left = planner.averted_by(plan)[1], np.maximum(without - averted, 0.0)
    for start in np.unique(plan[stopped > 0, 1]):
        later = left * (np.arange(len(left)) >= start)
        averted += stopped[plan[:, 1] == start].sum() * later / (years.worth @ later or 1.0)
    risks = {"risk_without_works": without, "risk": np.maximum(without - averted, 0.0)}
    return pd.DataFrame({"year": years.counted.ravel().astype(int), **risks})
