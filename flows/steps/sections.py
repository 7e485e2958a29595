"""The columns of the `sections` layer."""

from dataclasses import replace

import numpy as np
import pandas as pd

from geo.network.groups import Groups
from reliability.cascades.spread import Cascades
from reliability.kernels.system import reliability_index

DECIMALS = 2  # cascades are good to about so many


def with_probabilities(groups: Groups, found: Cascades, weakest_rows: pd.DataFrame) -> Groups:
    """`weakest_rows` has a row for each site."""
    group, site = (groups.sites[name].to_numpy() for name in ("group", "site"))
    members = pd.DataFrame(
        {"id": weakest_rows["id"].to_numpy(object)[site], "pf": weakest_rows["pf"].to_numpy(float)[site]}
    )
    by_group = members.groupby(group)
    size, unassessed = by_group.size(), by_group.size() - by_group["pf"].count()
    weakest = members["id"][members["pf"].fillna(-1.0).groupby(group).idxmax()].to_numpy(object)
    known = (unassessed < size).to_numpy()
    pf = np.where(known, np.maximum(found.losing, by_group["pf"].max()), np.nan)
    table = groups.table.assign(
        pf=pf,
        beta=reliability_index(pf).round(DECIMALS),
        pf_independent=np.maximum(found.losing_apart, pf),
        pylons=size.astype("Int32"),
        unassessed=unassessed.astype("Int32"),
        weakest_id=pd.Series(weakest, dtype="str").where(known),
        note=pd.Series(
            [(f"pf is too low: it leaves out {n} unassessed" if n > 0 else "") for n in unassessed], dtype="str"
        ),
    )
    return replace(groups, table=table)


def shares_in_groups(groups: Groups, pylons: pd.DataFrame) -> pd.DataFrame:
    """Return the `share` of each `row` of the pylons that counts towards each `group`.

    A tension pylon counts alike towards its sections. A pylon where lines meet counts towards its own.
    """
    rows = pd.DataFrame({"row": np.arange(len(pylons)), "site": pylons["site"].to_numpy()})
    pairs = groups.sites.merge(rows, on="site")
    group, row = pairs["group"].to_numpy(), pairs["row"].to_numpy()
    is_line = (groups.table["kind"] == "line").to_numpy()[group]
    names = pd.factorize(pd.concat([groups.table["line"], pylons["line"]]))[0]
    is_own = ~is_line | (names[group] == names[len(groups.table) + row])
    key = 2 * row + is_line
    kept = is_own | (np.bincount(key, is_own)[key] == 0)
    return pairs[kept].assign(share=1 / np.bincount(key[kept])[key[kept]])


def ranked_groups(table: pd.DataFrame, shares: pd.DataFrame, pylons: pd.DataFrame) -> pd.DataFrame:
    """Add up the pylons' `risk` and `loss_per_year`, and rank by money where that is known throughout."""
    own, group = pylons.iloc[shares["row"]].reset_index(drop=True), shares["group"].to_numpy()
    sums = own[["risk", "loss_per_year"]].mul(shares["share"].to_numpy(), axis=0).groupby(group).sum(min_count=1)
    sums, is_known = sums.reindex(table.index), table["pf"].notna()
    risk, loss = sums["risk"].where(is_known), sums["loss_per_year"]
    unpriced = own["is_unpriced"].groupby(group).sum().reindex(table.index, fill_value=0)
    key = loss if loss[is_known].notna().all() and not unpriced.any() else risk
    note = table["note"].mask(unpriced > 0, table["note"] + "; loss_per_year is too low: some pylons lack figures")
    return table.assign(
        note=note.str.removeprefix("; "),
        # To five digits, so that rounding cannot decide between groups that are alike.
        rank=np.log(key.clip(lower=1e-300))
        .round(5)
        .groupby(table["kind"])
        .rank("first", ascending=False)
        .astype("Int32"),
        loss_per_year=loss,
        risk=risk,
        short=(own["shortfall"] > 0).groupby(group).sum().reindex(table.index, fill_value=0).astype("Int32"),
        shortfall=own["shortfall"].groupby(group).max(),
    )
