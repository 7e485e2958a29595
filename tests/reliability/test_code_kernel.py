"""The compiled standard's route, held to the general FORM, SORM and Ditlevsen functions."""

import math

import numpy as np
import pytest
from scipy import stats

from reliability.distributions import Lognormal, TypeIII
from reliability.ditlevsen import correlations, ditlevsen_bounds
from reliability.form import form
from reliability.kernels.structures import build_components, build_pylons
from reliability.kernels.system import code_reliability, exact_reliability
from reliability.sorm import sorm
from tests.support.plain import random_pylon, random_table


def plain_bound(table, pylon, icy):
    """Ditlevsen's upper bound, and each row's probability. Rows are repeated by their count."""
    results, single = [], []
    for row in np.repeat(np.arange(len(table["chi"])), table["count"].astype(int)):
        member, name = {key: value[row] for key, value in table.items()}, f"f{len(results)}"
        left = 1 if member["mode"] == "shear" else 1 - 2 * pylon["loss_mm"] / member["thickness_mm"]

        def margin(v, t=0.0, member=member, left=left, **strength):
            d, design, r, c = (pylon[key] for key in ("conductor_mm", "design_ice_mm", "span_ratio", "conductor_share"))
            wind = ((0.6 if icy else 1) * v / pylon["design_gust_ms"]) ** 2 * (1 - c + c * r * (d + 2 * t) / d)
            load = (
                member["n_dead_kn"]
                + member["n_ice_kn"] * r * t * (d + t) / (design * (d + design))
                + member["n_wind_kn"] * wind
            )
            return member["chi"] * member["area_mm2"] * left * sum(strength.values()) / 1000 - load

        variables = {
            name: Lognormal(member["f_mean_mpa"], member["f_sd_mpa"]),
            "v": TypeIII(pylon["gust_mean_ms"], pylon["gust_sd_ms"]),
        }
        variables |= {"t": Lognormal(pylon["ice_mean_mm"], pylon["ice_sd_mm"])} if icy else {}
        searches = [form(margin, variables, start={key: 3.0}) for key in list(variables)[1:]]
        first = min((search for search in searches if search.converged), key=lambda search: abs(search.beta))
        results.append(first)
        single.append((sorm(margin, variables, first).pf, row))
    pf = [probability for probability, _ in single]
    return ditlevsen_bounds([result.beta for result in results], correlations(results), pf)[1], max(single)[1]


@pytest.mark.parametrize("seed", range(16))
@pytest.mark.filterwarnings("ignore:SORM")  # the kernel must agree where the formula is strained too
def test_the_kernel_gives_what_the_general_functions_give(seed):
    rng = np.random.default_rng(seed)
    table, pylon = random_table(rng, rng.choice([1, 4, 25])), random_pylon(rng, True) | {"direction_weights": (0, 0, 1)}
    resistance = table["chi"] * table["area_mm2"] * table["f_mean_mpa"] / 1000
    table["count"] = rng.choice([1.0, 1, 3], len(resistance))
    table["n_wind_kn"] = resistance * rng.uniform(0.35, 0.55, len(resistance)) * (3 if seed % 4 == 0 else 1)
    table["n_ice_kn"], table["n_dead_kn"] = resistance * rng.uniform(0, 0.15, (2, len(resistance)))
    result = code_reliability(build_components(**table), build_pylons(**pylon))
    (storm, governing), (ice, _) = plain_bound(table, pylon, False), plain_bound(table, pylon, True)

    def index(pf):
        return stats.norm.isf(min(pf, 0.999))

    assert index(result.storm[0]) == pytest.approx(index(storm), abs=0.003)
    assert index(result.ice[0] / pylon["ice_probability"]) == pytest.approx(index(ice), abs=0.003)
    assert result.governing[0, 0] == governing


def test_every_search_converges_on_a_wide_spread_of_pylons():
    rng = np.random.default_rng(3)
    for _ in range(400):
        table, pylon = random_table(rng, 30), random_pylon(rng, True)
        table["f_sd_mpa"] *= rng.choice([1, 0.1], 30)
        table["n_ice_kn"] *= rng.choice([1, 1, -1], 30)
        assert code_reliability(build_components(**table), build_pylons(**pylon), rng.choice([1, 50])).converged.all()


def test_a_search_cut_short_is_flagged_and_has_no_beta():
    table = build_components(
        mode="shear", area_mm2=1000, chi=1, f_mean_mpa=400, f_sd_mpa=30, n_wind_kn=190, thickness_mm=6
    )
    result = code_reliability(table, build_pylons(gust_mean_ms=24, gust_sd_ms=3.8, design_gust_ms=34), max_iterations=1)
    assert not result.converged[0]
    assert math.isnan(result.beta[0])


def test_a_curvature_beyond_the_sorm_formula_is_flagged_and_still_gives_a_beta():
    # Where weak steel, a storm and ice compete for the design point, the limit state can bend sharply.
    rng, rows = np.random.default_rng(0), np.arange(100_000)
    ranges = {"n_dead_kn": (150, 330), "n_wind_kn": (0, 80), "n_ice_kn": (5, 30), "f_sd_mpa": (20, 70)}
    drawn = {name: rng.uniform(*limits, len(rows)) for name, limits in ranges.items()}
    table = build_components(mode="shear", area_mm2=1000, chi=1, f_mean_mpa=400, thickness_mm=6, table=rows, **drawn)
    ice = {"ice_probability": 0.2, "ice_mean_mm": 8, "ice_sd_mm": 5, "design_ice_mm": 15, "companion_ratio": 0.6}
    wires = {"conductor_mm": 22.4, "conductor_share": 0.5}
    pylons = build_pylons(gust_mean_ms=24, gust_sd_ms=4, design_gust_ms=34, table=rows, **wires, **ice)
    result = code_reliability(table, pylons)
    flagged = result.sorm_fallback
    assert np.isfinite(result.beta).all()
    assert flagged.sum() > 10
    assert np.median(np.abs(result.beta[flagged] - exact_reliability(table, pylons.take(flagged)).beta)) < 0.3
