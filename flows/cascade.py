"""The step after the assessment: what each failure pulls down, and the risk of each tension section and line."""

from collections import deque
from collections.abc import Iterator
from concurrent.futures import Future, ThreadPoolExecutor
from dataclasses import dataclass

import numba
import numpy as np
import pandas as pd
from scipy.special import ndtri

from data.notes import add_note
from data.settings import Settings
from flows.assess import MOMENTS
from flows.kinds.base import Structure, site_terms
from flows.sections import DECIMALS, with_probabilities
from geo.geodesy import groups as connected
from geo.groups import Groups, find_groups
from geo.spans import Network
from geo.weather.columns import DIRECTIONS
from reliability.arrays import Indices
from reliability.cascades.spread import Cascades, Exposed, spread
from reliability.cascades.weather import KNOT_COUNTS, SURE, ice_planes, knot_weather, planes
from reliability.structures import build_pylons
from reliability.system import no_cases

BATCH = 200  # pylons, or as many more as hang together: what the kernel works on then stays in the processor's cache
BATCHES_AT_ONCE = 25
NO_CASCADES = {"cascade_pylons": np.nan, "pf_induced": np.nan, "cascade_threatens": "", "cascade_shortfall": np.nan}


@dataclass(frozen=True)
class _Batch:
    """Whole lines with all that they join. The spans and the groups count its sites from 0."""

    sites: Indices
    spans: Indices
    groups: Indices
    members: list[list[int]]


def cascade(
    assessed: pd.DataFrame, network: Network, structures: dict[str, Structure], settings: Settings
) -> tuple[pd.DataFrame, Groups]:
    """Add the columns of NO_CASCADES, and find the groups' probabilities. The rows are those of the network."""
    groups, size = find_groups(network), len(assessed)
    # Of the rows that stand for one structure, the weakest speaks for it, and the strictest level holds.
    site = assessed["site"].to_numpy()
    order = np.lexsort((assessed["beta"].fillna(np.inf), site))
    speaker = np.arange(size)
    speaker[site[order[::-1]]] = order[::-1]
    required = assessed["beta_required"].groupby(site).transform("max")

    found = Cascades._make(np.full(count, np.nan) for count in [size] * 4 + [len(groups.table)] * 2)
    batches, pending = list(_batches(network, groups)), deque[tuple[_Batch, Future[Cascades]]]()

    def collect(keep: int) -> None:
        while len(pending) > keep:
            batch, future = pending.popleft()
            result = future.result()
            result = result._replace(threatened=np.where(result.threatened >= 0, batch.sites[result.threatened], -1))
            for column, values, rows in zip(found, result, [batch.sites] * 4 + [batch.groups] * 2, strict=True):
                column[rows] = values

    with ThreadPoolExecutor(numba.config.NUMBA_NUM_THREADS) as pool:
        for first in range(0, len(batches), BATCHES_AT_ONCE):
            some = batches[first : first + BATCHES_AT_ONCE]
            rows = speaker[np.concatenate([batch.sites for batch in some])]
            exposed = _exposed(assessed.iloc[rows].assign(beta_required=required.iloc[rows]), structures, settings)
            start = 0
            for batch in some:
                own, start = exposed.take(slice(start, start + len(batch.sites))), start + len(batch.sites)
                pending.append(
                    (batch, pool.submit(spread, own, batch.spans, batch.members, settings.scheme.period_years))
                )
            collect(len(some))
        collect(0)

    sections = with_probabilities(groups, found, assessed[["id", "pf"]].iloc[speaker])
    return _pylon_columns(assessed, network, structures, found, speaker, sections), sections


def _batches(network: Network, groups: Groups) -> Iterator[_Batch]:
    """Sites that neither a span nor a line's name joins to others are left out."""
    group, site = (groups.sites[name].to_numpy() for name in ("group", "site"))
    if not len(site):
        return
    size, starts = len(network.pylons), np.searchsorted(group, np.arange(len(groups.table) + 1))
    piece, sites = connected(size, site[starts[group]], site), np.unique(site)
    counts = np.bincount(piece[sites], minlength=size)
    batch = ((np.cumsum(counts) - counts) // BATCH)[piece]
    # A ring is cut at its last span, so those at tension pylons come last: cascades are likeliest to stop there.
    ends = network.spans[["a", "b"]].to_numpy(np.int64)
    ends = ends[np.argsort((network.pylons["function"] == "tension").to_numpy()[ends].sum(axis=1), kind="stable")]
    of_sites, of_spans, of_groups = (
        pd.Series(np.zeros(len(rows))).groupby(batch[rows]).indices for rows in (sites, ends[:, 0], site[starts[:-1]])
    )
    local = np.zeros(size, np.int64)
    for number, rows in of_sites.items():
        local[sites[rows]] = np.arange(len(rows))
        members = [local[site[starts[own] : starts[own + 1]]].tolist() for own in of_groups[number]]
        yield _Batch(sites[rows], local[ends[of_spans.get(number, [])]], of_groups[number], members)


def _exposed(pylons: pd.DataFrame, structures: dict[str, Structure], settings: Settings) -> Exposed:
    """A pylon that is not assessed starts no cascade, and stops none."""
    known, size = pylons["beta"].notna().to_numpy(), len(pylons)
    snaps = np.full((size, len(DIRECTIONS), sum(KNOT_COUNTS)), SURE, np.float32)
    for name, rows in pylons.groupby(pylons["type"].where(known)).indices.items():
        if name in structures:
            own, structure = pylons.iloc[rows].copy(), structures[name]
            weather = knot_weather(build_pylons(design_gust_ms=1.0, **site_terms(own)), *structure.options)
            snaps[rows] = structure.snap_index(own, own["weakened_mm"].to_numpy(), *weather)

    def figures(*names: str) -> np.ndarray:
        return np.where(known[:, None], np.nan_to_num(pylons[list(names)].to_numpy(float)), 0.0)

    cases = figures(*MOMENTS).reshape(no_cases(size).shape)
    icing, quake, parting = figures("ice_probability", "pf_seismic", "quake_parting").T[..., None]
    weights = np.where(known[:, None], figures(*DIRECTIONS), [0.25, 0.5, 0.25])
    by_hazard = planes(cases[:, 0, :, 0], cases[:, 0, :, 1]), ice_planes(cases[:, 1], icing), planes(quake, parting)
    failing = np.einsum("phd,pd->ph", cases[..., 0], weights)
    return Exposed(
        np.stack(np.broadcast_arrays(*by_hazard), axis=1).astype(np.float32),
        snaps,
        np.hstack([failing[:, :1], failing[:, 1:] * icing, quake]),
        weights,
        pylons["bearing_deg"].to_numpy(float),
        pylons["beta_required"].fillna(0.0).to_numpy(float),
    )


def _pylon_columns(
    assessed: pd.DataFrame,
    network: Network,
    structures: dict[str, Structure],
    found: Cascades,
    speaker: Indices,
    sections: Groups,
) -> pd.DataFrame:
    site = assessed["site"].to_numpy()
    joined = np.isin(site, network.arms["site"]) & assessed["beta"].notna().to_numpy()
    brought, induced, target, shortfall = (np.where(joined, column[site], np.nan) for column in found[:4])
    names = assessed["id"].to_numpy(object)[speaker[np.where(target >= 0, target, 0).astype(int)]]
    pylons = assessed.assign(
        cascade_pylons=brought.round(DECIMALS),
        pf_induced=induced,
        cascade_threatens=np.where(target >= 0, names, ""),
        cascade_shortfall=shortfall.round(DECIMALS) + 0.0,
    )
    threatens = (pylons["cascade_shortfall"] > 0).to_numpy()
    add_note(
        pylons,
        threatens,
        [f"its fall would pull down {name} more often than that one's level allows" for name in names[threatens]],
    )
    weakened = (pylons["shortfall"] <= 0) & (
        -ndtri(np.minimum(pylons["pf"] + induced, 1.0)) < pylons["beta_required"] - 0.1**DECIMALS / 2
    )
    add_note(pylons, weakened.to_numpy(), "with pf_induced it is below its level")
    gaps = sections.table.index[(sections.table["kind"] == "section") & (sections.table["unassessed"] > 0)]
    beside = np.isin(site, sections.sites.loc[sections.sites["group"].isin(gaps), "site"])
    add_note(pylons, joined & beside, "pf_induced leaves out the unassessed pylons of its section")
    for name, rows in pylons.groupby("type").indices.items():
        if name in structures and structures[name].assumes_cascades:
            add_note(pylons, rows[joined[rows]], "how likely a neighbour pulls it down is assumed")
    return pylons
