"""All load cases of lattice pylons, by integration and by the standard's route, compiled."""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Array, Indices, Singles
from reliability.kernels.code_kernel import SORM_FALLBACK, CodeScratch
from reliability.kernels.lanes import WIDTH, greatest, inlined, kernel, lanes, load, store, where
from reliability.lattice.cases import (
    EVEN,
    FIRST_UNEVEN,
    STATES,
    STORM,
    WINDS,
    Climates,
    Solutions,
    case_of,
    curves_of,
    light_span,
    state_share,
)
from reliability.lattice.influence import Influence
from reliability.lattice.integral import (
    FIRST_S,
    FIRST_SLOPE,
    GRIDDED,
    LIKE,
    MATTERS,
    PLAIN,
    STEEPEST,
    UNKNOWN,
    FailureCurves,
    lanes_with,
    moments_of,
    solve_case,
)
from reliability.lattice.member_kernel import CHECK_COUNT, PULL, PUSH, PylonTables, WeatherRules, Workspace, stand
from reliability.lattice.nearby_kernel import Nearby, solve_nearby
from reliability.lattice.standard_route import bound_case
from reliability.tower.stringing.wire_kernel import NONE

# The winds in the order in which they are solved, each with the one whose solution it starts from, and how the two are
# mirrored: not at all, across the line's axis, or along it.
_UNRELATED, _ACROSS, _ALONG = range(3)
_ORDER = np.array(
    [
        (2, 2, _ALONG),
        (6, 2, _ACROSS),
        (1, 2, _UNRELATED),
        (3, 1, _ALONG),
        (7, 1, _ACROSS),
        (5, 3, _ACROSS),
        (0, 1, _UNRELATED),
        (4, 0, _ALONG),
    ]
)
LEAST_SHARE = 20  # times the tolerance: a case with less of a pylon's probability keeps its integral in the bound
_PART, _RATIO = range(2)  # in `CaseScratch.cases`: a case's part of the probability, and its bound over its integral
TIE = 1.01  # of checks as likely within this factor, the first governs, or rounding would choose among twins
POINT_COLUMNS = 12  # those of `DesignPoints`


class Outputs(NamedTuple):
    """What `integrate` fills. An array without rows is not wanted."""

    moments: Array  # the FailureMoments by pylon, hazard and wind
    bounds: Array  # by pylon and hazard: the standard's route
    governing: Indices  # the component that is likeliest to fail on that route
    flags: Indices
    points: Array  # the design points, with room for all
    solutions: Solutions
    row: Indices  # of each pylon in `solutions`. Pylons whose solutions are not kept can share one.


class CaseScratch(NamedTuple):
    """One thread's working space for the cases of a pylon."""

    cases: Array  # three figures, by state and wind
    found: Singles
    code: CodeScratch
    shares: Array  # each check's probability over all cases, by hazard


@inlined
def _solve_cases(
    tower: Influence,
    pylons: PylonTables,
    climates: Climates,
    rules: WeatherRules,
    i: int,
    work: Workspace,
    scratch: CaseScratch,
    out: Outputs,
) -> float:
    """Integrate all cases of the pylon that `work` holds. Returns about its probability."""
    summed, flat, kept, k = 0.0, lanes(0.0), out.solutions, out.row[i]
    hows = kept.how[k]
    for state in range(STATES):
        for wind in range(WINDS):
            hows[state, wind] = UNKNOWN
    for number in range(WINDS):
        wind, other, mirror = _ORDER[number, 0], _ORDER[number, 1], _ORDER[number, 2]
        for state in range(STATES):
            case, weight = case_of(tower, pylons, climates, rules, i, state, wind)
            if weight == 0:
                continue
            # Mirrored along the line, the ice changes sides.
            swaps = mirror == _ALONG and light_span(state) != NONE and pylons.spans[i] == 2
            twin = 2 * FIRST_UNEVEN + 1 - state if swaps else state
            like, how = curves_of(kept, k, twin, other), hows[twin, other]
            is_twin = how >= PLAIN and mirror != _UNRELATED
            if how == UNKNOWN and light_span(state) != NONE and hows[EVEN, wind] != UNKNOWN:
                like = curves_of(kept, k, EVEN, wind)
            elif how == UNKNOWN:
                like = FailureCurves(lanes(FIRST_S), flat, lanes(FIRST_SLOPE), flat, flat, flat)
            # Where failure is all but sure, what matters is the little that holds.
            found, how = solve_case(case, like, is_twin, min(summed, 0.02) / weight, climates.tolerance, work)
            moments, share = moments_of(found), state_share(pylons, i, rules, state)
            summed += weight * moments.failing
            hows[state, wind], scratch.cases[_PART, state, wind] = how, weight * moments.failing
            kept.source[k, state, wind] = kept.source[k, twin, other] if how == LIKE else state * WINDS + wind
            slopes = where(lanes_with(MATTERS, found.distance), found.slope, STEEPEST)
            kept.least_slope[k, state, wind] = -greatest(-slopes) % STEEPEST  # 0 if no lane matters
            for part in range(len(found)):
                store(kept.curves, (k, state, wind, part), found[part])
            for moment in range(len(moments)):
                kept.moments[k, state, wind, moment] = moments[moment]
                out.moments[i, int(state != STORM), wind, moment] += share * moments[moment]
    for j in range(0, len(tower.member), WIDTH):
        for side in (PUSH, PULL):
            store(kept.weakness, (k, side, j), load(work.scales, (side, j)))
    for icy in range(2):
        scale = climates.companion_ratio[i] if icy else 1.0
        kept.gusts_ms[k, icy, 0] = scale * climates.gust_mean_ms[i]
        kept.gusts_ms[k, icy, 1] = scale * climates.gust_sd_ms[i]
    return summed


@inlined
def _write_point(
    tower: Influence,
    work: Workspace,
    code: CodeScratch,
    j: int,
    labels: tuple[int, int, int, int],
    share: float,
    point: Array,
) -> None:
    """Write a row of `Outputs.points`. The labels are the pylon, the hazard, the wind and the lighter span."""
    row, check = code.row[j] // CHECK_COUNT, code.row[j] % CHECK_COUNT
    point[0], point[1], point[2], point[3] = labels[0], labels[1], labels[2], tower.component[row] + check
    point[4], point[5], point[6], point[7] = code.beta[j], code.pf[j], code.alpha_gust[j], code.alpha_ice[j]
    point[8], point[9], point[10], point[11] = 1 / work.per_kn[check, row], tower.sigma[check, row], labels[3], share


@inlined
def _bound_cases(
    tower: Influence,
    pylons: PylonTables,
    climates: Climates,
    rules: WeatherRules,
    i: int,
    summed: float,
    points: int,
    work: Workspace,
    scratch: CaseScratch,
    out: Outputs,
) -> int:
    """Take the standard's route for a pylon that is solved. Returns the number of design points so far.

    A case that has its twin's curves also has its twin's ratio of bound to integral.
    """
    code, kept, k = scratch.code, out.solutions, out.row[i]
    hows, sources, parts, ratios = kept.how[k], kept.source[k], scratch.cases[_PART], scratch.cases[_RATIO]
    for icy in range(2):
        for check in range(scratch.shares.shape[1]):
            scratch.shares[icy, check] = 0.0
    for number in range(WINDS):
        for state in range(STATES):
            wind = _ORDER[number, 0]
            how, pf, source = hows[state, wind], kept.moments[k, state, wind, 0], sources[state, wind]
            if how == UNKNOWN:
                continue
            icy, share, count = int(state != STORM), state_share(pylons, i, rules, state), 0
            ratios[state, wind] = ratios[source // WINDS, source % WINDS] if how == LIKE else 1.0
            with_twins = 0.0
            for other in range(STATES * WINDS):
                at = other // WINDS, other % WINDS
                if hows[at] != UNKNOWN and sources[at] == source:
                    with_twins += parts[at]
            if with_twins > LEAST_SHARE * climates.tolerance * summed and (how != LIKE or len(out.points)):
                case, curves = (
                    case_of(tower, pylons, climates, rules, i, state, wind)[0],
                    curves_of(kept, k, state, wind),
                )
                is_plain = hows[source // WINDS, source % WINDS] != GRIDDED
                bound, count, fell_back = bound_case(case, curves, is_plain, pf, work, scratch.found, code)
                if how != LIKE:
                    ratios[state, wind] = bound / pf
                    out.flags[i] |= SORM_FALLBACK * fell_back
            out.bounds[i, icy] += climates.direction_weights[i, wind] * share * min(ratios[state, wind] * pf, 1.0)
            for j in range(count):
                scratch.shares[icy, code.row[j]] += (how != LIKE) * with_twins * code.pf[j] / pf
                if points < len(out.points):
                    labels = i, icy, wind, light_span(state)
                    _write_point(tower, work, code, j, labels, share, out.points[points])
                points += 1
    for icy in range(2):
        likeliest = 0.0
        for check in range(scratch.shares.shape[1]):
            if scratch.shares[icy, check] > TIE * likeliest:
                likeliest = scratch.shares[icy, check]
                out.governing[i, icy] = tower.component[check // CHECK_COUNT] + check % CHECK_COUNT
    return points


@kernel
def integrate(
    tower: Influence,
    pylons: PylonTables,
    climates: Climates,
    rules: WeatherRules,
    nearby: Nearby,
    work: Workspace,
    scratch: CaseScratch,
    out: Outputs,
) -> int:
    """Fill `out` for pylons that have no member corroded through. Returns the number of design points.

    Of pylons that are solved `nearby`, it fills the moments alone.
    """
    points = 0
    for i in range(len(pylons.spans)):
        stand(tower, pylons, i, rules.model_sets, work)
        if len(nearby.row):
            solve_nearby(tower, pylons, climates, rules, i, nearby, work, scratch.cases, out.moments[i])
            continue
        summed = _solve_cases(tower, pylons, climates, rules, i, work, scratch, out)
        if len(out.bounds):
            points = _bound_cases(tower, pylons, climates, rules, i, summed, points, work, scratch, out)
    return points
