"""The steps that take in the whole risk: the shortfall with cascades, and the loss of each pylon, section and line."""

from dataclasses import replace

import numpy as np
import pandas as pd
from scipy.special import ndtr

from data.contracts import Contract, typed
from data.findings.cells import add_finding
from data.findings.flags import Flag
from data.project.keys import LOSS_COLUMNS
from data.project.planning_keys import LossKeys
from data.project.settings import Settings
from flows.engine.consequences import Falls, in_one_year, level_weights
from flows.engine.states import DECIMALS
from flows.steps.sections import ranked_groups, shares_in_groups
from flows.steps.step import Added, Context, step
from geo.network.groups import Groups
from geo.network.spans import Network
from reliability.arrays import Array
from reliability.kernels.system import reliability_index

OF_FALLS = ("site", "beta", "pf", "pf_induced")
JOINT = Contract(
    reads=(*OF_FALLS, "beta_horizon", "beta_with_cascades", "beta_required", "shortfall", "year_due"),
    adds=typed("shortfall", "year_due"),
)
LOSSES = Contract(
    given=LOSS_COLUMNS,
    reads=(*OF_FALLS, "level", "line", "shortfall"),
    adds=typed("loss_per_year", outage_cost=float),
)
WITHOUT_CASCADES = "loss_per_year leaves out cascades, and counts an outage for each failure: cascades is false."


def _falls(pylons: pd.DataFrame, network: Network, settings: Settings) -> Falls:
    spans = network.spans[["a", "b"]].to_numpy(np.int64)
    return Falls.of(pylons, spans if settings.project.project.cascades else spans[:0], settings.scheme.period_years)


@step("Adding cascades to shortfalls", JOINT, placed_only=False)
def joint_shortfall(pylons: pd.DataFrame, context: Context, network: Network) -> Added[None]:
    """Take the shortfall and the year due from β with cascades.

    At the horizon, cascades start more often and spread as they do today. Up to it, that β falls evenly.
    """
    general, period = context.settings.project.project, context.settings.scheme.period_years
    falls, pf_later = _falls(pylons, network, context.settings), ndtr(-pylons["beta_horizon"].to_numpy())
    induced = [falls.tracing.induced(own) for own in (falls.failing, np.nan_to_num(in_one_year(pf_later, period)))]
    growth = np.divide(induced[1], induced[0], out=np.ones(len(pylons)), where=induced[0] > 0)[falls.standing_for]
    later = reliability_index(np.minimum(pf_later + growth * pylons["pf_induced"].fillna(0.0).to_numpy(), 1.0))
    now, required = pylons["beta_with_cascades"], pylons["beta_required"]
    shortfall = (required - now).round(DECIMALS) + 0.0
    years = np.floor(general.horizon * (now - required) / (now - later)) + 1
    due = (
        (general.year + years).where((later < required) & (years <= general.horizon)).mask(shortfall > 0, general.year)
    )
    return Added(pylons.assign(shortfall=shortfall, year_due=np.fmin(pylons["year_due"], due)), None)


@step("Counting the losses", LOSSES, placed_only=False)
def losses(pylons: pd.DataFrame, context: Context, network: Network, groups: Groups | None) -> Added[Groups | None]:
    """Charge each pylon with its fall, with the cascades that it starts and with its share of its line's outages."""
    settings, is_known = context.settings, pylons["pf"].notna().to_numpy()
    keys, falls = settings.project.losses or LossKeys(), _falls(pylons, network, settings)
    damage = pylons["failure_cost"].fillna(pylons["level"].map(keys.by_level).astype(float)).to_numpy()
    energy_mwh = (pylons["lost_load_mw"] * pylons["restore_hours"]).to_numpy()
    outage = energy_mwh * (np.nan if keys.per_mwh is None else keys.per_mwh)
    shares = None if groups is None else shares_in_groups(groups, pylons)
    if groups is not None and shares is not None:
        outage = outage * _outages_per_failure(groups, shares, falls, settings.scheme.period_years)

    given = [part for part in (damage, outage) if not np.isnan(part[is_known]).all()]
    lacking = [np.isnan(part) & is_known for part in given]
    loss, is_unpriced = np.full(len(pylons), np.nan), np.any(lacking, axis=0)
    if given:
        loss = falls.losses(damage) + falls.failing * np.nan_to_num(outage)
        loss[~is_known | np.all(lacking, axis=0)] = np.nan
        no_damage = np.isnan(damage) & is_known
        is_near = no_damage.any() and falls.tracing.charges(no_damage.astype(float)) > 0.01
        add_finding(pylons, is_unpriced | (is_near & ~np.isnan(damage)), Flag.LOSS_INCOMPLETE)
    pylons = pylons.assign(loss_per_year=loss, outage_cost=outage)
    if groups is not None and shares is not None:
        risk = falls.losses(pylons["level"].map(level_weights(settings.scheme)).to_numpy(float))
        figures = pylons[["loss_per_year", "shortfall"]].assign(risk=risk, is_unpriced=is_unpriced)
        groups = replace(groups, table=ranked_groups(groups.table, shares, figures))
    return Added(pylons, groups, _warnings(pylons, keys) + ([WITHOUT_CASCADES] if given and groups is None else []))


def _outages_per_failure(groups: Groups, shares: pd.DataFrame, falls: Falls, period_years: float) -> Array:
    """One storm can fell several pylons of a line, and the line is out once. So its outages are shared among them."""
    own = shares[groups.table["kind"].to_numpy()[shares["group"]] == "line"]
    group, row = own["group"].to_numpy(), own["row"].to_numpy()
    failures = np.bincount(group, falls.failing[row], len(groups.table))
    outages = in_one_year(groups.table["pf"].fillna(0.0).to_numpy(), period_years)
    found = np.ones(len(falls.failing))
    found[row] = np.divide(outages, failures, out=np.ones(len(outages)), where=failures > 0)[group]
    return found


def _warnings(pylons: pd.DataFrame, keys: LossKeys) -> list[str]:
    known = {name: pylons[name].notna().any() for name in ("lost_load_mw", "restore_hours")}
    known["losses.per_mwh"] = keys.per_mwh is not None
    missing = [name for name, is_given in known.items() if not is_given]
    return [f"Outages are not counted without {' and '.join(missing)}."] if 0 < len(missing) < len(known) else []
