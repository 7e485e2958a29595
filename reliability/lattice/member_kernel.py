"""How likely a pylon is to fail in each of sixteen weathers, compiled.

A check's load effect is the dot product of the weather's factors with the tower's unit forces. Most checks are far
from failing. `choice_kernel` keeps the rows that come near the worst in a few of the weathers, and `failing_index`
takes only the checks of those that do so in one of all sixteen.
"""

import math
from typing import NamedTuple

import numpy as np
from numba.cpython.unsafe.numbers import trailing_zeros

from reliability.arrays import Array, Indices, Singles
from reliability.kernels.lanes import (
    WIDTH,
    Lanes,
    absolute,
    bits,
    compiled,
    exp,
    fma,
    greatest,
    inlined,
    lane,
    lanes,
    load,
    log,
    maximum,
    minimum,
    store,
    where,
)
from reliability.kernels.normal import hazard, index_of
from reliability.lattice.influence import (
    FIRST_DRAG,
    FIRST_WIRE,
    FORCE_STEPS,
    FURTHER_STEPS,
    HALF_WAY_MM,
    LAST_SOLVED,
    LOSS_STEPS,
    Influence,
    in_whole_lanes,
)
from reliability.tower.resistance import BEARING, BUCKLING, CHECKS, SHEAR, YIELD
from reliability.tower.stringing.wire_kernel import NONE, SPRING, Icing, set_forces, wire_scratch

Weather = tuple[Lanes, Lanes, Lanes, Lanes]  # the gust, the cosine and the sine of where it blows to, and the ice

CHECK_COUNT = len(CHECKS)
WEAK_SIGMAS, WEAKEST = 1.5, 0.15  # checks are compared this far below their median resistance, in σ and at most in all
AWAKE_SIGMAS = 4.0  # a check is left out if it is this far from failing, with the worst just failing
# A check that is used beyond the first may well fail, so the others are not compared with more than that. Beyond the
# second it is sure to, and they add nothing.
LIKELY_USE, SURE_USE = 1.1, 1.8
WEAK_BENDING = math.exp(WEAKEST)  # about; it bears on the choice of rows alone
PROBES = 4
BLOCK = 4  # bars whose forces are summed together

# The rows of `Workspace.scales`. For the bounds: the use of a row's weakest check by 1 kN of compression and of
# tension, and by how much its use may be below the worst. Then two rows for the beams' bending.
PUSH, PULL, REACH, PER_KNM = range(4)
# Those of `Workspace.found`, by kept row.
AXIAL, BENDING, _USE = range(3)
# Those of `Workspace.scatter`: what raises a check's share by AWAKE_SIGMAS, and 1 / σ.
AWAKE, SHARPNESS = range(2)


class PylonTables(NamedTuple):
    """What the kernels read of pylons as they stand, with the pylon as each array's first axis."""

    wires: Singles  # from `stance.wire_table`
    spans: Indices  # how many it has
    extras: Singles  # rows of a factor, a unit load, and how much of that load the factor brings; 0 for a filler
    strength: Singles  # by member, or one for all
    foundation_kn: Array
    ice_weight: Array
    loss_mm: Array
    spared_mm: Singles  # as in `Pylons`


class WeatherRules(NamedTuple):
    """The figures that all pylons of a model share."""

    model_sets: int  # of wires; a pylon's extra wires come after them
    ice_kn_per_mm2: float
    oblique_drag: float
    uneven_share: float
    uneven_ratio: float
    least_share: float


class Workspace(NamedTuple):
    """One thread's working space, which holds the tower at one pylon's loss."""

    unit: Singles  # by factor and column of `Influence.forces`
    per_kn: Singles  # by check and row: 1 over the median resistance
    scatter: Singles  # by row, AWAKE or SHARPNESS, and check
    scales: Singles
    tops: Singles  # by factor and run of sixteen rows: the most that a unit of it adds to a row's use, times its reach
    top: Singles  # by factor: the most in any run
    factors: Singles  # of the weather in hand, by factor and lane
    active: Indices  # how many factors are not 0, and then which
    kept: Indices  # how many rows are kept, how many of them are beams, and then which
    probing: Indices  # the factors that count in the probes
    runs: Indices  # the first rows of the runs that have been probed
    ceilings: Singles  # by probe and run: a bound on use times reach
    probed: Singles  # the use of each row, by probe
    found: Singles
    waking: Singles  # the share and the sharpness of each check that counts; in `choose`, the probes' factors
    by_gust: Singles  # a storm's index at even steps
    wires: Singles


def work_for(tower: Influence, pylons: PylonTables) -> Workspace:
    """Return working space for one thread."""
    factors, rows = FIRST_WIRE + 3 * pylons.wires.shape[1], len(tower.member)

    def singles(*shape: int) -> Singles:
        """Lanes are loaded faster from the start of a cache line."""
        room = np.zeros(math.prod(shape) + WIDTH, np.float32)
        return room[-room.ctypes.data % 64 // 4 :][: math.prod(shape)].reshape(shape)

    return Workspace(
        singles(factors, tower.forces.shape[2]),
        singles(CHECK_COUNT, rows),
        np.ascontiguousarray(np.stack([np.exp(AWAKE_SIGMAS * tower.sigma.T), 1 / tower.sigma.T], axis=1)),
        singles(PER_KNM + 2, rows),
        singles(factors, in_whole_lanes(rows // WIDTH)),
        singles(factors),
        singles(factors, WIDTH),
        np.zeros(factors + 1, np.int64),
        np.zeros(rows + BLOCK + 2, np.int64),
        np.zeros(factors, np.int64),
        np.zeros(rows // WIDTH, np.int64),
        singles(PROBES, in_whole_lanes(rows // WIDTH)),
        singles(PROBES, rows),
        singles(rows + BLOCK, 3, WIDTH),
        singles(CHECK_COUNT * rows + factors, 2, WIDTH),
        singles(3 * WIDTH),
        singles(*wire_scratch().shape),
    )


@inlined
def _between(table: Singles, step: int, share: float, row: int, column: int) -> Lanes:
    low = load(table, (step, row, column))
    return fma(load(table, (step + 1, row, column)) - low, share, low)


@inlined
def _on_parabola(table: Singles, step: int, t: float, row: int, column: int) -> Lanes:
    """The value at step + t, from those at the step and on either side of it."""
    before, after = load(table, (step - 1, row, column)), load(table, (step + 1, row, column))
    return fma(before, t * (t - 1) / 2, fma(after, t * (t + 1) / 2, load(table, (step, row, column)) * (1 - t * t)))


@inlined
def _fill_tops(work: Workspace, beams: int) -> None:
    rows, unit = work.per_kn.shape[1], work.unit
    for factor in range(len(unit)):
        work.top[factor] = 0.0
        for j in range(0, rows, WIDTH):
            per_kn = maximum(load(work.scales, (PUSH, j)), load(work.scales, (PULL, j)))
            use = absolute(load(unit, (factor, j))) * per_kn
            for axis in range(2 if j < beams else 0):
                near, far = rows + axis * beams + j, rows + (2 + axis) * beams + j
                moment = maximum(absolute(load(unit, (factor, near))), absolute(load(unit, (factor, far))))
                use += WEAK_BENDING * moment * load(work.scales, (PER_KNM + axis, j))
            work.tops[factor, j // WIDTH] = most = greatest(use * load(work.scales, (REACH, j)))
            work.top[factor] = max(work.top[factor], most)


@inlined
def _fill_medians(tower: Influence, loss_mm: float, work: Workspace) -> None:
    """Put the median resistances at one loss where `stand` will put their reciprocals."""
    place = loss_mm / tower.through_mm * LOSS_STEPS
    step = min(int(place), LOSS_STEPS - 1)
    for j in range(0, len(tower.member), WIDTH):
        for check in range(CHECK_COUNT):
            store(work.per_kn, (check, j), _between(tower.median_kn, step, place - step, check, j))
        for axis in range(2 if j < tower.median_knm.shape[2] else 0):
            store(work.scales, (PER_KNM + axis, j), _between(tower.median_knm, step, place - step, axis, j))


@inlined
def _fill_own_medians(tower: Influence, loss_mm: float, spared_mm: Singles, work: Workspace) -> None:
    """The same where the members' losses differ."""
    places = work.probed
    for row in range(len(tower.member)):
        own_mm = loss_mm - spared_mm[np.uint64(max(tower.member[row], 0))]
        place = own_mm * (LOSS_STEPS / tower.through_mm)
        if own_mm > tower.through_mm:
            beyond = (own_mm - tower.through_mm) / (tower.own_through_mm[row] - tower.through_mm)
            place = LOSS_STEPS + min(beyond, 1.0) * FURTHER_STEPS
        places[1, row] = min(max(place, 0.0), LOSS_STEPS + FURTHER_STEPS - 1e-3)
    # Sixteen rows have but few losses among them, and each is taken for all its lanes at once.
    for j in range(0, len(tower.member), WIDTH):
        places_here = load(places, (1, j))
        left = bits(places_here > -1)
        while left:
            own = lane(places_here, trailing_zeros(left))
            step, is_own = int(own), ~((places_here < own) | (places_here > own))
            for check in range(CHECK_COUNT):
                median = _between(tower.median_kn, step, own - step, check, j)
                store(work.per_kn, (check, j), where(is_own, median, load(work.per_kn, (check, j))))
            for axis in range(2 if j < tower.median_knm.shape[2] else 0):
                median = _between(tower.median_knm, step, own - step, axis, j)
                store(work.scales, (PER_KNM + axis, j), where(is_own, median, load(work.scales, (PER_KNM + axis, j))))
            left &= ~bits(is_own)


@compiled
def stand(tower: Influence, pylons: PylonTables, i: int, model_sets: int, work: Workspace) -> None:
    """Fill the working space with the tower as pylon i has it: corroded, strengthened, and with its equipment.

    The forces are those of a tower that has lost as much everywhere as this one has at its best member.
    """
    most_spared_mm = 0.0
    for member in range(pylons.spared_mm.shape[1]):
        most_spared_mm = max(most_spared_mm, pylons.spared_mm[i, member])
    lost, rows = (pylons.loss_mm[i] - most_spared_mm) / tower.through_mm, len(tower.member)
    place = min(lost / LAST_SOLVED, 1.0) * FORCE_STEPS
    step = min(max(int(place), 1), FORCE_STEPS - 1)
    share = place - step
    for factor in range(len(work.unit)):
        for j in range(0, work.unit.shape[1], WIDTH):
            is_own = factor < FIRST_WIRE + 3 * model_sets
            store(work.unit, (factor, j), _on_parabola(tower.forces, step, share, factor, j) if is_own else lanes(0.0))
    for extra in range(pylons.extras.shape[1]):
        factor, source, size = (
            int(pylons.extras[i, extra, 0]),
            int(pylons.extras[i, extra, 1]),
            pylons.extras[i, extra, 2],
        )
        for j in range(0, work.unit.shape[1] if size else 0, WIDTH):
            more = _on_parabola(tower.forces, step, share, source, j)
            store(work.unit, (factor, j), fma(more, size, load(work.unit, (factor, j))))

    strength, for_all = work.probed, pylons.strength.shape[1] == 1
    for row in range(rows):
        strength[0, row] = pylons.strength[i, 0 if for_all else max(tower.member[row], 0)]
    for row in tower.feet:
        strength[0, row] = min(pylons.foundation_kn[i], 1e12)
    if most_spared_mm > 0:
        _fill_own_medians(tower, pylons.loss_mm[i], pylons.spared_mm[i], work)
    else:
        _fill_medians(tower, pylons.loss_mm[i], work)
    for j in range(0, rows, WIDTH):
        push, pull, widest = lanes(0.0), lanes(0.0), lanes(0.0)
        for check in range(CHECK_COUNT):
            per_kn = 1 / (load(work.per_kn, (check, j)) * load(strength, (0, j)))
            sigma = load(tower.sigma, (check, j))
            weak, widest = per_kn * exp(minimum(WEAK_SIGMAS * sigma, WEAKEST)), maximum(widest, sigma)
            push = maximum(push, weak) if check in (BUCKLING, SHEAR, BEARING) else push
            pull = maximum(pull, weak) if check != BUCKLING else pull
            store(work.per_kn, (check, j), per_kn)
        store(work.scales, (PUSH, j), push)
        store(work.scales, (PULL, j), pull)
        store(work.scales, (REACH, j), exp(AWAKE_SIGMAS * widest - minimum(WEAK_SIGMAS * widest, WEAKEST)))
        for axis in range(2 if j < tower.median_knm.shape[2] else 0):
            median = load(work.scales, (PER_KNM + axis, j)) * load(strength, (0, j))
            store(work.scales, (PER_KNM + axis, j), 1 / median)
    _fill_tops(work, tower.median_knm.shape[2])


@inlined
def icing_of(pylons: PylonTables, i: int, rules: WeatherRules, light: int, gone: int) -> Icing:
    """Return how ice lies on pylon i, with this span lighter and that one broken."""
    return Icing(rules.ice_kn_per_mm2 * pylons.ice_weight[i], light, rules.uneven_ratio, gone, rules.least_share)


@inlined
def weigh(wires: Singles, rules: WeatherRules, icing: Icing, weather: Weather, work: Workspace) -> None:
    """Fill in the factors of a weather."""
    (gust, cos, sin, ice), factors = weather, work.factors
    gust2, heavy = gust * gust, ice * (icing.kn_per_mm2 / rules.ice_kn_per_mm2)
    store(factors, 0, lanes(1.0))
    store(factors, 1, heavy)
    store(factors, 2, heavy * ice)
    drag, thick = gust2 * (1 + 4 * rules.oblique_drag * (cos * sin) * (cos * sin)), ice / (ice + HALF_WAY_MM)
    for factor in range(FIRST_DRAG, FIRST_WIRE, 2):
        store(factors, factor, drag * cos)
        store(factors, factor + 1, drag * sin)
        drag *= thick
    for own in range(len(wires)):
        forces = set_forces(wires[own], icing, gust2, cos, sin, ice, work.wires)
        for axis in range(3):
            store(factors, FIRST_WIRE + 3 * own + axis, forces[axis])

    # Earth wires hold the peak back as springs. What is left of a broken one is the load, and cannot do so as well.
    for own in range(rules.model_sets if icing.gone == NONE else 0):
        spring, factor = 0.0, FIRST_WIRE + 3 * own
        for span in range(wires.shape[1]):
            spring += wires[own, span, SPRING]
        if spring > 0:
            drift, column = lanes(0.0), work.unit.shape[1] - (rules.model_sets + WIDTH - 1) // WIDTH * WIDTH + own
            for other in range(len(factors)):
                drift = fma(load(factors, other), work.unit[other, column], drift)
            store(factors, factor, load(factors, factor) - drift * (1 / (1 / spring + work.unit[factor, column])))
    count = 0
    for factor in range(len(factors)):
        work.active[count + 1] = factor
        count += bits(absolute(load(factors, factor)) > 1e-6) != 0
    work.active[0] = count


@inlined
def _summed(work: Workspace, columns: tuple[int, int, int, int]) -> tuple[Lanes, Lanes, Lanes, Lanes]:
    """The forces of four columns in all weathers."""
    a = b = c = d = lanes(0.0)
    for number in range(1, work.active[0] + 1):
        factor = np.uint64(work.active[number])
        by, unit = load(work.factors, factor), work.unit[factor]
        a, b = fma(by, unit[np.uint64(columns[0])], a), fma(by, unit[np.uint64(columns[1])], b)
        c, d = fma(by, unit[np.uint64(columns[2])], c), fma(by, unit[np.uint64(columns[3])], d)
    return a, b, c, d


@inlined
def strain(work: Workspace, beams: int, found: Singles) -> Lanes:
    """Fill `found` with the kept rows' axial forces and the shares that bending takes. Returns the worst use."""
    kept, rows, worst = work.kept, work.per_kn.shape[1], lanes(0.0)
    for first in range(0, kept[0], BLOCK):
        axial = _summed(work, (kept[first + 2], kept[first + 3], kept[first + 4], kept[first + 5]))
        for place in range(BLOCK):
            store(found, (first + place, AXIAL), axial[place])
    for place in range(kept[0]):
        row, axial, bending = np.uint64(kept[place + 2]), load(found, (place, AXIAL)), lanes(0.0)
        if place < kept[1]:
            column, per_u, per_v = rows + kept[place + 2], work.scales[PER_KNM, row], work.scales[PER_KNM + 1, row]
            u, v, far_u, far_v = _summed(work, (column, column + beams, column + 2 * beams, column + 3 * beams))
            bending = maximum(
                absolute(u) * per_u + absolute(v) * per_v, absolute(far_u) * per_u + absolute(far_v) * per_v
            )
        use = fma(bending, WEAK_BENDING, maximum(-axial * work.scales[PUSH, row], axial * work.scales[PULL, row]))
        store(found, (place, BENDING), bending)
        store(found, (place, _USE), use)
        worst = maximum(worst, use)
    return worst


@inlined
def check_share(work: Workspace, found: Singles, place: int, check: int) -> Lanes:
    """The share of one check's median resistance that is used: the twin of `resistance.check_shares`."""
    axial = load(found, (place, AXIAL))
    per_kn = work.per_kn[check, np.uint64(work.kept[place + 2])]
    if check == BUCKLING:
        return where(axial < 0, load(found, (place, BENDING)) - axial * per_kn, 0.0)
    if check == YIELD:
        return where(axial < 0, 0.0, load(found, (place, BENDING)) + axial * per_kn)
    return (absolute(axial) if check in (SHEAR, BEARING) else axial) * per_kn


@inlined
def check_shares(work: Workspace, found: Singles, place: int) -> tuple[Lanes, ...]:
    """Those of all checks, taken before anything is stored, which would have them load their row anew."""
    first = check_share(work, found, place, 0), check_share(work, found, place, 1), check_share(work, found, place, 2)
    last = check_share(work, found, place, 3), check_share(work, found, place, 4), check_share(work, found, place, 5)
    return first + last


@inlined
def yardstick(worst: Lanes) -> Lanes:
    """Return the use that a check must come near, given the worst."""
    return where(worst < SURE_USE, minimum(worst, LIKELY_USE), worst)


@inlined
def failing_index(work: Workspace, beams: int, least_use: Lanes) -> Lanes:
    """Return Φ⁻¹ of the probability that one of the kept rows fails in the weather in hand.

    The worst counts as no less than `least_use`, so a high one marks a lane whose result is not wanted.
    """
    worst, count = yardstick(maximum(strain(work, beams, work.found), least_use)), 0
    for place in range(work.kept[0]):
        row = np.uint64(work.kept[place + 2])
        if bits(load(work.found, (place, _USE)) * work.scales[REACH, row] > worst):
            shares = check_shares(work, work.found, place)
            for check in range(CHECK_COUNT):
                share = shares[check]
                store(work.waking, count, share)
                work.waking[np.uint64(count), 1, 0] = work.scatter[row, SHARPNESS, check]
                count += bits(share * work.scatter[row, AWAKE, check] > worst) != 0
    summed, nearest = lanes(0.0), lanes(-1e3)
    for number in range(np.uint64(count)):  # a processor overlaps more rounds of two short loops than of one long one
        store(work.waking, number, log(load(work.waking, number)) * work.waking[number, 1, 0])
    for number in range(np.uint64(count)):
        z = load(work.waking, number)
        summed, nearest = summed + hazard(z), maximum(nearest, z)
    return maximum(index_of(summed), nearest)
