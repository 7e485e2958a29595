"""Partial safety factors, calculated back from a design point (Steevens et al., section 2.7)."""

from collections.abc import Mapping

from reliability.distributions import Distribution
from reliability.form import FormResult


def partial_factors(
    variables: Mapping[str, Distribution], result: FormResult, characteristic: Mapping[str, float]
) -> dict[str, float]:
    """The factor between each variable's characteristic value and its design value.

    `characteristic` gives the probability that defines each characteristic value, such as 0.05 for a strength and
    0.98 for a gust. A load's factor is design / characteristic, a resistance's the inverse. A factor on the gust
    is squared for the wind pressure.
    """
    if not result.converged:
        raise ValueError("partial factors need a design point, and this FORM search did not converge")
    factors = {}
    for name, probability in characteristic.items():
        ratio = result.design_point[name] / float(variables[name].quantile(probability))
        factors[name] = ratio if result.alpha[name] >= 0 else 1 / ratio
    return factors
