"""Natural modes, and by their superposition with a static correction, time histories and a spectrum's response."""

from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import eigh, expm
from scipy.signal import lfilter, ss2tf
from scipy.sparse.linalg import LinearOperator, eigsh

from reliability.arrays import Array, Singles
from reliability.earthquakes import Spectrum
from reliability.tower.frame import Springs
from reliability.tower.loads import Statics
from reliability.tower.model import GRAVITY
from reliability.tower.wind import mean_profile, pressure_kpa

MODES = 20  # the higher ones follow the wind without resonance, which the static correction holds
DENSE_UP_TO = 120  # degrees of freedom
SECOND_ANCHOR = 3.0  # Rayleigh damping has the given ratio at the first frequency, and at this multiple of it


class Modes(NamedTuple):
    """The longest periods first."""

    omega: Array  # in rad/s
    shapes: Array  # by node, axis and mode, with a modal mass of 1 t
    masses_t: Array  # by node

    @property
    def periods_s(self) -> Array:
        """The periods."""
        return 2 * np.pi / self.omega


def storm_springs(statics: Statics, ice_mm: float) -> Springs:
    """The earth wires, taut in one wind for all speeds, as in Bilionis et al."""
    speed = statics.rules.spring_speed_ms * mean_profile(statics.tower.wire_heights_m, statics.rules)
    return statics.springs(ice_mm, pressure_kpa(speed, statics.rules))


def natural_modes(statics: Statics, ice_mm: float = 0.0, count: int = MODES) -> Modes:
    """With the mass of members, insulators and their ice at the nodes. The wires swing too slowly to take part."""
    masses, springs = statics.weight_kn(ice_mm) / GRAVITY, storm_springs(statics, ice_mm)
    root, size = np.sqrt(masses)[:, None, None], 3 * len(masses)

    def deflect(vectors: Array) -> Array:
        """√M·K⁻¹·√M, whose eigenvalues are 1/ω²."""
        moves = statics.frame.solve(root * vectors.reshape(len(masses), 3, -1), springs)[0]
        return (root * moves).reshape(size, -1)

    count = min(count, int((~statics.tower.held[:, :3]).sum()))
    if size <= DENSE_UP_TO:
        values, vectors = eigh(deflect(np.eye(size)))
    else:
        start = np.random.default_rng(0).standard_normal(size)
        values, vectors = eigsh(LinearOperator((size, size), deflect, dtype=float), count, v0=start, tol=1e-10)
    order = np.argsort(-values)[:count]
    shapes = vectors[:, order].reshape(len(masses), 3, count) / np.where(root > 0, root, 1.0)
    return Modes(values[order] ** -0.5, shapes, masses)


def spectrum_forces(statics: Statics, spectrum: Spectrum) -> Array:
    """The greatest forces when the ground's peak is 1 g along x and along y.

    The modes join by their complete quadratic combination, and the three axes by the root of their squares. The mass
    that the modes leave out moves as the last of them does.
    """
    modes, ratio = natural_modes(statics), statics.rules.damping_ratio
    masses = modes.masses_t[:, None, None]
    loads = np.concatenate([masses * modes.shapes, masses * np.eye(3)], axis=2)
    of_modes, rigid = np.split(statics.frame.solve(loads, storm_springs(statics, 0.0))[1], [len(modes.omega)], axis=1)
    peaks, r = GRAVITY * spectrum.at(modes.periods_s, ratio), modes.omega[:, None] / modes.omega
    correlation = 8 * ratio**2 * (1 + r) * r**1.5 / ((1 - r**2) ** 2 + 4 * ratio**2 * r * (1 + r) ** 2)
    squares = np.zeros(len(rigid))
    for axis, share in enumerate((1.0, 1.0, spectrum.vertical_share)):
        taken = of_modes * (modes.masses_t @ modes.shapes[:, axis])
        left = (rigid[:, axis] - taken.sum(axis=1)) * max(peaks[-1], GRAVITY)
        squares += share**2 * ((((taken * peaks) @ correlation) * taken * peaks).sum(axis=1) + left**2)
    return np.sqrt(np.maximum(squares, 0.0))


def rayleigh_damping(first_omega: float, ratio: float) -> tuple[float, float]:
    """The factors on the mass and on the stiffness."""
    both = (1 + SECOND_ANCHOR) * first_omega
    return 2 * ratio * SECOND_ANCHOR * first_omega**2 / both, 2 * ratio / both


@dataclass(frozen=True)
class LinearSystem:
    """A tower under load patterns whose sizes change with time.

    Its response is the static one to the loads of the moment, plus what each mode lags behind that or overshoots it.
    `forces` and `moves_m` have a column for each pattern and then one for each mode, as `coordinates` has rows.
    """

    modes: Modes
    forces: Array
    moves_m: Array
    settled: Array  # each mode's static size under each pattern
    filters: list[tuple[Array, Array]]

    def coordinates(self, sizes: Singles) -> Singles:
        """From the patterns' sizes, by pattern and step. The tower starts at rest under the first step's loads."""
        static = self.settled.astype(np.float32) @ (sizes - sizes[:, :1])
        beyond = [lfilter(*weights, row) - row for weights, row in zip(self.filters, static, strict=True)]
        return np.concatenate([sizes, beyond], dtype=np.float32)


def linear_system(statics: Statics, ice_mm: float, patterns_kn: Array, step_s: float) -> LinearSystem:
    """For patterns by node, axis and pattern."""
    modes = natural_modes(statics, ice_mm)
    inertia = modes.masses_t[:, None, None] * modes.shapes * modes.omega**2
    moves, forces = statics.frame.solve(np.concatenate([patterns_kn, inertia], axis=2), storm_springs(statics, ice_mm))
    settled = np.tensordot(modes.shapes, patterns_kn, ([0, 1], [0, 1])) / modes.omega[:, None] ** 2
    return LinearSystem(modes, forces, moves, settled, modal_filters(modes, statics.rules.damping_ratio, step_s))


def modal_filters(modes: Modes, damping_ratio: float, step_s: float) -> list[tuple[Array, Array]]:
    """All of a LinearSystem that depends on the step."""
    on_mass, on_stiffness = rayleigh_damping(modes.omega[0], damping_ratio)
    return [_oscillator(omega, on_mass + on_stiffness * omega**2, step_s) for omega in modes.omega]


def _oscillator(omega: float, damping: float, step_s: float) -> tuple[Array, Array]:
    """The filter from x to q in q″ + damping·q′ + ω²·q = ω²·x. It is exact where x is linear within each step."""
    rates = np.array([[0, 1, 0, 0], [-(omega**2), -damping, omega**2, 0], [0, 0, 0, 1 / step_s], [0, 0, 0, 0]])
    step = expm(rates * step_s)
    state, held, ramped = step[:2, :2], step[:2, 2:3], step[:2, 3:]
    numerator, denominator = ss2tf(state, held - ramped + state @ ramped, [[1.0, 0.0]], ramped[:1])
    return numerator[0], denominator
