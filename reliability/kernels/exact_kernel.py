"""The series-system integral, compiled.

Given the weather, the pylon survives with the probability exp(−H), where H sums −ln Φ(−z) over the components and
z = ln(load / median resistance) / σ. The mean over the gust, and for ice over its thickness too, is taken by the
trapezoidal rule in standard normal space, whose error falls exponentially once the step resolves the rise of the
failure probability. Each walk therefore

- takes its step from the steepest component, and halves it if the probability still jumps,
- starts where the first component has all but surely failed,
- goes both ways until a bound on what remains is below the tolerance, and
- leaves out the components that the same bound shows not to matter at a node.

Under ice the inner walk is over the thickness, the steeper of the two variables, which leaves a smooth integrand
and few nodes for the outer one.

Each walk also sums what `FailureMoments` lists, from which cascades learn how a pylon's failure goes with the weather.

H is summed in single precision with polynomials for the logarithm and the exponential, so that the loop compiles
to vector instructions. That moves β by less than 1e-4.

All compiled code that the kernel calls is in this file, because numba renews its disk cache only when the file of
the cached function changes. All of it is inlined: else the process that compiles it would call the helpers as they were
first optimised, and later processes their copies in the cache, whose last bits differ.
"""

import math
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from numba import njit, types
from numba.extending import intrinsic
from numpy.polynomial import Chebyshev, Polynomial
from scipy.special import log_ndtr

from reliability.arrays import Array, Singles
from reliability.hazards.gusts import GustTable
from reliability.kernels.structures import CORRODED_THROUGH, Components, Pylons

NEGLIGIBLE = 1e-19  # a probability well beyond the cap on β
LANES = 16  # single-precision numbers in the widest vector registers
Z_LOW, Z_HIGH = -9.0, 4.5  # below, a component is sound; above, it has as good as failed
RELIEF_SLACKS = 10  # relief is left aside where it bears only on what is rarer than so many slacks
# Directions in the space of the gust, the ice and the weakness of the steel, in which it is looked for.
RELIEF_POINTS = np.array(
    [
        (math.sqrt((1 - steel**2) * (1 - ice**2)), math.sqrt(1 - steel**2) * ice, steel)
        for steel, count in ((0.3, 13), (0.6, 7), (0.85, 5), (0.98, 2))
        for ice in np.linspace(-0.4, 0.95, count)
    ]
)

f32 = np.float32


def _fit(function: Callable[[Array], Array], degree: int) -> tuple[np.float32, ...]:
    """Coefficients, highest power first, of the Chebyshev interpolant on [−1, 1]."""
    return tuple(Chebyshev.interpolate(function, degree).convert(kind=Polynomial).coef[::-1].astype(f32))


_Z_MID, _Z_HALF = (Z_HIGH + Z_LOW) / 2, (Z_HIGH - Z_LOW) / 2
_LOG2_HAZARD = _fit(lambda x: np.log2(-log_ndtr(-(_Z_MID + _Z_HALF * x))), 16)
_LOG = _fit(lambda x: np.log1p(x / 3), 6)
_EXP2 = _fit(lambda x: np.exp2(x / 2), 4)

# No reference counts: nothing here allocates, and threads would contend for the counts of the shared tables.
_OPTIONS = {"nogil": True, "error_model": "numpy", "_nrt": False, "fastmath": True}
_inlined = njit(no_cpython_wrapper=True, no_cfunc_wrapper=True, forceinline=True, **_OPTIONS)


class Precision(NamedTuple):
    """How closely the integrals are taken."""

    tolerance: float  # of the probability, for each tail that is cut
    longest_step: float
    step_per_width: float  # steps in u, over the width in u of the rise of the failure probability
    steepest_jump: float  # in the failure probability from node to node; above it, steps are halved


FINE = Precision(1e-4, 0.95, 1.75, 0.56)  # the trapezoidal rule integrates φ to 1e-9 at this step
KINKED = Precision(1e-4, 0.12, 0.3, 0.56)  # a proof load bends the integrand sharply, which only short steps follow
COARSE = Precision(3e-3, 1.5, 2.6, 0.65)  # in under half the time, for the ends of an interval far wider than its error


class FailureMoments(NamedTuple):
    """Means over the weather, with P the failure probability, and u and w the scores of the gust and the ice."""

    failing: float  # P
    alone: float  # P·(1 − P): of two like pylons in one weather, the first fails and the second holds
    by_gust: float  # u·P
    by_ice: float  # w·P


class Scratch(NamedTuple):
    """One pylon's components as shares of their median resistance, padded to whole vectors."""

    dead: Singles
    ice: Singles
    wind: Singles
    sigma: Singles
    sharpness: Singles  # 1 / σ
    copies: Singles
    held: Singles  # the part of its hazard that a survived storm has ruled out


def scratch_for(components: Components) -> Scratch:
    """Working space for one thread."""
    size = int(np.diff(components.start).max()) + LANES
    return Scratch._make(np.zeros(size, f32) for _ in Scratch._fields)


class _Case(NamedTuple):
    """One pylon's load case."""

    size: int  # of the scratch space in use
    members: float
    steady: bool  # more ice never relieves a member
    gust_mean: float  # in design gusts
    gust_sd: float
    ice_median_mm: float
    ice_sigma: float
    diameter_mm: float
    ice_scale: float  # with t the ice, the ice force is the table's times ice_scale·t·(diameter + t)
    area: float  # and the wind force the table's times gust²·(area + area_per_mm·t)
    area_per_mm: float
    precision: Precision


@intrinsic
def _reinterpret(_: Any, value: Any) -> Any:
    """The bits of a float32 as an int32, or the reverse."""
    result = types.int32 if value == types.float32 else types.float32

    def generate(context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        return builder.bitcast(arguments[0], context.get_value_type(result))

    return result(value), generate


@intrinsic
def _polynomial(_: Any, coefficients: Any, x: Any) -> Any:
    """Horner's rule, written out: a loop here would keep the loop around it from compiling to vector instructions."""

    def generate(_context: Any, builder: Any, _: Any, arguments: Any) -> Any:
        total = builder.extract_value(arguments[0], 0)
        for i in range(1, len(coefficients)):
            product = builder.fmul(total, arguments[1], flags=["contract"])
            total = builder.fadd(product, builder.extract_value(arguments[0], i), flags=["contract"])
        return total

    return x(coefficients, x), generate


@_inlined
def _log(x: np.float32) -> np.float32:
    """ln x, from x = 2^exponent · mantissa with the mantissa between 2/3 and 4/3."""
    bits = _reinterpret(x)
    exponent = np.int32(np.int32(bits - 0x3F2AAAAB) >> 23)
    mantissa = _reinterpret(np.int32(bits - (exponent << 23)))
    return f32(exponent) * f32(math.log(2.0)) + _polynomial(_LOG, f32(3.0) * (mantissa - f32(1.0)))


@_inlined
def _exp2(x: np.float32) -> np.float32:
    whole = np.floor(x + f32(0.5))
    return _polynomial(_EXP2, f32(2.0) * (x - whole)) * _reinterpret(np.int32((np.int32(whole) + 127) << 23))


@_inlined
def _under_exp(x: np.float32) -> np.float32:
    """Just under exp(−x)."""
    return f32(1.0) - x * (f32(1.0) - x * (f32(0.5) - x * f32(1 / 6)))


@_inlined
def _order(x: np.float32) -> np.int32:
    """A key that sorts positive numbers. Maxima over integers compile to vector instructions; over floats, not."""
    return _reinterpret(x)


@_inlined
def _factors(table: GustTable, case: _Case, gust_node: int, ice_node: int) -> tuple[np.float32, np.float32]:
    """What the table's ice force and its wind force are multiplied by."""
    gust = max(case.gust_mean + case.gust_sd * table.gust[gust_node], 0.0)
    ice = case.ice_median_mm * math.exp(case.ice_sigma * table.u[ice_node]) if case.ice_median_mm > 0.0 else 0.0
    return f32(case.ice_scale * ice * (case.diameter_mm + ice)), f32(gust**2 * (case.area + case.area_per_mm * ice))


@_inlined
def _hazard(work: Scratch, size: int, ice: np.float32, wind: np.float32, cutoff: np.float32) -> float:
    """H in one weather. Components at the table's end with z below −cutoff are left out."""
    awake = np.int32(0)
    for j in range(size):
        load = work.dead[j] + work.ice[j] * ice + work.wind[j] * wind
        awake = max(awake, np.int32(j + 1) if load > _under_exp(cutoff * work.sigma[j]) else np.int32(0))

    total = f32(0.0)
    for j in range((awake + LANES - 1) // LANES * LANES):
        z = _log(max(work.dead[j] + work.ice[j] * ice + work.wind[j] * wind, f32(1e-30))) * work.sharpness[j]
        x = (min(max(z, f32(Z_LOW)), f32(Z_HIGH)) - f32(_Z_MID)) * f32(1 / _Z_HALF)
        hazard = _exp2(_polynomial(_LOG2_HAZARD, x)) + f32(Z_HIGH) * max(z - f32(Z_HIGH), f32(0.0))
        total += work.copies[j] * max(hazard - work.held[j], f32(0.0)) if z > f32(Z_LOW) else f32(0.0)
    return float(total)


@_inlined
def _relief_matters(work: Scratch, table: GustTable, case: _Case, chance: float) -> bool:
    """Whether a member can fail where ice takes off half of what it adds, or more, with about this chance or a greater.

    The gusts, ices and resistances that are tried lie on a sphere in standard normal space.
    """
    middle, far, found = len(table.u) // 2, 0, False
    while middle + far + 33 < len(table.u) and table.above[middle + far] > chance:
        far += 32
    for gust_share, ice_share, steel_share in RELIEF_POINTS:
        gust_node, ice_node = middle + int(gust_share * far), middle + int(ice_share * far)
        ice, wind = _factors(table, case, gust_node, ice_node)
        more_ice, wider = _factors(table, case, gust_node, ice_node + 1)
        weaker, half_wider = f32(steel_share * table.u[middle + far]), (wider - wind) / max(wind + wind, f32(1e-20))
        for j in range(case.size):
            failing_wind = _under_exp(weaker * work.sigma[j]) - work.dead[j] - work.ice[j] * ice
            is_relieved = work.ice[j] * (more_ice - ice) < -max(failing_wind, f32(0.0)) * half_wider
            found |= is_relieved & (work.wind[j] * wind > failing_wind)
    return found


@_inlined
def _failing(work: Scratch, case: _Case, ice: np.float32, wind: np.float32, slack: float) -> float:
    """The failure probability in one weather."""
    # Φ(−c) < exp(−c²/2) / 8 for c above 3, so all members below this cutoff add less than four times the slack.
    cutoff = math.sqrt(max(f32(2.0) * _log(f32(case.members / (32.0 * slack))), f32(9.0)))
    hazard = _hazard(work, case.size, ice, wind, f32(cutoff))
    return hazard * (1.0 - 0.5 * hazard) if hazard < 1e-3 else 1.0 - math.exp(-hazard)


@_inlined
def _lattice(
    work: Scratch, table: GustTable, case: _Case, held_gust: int, over_gusts: bool, slack: float
) -> tuple[int, int]:
    """Where a walk starts, and its stride in table rows.

    The weather is raised until the first component has all but surely failed: the gust and the ice together for a
    walk over gusts, and the ice alone, at the node `held_gust`, for a walk over ice.
    """
    low, high = len(table.u) // 4, len(table.u) * 31 // 32
    while high - low > 32:
        node = (low + high) >> 1
        ice, wind = _factors(table, case, node if over_gusts else held_gust, node)
        failed = table.above[node] < slack
        for j in range(case.size):
            load = work.dead[j] + work.ice[j] * ice + work.wind[j] * wind
            # Only a member that ice does not relieve stays failed above the start.
            failed |= (load > f32(1.0) + f32(3.0) * work.sigma[j]) & (over_gusts | (work.ice[j] >= 0))
        low, high = (low, node) if failed else (node, high)

    gust_node, row = high if over_gusts else held_gust, f32(table.u[1] - table.u[0])
    ice, wind = _factors(table, case, gust_node, high)
    more_ice, wider = _factors(table, case, gust_node, high + 1)
    # A type III gust levels off towards its bound, so its growth is read no further out than u = 4.
    inside = min(gust_node, len(table.u) * 7 // 10)
    _, slower = _factors(table, case, inside, high)
    _, faster = _factors(table, case, inside + 1, high)
    growth = (faster - slower) / max(slower, f32(1e-20)) / row
    # The weakest of n equal components fails over a range narrower by about √(2 ln n). One alone has H = 6.6 here.
    equals = max(f32(_hazard(work, case.size, ice, wind, f32(0.0)) / 6.6), f32(1.0))
    narrowing = f32(1.0) / (f32(1.5) + f32(2.0) * _log(equals))
    steepest = np.int32(0)
    is_relieved = over_gusts and not case.steady and _relief_matters(work, table, case, RELIEF_SLACKS * slack)
    for j in range(case.size):
        heavier, broader = work.ice[j] * (more_ice - ice) / row, work.wind[j] * (wider - wind) / row
        if not over_gusts:
            rise, blur = abs(heavier) + broader, f32(0.0)
        elif is_relieved:  # a relieved member can fail far from this weather, where all its strength goes to the wind
            rise, blur = max(work.wind[j] * wind, f32(work.wind[j] > 0)) * min(growth, f32(0.5)), f32(0.0)
        else:  # the ice's scatter blurs the rise with the gust; half of it is counted
            rise, blur = work.wind[j] * wind * growth, f32(0.5) * (heavier + broader)
        steepest = max(steepest, _order(rise * rise / (work.sigma[j] ** 2 * narrowing + blur * blur)))
    step = min(case.precision.longest_step, case.precision.step_per_width / math.sqrt(1.0 + _reinterpret(steepest)))
    return high, max(1, int(step / row))


@_inlined
def _weight_above(table: GustTable, node: int, stride: int) -> tuple[float, float]:
    """The summed weights of all nodes above this one, and the same times their standard scores."""
    total, moment, step = 0.0, 0.0, stride * (table.u[1] - table.u[0])
    node += stride
    while node < len(table.u) and table.density[node] > 1e-7 * total:
        total, moment = total + table.density[node], moment + table.density[node] * table.u[node]
        node += stride
    return total * step, moment * step


@_inlined
def _added(
    sums: FailureMoments, found: FailureMoments, weight: float, moment: float, over_gusts: bool
) -> FailureMoments:
    return FailureMoments(
        sums.failing + weight * found.failing,
        sums.alone + weight * found.alone,
        sums.by_gust + (moment * found.failing if over_gusts else 0.0),
        sums.by_ice + (weight * found.by_ice if over_gusts else moment * found.failing),
    )


def _walk(probability_at: Callable[..., FailureMoments], over_gusts: bool) -> Callable[..., FailureMoments]:
    """Compile the mean, over one standard normal variable, of a failure probability.

    The walk and `probability_at` each take a `slack`: an absolute error that does not matter to their caller.
    """

    @_inlined
    def walk(work: Scratch, table: GustTable, case: _Case, held_gust: int, slack: float) -> FailureMoments:
        start, stride = _lattice(work, table, case, held_gust, over_gusts, slack)
        last, rising = len(table.u) - 1, over_gusts or case.steady
        while True:
            step = stride * (table.u[1] - table.u[0])
            sums = top = FailureMoments(0.0, 0.0, 0.0, 0.0)
            holds, jump = 0.0, 0.0
            for upwards in (False, True):
                move = stride if upwards else -stride
                node, probability = (start, top.failing) if upwards else (start + stride, 1.0)
                while 0 <= node + move <= last:
                    allowed = max(slack, case.precision.tolerance * min(sums.failing, holds))
                    # Where the probability rises steadily, this node's bounds that of all nodes beyond it.
                    beyond = table.above[node] if upwards else 1.0 if node > last else table.above[last - node]
                    rest = 1.0 - probability if upwards else probability
                    if not (upwards or rising) and beyond * rest < allowed < beyond:
                        # Under less ice, a relieved member carries at most this wind without any weight of ice.
                        wind = _factors(table, case, held_gust, node)[1]
                        rest += _failing(work, case, f32(0.0), wind, min(allowed / beyond, 1e-2))
                    if beyond * rest < allowed:
                        break
                    node += move
                    found = probability_at(work, table, case, held_gust, node, min(allowed / beyond, 1e-2))
                    before, probability, weight = probability, found.failing, step * table.density[node]
                    sums = _added(sums, found, weight, weight * table.u[node], over_gusts)
                    holds += weight * (1.0 - probability)
                    if node >= start:
                        top = found
                    if node != start:
                        jump = max(jump, abs(probability - before))
            if jump < case.precision.steepest_jump or stride == 1:
                weight, moment = _weight_above(table, node, stride)
                sums = _added(sums, top, weight, moment, over_gusts)
                return FailureMoments(min(sums.failing, 1.0), sums.alone, sums.by_gust, sums.by_ice)
            stride //= 2

    return walk


@_inlined
def _in_weather(
    work: Scratch, table: GustTable, case: _Case, held_gust: int, node: int, slack: float
) -> FailureMoments:
    """The failure probability at one node of the storm's gust, or of the ice under a held gust."""
    ice, wind = _factors(table, case, held_gust if case.ice_median_mm > 0.0 else node, node)
    failing = _failing(work, case, ice, wind, slack)
    return FailureMoments(failing, failing * (1.0 - failing), 0.0, 0.0)


_storm = _walk(_in_weather, over_gusts=True)
_over_ice = _walk(_in_weather, over_gusts=False)


@_inlined
def _in_companion_gust(work: Scratch, table: GustTable, case: _Case, _: int, node: int, slack: float) -> FailureMoments:
    return _over_ice(work, table, case, min(node, len(table.u) - 2), slack)


_ice_storm = _walk(_in_companion_gust, over_gusts=True)


@_inlined
def steel_of(components: Components, pylons: Pylons, i: int, row: int) -> tuple[float, float]:
    """Return the share of a component's section that pylon i has left, and the factor on its resistance."""
    loss_mm, strength, member = pylons.loss_mm[i], pylons.strength[i], components.member[row]
    if pylons.spared_mm.shape[1]:
        loss_mm -= pylons.spared_mm[i, member]
    if pylons.member_strength.shape[1]:
        strength *= pylons.member_strength[i, member]
    return 1.0 - components.thinning_per_mm[row] * loss_mm, strength


@_inlined
def _load(
    work: Scratch,
    components: Components,
    pylons: Pylons,
    held: Singles,
    i: int,
    direction: int,
    icy: bool,
    precision: Precision,
) -> _Case:
    """Fill the scratch space for one load case. Its size is 0 if a member is corroded through."""
    first = components.start[pylons.table[i]]
    size = components.start[pylons.table[i] + 1] - first
    members, corroded, steady = 0.0, False, True
    for j in range(size):
        row = np.uint64(components.ice_order[first + j] if icy else first + j)
        left, strength = steel_of(components, pylons, i, row)
        share = f32(1.0) / f32(components.median_kn[row] * strength * max(left, CORRODED_THROUGH))
        work.held[j] = held[i, np.int64(row) - first] if held.shape[1] else f32(0.0)
        work.dead[j] = f32(components.dead_kn[row]) * share
        work.ice[j] = f32(components.ice_kn[row]) * share
        work.wind[j] = f32(components.wind_kn[direction, row]) * share
        work.sigma[j], work.copies[j] = components.sigma[row], components.copies[row]
        members += components.copies[row]
        corroded |= left <= CORRODED_THROUGH
        steady &= components.ice_kn[row] >= 0.0
    padded = (size + LANES - 1) // LANES * LANES
    for j in range(size, padded):
        work.dead[j] = work.ice[j] = work.wind[j] = work.copies[j] = 0.0
        work.sigma[j] = 0.01
    for j in range(padded):
        work.sharpness[j] = f32(1.0) / work.sigma[j]

    scale = (
        (pylons.companion_ratio[i] if icy else 1.0) * pylons.direction_gusts[i, direction] / pylons.design_gust_ms[i]
    )
    diameter, design_ice, ratio = pylons.conductor_mm[i], pylons.design_ice_mm[i], pylons.span_ratio[i]
    return _Case(
        0 if corroded else padded,
        members,
        steady,
        scale * pylons.gust_mean_ms[i],
        scale * pylons.gust_sd_ms[i],
        pylons.ice_median_mm[i] if icy else 0.0,
        pylons.ice_sigma[i],
        diameter,
        pylons.ice_span_ratio[i] / (design_ice * (diameter + design_ice)),
        1.0 + pylons.conductor_share[i] * (ratio - 1.0),
        2.0 * pylons.conductor_share[i] * ratio / diameter,
        precision,
    )


@njit(cache=True, **_OPTIONS)
def integrate(
    components: Components,
    pylons: Pylons,
    held: Singles,
    period: GustTable,
    annual: GustTable,
    period_years: float,
    precision: Precision,
    work: Scratch,
    storm: Array,
    ice: Array,
    cases: Array,
) -> None:
    """Add to `storm` each pylon's failure probability over the period, and to `ice` that in one year with ice.

    `cases` gets the FailureMoments by pylon, hazard and direction. `held` is as in `exact_reliability`.
    """
    middle = len(annual.u) // 2
    for i in range(len(storm)):
        for icy in (False, True):
            for direction in range(pylons.direction_weights.shape[1]):
                weight = pylons.direction_weights[i, direction]
                if weight == 0.0 or (icy and pylons.ice_probability[i] == 0.0):
                    continue
                case = _load(work, components, pylons, held, i, direction, icy, precision)
                if case.size == 0:
                    storm[i], found = 1.0, FailureMoments(1.0, 0.0, 0.0, 0.0)
                elif icy:
                    slack = precision.tolerance * min(storm[i] / (pylons.ice_probability[i] * period_years), 1.0)
                    found = _ice_storm(work, annual, case, middle, max(slack, NEGLIGIBLE))
                    ice[i] += weight * found.failing
                else:
                    found = _storm(work, period, case, middle, NEGLIGIBLE)
                    storm[i] += weight * found.failing
                for moment in range(len(found)):
                    cases[i, int(icy), direction, moment] = found[moment]
