"""A lattice pylon that is solved already, with other steel or in other gusts, compiled.

Its cases are taken again from the likeliest down. The first of each hazard is searched in full. Each later one

- moves as the others did, if it could not matter even with all members weakened as much as the worst;
- or moves as its mirror image did, if the steel has changed alike on all sides;
- or gets one weather, or two, at the point where it should now be likeliest to fail;
- or is searched in full, if those show that its curves have changed shape.
"""

import math
from typing import NamedTuple

import numpy as np

from reliability.arrays import Array, Indices, Mask
from reliability.kernels.exact_kernel import FailureMoments
from reliability.kernels.lanes import (
    WIDTH,
    Lanes,
    absolute,
    bits,
    clip,
    compiled,
    greatest,
    inlined,
    lane,
    lanes,
    load,
    maximum,
    sqrt,
    total,
    where,
)
from reliability.kernels.normal import FARTHEST, density, index_of, tail
from reliability.lattice.cases import (
    EVEN,
    FACING,
    STATES,
    STORM,
    WINDS,
    Climates,
    Solutions,
    case_of,
    curves_of,
    state_share,
)
from reliability.lattice.influence import Influence
from reliability.lattice.integral import (
    CHOSEN_WITHIN,
    FIRST_S,
    FIRST_SLOPE,
    FOLLOWED,
    GRIDDED,
    LANE_WEIGHTS,
    LIKE,
    MATTERS,
    PLAIN,
    ROUGH,
    STEEPEST,
    UNKNOWN,
    FailureCurves,
    LoadCase,
    index_at,
    lanes_with,
    moments_of,
    solve_case,
)
from reliability.lattice.member_kernel import PULL, PUSH, PylonTables, WeatherRules, Workspace

LEAST_TOLERANCE = 1e-3  # of the probability, for each case that is not searched
FAR_TOLERANCE = 2e-3  # the most, once β has fallen by MOST_MOVE: the known cases then say little of which ones matter
NARROWEST = 0.06  # about the least σ of a resistance, for a bound on what weaker steel does to β
TWIN_BETA, RESOLVED_BETA = 0.1, 7.0  # cases may be mirror images if their β are so close, and below the second
TWIN_ERROR = 0.02  # of the move of a mirror image with the same β
SHAPE_ERROR = 0.015  # of a move: the error in β from taking the curves' bend as it was
ALL_BUT_SURE = -2.0  # below this β, what matters is the little that holds
TURN = 0.03  # radians by which a curve can have turned, which a single weather does not show
MOST_TANGENT, MOST_SLOPE_CHANGE, MOST_MOVE = 1.0, 0.4, 1.0  # beyond these, the curves have changed shape


class Nearby(NamedTuple):
    """Where the kernel finds pylons that are solved already. It has no rows if none are."""

    solutions: Solutions
    row: Indices  # of each pylon there
    is_even: Mask  # whether its steel is alike on all sides
    apart: bool  # each hazard must be right by itself, however little it adds to the other


@inlined
def beta_of(pf: float) -> float:
    """Return −Φ⁻¹(pf), within ±FARTHEST."""
    return min(max(-lane(index_of(lanes(-math.log1p(-min(pf, 1 - 1e-12)))), 0), -FARTHEST), FARTHEST)


@inlined
def _pf_of(beta: float) -> float:
    return lane(tail(lanes(beta)), 0)


@inlined
def _weakening(known: Solutions, k: int, work: Workspace) -> float:
    """The logarithm of the most by which any row has grown weaker."""
    most = lanes(1.0)
    for j in range(0, work.scales.shape[1], WIDTH):
        for side in (PUSH, PULL):
            most = maximum(load(work.scales, (side, j)) / load(known.weakness, (k, side, j)), most)
    return math.log(greatest(most))


@inlined
def _through(like: FailureCurves, slope: Lanes, s: Lanes, z: Lanes) -> tuple[Lanes, Lanes]:
    """The distance of curves that have this shape and pass through a point, and how far along them it lies."""
    cosine = 1 / sqrt(1 + slope * slope)
    along = (s + slope * z) * cosine
    near = clip(along, -3.0, 3.0)
    return (slope * s - z) * cosine - near * (like.tilt + like.bend * near), along


@compiled
def _moved(
    case: LoadCase, like: FailureCurves, move: float, allowed: float, work: Workspace
) -> tuple[FailureCurves, bool]:
    """Return curves of a known shape, whose distance has changed by about `move`, and whether that shape holds."""
    slope, distance = like.slope, like.distance + move
    sine, wanted = slope / sqrt(1 + slope * slope), lanes_with(5 * FOLLOWED, distance)
    s = clip(distance * sine, -6.0, 9.0)
    z = index_at(case, s, wanted, True, work)
    found, along = _through(like, slope, s, z)
    distance, holds = where(wanted, found, distance), True
    error = load(LANE_WEIGHTS, 0) * density(distance) * absolute(along) * (TURN + 0.5 * TURN * absolute(along))
    if total(where(wanted, error, 0.0)) > allowed:
        next_s = clip(distance * sine, -6.0, 9.0)
        next_z = index_at(case, next_s, wanted, bits(wanted & (absolute(z) > CHOSEN_WITHIN)) != 0, work)
        is_secant = wanted & (absolute(next_s - s) > 2e-2)
        secant = where(is_secant, clip((next_z - z) / (next_s - s), 0.0, STEEPEST), slope)
        found, along = _through(like, slope, next_s, next_z)
        distance = where(wanted, found, distance)
        is_odd = (absolute(along) > MOST_TANGENT) | (absolute(secant - slope) > MOST_SLOPE_CHANGE * slope)
        holds = total(where(wanted & is_odd, load(LANE_WEIGHTS, 0) * tail(distance), 0.0)) < 5 * allowed
        slope = where(is_odd, slope, secant)
    holds = holds and not bits(lanes_with(5 * MATTERS, distance) & ~wanted)
    return FailureCurves(distance * sine, lanes(0.0), slope, distance, like.tilt, like.bend), holds


@inlined
def _kind(state: int) -> int:
    return state if state in (EVEN, STORM) else EVEN + 1


@inlined
def _twin_move(known: Solutions, k: int, state: int, wind: int, betas: Array, moves: Array) -> tuple[float, float]:
    """The move of the solved case that is likest this one's mirror image, and how far their β lay apart; or NaN."""
    move, apart = np.nan, np.inf
    for other in range(STATES):
        for side in range(WINDS):
            if not np.isnan(moves[other, side]) and FACING[side] == FACING[wind] and _kind(other) == _kind(state):
                gap = abs(betas[other, side] - betas[state, wind])
                is_minor = state == STORM or known.how[k, state, wind] == ROUGH
                is_twin = known.source[k, other, side] == known.source[k, state, wind]
                if gap < apart and (is_twin or (is_minor and gap < TWIN_BETA and betas[state, wind] < RESOLVED_BETA)):
                    move, apart = moves[other, side], gap
    return move, apart


@inlined
def _carried(moments: Array, beta: float, move: float) -> FailureMoments:
    """The moments of a case whose β has moved."""
    failing, before = _pf_of(beta + move), _pf_of(beta)
    denser = math.exp(-move * (beta + move / 2))
    alone = moments[1] * failing * _pf_of(-beta - move) / (before * _pf_of(-beta))
    return FailureMoments(moments[0] * failing / before, alone, moments[2] * denser, moments[3] * denser)


@inlined
def solve_nearby(
    tower: Influence,
    pylons: PylonTables,
    climates: Climates,
    rules: WeatherRules,
    i: int,
    nearby: Nearby,
    work: Workspace,
    scratch: Array,
    out: Array,
) -> None:
    """Add to `out` the FailureMoments, by hazard and wind, of the pylon that `work` holds."""
    known, k = nearby.solutions, nearby.row[i]
    # By case: its part of the known probability until it is taken, its known β, and its move if it has been solved.
    parts, betas, moves = scratch[0], scratch[1], scratch[2]
    in_storms = under_ice = 0.0
    for state in range(STATES):
        for wind in range(WINDS):
            weight = case_of(tower, pylons, climates, rules, i, state, wind)[1]
            pf = known.moments[k, state, wind, 0] if known.how[k, state, wind] != UNKNOWN else 0.0
            parts[state, wind], moves[state, wind] = weight * pf if weight > 0 else -1.0, np.nan
            betas[state, wind] = beta_of(pf) if weight > 0 else 0.0
            in_storms, under_ice = (
                in_storms + weight * pf * (state == STORM),
                under_ice + weight * pf * (state != STORM),
            )

    weakening, other_hazard, move = _weakening(known, k, work), 0.0, 0.0
    for turn in range(2):
        icy = int((under_ice > in_storms) == (turn == 0))
        scale = climates.companion_ratio[i] if icy else 1.0
        gustier = max(
            scale * climates.gust_mean_ms[i] / known.gusts_ms[k, icy, 0],
            scale * climates.gust_sd_ms[i] / known.gusts_ms[k, icy, 1],
        )
        worse = weakening + 2 * math.log(gustier) if gustier > 1 else weakening
        left, summed, before, solved, has_changed = under_ice if icy else in_storms, 0.0, 0.0, 0.0, False
        while True:
            state = wind = -1
            for other in range(0 if icy else STORM, STORM if icy else STATES):
                for side in range(WINDS):
                    # Of cases that are as likely but for rounding, the first is taken.
                    if parts[other, side] >= 0 and (state < 0 or parts[other, side] > 1.01 * parts[state, wind]):
                        state, wind = other, side
            if state < 0:
                break
            case, weight = case_of(tower, pylons, climates, rules, i, state, wind)
            how, beta, part = known.how[k, state, wind], betas[state, wind], parts[state, wind]
            expected = summed + left * min(summed / before, 1.0) if before > 0 else summed
            others = min(expected + (0.0 if nearby.apart else other_hazard), 0.02) / weight
            tolerance = min(climates.tolerance, FAR_TOLERANCE) if move < -MOST_MOVE else climates.tolerance
            allowed, parts[state, wind] = max(tolerance, LEAST_TOLERANCE) * others, -1.0

            guess, least_slope = move, known.least_slope[k, state, wind]
            most = _pf_of(beta - worse / (NARROWEST * math.sqrt(1 + least_slope**2)))
            risk = max(most - _pf_of(beta + move), _pf_of(beta + move))
            twin_move, gap = _twin_move(known, k, state, wind, betas, moves)
            if not np.isnan(twin_move):
                guess = twin_move
                if nearby.is_even[i]:
                    error = (abs(guess) + TWIN_ERROR) * (TWIN_ERROR + gap)
                    risk = min(risk, error * lane(density(lanes(beta + guess)), 0))
            if how != UNKNOWN and risk < allowed and beta + guess > ALL_BUT_SURE:
                moments = _carried(known.moments[k, state, wind], beta, guess)
            else:
                like, holds = curves_of(known, k, state, wind), False
                is_plain = how in (PLAIN, LIKE) and icy and not case.has_foundation
                keeps_shape = SHAPE_ERROR * abs(guess) * lane(density(lanes(beta + guess)), 0) < allowed
                if is_plain and keeps_shape and solved > 0 and not has_changed:
                    curves, holds = _moved(case, like, guess, allowed, work)
                if not holds:
                    s, slope = clip(like.s + guess, -3.0, 9.0), like.slope
                    if how == UNKNOWN:
                        s, slope = lanes(FIRST_S), lanes(FIRST_SLOPE)
                    start = FailureCurves(s, like.z, slope, like.distance, like.tilt, like.bend)
                    curves, how = solve_case(case, start, False, others, tolerance, work)
                    has_changed = has_changed or how == GRIDDED
                moments = moments_of(curves)
                moves[state, wind] = found = beta_of(moments.failing) - beta
                has_changed = has_changed or (solved == 0 and abs(found) > MOST_MOVE)
                solved += weight * moments.failing + 1e-300
                move += (found - move) * (weight * moments.failing + 1e-300) / solved
            left, before, summed = left - part, before + part, summed + weight * moments.failing
            for moment in range(len(moments)):
                out[icy, wind, moment] += state_share(pylons, i, rules, state) * moments[moment]
        other_hazard = summed
