"""The JC method, the stability coefficient, and the level of least cost."""

from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize, stats

from reliability.calibration import Design, Load, implied_beta, importance_factor, stability_coefficient
from reliability.distributions import Gumbel, Lognormal, Normal
from reliability.form import form
from reliability.optimum import Costs, optimal_beta

NORMAL = Design(Normal(1.1, 0.1), 1.15, [Load(Normal(1, 0.07), 1.2), Load(Normal(0.9, 0.2), 1.4, [0.5, 2, 20])])


def closed_form(importance):
    ratio = np.array([0.5, 2, 20])
    resistance = importance * 1.15 * (1.2 + 1.4 * ratio)
    return (1.1 * resistance - 1 - 0.9 * ratio) / np.sqrt((0.1 * resistance) ** 2 + 0.07**2 + (0.2 * ratio) ** 2)


def test_normal_variables_give_the_closed_form_and_its_inverse():
    assert implied_beta(NORMAL) == pytest.approx(closed_form(1))
    for of in (np.mean, np.min):
        for target in (1.0, 4.5):
            assert of(closed_form(importance_factor(NORMAL, target, of))) == pytest.approx(target, abs=1e-5)
    assert np.isnan(importance_factor(NORMAL, 12))  # a normal resistance is below 0 at 11


def test_the_jc_method_agrees_with_the_general_form_search():
    variables = {
        "r": Lognormal(1.134, 0.133),
        "g": Normal(1.06, 0.074),
        "w": Gumbel(0.5, 0.1),
        "i": Lognormal(1.1, 0.33),
    }
    wind, ice = np.exp(np.random.default_rng(2).uniform(-4, 2, (2, 25)))
    loads = [Load(variables["g"], 1.2), Load(variables["w"], 1.4, wind), Load(variables["i"], 1.4, ice)]
    for a, b, beta in zip(wind, ice, implied_beta(Design(variables["r"], 1.1, loads)), strict=True):

        def margin(r, g, w, i, a=a, b=b):
            return r * 1.1 * (1.2 + 1.4 * (a + b)) - g - a * w - b * i

        assert beta == pytest.approx(min(form(margin, variables, start={name: 4}).beta for name in "wi"), abs=1e-4)


def test_the_stability_coefficient_joins_its_branches_and_tends_to_eulers():
    for curve in ((0.41, 0.986, 0.152), (0.65, 0.965, 0.3)):
        below, above, slender = (stability_coefficient(np.pi * x, 1.0, curve, 1.0) for x in (0.2149, 0.2151, 300))
        assert below == pytest.approx(above, abs=1e-3)
        assert slender == pytest.approx(1 / 300**2, rel=2e-3)


@pytest.mark.parametrize("rate", [0, 0.04])
def test_the_optimum_is_the_least_of_the_total_cost(rate):
    discounted = np.mean((1 + rate) ** -np.linspace(0.005, 39.995, 4000)) * 40
    least = optimize.minimize_scalar(lambda beta: 2e4 * beta + 3e6 * discounted * stats.norm.sf(beta), (2, 5))
    best = optimal_beta(Costs(3e6, 2e4, years=40, discount_rate=rate))
    assert (best.beta, best.total) == pytest.approx((least.x, least.fun), rel=1e-5)


def test_an_existing_pylon_has_a_lower_optimum_and_is_left_alone_near_it():
    new = Costs(5e6, 1e4)
    existing = replace(new, per_beta=3e4, setup=2e4)
    raised = optimal_beta(existing, 2.6)
    assert 2.6 < raised.beta < optimal_beta(new).beta < optimal_beta(replace(new, failure=5e7)).beta
    assert raised.reinforcement == pytest.approx(2e4 + 3e4 * (raised.beta - 2.6))
    assert optimal_beta(existing, raised.beta - 0.1).reinforcement == 0
    assert optimal_beta(Costs(1, 1e4), 2.0).beta == 2
