"""Generated towers, and their β against a structural analysis for each weather."""

import itertools

import numpy as np
import pytest

from flows.engine.states import in_gusts, stronger
from flows.tower.generate import Brief
from flows.tower.solve import solve_standard
from reliability.tower.stringing.stance import Spans, Stance
from tests.support.plain_tower import (
    as_loads,
    generated,
    level_stance,
    plain_tower_beta,
    product_beta,
    random_climate,
    random_stance,
    standing,
)
from tests.support.tower_shop import SMALL


@pytest.mark.parametrize("function", ["suspension", "tension"])
@pytest.mark.parametrize(("shape", "arms"), [("danube", 2), ("single-level", 1), ("barrel", 3)])
def test_a_generated_tower_has_its_shape_and_just_passes_its_design_cases(shape, arms, function):
    model = generated(Brief(shape, function, 40, base_m=7, arms_m=(18.0,) * arms))
    tower, phases = model.tower, model.tower.wires.attachment == function
    assert (tower.height_m, *np.ptp(tower.xyz, axis=0)[:2]) == pytest.approx((40, 7, 18))
    assert (phases.sum(), len(set(tower.wire_heights_m[phases])), len(phases)) == (6, arms, 7)
    assert 0.95 < solve_standard(model).forces["utilisation"].max() <= 1


@pytest.mark.parametrize(
    ("brief", "pylons"),
    [
        (SMALL, 1),
        pytest.param(SMALL, 5, marks=pytest.mark.slow),
        pytest.param(Brief("single-level", "tension", 24, bundle=1, span_m=250), 6, marks=pytest.mark.slow),
    ],
    ids=["one", "suspension", "tension"],
)
def test_beta_on_hills_and_at_ends_and_branches_is_that_of_a_full_analysis_for_each_weather(brief, pylons):
    model, rng, compared = generated(brief), np.random.default_rng(pylons), 0
    for years in itertools.islice(itertools.cycle((1, 1, 50)), pylons):
        stance, site = random_stance(rng, model.tower), random_climate(rng)
        if -1 < (plain := plain_tower_beta(model, stance, site, years)) < 6:
            assert product_beta(brief, stance, site, years) == pytest.approx(plain, abs=0.005), site
            compared += 1
    assert compared > pylons / 2


@pytest.mark.slow
def test_a_foundation_counts_in_weather_that_is_too_mild_for_the_steel():
    brief = Brief("barrel", "tension", 45, steel="S235", base_m=12, line_angle_deg=60, design_ice_mm=25)
    spans = (23.6, 156.4), (370, 254), (-45, 22), (-44, 24), (-35, 3), (365, 252), (1, 1), (1, 2)
    stance = Stance.of_model(generated(brief).tower, Spans._make(np.array(spans, float)[:, None]))
    stance = stance._replace(foundation_kn=np.array([1068.0]))
    site = {"gust_mean_ms": 20.3, "gust_sd_ms": 3.35, "loss_mm": 0.25, "direction_weights": (1 / 8,) * 8}
    site |= {"ice_probability": 0.47, "ice_mean_mm": 13.9, "ice_sd_mm": 5.6, "companion_ratio": 0.6}
    expected = plain_tower_beta(generated(brief), stance, site)
    assert product_beta(brief, stance, site) == pytest.approx(expected, abs=0.003)


def test_beta_falls_with_the_loss_the_span_and_the_angle():
    tower, site = generated(SMALL).tower, random_climate(np.random.default_rng(1))
    for betas in (
        [product_beta(SMALL, level_stance(tower), site | {"loss_mm": loss}) for loss in np.linspace(0, 1.2, 25)],
        [product_beta(SMALL, level_stance(tower, span_m), site) for span_m in np.linspace(150, 400, 25)],
        [product_beta(SMALL, level_stance(tower, None, angle), site) for angle in np.linspace(2, 20, 25)],
    ):
        assert (np.diff(betas) < 0).all()


def changed(loads, change, rng, members):
    """As an assessment changes pylons: new, older, in other gusts, with stronger steel, and worn unevenly."""
    size = len(loads.table)
    uneven = rng.uniform(0, 0.4, (size, members)).astype(np.float32)
    return {
        "new": loads._replace(loss_mm=np.zeros(size)),
        "older": loads._replace(loss_mm=loads.loss_mm + rng.uniform(0, 0.5, size)),
        "gustier": in_gusts(loads, *rng.uniform(0.92, 1.1, (2, size))),
        "stronger": stronger(loads, 1.16),
        "uneven": loads._replace(loss_mm=loads.loss_mm + 0.4, spared_mm=uneven),
    }[change]


@pytest.mark.parametrize("change", ["new", "older", "gustier", "stronger", "uneven"])
def test_a_pylon_solved_from_its_known_state_has_the_beta_of_one_solved_afresh(change):
    tower, rng, rows, errors = generated(SMALL).tower, np.random.default_rng(3), np.zeros(1, int), []
    for _ in range(40):
        pylon, loads = standing(SMALL, random_stance(rng, tower)), as_loads(random_climate(rng))
        other = changed(loads, change, rng, len(tower.members.profiles.thickness_mm))
        if -2 < (afresh := pylon.exact(rows, other).beta[0]) < 6:
            errors.append(pylon.nearby(rows, other, pylon.kept(rows, loads), rows).beta[0] - afresh)
    assert len(errors) > 20
    assert np.abs(errors).max() < 0.008
