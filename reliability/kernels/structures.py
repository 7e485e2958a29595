"""What the kernels take: tables of components, and pylons that load them."""

from typing import NamedTuple

import numpy as np

from reliability.arrays import Array, Indices, Mask, Singles, Values
from reliability.distributions import lognormal_parameters

DIRECTIONS_DEG = (0.0, 45.0, 90.0)  # between the wind and the line
CORRODED_THROUGH = 1e-9  # the share of a section below which rounding alone is left


class Components(NamedTuple):
    """One or more member tables, end to end. Table i is the rows from `start[i]` up to `start[i + 1]`."""

    start: Indices
    row: Indices  # where each component stood before `build_components` sorted them
    ice_order: Indices  # the rows again, the likeliest to fail under ice first
    member: Indices  # the number of its member in its table
    median_kn: Array  # of the resistance when new
    sigma: Array  # of its logarithm
    copies: Array
    thinning_per_mm: Array  # the share of the section that goes with 1 mm lost from each face
    dead_kn: Array
    ice_kn: Array
    wind_kn: Array  # a row for each of DIRECTIONS_DEG


class Pylons(NamedTuple):
    """A value per pylon of all that the load effect and the resistance depend on."""

    table: Indices
    loss_mm: Array  # of its worst member
    gust_mean_ms: Array
    gust_sd_ms: Array
    design_gust_ms: Array
    span_ratio: Array
    ice_span_ratio: Array
    conductor_share: Array
    conductor_mm: Array
    design_ice_mm: Array
    ice_probability: Array
    ice_median_mm: Array
    ice_sigma: Array
    companion_ratio: Array
    direction_weights: Array  # a column for each of DIRECTIONS_DEG; for a lattice, for each of its eight winds
    direction_gusts: Array  # in the same columns: what the gust is multiplied by, as on a ridge
    strength: Array  # what all its resistances are multiplied by, its foundations' too
    foundation_strength: Array  # a further factor on what its foundations hold
    # These two are by pylon and member, and have no columns where the members do not differ.
    member_strength: Singles  # a further factor on each member's resistances
    spared_mm: Singles  # how much less than `loss_mm` each has lost

    @property
    def least_strength(self) -> Array:
        """The factor on the resistances of each pylon's weakest member."""
        return self.strength * (self.member_strength.min(axis=1) if self.member_strength.shape[1] else 1.0)

    def differs_from(self, other: "Pylons") -> Mask:
        """Return where the same pylons have another gust, loss or strength."""
        found = (
            (self.gust_mean_ms != other.gust_mean_ms)
            | (self.loss_mm != other.loss_mm)
            | (self.strength != other.strength)
            | (self.foundation_strength != other.foundation_strength)
        )
        for name, usual in (("spared_mm", 0.0), ("member_strength", 1.0)):
            first, second = (own if own.shape[1] else [[usual]] for own in (getattr(self, name), getattr(other, name)))
            found |= np.not_equal(first, second).any(axis=1)
        return found

    def of_members(self, members: Indices) -> tuple[Array, Array]:
        """Return the loss in mm and the factor on the resistances of some members, which are by pylon or for all."""
        pylon = np.arange(len(self.table))[:, None]
        spared_mm = self.spared_mm[pylon, members] if self.spared_mm.shape[1] else np.zeros(np.shape(members))
        stronger = self.member_strength[pylon, members] if self.member_strength.shape[1] else np.ones(np.shape(members))
        return self.loss_mm[:, None] - spared_mm, self.strength[:, None] * stronger

    def take(self, rows: Indices | Mask | slice) -> "Pylons":
        """Return these rows of the pylons."""
        return Pylons._make(np.ascontiguousarray(column[rows]) for column in self)


def build_components(
    *,
    mode: np.ndarray | str,
    area_mm2: Values,
    chi: Values,
    f_mean_mpa: Values,
    f_sd_mpa: Values,
    n_wind_kn: Values,
    thickness_mm: Values,
    n_wind_0_kn: Values | None = None,
    n_wind_45_kn: Values | None = None,
    n_dead_kn: Values = 0.0,
    n_ice_kn: Values = 0.0,
    count: Values = 1.0,
    table: Indices | int = 0,
    member: Indices | int = 0,
) -> Components:
    """Return components with the resistance χ·A·f of the four limit states. Each argument is a value or an array.

    A negative wind force counts as 0: the wind's relief is not credited, so failure grows steadily with the gust,
    and the kernels rely on that.

    Parameters
    ----------
    mode : "compression", "tension", "shear" or "bearing". Bolts in shear do not corrode.
    area_mm2, chi : the area that resists in that mode, and the buckling factor.
    f_mean_mpa, f_sd_mpa : the mean and the standard deviation of the lognormal strength.
    n_wind_kn, n_wind_0_kn, n_wind_45_kn : the force from the design gust across the line, along it, and at 45°.
    thickness_mm : of the new steel, which corrodes from both faces.
    n_dead_kn, n_ice_kn : the force without wind and ice, and that from the weight of the design ice.
    count : how many like components the row stands for.
    table, member : the member table that the row belongs to, and the number of its member there.

    References
    ----------
    Steevens, Ulloa Jimenez, Winkelmann and Mix, "Probabilistic safety concept in OHL construction", Eq. 3 to 6.
    """
    strength, sigma = lognormal_parameters(f_mean_mpa, f_sd_mpa)
    thinning = np.where(np.asarray(mode == "shear"), 0.0, 2.0 / np.asarray(thickness_mm))
    winds = [np.maximum(n_wind_kn if force is None else force, 0.0) for force in (n_wind_0_kn, n_wind_45_kn, n_wind_kn)]
    values = (chi * area_mm2 * strength / 1000, sigma, count, thinning, n_dead_kn, n_ice_kn, *winds)
    tables, *columns = np.broadcast_arrays(np.atleast_1d(table), *(np.asarray(value, float) for value in values))
    median, scatter, _, _, dead, ice, *wind = columns
    if not (all(np.isfinite(column).all() for column in columns) and (median > 0).all() and (scatter > 0).all()):
        raise ValueError("every component needs finite forces, and a resistance with a mean and a scatter above 0")

    # The exact kernel stops at the last component that matters, so the likeliest to fail go first. The order affects
    # speed alone. Storms reach about 1.5 times the design force; bad ice about 6 times, with half the wind force.
    strongest, weakness = np.maximum(np.maximum(*wind[:2]), wind[2]), np.exp(4 * scatter) / median
    order = _likeliest_first(tables, (dead + 1.5 * strongest) * weakness)
    ice_order = _likeliest_first(tables[order], ((dead + 6 * ice + 0.5 * strongest) * weakness)[order])
    start = np.concatenate([[0], np.cumsum(np.bincount(tables))])
    columns = [column[order] for column in columns]
    members = np.broadcast_to(member, len(order))[order].astype(np.int64)
    return Components._make([start, order, ice_order, members, *columns[:6], np.stack(columns[6:])])


def _likeliest_first(tables: Indices, use: Array) -> Indices:
    """The rows by table, and then by falling use. Both go into one whole number with the row's, which sorts fastest."""
    steps = np.clip((1 - use / (1 + np.abs(use))) * 2**15, 0, 2**16 - 1).astype(np.int64)
    by_table = np.argsort(tables, kind="stable")
    counts = np.bincount(tables)
    first = np.repeat(np.cumsum(counts) - counts, counts)
    bits = int(counts.max(initial=0)).bit_length()
    keys = (tables[by_table].astype(np.int64) << 16 | steps[by_table]) << bits | np.arange(len(first)) - first
    return by_table[first + (np.sort(keys) & (1 << bits) - 1)]


def build_pylons(
    *,
    gust_mean_ms: Values,
    gust_sd_ms: Values,
    design_gust_ms: Values,
    table: Indices | int = 0,
    loss_mm: Values = 0.0,
    span_ratio: Values = 1.0,
    ice_span_ratio: Values | None = None,
    conductor_share: Values = 0.0,
    conductor_mm: Values = 1.0,
    design_ice_mm: Values = 1.0,
    ice_probability: Values = 0.0,
    ice_mean_mm: Values = 1.0,
    ice_sd_mm: Values = 0.0,
    companion_ratio: Values = 1.0,
    direction_weights: Array | tuple[float, float, float] = (0.0, 0.0, 1.0),
    direction_gusts: Values = 1.0,
) -> Pylons:
    """Return pylons from values or arrays. The defaults are a new pylon with no ice and every storm across the line.

    Parameters
    ----------
    gust_mean_ms, gust_sd_ms : of the site's annual maximum gust at 10 m.
    design_gust_ms, design_ice_mm : the gust and the radial ice at which its table's forces hold.
    table : the number of its member table.
    loss_mm : the steel lost from each face.
    span_ratio : its wind span over the one at which the forces hold.
    ice_span_ratio : the same for the span whose ice it carries. By default it is `span_ratio`.
    conductor_share, conductor_mm : the conductors' share of the wind force, and their diameter.
    ice_probability : that a year has ice.
    ice_mean_mm, ice_sd_mm : of such a year's greatest radial ice.
    companion_ratio : the gust that comes with ice, over the annual maximum.
    direction_weights : the shares of the storms that blow along the line, at 45° and across it.
    direction_gusts : what the gusts of those storms are multiplied by.
    """
    ratios = span_ratio, span_ratio if ice_span_ratio is None else ice_span_ratio
    values = (loss_mm, gust_mean_ms, gust_sd_ms, design_gust_ms, *ratios, conductor_share, conductor_mm)
    icing = (design_ice_mm, ice_probability, *lognormal_parameters(ice_mean_mm, ice_sd_mm), companion_ratio)
    floats = [np.asarray(value, float) for value in (*values, *icing)]
    if not all(np.isfinite(column).all() for column in (*floats, direction_weights, direction_gusts)):
        raise ValueError("every value of every pylon must be a finite number")
    columns = np.broadcast_arrays(np.atleast_1d(np.asarray(table, np.int64)), *floats)
    weights = np.broadcast_to(np.asarray(direction_weights, float), (len(columns[0]), np.shape(direction_weights)[-1]))
    gusts = np.broadcast_to(np.asarray(direction_gusts, float), weights.shape)
    alike = *np.ones((2, len(weights))), *np.zeros((2, len(weights), 0), np.float32)
    return Pylons._make(np.array(column, order="C") for column in (*columns, weights, gusts, *alike))
