"""One load case's failure probability on the true forces, compiled.

The gust and the ice are the standard normal variables u and w. Turned by 45°, they give s = (u + w)/√2, along which
both grow, and p = (w − u)/√2. The mean over p is taken by the trapezoidal rule, with a lane for each of its nodes.
Along s, the pylon's index z = Φ⁻¹(P) is nearly straight. So three weathers about the likeliest failure give its
distance and its curvature, and from those the mean along the lane. Where z is too flat or too bent for that, as
under a heavy permanent pull, it is taken at even steps instead.

A storm has no ice, so there the lanes take the gust itself at even steps.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import leading_zeros, trailing_zeros

from reliability.arrays import Array, Singles
from reliability.hazards.gusts import REACH, STEP
from reliability.kernels.exact_kernel import FailureMoments
from reliability.kernels.lanes import (
    WIDTH,
    Lanes,
    absolute,
    bits,
    clip,
    compiled,
    exp,
    greatest,
    inlined,
    lane,
    lanes,
    load,
    log,
    maximum,
    minimum,
    sqrt,
    store,
    total,
    where,
)
from reliability.kernels.normal import density, index_of, tail
from reliability.lattice.choice_kernel import AS_BEFORE, Probes, index_in
from reliability.lattice.member_kernel import Weather, WeatherRules, Workspace
from reliability.tower.stringing.wire_kernel import Icing

# The last lane is no node. It has the median weather, in which weak steel alone can fail.
CALM, LANE_STEP = WIDTH - 1, 0.9
NODES = np.append(LANE_STEP * (np.arange(CALM) - CALM // 2), 0.0).astype(np.float32)
LANE_WEIGHTS = np.append(np.exp(-(NODES[:CALM] ** 2) / 2) / np.exp(-(NODES[:CALM] ** 2) / 2).sum(), 0.0).astype(
    np.float32
)
_TURN = np.append(np.full(CALM, math.sqrt(0.5)), 0.0).astype(np.float32)
LEAST_USE = np.append(np.full(CALM, 1e-6), 0.7).astype(np.float32)
_EVERYWHERE = (3, 8, 12, CALM)  # probes from wind alone to ice alone, and in calm weather

FIRST_S, FIRST_SLOPE = 3.0, 4.0  # where a search starts that knows nothing
STEEP_SLOPE = 8.0  # a first guess with this slope overrates the probability
MOST_STEPS, LONGEST_STEP = 9, 2.5
CHOSEN_WITHIN = 4.0  # the rows are chosen anew when z has moved by more than this
LEAST_SLOPE, MOST_BEND = 0.5, 0.1  # beyond either, three weathers are not enough
LIKELY = 0.04  # failures in the period: from here on, β is so sensitive to the probability that the grid is needed
CUBIC_PER_BEND = 0.15  # about: a curve's third-order term over its second
FOLLOWED, MATTERS = 2e-5, 1e-3  # of the case's probability: a lane with so much is computed, and must be exact
LEAST_SHIFT, MOST_SHIFT = 0.025, 0.2  # that a twin's curves may take: the less, the more the case matters
GRID_FROM, GRID_TO, GRID_PARTS = -4.0, 9.0, 6
GRID_RISE, FINEST_STRIDE = 2.5, 0.1  # of z from step to step, and the least step that this may call for
BEFORE = 1.0  # how far in s before the likeliest failure a foundation's share is looked for
FARTHEST_Z, STEEPEST = 60.0, 60.0
STORM_FROM, STORM_STEP, _STORM_PROBES = -3.6, 0.8, (4, 7, 9, 12)
_NUMBERS = np.arange(WIDTH, dtype=np.float32)
THICKEST_MM = 500.0
ROOT_3 = math.sqrt(3.0)
_OFFSETS = (0.0, -ROOT_3, ROOT_3)  # the nodes of Gauss and Hermite's rule, whose weights are 2/3, 1/6 and 1/6
_OWEN_NODES, _OWEN_WEIGHTS = (0.5 - math.sqrt(0.15), 0.5, 0.5 + math.sqrt(0.15)), (5 / 18, 8 / 18, 5 / 18)


class LoadCase(NamedTuple):
    """One pylon under one hazard from one side."""

    wires: Singles
    beams: int
    rules: WeatherRules
    icing: Icing
    gusts: Array  # a GustTable's `gust`
    gust_mean_ms: float
    gust_sd_ms: float
    ice_median_mm: float  # 0 in a storm
    ice_sigma: float
    icings: float  # how many the reference period has on average
    cos: float  # of where the wind blows to
    sin: float
    has_foundation: bool


class FailureCurves(NamedTuple):
    """Each lane's curve z(s), about its likeliest failure.

    With τ running along its tangent there, the lane fails beyond distance + tilt·τ + bend·τ² from the origin.
    """

    s: Lanes
    z: Lanes
    slope: Lanes
    distance: Lanes
    tilt: Lanes
    bend: Lanes


# How curves were found: none were, roughly, from three weathers, on a grid, or from those of a like case.
UNKNOWN, ROUGH, PLAIN, GRIDDED, LIKE = range(5)


@inlined
def weather_at(case: LoadCase, s: Lanes, work: Workspace) -> Weather:
    """Return the weather at s in each lane."""
    turn, p = load(_TURN, 0), load(NODES, 0)
    return weather_of(case, turn * (s - p), turn * (s + p), work)


@inlined
def weather_of(case: LoadCase, u: Lanes, w: Lanes, work: Workspace) -> Weather:
    """Return the weather at these standard scores of the gust and the ice."""
    places = work.probed
    store(places, 0, clip((u + REACH) * (1 / STEP), 0.0, len(case.gusts) - 1.01))
    for number in range(WIDTH):
        low = np.uint64(places[0, number])
        places[0, number] = case.gusts[low] + (places[0, number] - low) * (
            case.gusts[low + np.uint64(1)] - case.gusts[low]
        )
    gust = maximum(case.gust_mean_ms + case.gust_sd_ms * load(places, 0), 0.0)
    ice = minimum(case.ice_median_mm * exp(case.ice_sigma * w), THICKEST_MM)
    return gust, lanes(case.cos), lanes(case.sin), ice


@inlined
def probes_for(wanted: Lanes) -> Probes:
    """Return the lanes that show which rows matter in the wanted ones."""
    mask = bits(wanted)
    low, high = max(int(trailing_zeros(mask)), 2), min(63 - int(leading_zeros(mask)), CALM - 2)
    spread = low, (2 * low + high + 1) // 3, (low + 2 * high + 1) // 3, high
    return _EVERYWHERE if mask >> CALM or low > high else spread


@inlined
def _index_in(case: LoadCase, weather: Weather, probes: Probes, least: tuple[Lanes, Lanes], work: Workspace) -> Lanes:
    found = index_in(case.wires, case.rules, case.icing, weather, case.beams, probes, least, 1.0, work)
    return clip(found, -FARTHEST_Z, FARTHEST_Z)


@inlined
def index_at(case: LoadCase, s: Lanes, wanted: Lanes, anew: bool, work: Workspace) -> Lanes:
    """Return z at s in the wanted lanes. The rows that matter are chosen `anew`, or else stay."""
    least = load(LEAST_USE, 0), where(wanted, load(LEAST_USE, 0), 1e9)
    return _index_in(case, weather_at(case, s, work), probes_for(wanted) if anew else AS_BEFORE, least, work)


@inlined
def _pf(distance: Lanes) -> float:
    return total(load(LANE_WEIGHTS, 0) * tail(distance))


@inlined
def lanes_with(share: float, distance: Lanes) -> Lanes:
    """Return the lanes that have this share of the probability of failing, or of holding if that is less."""
    pf = _pf(distance)
    return load(LANE_WEIGHTS, 0) * tail(distance if pf < 0.5 else -distance) > share * max(min(pf, 1 - pf), 1e-20)


@compiled
def moments_of(curves: FailureCurves) -> FailureMoments:
    """Return the means over the weather."""
    distance, slope, weights = curves.distance, curves.slope, load(LANE_WEIGHTS, 0)
    side, middle, swing = where(distance < 0, -1.0, 1.0), distance + 3 * curves.bend, ROOT_3 * curves.tilt
    lesser = tail(side * distance) * (2 / 3) + (tail(side * (middle + swing)) + tail(side * (middle - swing))) * (1 / 6)
    failing, holding = weights * where(side < 0, 1 - lesser, lesser), weights * where(side < 0, lesser, 1 - lesser)
    # Of two like pylons, one fails alone with twice Owen's T(distance, reach).
    reach, alone = 1 / sqrt(1 + 2 * slope * slope), lanes(0.0)
    for node in range(3):
        spread = 1 + (_OWEN_NODES[node] * reach) * (_OWEN_NODES[node] * reach)
        alone += (_OWEN_WEIGHTS[node] / math.pi) * reach * exp(-0.5 * distance * distance * spread) / spread
    along, across = (
        total(weights * density(distance) * slope / sqrt(1 + slope * slope)),
        total(load(NODES, 0) * failing),
    )
    # Whichever of failing and holding is less likely is known to more digits.
    pf = total(failing) if total(failing) < 0.5 else 1.0 - total(holding)
    return FailureMoments(
        pf, total(weights * alone), math.sqrt(0.5) * (along - across), math.sqrt(0.5) * (along + across)
    )


@inlined
def _cubic(before: Lanes, low: Lanes, high: Lanes, beyond: Lanes, t: float) -> Lanes:
    """The value at the share t of the way from `low` to `high`."""
    return (t - 1) * t / 6 * ((2 - t) * before + (t + 1) * beyond) + (t + 1) * (2 - t) / 2 * ((1 - t) * low + t * high)


@inlined
def _straight(failing: Lanes, holding: Lanes, by_score: Lanes) -> tuple[Lanes, Lanes]:
    """The distance and the sine of the slope of a straight curve that has these means."""
    distance = -index_of(where(failing < 0.02, failing * (1 + 0.5 * failing), -log(holding / (failing + holding))))
    return distance, clip(by_score / density(distance), 0.0, 0.995)


@compiled
def _over_gusts(table: Singles, stride: float) -> tuple[Lanes, Lanes]:
    """Return `_straight` in every lane, from z at even steps of u."""
    failing = holding = by_u = lanes(0.0)
    count, number = round(STORM_STEP / stride) * WIDTH, load(_NUMBERS, 0)
    for first in range(0, count, WIDTH):
        around = load(table, first), load(table, first + 1), load(table, first + 2), load(table, first + 3)
        for part in range(GRID_PARTS):
            t = (part + 0.5) / GRID_PARTS
            u, inside = STORM_FROM + (number + (first + 1 + t)) * stride, number < count - 3 - first
            z = where(inside, _cubic(around[0], around[1], around[2], around[3], t), 0.0)
            weight = where(inside, density(u) * (stride / GRID_PARTS), 0.0)
            failing, holding, by_u = (
                failing + weight * tail(-z),
                holding + weight * tail(z),
                by_u + u * weight * tail(-z),
            )
    ends = where(number < 1, -(STORM_FROM + stride), STORM_FROM + (count - 2) * stride)
    z, rest = where(number < 1, table[1], table[count - 2]), where(number < 2, tail(ends), 0.0)
    return _straight(
        lanes(total(failing + rest * tail(-z))), lanes(total(holding + rest * tail(z))), lanes(total(by_u))
    )


@compiled
def _in_a_storm(case: LoadCase, allowed: float, work: Workspace) -> tuple[FailureCurves, int]:
    """Return the curves of a case without ice: straight ones with its means."""
    u, least, table = STORM_FROM + load(_NUMBERS, 0) * STORM_STEP, (lanes(1e-6), lanes(1e-6)), work.by_gust
    coarse = _index_in(case, weather_of(case, u, u, work), _STORM_PROBES, least, work)
    store(table, 0, coarse)
    (distance, sine), how = _over_gusts(table, STORM_STEP), ROUGH
    if lane(tail(distance), 0) >= 60 * allowed:
        between = _index_in(case, weather_of(case, u + STORM_STEP / 2, u, work), AS_BEFORE, least, work)
        for number in range(WIDTH):
            table[2 * number], table[2 * number + 1] = lane(coarse, number), lane(between, number)
        distance, sine = _over_gusts(table, STORM_STEP / 2)
        how = PLAIN if lane(sine, 0) > 0.8 else GRIDDED
    # With u = (s − p)/√2, each lane crosses that straight curve at 45°.
    norm = 1 / sqrt(1 - sine * sine)
    slope, flat = sine * norm * math.sqrt(0.5), lanes(0.0)
    cosine = 1 / sqrt(1 + slope * slope)
    distance = (distance * norm + slope * load(NODES, 0)) * cosine
    return FailureCurves(distance * slope * cosine, -distance * cosine, slope, distance, flat, flat), how


@compiled
def _on_a_grid(case: LoadCase, start: float, stride: float, work: Workspace) -> FailureCurves:
    """Take z at even steps of s, with a cubic through each four. Returns straight curves with the same means."""
    failing = holding = by_s = before = low = high = beyond = flat = lanes(0.0)
    weights, step, between_choices = load(LANE_WEIGHTS, 0), 0, int(0.8 / stride)
    while True:
        s = start + (step - 1) * stride
        before, low, high = low, high, beyond
        beyond = index_at(case, lanes(s), weights > -1, step % between_choices == 0, work)
        step += 1
        if step < 4:
            continue
        if step == 4:
            failing, holding = tail(lanes(-start)) * tail(-low), tail(lanes(-start)) * tail(low)
        for part in range(GRID_PARTS):
            t = (part + 0.5) / GRID_PARTS
            z, here = _cubic(before, low, high, beyond, t), s - (2 - t) * stride
            weight = math.exp(-0.5 * here**2) / math.sqrt(2 * math.pi) * stride / GRID_PARTS
            fails = weight * tail(-z)
            failing, holding, by_s = failing + fails, holding + weight * tail(z), by_s + here * fails
        rest = tail(lanes(s - stride))
        if s > GRID_TO or total(weights * rest * tail(high)) < 3e-4 * total(weights * minimum(failing, holding)):
            break
    failing, holding = failing + rest * tail(-high), holding + rest * tail(high)
    by_s += density(lanes(s - stride)) * tail(-high)
    distance, sine = _straight(failing, holding, by_s)
    likeliest = clip(distance * sine, -6.0, 9.0)
    z = index_at(case, likeliest, weights > 0, True, work)
    return FailureCurves(likeliest, z, sine / sqrt(1 - sine * sine), distance, flat, flat)


@compiled
def _shifted(case: LoadCase, like: FailureCurves, allowed: float, work: Workspace) -> tuple[FailureCurves, bool]:
    """Return a twin's curves moved to what one weather shows of this case, and whether that move is small."""
    wanted = lanes_with(5 * FOLLOWED, like.distance)
    z = where(wanted, index_at(case, like.s, wanted, True, work), like.z)
    shift = (like.z - z) / sqrt(1 + like.slope * like.slope)
    found = FailureCurves(like.s, z, like.slope, like.distance + shift, like.tilt, like.bend)
    most = min(max(50 * allowed / max(_pf(found.distance), _pf(like.distance)), LEAST_SHIFT), MOST_SHIFT)
    matters = lanes_with(5 * MATTERS, like.distance) | lanes_with(5 * MATTERS, found.distance)
    return found, not bits(matters & (absolute(shift) > most))


@inlined
def _parabola(
    s: tuple[Lanes, Lanes, Lanes], z: tuple[Lanes, Lanes, Lanes], slope: Lanes
) -> tuple[FailureCurves, Lanes, float]:
    """Return the curves through three points, the last two of which gave the slope; and where they lie well for that.

    The last figure is about how far the probability errs because they are not quite the nodes of the rule.
    """
    cosine = 1 / sqrt(1 + slope * slope)
    t0, t1, t2 = (s[0] + slope * z[0]) * cosine, (s[1] + slope * z[1]) * cosine, (s[2] + slope * z[2]) * cosine
    low, high = minimum(t0, minimum(t1, t2)), maximum(t0, maximum(t1, t2))
    gap = minimum(absolute(t0 - t1), minimum(absolute(t1 - t2), absolute(t0 - t2)))
    is_spread = (low < -0.8) & (low > -3.4) & (high > 0.8) & (high < 3.4) & (gap > 0.4)
    straight = (slope * s[2] - z[2]) * cosine
    bend = where(is_spread, ((slope * s[0] - z[0]) * cosine - straight) / ((t0 - t1) * (t0 - t2)), 0.0)
    distance = straight + bend * t1 * t2
    skew = CUBIC_PER_BEND * absolute(bend * (t0 + t1 + t2 + t0 * t1 * t2))
    error = total(load(LANE_WEIGHTS, 0) * density(distance) * skew)
    return (
        FailureCurves(distance * slope * cosine, -distance * cosine, slope, distance, -bend * (t1 + t2), bend),
        is_spread,
        error,
    )


@inlined
def _foreseen(distance: Lanes, slope: Lanes, s: Lanes) -> Lanes:
    """The z that straight curves have at s."""
    return slope * s - distance * sqrt(1 + slope * slope)


@inlined
def _is_odd(curves: FailureCurves, in_calm: float, allowed: float) -> bool:
    """Whether curves are too flat or too bent to trust, or miss that the pylon can fail in calm weather."""
    pf, slope = _pf(curves.distance), curves.slope
    foreseen = lane(tail(curves.distance * sqrt(1 + slope * slope)), CALM // 2)
    odd = (absolute(curves.bend) * maximum(absolute(curves.distance), 1.5) > MOST_BEND) | (slope < LEAST_SLOPE)
    doubtful = total(where(odd, load(LANE_WEIGHTS, 0) * tail(absolute(curves.distance)), 0.0))
    return doubtful > 0.02 * min(pf, 1 - pf) + 60 * allowed or (
        pf < 0.5 and in_calm - foreseen > 2 * MATTERS * pf + allowed
    )


@compiled
def _hides_foundation(case: LoadCase, curves: FailureCurves, allowed: float, work: Workspace) -> bool:
    """Whether failure is likelier in milder weather than the curves say.

    A foundation's resistance scatters so widely that it can add much there, and show nothing where the steel fails.
    """
    if not case.has_foundation:
        return False
    s, wanted = curves.s - BEFORE, lanes_with(MATTERS, curves.distance)
    foreseen = _foreseen(curves.distance, curves.slope, s)
    more = tail(-index_at(case, s, wanted, True, work)) - 2 * tail(-foreseen)
    hidden = total(where(wanted, load(LANE_WEIGHTS, 0) * tail(s) * maximum(more, 0.0), 0.0))
    return hidden > 2 * MATTERS * _pf(curves.distance) + allowed


@compiled
def _searched(case: LoadCase, s: Lanes, slope: Lanes, allowed: float, work: Workspace) -> tuple[FailureCurves, int]:
    """Return the curves that a search from s finds, and how. Each step aims at the next of the rule's three nodes."""
    # A flat lane can hide a steep rise farther out, so the search starts from there.
    s, slope = maximum(s, where(slope < 1, FIRST_S, -3.0)), where(slope < 1, FIRST_SLOPE, slope)
    s0 = s1 = s2 = z0 = z1 = z2 = chosen_z = distance = s
    weights, flat, in_calm, pf = load(LANE_WEIGHTS, 0), lanes(0.0), 0.0, 0.0
    wanted = chosen = matters = is_guess = weights > -1
    for step in range(MOST_STEPS):
        foreseen = _foreseen(distance, slope, s)
        anew = step < 2 or bits(wanted & (~chosen | (absolute(foreseen - chosen_z) > CHOSEN_WITHIN))) != 0
        s0, z0, s1, z1, s2, z2 = s1, z1, s2, z2, s, where(wanted, index_at(case, s, wanted, anew, work), foreseen)
        if anew:
            chosen, chosen_z = wanted, z2
        if step:
            is_secant = wanted & (absolute(s2 - s1) > 1e-2) & (maximum(absolute(z1), absolute(z2)) < FARTHEST_Z)
            slope = where(is_secant, clip((z2 - z1) / (s2 - s1), 0.0, STEEPEST), slope)
            is_guess = is_guess & ~is_secant
        else:
            in_calm = lane(tail(-z2), CALM)
        cosine = 1 / sqrt(1 + slope * slope)
        distance = (slope * s2 - z2) * cosine
        likeliest, pf = clip(distance * slope * cosine, -6.0, 9.0), _pf(distance)

        # Far from its likeliest failure, all that a lane is sure of is that z does not fall with s.
        is_far = (absolute(s2 - likeliest) > 0.7 + 2 * cosine) | (absolute(z2) > where(is_guess, 4.0, 12.0))
        unsure = weights * where(is_far, minimum(tail(s2) + tail(-z2), tail(-s2) + tail(z2)), 0.0)
        is_open = unsure > MATTERS * max(min(pf, 1 - pf), allowed, 1e-20)
        nearest = minimum(distance, s2 - z2 / maximum(1.5 * slope, STEEP_SLOPE)) if step == 0 else distance
        if step == 0 and _pf(nearest) + in_calm < 3 * allowed:
            return FailureCurves(likeliest, -distance * cosine, slope, distance, flat, flat), ROUGH
        if step and (pf + in_calm + total(unsure) < allowed or (pf + in_calm < 60 * allowed and not bits(is_open))):
            return FailureCurves(likeliest, -distance * cosine, slope, distance, flat, flat), ROUGH
        matters = lanes_with(MATTERS, distance) | is_open
        wanted = lanes_with(FOLLOWED, distance) | lanes_with(FOLLOWED, nearest) | is_open

        if step >= 2 and not bits(is_open):
            found, is_spread, error = _parabola((s0, s1, s2), (z0, z1, z2), slope)
            is_centred = step >= 5 or error < MATTERS * min(pf, 1 - pf) + 2 * allowed
            if is_centred and not bits(matters & ~is_spread & (absolute(distance) < (5.0 if pf > 1e-4 else 1e3))):
                is_plain = not _is_odd(found, in_calm, allowed) and pf * case.icings < LIKELY
                if is_plain and not _hides_foundation(case, found, allowed, work):
                    return found, PLAIN
                break
        s += clip(likeliest + _OFFSETS[(step + 1) % 3] * cosine - s, -LONGEST_STEP, LONGEST_STEP)
    stride = min(max(GRID_RISE / max(greatest(where(matters, slope, 0.0)), 1.0), FINEST_STRIDE), 0.4)
    return _on_a_grid(case, GRID_FROM if max(pf, in_calm) > 0.02 else GRID_FROM / 2, stride, work), GRIDDED


@inlined
def solve_case(
    case: LoadCase, like: FailureCurves, is_twin: bool, others: float, tolerance: float, work: Workspace
) -> tuple[FailureCurves, int]:
    """Return a load case's curves, and how they were found.

    Parameters
    ----------
    like : those of another case, from which the search starts.
    is_twin : whether they are exact, and of what on a symmetric pylon would be this case's mirror image. Then one
        weather can show that they need only a small shift.
    others : the probability of the pylon's cases so far, on this one's scale.
    tolerance : the share of that by which this one may err. With 0, it is taken on the finest grid.
    """
    if tolerance == 0:
        return _on_a_grid(case, GRID_FROM, FINEST_STRIDE, work), GRIDDED
    if case.ice_median_mm == 0:
        return _in_a_storm(case, tolerance * others, work)
    s = like.s
    if is_twin:
        found, serves = _shifted(case, like, tolerance * others, work)
        if serves and not _hides_foundation(case, found, tolerance * others, work):
            return found, LIKE
        s += clip(
            (found.distance - like.distance) * like.slope / sqrt(1 + like.slope * like.slope),
            -LONGEST_STEP,
            LONGEST_STEP,
        )
    return _searched(case, s, like.slope, tolerance * others, work)
