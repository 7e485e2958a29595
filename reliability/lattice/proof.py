"""What a survived storm proves of lattice pylons. `kernels.proof` has the formula."""

import numpy as np
from scipy.special import log_ndtr

from reliability.arrays import Array, Indices, Singles
from reliability.kernels.lanes import WIDTH
from reliability.kernels.structures import Pylons
from reliability.lattice.cases import WINDS
from reliability.lattice.member_kernel import CHECK_COUNT, PylonTables, Workspace
from reliability.lattice.proof_kernel import SOUND_Z, hold, prove
from reliability.lattice.system import LatticePylons, climates_of


def held_hazards(pylons: LatticePylons, rows: Indices, storm: Pylons) -> Singles:
    """Return the hazard that a storm rules out, by pylon and check. `storm` is as in `kernels.proof.held_hazards`."""
    found, struck = np.zeros((len(rows), len(pylons.influence.member), CHECK_COUNT), np.float32), storm.gust_mean_ms > 0
    positions, storm = np.flatnonzero(struck), storm.take(struck)

    def solve(own: Indices, tables: PylonTables, work: Workspace) -> None:
        is_possible = np.tile(storm.direction_weights[own], WIDTH // WINDS).astype(np.float32)
        z = np.empty((len(own), *found.shape[1:]), np.float32)
        hold(pylons.influence, tables, pylons.weather_rules, storm.gust_mean_ms[own], is_possible, work, z)
        pylon, row, check = np.nonzero(z > SOUND_Z)
        found[positions[own[pylon]], row, check] = -log_ndtr(-z[pylon, row, check].astype(float))

    pylons.in_batches(solve, rows[struck], storm)
    return found.reshape(len(rows), -1)


def proven_shares(
    pylons: LatticePylons, rows: Indices, loads: Pylons, held: Singles, period_years: float, distribution: str
) -> Array:
    """Return the shares of the probability in a storm and under ice that a proof leaves, by pylon."""
    sums = np.zeros((len(rows), 2, 2))

    def solve(own: Indices, tables: PylonTables, work: Workspace) -> None:
        climates, out = climates_of(loads.take(own), period_years, distribution, 0.0), sums[own]
        hazards = held[own].reshape(len(own), -1, CHECK_COUNT)
        prove(pylons.influence, tables, climates, pylons.weather_rules, hazards, work, out)
        sums[own] = out

    pylons.in_batches(solve, rows, loads)
    return np.divide(sums[..., 0], sums[..., 1], out=np.ones((len(rows), 2)), where=sums[..., 1] > 0)
