"""Whose failure is behind each fall."""

import numpy as np
import pytest

from reliability.cascades.tracing import Tracing

CHAIN = np.array([[0, 1], [1, 2], [2, 3]])


def test_a_lone_starter_is_charged_with_every_fall_and_a_stop_ends_them():
    failing, induced = np.array([0.01, 0, 0, 0]), 0.01 * np.array([0, 0.9, 0.45, 0.09])
    tracing, cost = Tracing.of(CHAIN, failing, induced), np.array([1.0, 10, 100, 1000])
    assert tracing.charges(cost)[0] == pytest.approx(9 + 45 + 90)
    assert tracing.with_stops([2], 0.05).induced(failing) == pytest.approx([0, 0.009, 0.00045, 0.00009])
    assert tracing.stoppable(failing, cost, 0.05)[2] == pytest.approx(0.01 * 0.9 * (45 + 90))


def test_a_pylon_that_is_not_known_passes_all_on():
    failing, induced = np.array([0.01, np.nan, 0, 0]), np.array([0, np.nan, 0.005, 0.001])
    assert Tracing.of(CHAIN, failing, induced).charges(np.array([0.0, 0, 1, 1]))[0] == pytest.approx(0.6)


@pytest.mark.parametrize("closed", [False, True], ids=["tree", "ring"])
def test_rare_and_independent_failures_are_charged_with_what_they_pull_down(closed):
    """A failure then reaches a pylon with the product of the chances on its way."""
    rng = np.random.default_rng(3)
    spans = [(int(rng.integers(max(i - 3, 0), i)), i) for i in range(1, 30)] + [(0, 29)] * closed
    failing, chance, cost = 1e-6 * rng.lognormal(0, 2, 30), rng.uniform(0.2, 0.7, 30), rng.lognormal(0, 1, 30)
    reach = np.zeros((30, 30))
    for start in range(30):
        ways = [([start], 1.0)]
        for way, share in ways:
            for onward in {b if a == way[-1] else a for a, b in spans if way[-1] in (a, b)} - set(way):
                ways.append(([*way, onward], share * chance[onward]))
                reach[start, onward] += ways[-1][1]
    charges = Tracing.of(np.array(spans), failing, failing @ reach).charges(cost)
    assert charges == pytest.approx(reach @ cost, rel=2e-3)
    assert failing @ charges == pytest.approx(failing @ reach @ cost, rel=1e-5)
