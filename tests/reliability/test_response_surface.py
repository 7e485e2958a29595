"""Quadratic surfaces, their analysis of variance, and their reliability."""

import math

import numpy as np
import pytest
from scipy import stats

from reliability.response_surface import DESIGN, Surface, fit_surface, surface_reliability

X1, X2 = DESIGN.T
WEIBULL = stats.weibull_min(1.6, scale=0.8)


def test_the_analysis_of_variance_is_that_of_fitting_with_and_without_each_term():
    terms = np.column_stack([X1**2, X2**2, X1 * X2, X1, X2, X1**0])
    y = terms @ [3, -1, 0, -8, 2, 20] + np.random.default_rng(1).normal(0, 0.5, 26)
    surface, (coefficients, (residual,), *_) = fit_surface(DESIGN, y), np.linalg.lstsq(terms, y)
    assert surface.coefficients == pytest.approx(coefficients)
    assert surface.r_squared == pytest.approx(np.corrcoef(y, terms @ coefficients)[0, 1] ** 2)
    assert [source.freedom for source in surface.anova] == [5, 1, 1, 1, 1, 1, 20, 25]
    for term, source in enumerate(surface.anova[1:6]):
        lost = np.linalg.lstsq(np.delete(terms, term, axis=1), y)[1][0] - residual
        assert source.sum_of_squares == pytest.approx(lost)
        assert source.p_value == pytest.approx(2 * stats.t.sf(math.sqrt(lost / (residual / 20)), 20))


@pytest.mark.parametrize(("limit", "outside"), [(0.3, False), (1.0, False), (2.0, True)])
def test_a_limit_on_one_variable_has_its_weibull_probability_and_a_signed_index(limit, outside):
    result = surface_reliability(fit_surface(DESIGN, limit - X1))
    assert result.pf == pytest.approx(WEIBULL.sf(limit), rel=0.015)
    assert result.beta == pytest.approx(stats.norm.isf(WEIBULL.sf(limit)), abs=1e-4)
    assert any("design point" in warning for warning in result.warnings) == outside


def test_of_two_design_points_the_nearer_is_found():
    result = surface_reliability(Surface([-1, 0, 0, 1.25, 0, -0.06]))  # fails below 0.05 and above 1.2
    assert result.design_point[0] == pytest.approx(1.2, abs=1e-4)
    assert result.pf == pytest.approx(WEIBULL.cdf(0.05) + WEIBULL.sf(1.2), rel=0.015)


def test_a_poor_fit_and_a_surface_that_never_fails_get_warnings():
    resonant = surface_reliability(fit_surface(DESIGN, 1 - 2 * X1 * (X2 == 0.5)))
    assert "fits poorly" in resonant.warnings[0]
    assert "wrong side" in resonant.warnings[1]
    safe = surface_reliability(fit_surface(DESIGN, 1 + X1**2 + X2**2))
    assert (safe.beta, safe.pf) == (math.inf, 0)
    assert "never reaches the limit" in safe.warnings[0]


def test_too_few_levels_are_refused():
    with pytest.raises(ValueError, match="three levels"):
        fit_surface([(x, y) for x in (0, 1) for y in range(5)], range(10))
