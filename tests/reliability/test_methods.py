"""Distributions, FORM, SORM and Ditlevsen's bounds, against closed forms, SciPy, the paper and OpenTURNS."""

import math

import numpy as np
import pandas as pd
import pytest
from scipy import stats

from reliability.distributions import Gumbel, Lognormal, Normal, TypeIII, Weibull
from reliability.ditlevsen import correlations, ditlevsen_bounds, joint_failure
from reliability.form import form
from reliability.hazards.gusts import characteristic_ratio
from reliability.kernels.structures import build_components, build_pylons
from reliability.kernels.system import exact_reliability
from reliability.partial_factors import partial_factors
from reliability.sorm import sorm
from reliability.standard import Component, verify_storm

STANDARD = {"a": Normal(0, 1), "b": Normal(0, 1)}


@pytest.fixture(scope="module")
def diagonals():
    members = [Component("D1", 1550, 280, 23, 95, chi=0.410), Component("D2", 1390, 380, 20, 80, chi=0.275)]
    return verify_storm(members, TypeIII(23.32, 3.73), 32.566)


@pytest.mark.parametrize(
    ("ours", "peer"),
    [
        (Normal, stats.norm(3, 2)),
        (Lognormal, stats.lognorm(0.3, scale=250)),
        (Gumbel, stats.gumbel_r(20, 3)),
        (Weibull, stats.weibull_min(1.6, scale=0.8)),
        (TypeIII, stats.genextreme(0.06, 21, 3)),
    ],
)
def test_distributions_match_scipy_far_into_both_tails(ours, peer):
    u = np.linspace(0, 8, 17)
    variable = ours(peer.mean(), peer.std())
    assert variable.from_standard(u) == pytest.approx(peer.isf(stats.norm.sf(u)), rel=1e-7)
    assert variable.from_standard(-u) == pytest.approx(peer.ppf(stats.norm.sf(u)), rel=1e-7)


def test_a_weibull_can_be_given_by_shape_and_scale():
    assert Weibull.from_shape_scale(1.6, 0.8).quantile(1 - math.exp(-1)) == pytest.approx(0.8)


@pytest.mark.parametrize(
    "make", [lambda: Normal(1, 0), lambda: Lognormal(-1, 1), lambda: Gumbel(math.nan, 1), lambda: TypeIII(1, 1, 0)]
)
def test_impossible_parameters_are_refused(make):
    with pytest.raises(ValueError, match="must be"):
        make()


def test_the_98_percent_gust_is_that_of_the_case_study():
    assert 23.32 * characteristic_ratio(3.73 / 23.32, "type3") == pytest.approx(32.566, abs=1e-3)


def test_the_steevens_figures_hold(diagonals, shared):
    first, second = diagonals.components.values()
    table = build_components(
        mode="compression",
        area_mm2=np.array([1550, 1390]),
        chi=np.array([0.41, 0.275]),
        f_mean_mpa=np.array([280, 380]),
        f_sd_mpa=np.array([23, 20]),
        n_wind_kn=np.array([95, 80]),
        thickness_mm=6,
    )
    computed = {
        "d1.beta": first.form.beta,
        "d2.beta": second.form.beta,
        "d1.design_gust": first.form.design_point["gust"],
        "d1.curvature": first.sorm.curvatures[0],
        "correlation": diagonals.correlation[0, 1],
        "system.beta_code": diagonals.beta,
        "system.beta": exact_reliability(
            table, build_pylons(gust_mean_ms=23.32, gust_sd_ms=3.73, design_gust_ms=32.566)
        ).beta[0],
    }
    rows = pd.read_csv(shared / "cases/papers.csv", index_col="key").filter(like="steevens.", axis=0)
    assert len(rows) == len(computed)
    for key, row in rows.iterrows():
        expected = row["published"] if math.isnan(row["recomputed"]) else row["recomputed"]
        assert computed[key.removeprefix("steevens.")] == pytest.approx(expected, abs=row["tolerance"]), key


def test_sensitivities_and_partial_factors_follow_from_the_papers_table_iv(diagonals):
    check = diagonals.components["D1"]
    assert list(check.form.alpha.values()) == pytest.approx([0.9708, -0.2401], abs=3e-4)
    assert check.sorm.pf == pytest.approx(1.059e-4, rel=4e-3)
    assert check.wind_factor == pytest.approx((42.909 / 32.57) ** 2, abs=2e-3)
    assert check.resistance_factor == pytest.approx(243.8 / 259.5, abs=1e-3)


PROBLEMS = {
    "r - s": {"r": Lognormal(300, 30), "s": Gumbel(120, 30)},
    "0.6 * f - 0.09 * v^2": {"f": Lognormal(280, 23), "v": TypeIII(23.32, 3.73)},
    "f * z - m": {"f": Lognormal(40, 5), "z": Lognormal(50, 2.5), "m": Gumbel(1000, 200)},
    "r - g - q * w": {"r": Weibull(12, 1.2), "g": Normal(2, 0.2), "q": Gumbel(2, 0.5), "w": Weibull(1, 0.3)},
    "3 - a + 0.1 * b^2 + 0.2 * b": STANDARD,
    "3 - a - 0.08 * b^2 + 0.1 * b": STANDARD,
    "a^3 + b^3 - 18": {"a": Normal(10, 5), "b": Normal(9.9, 5)},  # the plain iteration circles on this one
    "a^4 + 2 * b^4 - 20": {"a": Normal(10, 5), "b": Normal(10, 5)},
    "c - d": {"c": Lognormal(100, 15), "d": TypeIII(130, 20)},  # fails at the medians
}


def peer_distribution(ot, variable):
    moments = variable.mean, variable.sd
    if isinstance(variable, TypeIII):
        unit = ot.WeibullMax(1, 1 / variable.tau, 0)
        scale = variable.sd / unit.getStandardDeviation()[0]
        return ot.WeibullMax(scale, 1 / variable.tau, variable.mean - scale * unit.getMean()[0])
    if isinstance(variable, Normal):
        return ot.Normal(*moments)
    return {Lognormal: ot.LogNormalMuSigma, Gumbel: ot.GumbelMuSigma, Weibull: ot.WeibullMinMuSigma}[type(variable)](
        *moments
    ).getDistribution()


@pytest.mark.parametrize("formula", PROBLEMS)
def test_form_and_sorm_agree_with_openturns(formula):
    ot = pytest.importorskip("openturns", reason="OpenTURNS, the peer, is not installed")
    variables = PROBLEMS[formula]
    joint = ot.JointDistribution([peer_distribution(ot, variable) for variable in variables.values()])
    function = ot.SymbolicFunction(list(variables), [formula])
    event = ot.ThresholdEvent(ot.CompositeRandomVector(function, ot.RandomVector(joint)), ot.Less(), 0.0)
    solver = ot.Cobyla()
    solver.setStartingPoint(joint.getMean())
    solver.setMaximumCallsNumber(100_000)
    solver.setMaximumAbsoluteError(1e-9)
    analysis = ot.SORM(solver, event)
    analysis.run()
    peer = analysis.getResult()

    def limit_state(**values):
        return function(list(values.values()))[0]

    first = form(limit_state, variables)
    sign = -1 if peer.getIsStandardPointOriginInFailureSpace() else 1
    assert first.beta == pytest.approx(sign * peer.getHasoferReliabilityIndex(), abs=1e-4)
    assert list(first.u.values()) == pytest.approx(list(peer.getStandardSpaceDesignPoint()), abs=3e-3)
    second = sorm(limit_state, variables, first)
    assert second.formula == "hohenbichler"
    assert second.beta == pytest.approx(stats.norm.isf(peer.getEventProbabilityHohenbichler()), abs=1e-3)


def test_a_failing_median_gives_a_negative_beta():
    def margin(r, s):
        return r - s

    variables = {"r": Normal(10, 3), "s": Normal(20, 4)}
    result = form(margin, variables)
    assert (result.beta, sorm(margin, variables, result).beta) == pytest.approx((-2, -2), abs=1e-5)
    assert result.alpha == pytest.approx({"r": -0.6, "s": 0.8})


@pytest.mark.parametrize(
    ("limit_state", "options"),
    [
        (lambda a, b: 1 + a**2 + (b - 1) ** 2, {}),
        (lambda a, b: 5.0, {}),
        (lambda a, b: math.nan, {}),
        (lambda a, b: (a + 2) ** 3 + (b + 2.1) ** 3 - 0.1, {"max_iterations": 2}),
        (lambda a, b: (a - 3) ** 2 - 1, {"start": {"a": 5.0}}),  # ends on the failure region's far side
    ],
)
def test_a_search_that_did_not_converge_is_flagged_and_feeds_nothing(limit_state, options):
    result = form(limit_state, STANDARD, **options)
    assert not result.converged
    assert math.isnan(result.beta)
    for use in (
        lambda: sorm(limit_state, STANDARD, result),
        lambda: correlations([result]),
        lambda: partial_factors(STANDARD, result, {}),
    ):
        with pytest.raises(ValueError, match="did not converge"):
            use()


def on_parabola(bend, beta=3):
    def margin(a, b):
        return beta - a - bend * b**2

    return sorm(margin, STANDARD, form(margin, STANDARD))


def test_a_saddle_gives_no_index():
    with pytest.warns(RuntimeWarning, match="saddle"):
        result = on_parabola(0.5)
    assert np.isnan([result.beta, result.pf]).all() and not result.reliable


@pytest.mark.parametrize(("bend", "formula"), [(0.14, "hohenbichler"), (0.1666, "breitung")])
def test_a_curvature_near_the_formulas_limit_is_said_to_be_unreliable(bend, formula):
    with pytest.warns(RuntimeWarning, match="unreliable"):
        result = on_parabola(bend)
    assert (result.formula, result.reliable) == (formula, False)


@pytest.mark.filterwarnings("ignore:SORM")
@pytest.mark.parametrize(("beta", "error"), [(1, 0.11), (2, 0.04), (4, 0.01)])
def test_what_sorm_calls_reliable_is_near_the_integral(beta, error):
    b, results = np.linspace(-9, 9, 1801), {bend: on_parabola(bend, beta) for bend in np.linspace(0, 0.5, 26)}
    assert 3 < sum(own.reliable for own in results.values()) < 20
    for bend, result in results.items():
        pf = stats.norm.pdf(b) @ stats.norm.cdf(bend * b**2 - beta) * 0.01
        assert not result.reliable or result.beta == pytest.approx(stats.norm.isf(pf), abs=error)


@pytest.mark.parametrize(
    "case", [(3.7, 3.678, 0.9586), (2, 2, 0.999), (0, 1, 0.3), (-1, 2, 0.8), (-1, -2, -0.5), (0, 0, 0.5)]
)
def test_the_joint_probability_matches_scipy(case):
    a, b, rho = case
    expected = stats.multivariate_normal(cov=[[1, rho], [rho, 1]], abseps=1e-10, seed=1).cdf([-a, -b])
    assert joint_failure(*map(np.array, case)) == pytest.approx(expected, rel=1e-4)


def test_ditlevsens_bounds_enclose_the_exact_probability():
    beta, rho = np.array([3.0, 3.2, 2.9, 3.5, 3.1]), 0.7
    u = np.linspace(-8, 8, 4001)[:, None]
    given = 1 - stats.norm.cdf((beta - math.sqrt(rho) * u) / math.sqrt(1 - rho)).prod(axis=1)
    exact = np.trapezoid(given * stats.norm.pdf(u[:, 0]), u[:, 0])
    lower, upper = ditlevsen_bounds(beta, np.full((5, 5), rho) + (1 - rho) * np.eye(5))
    assert 0.85 * exact < lower < exact < upper < 1.15 * exact


def test_a_component_in_the_shadow_of_another_does_not_lower_the_bound():
    sorm_pf = [stats.norm.sf(3.0), 0.9 * stats.norm.sf(3.3)]
    assert ditlevsen_bounds([3.0, 3.3], [[1, 0.999], [0.999, 1]], sorm_pf)[1] == sorm_pf[0]
