"""The wind's pressure over the height and along a span, and a lattice's drag.

References
----------
Bilionis, Vlachakis, Bezas, Tibolt, Vamvatsikos and Vayas, "Performance-based assessment of a steel lattice
    power-transmission tower: A case study in Germany".
"""

import numpy as np

from reliability.arrays import Array, Values
from reliability.hazards.wind_profile import REFERENCE_HEIGHT_M
from reliability.tower.model import Rules, Tower

LOWEST_M = 2.0  # below, the wind is that of this height
# The peak pressure over that of the mean wind at 10 m, inland in Germany: up to each height in m, a factor times a
# power of the height over 10 m.
GERMAN_PROFILE = ((7.0, 1.5, 0.0), (50.0, 1.7, 0.37), (np.inf, 2.1, 0.24))
SQUARE_C1, SQUARE_C2 = 2.25, 1.5  # EN 1993-3-1, B.2.2.2, for square towers
OUTLINE_SAMPLES = 6  # heights in a panel at which its width is measured
# A member that leans this much along the wind, and yet looks this upright from upwind, is bracing behind a leg.
SIDE_LEAN, SIDE_UPRIGHT = 0.35, 0.95


def mean_profile(height_m: Values, rules: Rules) -> Array:
    """The mean speed over that at 10 m (Bilionis et al., Eq. 14)."""
    return np.asarray((np.maximum(height_m, LOWEST_M) / REFERENCE_HEIGHT_M) ** rules.profile_exponent)


def pressure_kpa(speed_ms: Values, rules: Rules) -> Array:
    """Return the dynamic pressure of a wind speed (Bilionis et al., Eq. 2)."""
    return np.asarray(rules.air_kg_per_m3 / 2000 * speed_ms**2)


def gust_pressure_kpa(gust_ms: Values, height_m: Values, rules: Rules, span_m: Values | None = None) -> Array:
    """Return the peak pressure at a height in a storm, by the wind model of the rules.

    After Bilionis et al., the mean wind grows with height, and the turbulence on top of it does not. Gusts are narrower
    than a span, so a span feels only a share of that turbulence. EN 50341, as Germany applies it, has a profile of the
    pressure itself, and a factor for the span.

    Parameters
    ----------
    gust_ms : the storm's peak gust at 10 m.
    height_m : above the ground.
    rules : the assumptions on the wind's profile and its gusts.
    span_m : the length of wire over which the wind acts; None for the tower itself.
    """
    mean_ms = gust_ms / rules.gust_factor
    if rules.wind_model == "en50341":
        ratio = np.maximum(height_m, LOWEST_M) / REFERENCE_HEIGHT_M
        bands = [np.asarray(height_m) <= top_m for top_m, _, _ in GERMAN_PROFILE]
        pressure = pressure_kpa(mean_ms, rules) * np.select(
            bands, [own * ratio**power for _, own, power in GERMAN_PROFILE]
        )
        if span_m is None:
            return pressure
        return pressure * span_factor(span_m, rules)
    felt = (rules.gust_factor - 1) / np.sqrt(1 + (0.0 if span_m is None else span_m) / rules.gust_width_m)
    return pressure_kpa(mean_ms * (mean_profile(height_m, rules) + felt), rules)


def span_factor(span_m: Values, rules: Rules) -> Array:
    """Return the share of the peak pressure that a whole span feels, by the German codes."""
    return np.asarray(np.minimum(rules.short_span_factor, rules.span_factor_floor + rules.span_factor_m / span_m))


def heading(direction_deg: Values, rules: Rules) -> Array:
    """What the drag along x and along y is multiplied by, in a wind at this angle to the line."""
    angle = np.radians(direction_deg)
    return np.array([np.cos(angle), np.sin(angle)]) * (1 + rules.oblique_drag * np.sin(2 * angle) ** 2)


def drag_coefficients(solidity: Array) -> tuple[Array, Array]:
    """Return a square lattice's drag coefficients for flat members and for round ones (EN 1993-3-1, B.2.2.2).

    Parameters
    ----------
    solidity : the area of one face's members over that of its outline. The coefficients apply to the members' area.
    """
    flat = 1.76 * SQUARE_C1 * (1 - SQUARE_C2 * solidity + solidity**2)
    return flat, SQUARE_C1 * (1 - SQUARE_C2 * solidity) + (SQUARE_C1 + 0.875) * solidity**2


class Panels:
    """A tower in slices of its height, each with a drag that depends on its solidity (Bilionis et al., Eq. 1 to 3)."""

    def __init__(self, tower: Tower, rules: Rules) -> None:
        self._tower = tower
        count = int(np.clip(round(tower.height_m / rules.panel_m), 1, 200))
        edges = np.linspace(0, max(tower.height_m, rules.panel_m), count + 1)
        levels = tower.heights_m[tower.members.ends]
        low, high = levels.min(axis=1), levels.max(axis=1)
        low = np.minimum(low, edges[-1] - 1e-6)
        high = np.maximum(high, low + 1e-6)  # so that a level member lies in a panel too
        overlap = np.clip(high[:, None], edges[:-1], edges[1:]) - np.clip(low[:, None], edges[:-1], edges[1:])
        self._shares = overlap / overlap.sum(axis=1, keepdims=True)

        samples = (np.arange(count * OUTLINE_SAMPLES) + 0.5) * edges[1] / OUTLINE_SAMPLES
        cut = (low[:, None] <= samples) & (samples <= high[:, None])
        along = (samples - levels[:, :1]) / np.where(high - low > 2e-6, levels[:, 1] - levels[:, 0], np.inf)[:, None]
        self._outlines, self._seen = [], []
        for axis in (0, 1):
            ends = tower.xyz[tower.members.ends, 1 - axis]
            across = ends[:, :1] + along * np.diff(ends)
            width = across.max(0, where=cut, initial=-np.inf) - across.min(0, where=cut, initial=np.inf)
            self._outlines.append(np.maximum(width, 0).reshape(count, -1).mean(axis=1) * edges[1])
            seen = np.sqrt(np.maximum(1 - tower.axes[:, axis] ** 2, 0.0))
            hidden = (np.abs(tower.axes[:, axis]) > SIDE_LEAN) & (np.abs(tower.axes[:, 2]) > SIDE_UPRIGHT * seen)
            self._seen.append(np.where(hidden, 0.0, seen * tower.lengths_m))

    def drag_m2(self, ice_mm: float) -> Array:
        """Drag coefficient times area for each member: a row for wind along x, and one for y."""
        profiles, rows = self._tower.members.profiles, []
        for seen, outline in zip(self._seen, self._outlines, strict=True):
            face = seen * (profiles.long_mm + 2 * ice_mm) / 1000 / 2  # half of what is seen is the face behind
            flat, round_ = drag_coefficients(np.minimum(face @ self._shares / np.maximum(outline, 1e-9), 1.0))
            rows.append(face * np.where(profiles.is_tube, self._shares @ round_, self._shares @ flat))
        return np.array(rows)
