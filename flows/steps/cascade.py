"""The step after the assessment: what each failure pulls down, and the risk of each tension section and line."""

from collections.abc import Iterator
from itertools import pairwise

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import ndtri

from data.arrow import as_arrow
from data.cache.store import Tables
from data.contracts import Contract, typed
from data.findings.cells import FINDINGS, NO_FINDINGS, add_finding
from data.findings.flags import Flag
from data.project.settings import Settings
from flows.engine.ageing import AGE, STANCE, ageing_pylons
from flows.engine.consequences import weakest_rows
from flows.engine.states import DECIMALS as BETA_DECIMALS
from flows.hazards import hazards_of, site_columns
from flows.hazards.base import Hazard
from flows.history.cells import PAST
from flows.pylon_types.base import PylonType, site_terms
from flows.pylon_types.portable import Portable, Portables, restored
from flows.steps.jobs import CHEAPER, Job
from flows.steps.sections import DECIMALS, with_probabilities
from flows.steps.step import Added, Context, step
from geo.network.batches import Batches, Chunk, find_batches
from geo.network.groups import Groups, find_groups
from geo.network.spans import Network
from geo.site.corrosivity import EXPOSURE
from geo.weather.columns import DIRECTIONS
from reliability.arrays import Indices, Singles
from reliability.cascades.spread import Cascades, Exposed, Loading, spread
from reliability.cascades.weather import SURE, line_nodes
from reliability.kernels.structures import build_pylons
from reliability.kernels.system import reliability_index

OF_PYLONS, OF_GROUPS = Cascades._fields[:4], Cascades._fields[4:]


def _contract(settings: Settings) -> Contract:
    moments = [name for hazard in hazards_of(settings) for name in hazard.moment_columns]
    reads = (
        "site",
        "pf",
        "shortfall",
        "beta_required",
        "beta",
        *EXPOSURE,
        *PAST,
        *STANCE,
        *site_columns(settings),
        *moments,
    )
    adds = typed("cascade_pylons", "pf_induced", "cascade_threatens", "cascade_shortfall", "beta_with_cascades")
    return Contract(("id", "type", *AGE), reads, adds)


@step("Following cascades", _contract, placed_only=False, chunked=True)
def cascade(assessed: pd.DataFrame, context: Context, network: Network, types: Portables) -> Added[Groups]:
    """Find what each failure pulls down, and the probability that each tension section and line loses a pylon."""
    groups, count = find_groups(network), len(assessed)
    # Of the rows that stand for one structure, the weakest stands for it, and the strictest level holds.
    site = assessed["site"].to_numpy()
    weakest_row = weakest_rows(site, assessed["beta"])
    required = assessed["beta_required"].groupby(site).transform("max")
    changed = {"beta_required": required, "type": types.pooled(assessed["type"])}
    table = as_arrow(assessed.drop(columns=["site", "pf", "shortfall", *FINDINGS]).assign(**changed))
    chunks = find_batches(network, groups, CHEAPER * context.chunks.most_pylons)

    def jobs() -> Iterator[tuple[int, Job]]:
        for number, chunk in enumerate(chunks):
            own = table.take(weakest_row[chunk.sites])
            known = own.filter(own["beta"].is_valid()).select(["id", "type"]).to_pandas()
            kinds = [types.for_pylons(name, ids) for name, ids in known.groupby("type")["id"]]
            yield number, Job(cascades_of_chunk, own, chunk.batches, kinds)

    found = _joined(chunks, dict(context.chunks.results(jobs(), len(chunks))), count, len(groups.table))
    sections = with_probabilities(groups, found, assessed[["id", "pf"]].iloc[weakest_row])
    return Added(_pylon_columns(assessed, network, types.structures, found, weakest_row, sections), sections)


def _joined(chunks: list[Chunk], results: dict[int, Tables], sites: int, groups: int) -> Cascades:
    """The parts of a line that is cut count as independent, which errs on the cautious side."""
    found = Cascades._make([*np.full((len(OF_PYLONS), sites), np.nan), *np.zeros((len(OF_GROUPS), groups))])
    for number, chunk in enumerate(chunks):
        of_pylons, of_groups = results.pop(number)
        figures = {name: of_pylons[name].to_numpy() for name in OF_PYLONS}
        figures["threatened"] = np.append(chunk.sites, -1)[figures["threatened"]]
        for name, values in figures.items():
            getattr(found, name)[chunk.sites[chunk.is_own]] = values[chunk.is_own]
        for name in OF_GROUPS:
            losing = getattr(found, name)
            losing[chunk.groups] += (1 - losing[chunk.groups]) * of_groups[name].to_numpy()
    return found


def cascades_of_chunk(table: pa.Table, batches: Batches, kinds: list[Portable]) -> Tables:
    """The figures of its sites, and those of its groups."""
    exposed, parts = _exposed(table.to_pandas().assign(**NO_FINDINGS), {own.name: restored(own) for own in kinds}), []
    members = [batches.members[start:stop].tolist() for start, stop in pairwise(batches.member_start)]
    for sites, spans, groups in (map(slice, *ends) for ends in pairwise(batches.starts)):
        own = spread(exposed.take(sites), batches.spans[spans], members[groups])
        parts.append(own._replace(threatened=np.where(own.threatened >= 0, own.threatened + sites.start, -1)))
    found = dict(zip(Cascades._fields, map(np.concatenate, zip(*parts, strict=True)), strict=True))
    return [pa.table({name: found[name] for name in names}) for names in (OF_PYLONS, OF_GROUPS)]


def _exposed(pylons: pd.DataFrame, structures: dict[str, PylonType]) -> Exposed:
    """A pylon that is not assessed starts no cascade, and stops none."""
    known, size = pylons["beta"].notna().to_numpy(), len(pylons)
    weights = np.where(known[:, None], pylons[list(DIRECTIONS)], [0.25, 0.5, 0.25])
    sites, hazards = pylons.assign(**dict(zip(DIRECTIONS, weights.T, strict=True))), []
    broken_wire: dict[Hazard, Singles] = {}
    by_type = pylons.groupby(pylons["type"].where(known)).indices.items()
    by_model = [
        (model, rows[own]) for name, rows in by_type for model, own in structures[name].by_model(pylons.iloc[rows])
    ]
    for structure, rows in by_model:
        own = pylons.iloc[rows].copy()
        loads, present = build_pylons(design_gust_ms=1.0, **site_terms(own)), hazards_of(structure.settings)
        gusts, ices = zip(*(hazard.knot_weather(loads, *structure.options) for hazard in present), strict=True)
        # One call serves all hazards, since most of its time goes into setting each pylon up.
        ageing = ageing_pylons(structure, own)
        today = ageing.in_year(np.arange(len(own)), ageing.year)
        index = structure.broken_wire_index(own, ageing.engine, today, np.hstack(gusts), np.hstack(ices))
        index = np.minimum(index, ndtri(structure.most_pulled(own)).clip(-SURE, SURE)[:, None, None])
        ends = np.cumsum([gust.shape[1] for gust in gusts])
        parts = np.split(np.broadcast_to(index, (len(rows), len(DIRECTIONS), ends[-1])), ends[:-1], axis=2)
        for hazard, part in zip(present, parts, strict=True):
            broken_wire.setdefault(hazard, np.full((size, *part.shape[1:]), SURE, np.float32))[rows] = part
    for hazard, pulled in broken_wire.items():
        moments = np.nan_to_num(pylons[hazard.moment_columns].to_numpy(float)).reshape(size, *hazard.moment_shape)
        hazards.append(hazard.loading(moments, sites, pulled, structure.options[0]))
    if not hazards:  # no pylon is assessed
        hazards = [Loading.of(line_nodes(), np.zeros((size, 1, 2)), weights[:, :1], np.zeros((size, 1, 1), np.float32))]
    return Exposed(
        hazards, weights, pylons["bearing_deg"].to_numpy(float), pylons["beta_required"].fillna(0.0).to_numpy(float)
    )


def _pylon_columns(
    assessed: pd.DataFrame,
    network: Network,
    structures: dict[str, PylonType],
    found: Cascades,
    weakest_row: Indices,
    sections: Groups,
) -> pd.DataFrame:
    site = assessed["site"].to_numpy()
    joined = np.isin(site, network.arms["site"]) & assessed["beta"].notna().to_numpy()
    brought, induced, target, shortfall = (np.where(joined, column[site], np.nan) for column in found[:4])
    names = assessed["id"].to_numpy(object)[weakest_row[np.where(target >= 0, target, 0).astype(int)]]
    together = reliability_index(np.minimum(assessed["pf"].to_numpy() + np.nan_to_num(induced), 1.0))
    added = {
        "beta_with_cascades": np.minimum(together.round(BETA_DECIMALS), assessed["beta"].to_numpy()),
        "cascade_pylons": brought.round(DECIMALS),
        "pf_induced": induced,
        "cascade_threatens": np.where(target >= 0, names, ""),
        "cascade_shortfall": shortfall.round(DECIMALS) + 0.0,
    }
    pylons = pd.concat([assessed, pd.DataFrame(added, assessed.index)], axis=1)
    threatens = (pylons["cascade_shortfall"] > 0).to_numpy()
    add_finding(pylons, threatens, Flag.ENDANGERS_STRICTER, pylon=names[threatens])
    weakened = (pylons["shortfall"] <= 0) & (induced > 0) & (pylons["beta_with_cascades"] < pylons["beta_required"])
    add_finding(pylons, weakened.to_numpy(), Flag.SHORT_WITH_CASCADES)
    gaps = sections.table.index[(sections.table["kind"] == "section") & (sections.table["unassessed"] > 0)]
    beside = np.isin(site, sections.sites.loc[sections.sites["group"].isin(gaps), "site"])
    add_finding(pylons, joined & beside, Flag.UNASSESSED_NEIGHBOURS)
    for name, rows in pylons.groupby("type").indices.items():
        if name in structures and structures[name].assumes_cascades:
            add_finding(pylons, rows[joined[rows]], Flag.CASCADE_ASSUMED)
    return pylons
