"""The step in which site, level and structure meet: β now, new and at the horizon, and the year due."""

from functools import partial

import numpy as np
import pandas as pd
from scipy.special import ndtr

from data.notes import add_note, add_problem
from data.project import MembersType
from data.settings import Settings
from flows.structures import Structure
from geo.climate import gets_ice
from geo.weather.columns import DIRECTIONS
from reliability.ageing import year_due
from reliability.corrosion import History, leaky_coating, zinc_then_steel
from reliability.exact_kernel import COARSE
from reliability.gusts import characteristic_ratio
from reliability.screening import failing_gust_ratio
from reliability.structures import EATEN_THROUGH, Components, Pylons, build_pylons
from reliability.system import BETA_CAP, CodeResult, SystemResult, code_reliability, exact_reliability

# β is good to about 1e-4. Further digits would let noise decide whether a pylon exactly on its level falls short.
DECIMALS = 4
INTERVAL_DECIMALS = 2
NUMBERS = (
    *("beta", "pf", "beta_code", "shortfall", "beta_new", "beta_horizon", "beta_low", "beta_high"),
    *("year_due", "year_due_no_trend", "steel_loss_mm"),
)
WORDS = ("governing_member", "governing_mode", "governing_hazard")


def assess(chunk: pd.DataFrame, structures: dict[str, Structure], settings: Settings) -> pd.DataFrame:
    """Add the NUMBERS and WORDS columns. They stay empty for pylons that have a `problem`."""
    pylons = chunk.assign(**dict.fromkeys(NUMBERS, np.nan), **dict.fromkeys(WORDS, ""))
    sound = pylons["problem"] == ""
    parts = [_assess_type(part.copy(), structures[name], settings) for name, part in pylons[sound].groupby("type")]
    pylons = pd.concat([pylons[~sound], *parts]).loc[chunk.index]
    failed = pylons["problem"] != ""
    pylons.loc[failed, list(NUMBERS)] = np.nan
    pylons.loc[failed, list(WORDS)] = ""
    return pylons


def _assess_type(pylons: pd.DataFrame, structure: Structure, settings: Settings) -> pd.DataFrame:
    general, components = settings.project.project, structure.components
    assert components is not None  # pylons without a usable table have a problem
    loads, history = _loads(pylons, structure, components, settings), _history(pylons, settings)
    options = (settings.scheme.period_years, settings.project.climate.gust.distribution)

    growth = 1 + settings.project.climate.gust.trend_percent_per_year / 100

    def loaded(rows: np.ndarray, loss_mm: np.ndarray, gusts: np.ndarray | float = 1.0) -> Pylons:
        return _in_gusts(loads.take(rows), gusts, gusts)._replace(loss_mm=loss_mm * history.curve.weakening)

    def exact_at(loss_mm: np.ndarray, gusts: float = 1.0) -> np.ndarray:
        """β at another loss than today's. Young and recoated pylons often have the same."""
        rows, values = np.flatnonzero((loss_mm != loss) | (gusts != 1)), beta.copy()
        result = exact_reliability(components, loaded(rows, loss_mm[rows], gusts), *options)
        values[rows] = result.beta.round(DECIMALS)
        return values

    def ranking_beta(rows: np.ndarray, years: np.ndarray, growth: float) -> np.ndarray:
        method = code_reliability if general.method == "code" else exact_reliability
        then = loaded(rows, history.take(rows).loss_mm(years), growth ** (years - general.year))
        result = method(components, then, *options)
        unsolved[rows] |= np.isnan(result.beta)
        return result.beta.round(DECIMALS)

    def due(growth: float, last: np.ndarray | None) -> np.ndarray:
        beta_in = partial(ranking_beta, growth=growth)
        last = beta_in(everyone, np.full(len(pylons), float(last_year))) if last is None else last
        return year_due(beta_in, required, general.year, general.horizon, now, last)

    everyone, last_year = np.arange(len(pylons)), general.year + general.horizon
    loss = history.loss_mm(general.year)
    today = loaded(everyone, loss)
    exact = exact_reliability(components, today, *options)
    code = code_reliability(components, today, *options)
    beta, beta_code, unsolved = exact.beta.round(DECIMALS), code.beta.round(DECIMALS), ~code.converged
    # More loss cannot raise β; the bounds keep rounding from saying so.
    beta_new = np.maximum(exact_at(np.zeros(len(pylons))), beta)
    beta_horizon = np.minimum(exact_at(history.loss_mm(last_year), growth**general.horizon), beta)
    now, required = beta_code if general.method == "code" else beta, pylons["beta_required"].to_numpy()
    low, high = _interval(pylons, components, today, options)

    pylons = pylons.assign(
        beta=beta,
        pf=ndtr(-beta),
        beta_code=beta_code,
        shortfall=(required - now).round(DECIMALS) + 0.0,
        beta_new=beta_new,
        beta_horizon=beta_horizon,
        beta_low=np.minimum(low.round(INTERVAL_DECIMALS), beta),
        beta_high=np.maximum(high.round(INTERVAL_DECIMALS), beta),
        year_due=due(growth, None if general.method == "code" else beta_horizon),
        year_due_no_trend=due(1.0, None) if growth > 1 else np.nan,
        steel_loss_mm=loss,
    )
    add_problem(pylons, unsolved, "a FORM search did not converge")
    add_problem(pylons, np.isnan(beta + beta_new + beta_horizon), "the integral has no value: check its forces")
    add_note(pylons, code.sorm_fallback, "a curvature is too large for the SORM formula: beta_code uses a fallback")
    add_note(pylons, beta >= BETA_CAP, f"cannot fail in this climate: β is capped at {BETA_CAP:g}")
    _name_governing(pylons, structure, components, today, exact, code)
    return pylons


def _in_gusts(loads: Pylons, mean: np.ndarray | float, sd: np.ndarray | float) -> Pylons:
    """The pylons with the mean and the standard deviation of their gusts multiplied."""
    return loads._replace(gust_mean_ms=loads.gust_mean_ms * mean, gust_sd_ms=loads.gust_sd_ms * sd)


def _interval(pylons: pd.DataFrame, components: Components, today: Pylons, options: tuple[float, str]) -> np.ndarray:
    """β at the severe and at the mild end of the gust fit's interval. NaN where the gusts come from no fit."""
    rows, ends = np.flatnonzero(pylons["severe_mean"].notna()), np.full((2, len(pylons)), np.nan)
    for end, name in zip(ends, ("severe", "mild"), strict=True):
        changed = _in_gusts(today.take(rows), *(pylons[f"{name}_{part}"].to_numpy()[rows] for part in ("mean", "sd")))
        end[rows] = exact_reliability(components, changed, *options, precision=COARSE).beta
    return ends


def _loads(pylons: pd.DataFrame, structure: Structure, components: Components, settings: Settings) -> Pylons:
    spec, assumptions = structure.spec, settings.assumptions
    table = structure.tables_of(pylons)
    common = {
        "table": table,
        "gust_mean_ms": pylons["gust_mean_ms"].to_numpy(),
        "gust_sd_ms": pylons["gust_sd_ms"].to_numpy(),
        "span_ratio": (pylons["wind_span_m"] / (spec.design_wind_span_m or np.nan)).fillna(1.0).to_numpy(),
        "conductor_share": assumptions["conductor_share"] if spec.conductor_share is None else spec.conductor_share,
    }
    if structure.members is None or not isinstance(spec, MembersType):
        return build_pylons(**common, design_gust_ms=_screening_gust(pylons, spec.design_gust_ms, components, settings))

    icy = gets_ice(pylons)
    directional = structure.members.tables["directional"].to_numpy(bool)[table]
    unturned = (pylons["bearing_deg"].isna() & pylons["has_rose"]).to_numpy()
    add_note(pylons, directional & unturned, "bearing unknown: the storm rose is not used")
    return build_pylons(
        **common,
        design_gust_ms=spec.design_gust_ms,
        conductor_mm=spec.conductor_mm or assumptions["conductor_mm"],
        design_ice_mm=spec.design_ice_mm or 1.0,  # without it, the table has no ice forces that count
        ice_probability=np.where(icy, pylons["ice_probability"], 0.0),
        ice_mean_mm=np.where(icy, pylons["ice_mean_mm"], 1.0),
        ice_sd_mm=np.where(icy, pylons["ice_sd_mm"], 0.0),
        companion_ratio=np.where(icy, pylons["companion_ratio"], 1.0),
        direction_weights=np.where(directional[:, None], pylons[list(DIRECTIONS)], [0.0, 0.0, 1.0]),
    )


def _screening_gust(
    pylons: pd.DataFrame, design_gust_ms: float | None, component: Components, settings: Settings
) -> np.ndarray:
    """The gust that takes the screening member to its mean resistance."""
    assumptions, distribution = settings.assumptions, settings.project.climate.gust.distribution
    modern = pylons["built"] >= assumptions["screening_modern_from"]
    as_built = np.where(modern, assumptions["screening_beta_modern"], assumptions["screening_beta_old"])
    if design_gust_ms is None:
        mean = pylons["gust_mean_ms"].to_numpy()
        variation = (pylons["gust_sd_ms"].to_numpy() / mean).round(12)  # so that one station is one case
    else:
        variation = np.full(len(pylons), assumptions["gust_variation"])
        mean = design_gust_ms / characteristic_ratio(assumptions["gust_variation"], distribution)
    gust = mean * failing_gust_ratio(component, as_built, variation, distribution)
    add_problem(pylons, np.isnan(gust), "the screening member could not be scaled to this climate")
    return np.nan_to_num(gust, nan=1.0)


def _history(pylons: pd.DataFrame, settings: Settings) -> History:
    given = settings.assumptions
    if settings.project.project.corrosion == "liu":
        curve = leaky_coating(
            *(given[f"liu_{name}"] for name in ("coating_years", "protection", "steel_factor", "mm_per_year"))
        )
    else:
        rates = settings.corrosion.loc[pylons["corrosivity"]]
        zinc, early, late = (rates[f"{stage}_um_per_year"].to_numpy() for stage in ("zinc", "early", "late"))
        curve = zinc_then_steel(given["zinc_um"], zinc, given["early_rust_years"], early, late)
    built, recoated, inspected, measured = (
        pylons[name].to_numpy() for name in ("built", "recoated", "inspected", "measured_loss_mm")
    )
    return History(curve, built, recoated, given["recoating_years"], inspected, measured)


def _name_governing(
    pylons: pd.DataFrame,
    structure: Structure,
    components: Components,
    loads: Pylons,
    exact: SystemResult,
    code: CodeResult,
) -> None:
    by_ice = exact.ice > exact.storm
    row = code.governing[np.arange(len(pylons)), by_ice.astype(int)]
    tables = np.flatnonzero(np.diff(components.start))
    thinning = np.zeros(len(components.start))
    thinning[tables] = np.maximum.reduceat(components.thinning_per_mm, components.start[tables])
    eaten = 1 - thinning[loads.table] * loads.loss_mm <= EATEN_THROUGH
    add_note(pylons, eaten, "a member is eaten through by corrosion, so it has failed")
    can_fail = (exact.beta < BETA_CAP) & (row >= 0)
    pylons["governing_hazard"] = np.select([eaten, ~can_fail, by_ice], ["corrosion", "", "ice"], "wind")
    if structure.members is not None:
        for column in ("member", "mode"):
            names = structure.members.rows[column].iloc[row].to_numpy(object)
            pylons[f"governing_{column}"] = np.where(can_fail, names, "")
