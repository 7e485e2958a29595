"""The step in which site, level and structure meet: β now, new and at the horizon, and the year due."""

from collections.abc import Iterator
from dataclasses import replace
from functools import partial

import numpy as np
import pandas as pd
import pyarrow as pa
from scipy.special import ndtr

from data.arrow import as_arrow
from data.cache.store import Tables
from data.contracts import Contract, typed
from data.findings.cells import FINDINGS, NO_FINDINGS, add_finding, is_sound
from data.findings.flags import Flag
from data.project.settings import Settings
from flows.engine.ageing import AGE, STANCE, AgeingPylons, ageing_pylons
from flows.engine.doubt import Doubt, Known
from flows.engine.proof import Proofs
from flows.engine.states import DECIMALS, Reliability, in_gusts
from flows.hazards import HAZARDS, hazards_of, site_columns
from flows.history.cells import PAST
from flows.pylon_types import KINDS
from flows.pylon_types.base import Engine, PylonType
from flows.pylon_types.portable import Portable, Portables, restored
from flows.steps.jobs import Job, with_chunks
from flows.steps.step import Added, Context, step
from geo.site.corrosivity import EXPOSURE
from geo.spatial.tiles import globe_order, tiles
from geo.weather.columns import BOUNDS
from reliability.ageing.year_due import year_due_with_works
from reliability.kernels.exact_kernel import COARSE, FINE
from reliability.kernels.structures import Pylons
from reliability.kernels.system import BETA_CAP, CodeResult, either, reliability_index

INTERVAL_DECIMALS = 2
CLOSE_CALL = 0.02  # in β


def _contract(settings: Settings) -> Contract:
    results = "beta", "pf", "beta_code", "shortfall", "beta_new", "beta_horizon", "beta_low", "beta_high"
    adds = typed(*results, "year_due", "year_due_no_trend", "steel_loss_mm", "governing_hazard")
    adds |= typed("beta_proven", "beta_predictive", "p_short")
    adds |= typed(*(name for kind in KINDS.values() for name in kind.result_columns))
    adds |= typed(*(hazard.result_column for hazard in HAZARDS if hazard.result_column))
    adds |= {name: np.float32 for hazard in hazards_of(settings) for name in hazard.moment_columns}
    reads = *STANCE, "beta_required", *EXPOSURE, *site_columns(settings), *BOUNDS, *PAST
    return Contract(("id", "type", "lon", "lat", *AGE), reads, adds)


@step("Computing β", _contract, placed_only=False, chunked=True)
def assess(pylons: pd.DataFrame, context: Context, types: Portables) -> Added[None]:
    """Compute β now, when new and at the horizon, its doubt, and the year due. A pylon with a fault gets blanks."""
    table, size = as_arrow(pylons.drop(columns=["type", "lon", "lat", *FINDINGS])), context.chunks.most_pylons
    codes = globe_order(pylons["lon"].to_numpy(), pylons["lat"].to_numpy())
    # Generic pylons go by their tower too, so that a chunk has but one.
    by_type = pylons.groupby([types.pooled(pylons["type"]).where(is_sound(pylons)), "generic_model"]).indices
    groups = [(name, rows) for (name, _), rows in by_type.items() if pd.notna(name)]
    chunks = [(name, rows[own]) for name, rows in groups for own in tiles(codes[rows], size)]
    chunks.sort(key=lambda chunk: -len(chunk[1]))  # so that no worker is left alone with a long one at the end

    def jobs() -> Iterator[tuple[np.ndarray, Job]]:
        for name, rows in chunks:
            own = table.take(rows)
            yield rows, Job(assess_chunk, own, types.for_pylons(name, own["id"].to_pandas()))

    parts = [(rows, found) for rows, (found,) in context.chunks.results(jobs(), len(chunks))]
    return Added(with_chunks(pylons, parts), None)


def assess_chunk(table: pa.Table, kind: Portable) -> Tables:
    """Assess some pylons of one type."""
    contract = _contract(kind.settings)
    pylons = table.to_pandas().assign(**NO_FINDINGS)
    parts = [_assess_type(pylons.iloc[rows].copy(), structure) for structure, rows in restored(kind).by_model(pylons)]
    pylons = contract.with_blanks(pd.concat(parts).sort_index())[[*contract.adds, *FINDINGS]]
    if not is_sound(pylons).all():
        pylons.loc[~is_sound(pylons), list(contract.adds)] = [contract.blank(name) for name in contract.adds]
    return [as_arrow(pylons.astype({name: kind for name, kind in contract.adds.items() if kind is not str}))]


def _assess_type(pylons: pd.DataFrame, structure: PylonType) -> pd.DataFrame:
    general, ageing = structure.settings.project.project, ageing_pylons(structure, pylons)
    engine, growth, everyone = ageing.engine, ageing.growth, np.arange(len(pylons))

    def in_state(loads: Pylons, apart: bool) -> Reliability:
        """In another state than today's. Young and recoated pylons often have the same."""
        rows = np.flatnonzero(loads.differs_from(today))
        found = engine.nearby(rows, loads.take(rows), integral, rows, FINE, apart)
        storm, ice = integral.storm.copy(), integral.ice.copy()
        storm[rows], ice[rows] = found.storm, found.ice
        return ageing.with_hazards(everyone, loads, replace(integral, storm=storm, ice=ice))

    def ranking_beta(rows: np.ndarray, years: np.ndarray, growth: float) -> np.ndarray:
        found = replace(ageing, growth=growth).beta(rows, years)
        unsolved[rows] |= np.isnan(found)
        return found

    def due(growth: float, last: np.ndarray | None) -> np.ndarray:
        beta_in, years = partial(ranking_beta, growth=growth), (general.year, last_year)
        return year_due_with_works(beta_in, required, *years, ageing.steel.gains, now, last)

    last_year, today = general.year + general.horizon, ageing.in_year(everyone, general.year)
    integral, code = engine.both(everyone, today)
    exact, unsolved = ageing.with_hazards(everyone, today, integral), ~code.converged
    beta, beta_code = exact.beta, ageing.with_hazards(everyone, today, code).beta
    required, at_horizon = pylons["beta_required"].to_numpy(), ageing.in_year(everyone, last_year)
    new, later = in_state(ageing.as_new(everyone, general.year), True), in_state(at_horizon, False).beta
    # Where a priority hangs on it, β at the horizon is what a run in that year would give.
    close = np.flatnonzero((np.abs(later - required) < CLOSE_CALL) & at_horizon.differs_from(today))
    later[close] = ageing.exact(close, at_horizon.take(close)).beta
    # More loss cannot raise β; the bounds keep rounding from saying so.
    is_committed = (ageing.steel.gains > general.year).any(axis=0)
    beta_new, beta_horizon = np.maximum(new.beta, beta), np.minimum(later, np.where(is_committed, np.inf, beta))
    proofs = Proofs.of(ageing, everyone, general.year)
    doubt = Doubt.of(ageing, everyone, general.year, Known(exact, new, proofs)).outcome()
    now = {"exact": beta, "code": beta_code, "predictive": doubt.beta}[general.method]
    low, high = _interval(pylons, ageing, exact)

    pylons = pylons.assign(
        beta=beta,
        pf=ndtr(-beta),
        beta_code=beta_code,
        beta_proven=proofs.beta(exact),
        beta_predictive=doubt.beta,
        p_short=doubt.p_short,
        shortfall=(required - now).round(DECIMALS) + 0.0,
        beta_new=beta_new,
        beta_horizon=beta_horizon,
        beta_low=np.minimum(low.round(INTERVAL_DECIMALS), beta),
        beta_high=np.maximum(high.round(INTERVAL_DECIMALS), beta),
        year_due=due(growth, beta_horizon if general.method == "exact" else None),
        year_due_no_trend=due(1.0, None) if growth > 1 else np.nan,
        steel_loss_mm=ageing.steel.loss_mm(general.year),
    )
    add_finding(pylons, unsolved, Flag.NOT_SOLVED, cause="a FORM search did not converge")
    no_value = np.isnan(beta + beta_new + beta_horizon + doubt.beta)
    add_finding(pylons, no_value, Flag.NOT_SOLVED, cause="the integral has no value: check its forces")
    add_finding(pylons, proofs.are_unlikely(len(pylons)), Flag.STORM_UNLIKELY)
    add_finding(pylons, code.sorm_fallback, Flag.SORM_FALLBACK)
    add_finding(pylons, beta >= BETA_CAP, Flag.BETA_CAPPED, beta=BETA_CAP)
    return _by_hazard(pylons, engine, today, exact, code)


def _by_hazard(
    pylons: pd.DataFrame, engine: Engine, today: Pylons, exact: Reliability, code: CodeResult
) -> pd.DataFrame:
    """Add what governs, each hazard's own columns, and those of the type."""
    corroded, can_fail = engine.corroded(today), pylons["beta"].to_numpy() < BETA_CAP
    add_finding(pylons, corroded, Flag.CORRODED_THROUGH)
    likeliest = np.where(corroded, 0, np.argmax(list(exact.by_hazard.values()), axis=0))
    names, governing, moments = np.full(len(pylons), "", object), np.full(len(pylons), -1), []
    for number, (hazard, failing) in enumerate(exact.by_hazard.items()):
        if (rows := can_fail & (likeliest == number)).any():
            names[rows], governing[rows] = hazard.name, hazard.governing(exact.situation, code)[rows]
        if hazard.result_column:
            pylons[hazard.result_column] = failing
        hazard.add_findings(pylons, exact.situation)
        found = hazard.moments(exact.situation).reshape(len(pylons), -1)
        moments.append(pd.DataFrame(found, pylons.index, hazard.moment_columns))
    pylons["governing_hazard"] = np.where(corroded, "corrosion", names)
    others = either(failing for hazard, failing in exact.by_hazard.items() if not hazard.in_engine)
    own = engine.columns(pylons, today, governing, others)
    return pd.concat([pylons.assign(**own), *moments], axis=1)


def _interval(pylons: pd.DataFrame, ageing: AgeingPylons, now: Reliability) -> np.ndarray:
    """β at the severe and at the mild end of the gust fit's interval. NaN where the gusts come from no fit."""
    rows, ends = np.flatnonzero(pylons["severe_mean"].notna()), np.full((2, len(pylons)), np.nan)
    loads = now.situation.loads.take(rows)
    for end, name in zip(ends, ("severe", "mild"), strict=True):
        changed = in_gusts(loads, *(pylons[f"{name}_{part}"].to_numpy()[rows] for part in ("mean", "sd")))
        end[rows] = reliability_index(ageing.nearby(now, rows, changed, COARSE).pf)
    return ends
