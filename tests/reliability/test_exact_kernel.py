"""The compiled integral, held to its plain twin and to the direction in which β must move."""

from functools import partial

import numpy as np
import pytest
from scipy import stats

from reliability.kernels.exact_kernel import COARSE
from reliability.kernels.structures import build_components, build_pylons
from reliability.kernels.system import BETA_CAP, code_reliability, exact_reliability
from tests.support.plain import plain_beta, random_pylon, random_table

NOISE = 5e-4  # a change of the quadrature's nodes can move β by this much


def beta(table, pylon, *options, method=exact_reliability):
    return method(build_components(**table), build_pylons(**pylon), *options).beta[0]


def scaled_to(target, table, pylon, *options):
    """The table with all its forces scaled, so that β is near the target."""
    low, high = -6.0, 6.0
    for _ in range(16):
        middle = (low + high) / 2
        scaled = {name: value * np.exp(middle) if name.startswith("n_") else value for name, value in table.items()}
        low, high = (middle, high) if beta(scaled, pylon, *options) > target else (low, middle)
    return scaled


@pytest.mark.parametrize("ice", [False, True])
@pytest.mark.parametrize("seed", range(33))
def test_the_kernel_is_within_0_003_of_the_plain_integral_from_minus_2_to_6(seed, ice):
    rng = np.random.default_rng([seed, ice])
    table, pylon = random_table(rng, rng.choice([1, 2, 9] if ice else [1, 3, 40, 300])), random_pylon(rng, ice)
    if seed % 5 == 0:  # ice that relieves some members
        table["n_ice_kn"] *= rng.choice([1, -1], len(table["chi"]))
    options = (rng.choice([1, 1, 50]), str(rng.choice(["type3", "gumbel"])))
    target = -2 + seed / 4
    table = scaled_to(target, table, pylon, *options)
    expected = plain_beta(table, pylon, *options)
    assert expected == pytest.approx(target, abs=0.05)
    assert beta(table, pylon, *options) == pytest.approx(expected, abs=0.003)
    coarse = partial(exact_reliability, precision=COARSE)
    assert beta(table, pylon, *options, method=coarse) == pytest.approx(expected, abs=0.02)


@pytest.mark.parametrize(
    "seed", [712, 1245, 2154, 5267], ids=["under thick ice", "under thin ice", "in a narrow band", "far out"]
)
def test_a_member_that_ice_relieves_is_followed_where_it_can_fail(seed):
    rng = np.random.default_rng(seed)
    table, pylon = random_table(rng, rng.choice([1, 2, 5, 12])), random_pylon(rng, True)
    table["n_ice_kn"] *= rng.choice([1, -1], len(table["chi"]))
    pylon["companion_ratio"] = rng.choice([0.6, 0.8, 1.0])
    options = (rng.choice([1, 1, 50]), str(rng.choice(["type3", "gumbel"])))
    assert (table["n_ice_kn"] < 0).any()
    assert beta(table, pylon, *options) == pytest.approx(plain_beta(table, pylon, *options), abs=0.003)


@pytest.mark.parametrize("seed", range(6))
def test_strengths_with_hardly_any_scatter_are_resolved(seed):
    rng = np.random.default_rng(seed)
    table, pylon = random_table(rng, 4), random_pylon(rng, False)
    table["f_sd_mpa"] *= [0.01, 1, 0.05, 1]
    table = scaled_to(seed, table, pylon)
    assert beta(table, pylon) == pytest.approx(plain_beta(table, pylon, step=0.004), abs=0.003)


@pytest.mark.parametrize("name", ["gust_mean_ms", "ice_probability", "ice_mean_mm", "span_ratio", "loss_mm"])
def test_beta_never_rises_with_wind_ice_span_or_loss(name):
    rng = np.random.default_rng(7)
    falls = 0
    for _ in range(60):
        table, pylon = random_table(rng, rng.choice([1, 5, 60])), random_pylon(rng, True)
        steps = np.linspace(0.6, 1, 21)
        # The ice is scaled as a whole: a higher mean at the same deviation would thin its tail.
        pylon |= {key: pylon[key] * steps for key in (name, *["ice_sd_mm"] * (name == "ice_mean_mm"))}
        betas = exact_reliability(build_components(**table), build_pylons(**pylon)).beta.clip(-3)
        assert np.diff(betas).max() < NOISE
        falls += betas[-1] < betas[0] - 0.01
    assert falls > 10


def test_beta_never_rises_with_another_component():
    rng = np.random.default_rng(8)
    for _ in range(40):
        table, pylon = random_table(rng, 10), random_pylon(rng, rng.random() < 0.5)
        betas = [beta({name: value[:size] for name, value in table.items()}, pylon) for size in range(1, 11)]
        assert np.diff(np.clip(betas, -3, None)).max() < NOISE


@pytest.mark.parametrize("method", [exact_reliability, code_reliability])
def test_the_order_of_rows_and_the_number_of_threads_change_nothing(method):
    rng = np.random.default_rng(9)
    table = random_table(rng, 120) | {"table": np.arange(120) % 3, "count": np.ones(120)}
    pylons = build_pylons(
        **random_pylon(rng, True) | {"gust_mean_ms": rng.uniform(18, 30, 150), "table": rng.integers(0, 3, 150)}
    )
    expected = method(build_components(**table), pylons, threads=1).beta
    rows, order = rng.permutation(120), rng.permutation(150)
    shuffled = build_components(**{name: value[rows] for name, value in table.items()})
    assert len(set(expected)) > 100
    assert (method(shuffled, pylons.take(order), threads=3).beta == expected[order]).all()


BAR = {"mode": "tension", "area_mm2": 1000, "chi": 1, "f_mean_mpa": 400, "f_sd_mpa": 30, "thickness_mm": 6}
SITE = {"gust_mean_ms": 24, "gust_sd_ms": 3.8, "design_gust_ms": 34}


@pytest.mark.parametrize("method", [exact_reliability, code_reliability])
@pytest.mark.parametrize(
    ("forces", "site", "expected"),
    [
        ({"n_wind_kn": 0}, {}, BETA_CAP),
        ({"n_wind_kn": 1e-3}, {"ice_probability": 1}, BETA_CAP),
        ({"n_wind_kn": 50, "n_dead_kn": -500}, {}, BETA_CAP),
        ({"n_wind_kn": 1}, {"loss_mm": 3}, -BETA_CAP),
        ({"n_wind_kn": 1, "mode": "shear"}, {"loss_mm": 3}, BETA_CAP),
        ({"n_wind_kn": 0, "n_dead_kn": 300}, {}, stats.norm.isf(stats.lognorm(0.074895, scale=398.88).cdf(300))),
        ({"n_wind_kn": 0, "n_dead_kn": 450}, {}, stats.norm.isf(stats.lognorm(0.074895, scale=398.88).cdf(450))),
    ],
)
def test_the_ends_of_the_range_give_numbers(method, forces, site, expected):
    assert beta(BAR | forces, SITE | site, method=method) == pytest.approx(expected, abs=1e-3)


def test_missing_numbers_never_reach_a_kernel():
    with pytest.raises(ValueError, match="finite"):
        build_pylons(**SITE, loss_mm=np.nan)
    with pytest.raises(ValueError, match="finite"):
        build_components(**BAR, n_wind_kn=np.nan)
    with pytest.raises(ValueError, match="no components"):
        beta(BAR | {"n_wind_kn": 1}, SITE | {"table": 1})
