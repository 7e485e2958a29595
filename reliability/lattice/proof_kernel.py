"""A survived storm as a proof load on a tower's checks, compiled. `kernels.proof` has the formula.

A proof bends the failure probability sharply where the weather passes the one that was held, which the searches of
`integral` cannot follow. So the probability is summed with and without it on one plain grid, and their ratio is used.
"""

import math

import numpy as np

from reliability.arrays import Array, Singles
from reliability.kernels.lanes import (
    WIDTH,
    Lanes,
    bits,
    compiled,
    exp,
    greatest,
    inlined,
    kernel,
    lanes,
    load,
    log,
    maximum,
    total,
    where,
)
from reliability.kernels.normal import density, hazard
from reliability.lattice.cases import STATES, WIND_COS, WIND_SIN, WINDS, Climates, case_of
from reliability.lattice.choice_kernel import Probes, choose
from reliability.lattice.influence import Influence
from reliability.lattice.integral import LANE_WEIGHTS, LoadCase, weather_at, weather_of
from reliability.lattice.member_kernel import (
    BLOCK,
    CHECK_COUNT,
    SHARPNESS,
    PylonTables,
    Weather,
    WeatherRules,
    Workspace,
    check_share,
    icing_of,
    stand,
    strain,
    weigh,
)
from reliability.tower.stringing.wire_kernel import NONE

SOUND_Z = -6.5  # a check this far from failing is passed over
FIRST_SCORE, LAST_SCORE, GUST_STEP, ICE_STEP = -4.0, 8.0, 0.05, 0.2
MARGIN = 1.3  # on the choice of rows: those behind a proven one count for more than they did
_NUMBERS = np.arange(WIDTH, dtype=np.float32)
_COS, _SIN = (np.tile(own, WIDTH // WINDS).astype(np.float32) for own in (WIND_COS, WIND_SIN))


@kernel
def hold(
    tower: Influence,
    pylons: PylonTables,
    rules: WeatherRules,
    gust_ms: Array,
    is_possible: Singles,
    work: Workspace,
    out: Singles,
) -> None:
    """Fill `out`, by pylon, row and check, with the z in the kindest of the winds that are possible, by lane."""
    rows, beams = len(tower.member), tower.median_knm.shape[2]
    for i in range(len(gust_ms)):
        stand(tower, pylons, i, rules.model_sets, work)
        weather = lanes(gust_ms[i]), load(_COS, 0), load(_SIN, 0), lanes(0.0)
        weigh(pylons.wires[i], rules, icing_of(pylons, i, rules, NONE, NONE), weather, work)
        work.kept[0], work.kept[1] = rows, beams
        for row in range(rows + BLOCK):
            work.kept[row + 2] = row % rows
        strain(work, beams, work.found)
        for row in range(rows):
            for check in range(CHECK_COUNT):
                share = -greatest(
                    where(load(is_possible, (i, 0)) > 0, -check_share(work, work.found, row, check), -1e9)
                )
                out[i, row, check] = math.log(share) * work.scatter[row, SHARPNESS, check] if share > 0.1 else -np.inf


@inlined
def _failing(summed: Lanes) -> Lanes:
    return where(summed < 0.01, summed * (1 - 0.5 * summed), 1 - exp(-summed))


@compiled
def _with_and_without(
    case: LoadCase, weather: Weather, probes: Probes, held: Singles, work: Workspace
) -> tuple[Lanes, Lanes]:
    """The probability of failing in some weathers, with the proof and without it."""
    weigh(case.wires, case.rules, case.icing, weather, work)
    choose(work, case.beams, probes, lanes(0.6), MARGIN)
    strain(work, case.beams, work.found)
    proven = plain = lanes(0.0)
    for place in range(work.kept[0]):
        row = work.kept[place + 2]
        for check in range(CHECK_COUNT):
            share, sharpness = check_share(work, work.found, place, check), work.scatter[row, SHARPNESS, check]
            if bits(share > 1 + SOUND_Z / sharpness):  # which is just under exp(SOUND_Z·σ)
                own = hazard(log(maximum(share, 1e-6)) * sharpness)
                proven, plain = proven + maximum(own - held[row, check], 0.0), plain + own
    return _failing(proven), _failing(plain)


@inlined
def _summed(case: LoadCase, held: Singles, work: Workspace) -> tuple[float, float]:
    """One load case's probability, with the proof and without it."""
    proven, plain, score, is_storm = 0.0, 0.0, FIRST_SCORE, case.ice_median_mm == 0
    while score < LAST_SCORE:
        if is_storm:
            u = score + load(_NUMBERS, 0) * GUST_STEP
            weights, weather, probes = density(u) * GUST_STEP, weather_of(case, u, u, work), (0, 5, 10, 15)
        else:
            weights = density(lanes(score)) * load(LANE_WEIGHTS, 0) * ICE_STEP
            weather, probes = weather_at(case, lanes(score), work), (2, 6, 9, 12)
        found = _with_and_without(case, weather, probes, held, work)
        proven, plain = proven + total(weights * found[0]), plain + total(weights * found[1])
        score += GUST_STEP * WIDTH if is_storm else ICE_STEP
        if score > 1 and math.exp(-score * score / 2) < 1e-3 * proven:
            break
    return proven, plain


@kernel
def prove(
    tower: Influence,
    pylons: PylonTables,
    climates: Climates,
    rules: WeatherRules,
    held: Singles,
    work: Workspace,
    out: Array,
) -> None:
    """Add to `out`, by pylon and hazard, the probability with the proof and that without.

    `held` has the hazards that the proof rules out, by pylon, row and check.
    """
    for i in range(len(out)):
        stand(tower, pylons, i, rules.model_sets, work)
        for state in range(STATES):
            for wind in range(WINDS):
                case, weight = case_of(tower, pylons, climates, rules, i, state, wind)
                if weight > 0:
                    proven, plain = _summed(case, held[i], work)
                    out[i, int(case.ice_median_mm > 0), 0] += weight * proven
                    out[i, int(case.ice_median_mm > 0), 1] += weight * plain
