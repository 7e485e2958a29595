"""The line's profile: the spans that leave each pylon, with their rises, their sections and the ground under them.

Figures are by pylon and span. A pylon's spans come first, and NaN fills the rest.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd

from data.findings.cells import add_finding, has_flag
from data.findings.flags import Flag
from data.project.assumptions import Assumptions
from geo.network.spans import Network
from geo.spatial.geodesy import groups
from reliability.arrays import Array, Indices, Mask
from reliability.tower.stringing.catenary import ruling_spans
from reliability.tower.stringing.stance import MOST_SPANS, MOST_SWINGING

LEAST_STEP_M = 30.0  # a smaller step in the ground is possible over any span
UNSET_ABOVE_M = 50.0  # an elevation of exactly 0 among neighbours this high stands for none


class LineProfile(NamedTuple):
    """The spans of each pylon. The fields from `length_m` to `onward` are those of `stance.Spans`."""

    azimuth_deg: Array  # towards the neighbour, from true north
    length_m: Array
    rise_m: Array
    earth_rise_m: Array
    ground_m: Array
    ruling_m: Array
    warming: Array
    onward: Array
    ground_rise_m: Array  # how much higher the neighbour's feet stand

    @classmethod
    def level(cls, bearing_deg: Array, span_m: Array, line_angle_deg: Array) -> "LineProfile":
        """Return two equal spans on level ground for each pylon. An unknown bearing counts as north."""
        turns = np.column_stack([-line_angle_deg / 2, 180 + line_angle_deg / 2])
        both = np.pad(np.outer(span_m, [1.0, 1.0]), [(0, 0), (0, MOST_SPANS - 2)], constant_values=np.nan)
        azimuth = np.resize((np.nan_to_num(bearing_deg)[:, None] + turns).T, both.T.shape).T % 360 + 0 * both
        return cls(azimuth, both, 0 * both, 0 * both, 0 * both, both, 0 * both + 1, 0 * both + MOST_SWINGING, 0 * both)

    @classmethod
    def of(cls, pylons: pd.DataFrame) -> "LineProfile":
        """Return the profile that a table of pylons holds in the SPAN_COLUMNS."""
        return cls._make(pylons[list(SPAN_COLUMNS)].to_numpy(float).reshape(len(pylons), -1, MOST_SPANS).swapaxes(0, 1))

    def columns(self) -> dict[str, np.ndarray]:
        """Return the SPAN_COLUMNS."""
        return dict(zip(SPAN_COLUMNS, (own.astype(np.float32) for part in self for own in part.T), strict=True))


SPAN_COLUMNS = tuple(f"span{number + 1}_{name}" for name in LineProfile._fields for number in range(MOST_SPANS))


class Supports(NamedTuple):
    """What the profile needs to know of each pylon."""

    ground_m: Array  # NaN where unknown
    conductors_m: Array  # the mean height above the ground at which they are attached
    earth_wires_m: Array
    has_height: Mask  # those two are more than a guess
    is_anchored: Mask  # its wires end on it
    is_dead_end: Mask  # it has one span, and the line ends there


def arm_numbers(network: Network) -> Indices:
    """Return each pylon's rows of `network.arms`, by pylon and span; −1 beyond its last."""
    at, site = network.arms["site"].to_numpy(np.int64), network.pylons["site"].to_numpy()
    first, degree = np.searchsorted(at, site), np.bincount(at, minlength=len(site))[site]
    return np.where(np.arange(MOST_SPANS) < degree[:, None], first[:, None] + np.arange(MOST_SPANS), -1)


def neighbours(network: Network) -> Indices:
    """Return the pylon at the far end of each span, by pylon and span; −1 beyond its last."""
    return np.append(network.arms["other"].to_numpy(np.int64), -1)[arm_numbers(network)]


def usable_ground(pylons: pd.DataFrame, network: Network, assumptions: Assumptions) -> Array:
    """Return `site_elevation_m` without the values that no span could climb to, and flag what is not known."""
    ground, far = pylons["site_elevation_m"].to_numpy(float, copy=True), neighbours(network)
    length = np.append(network.arms["length_m"].to_numpy(float), np.nan)[arm_numbers(network)]

    def beside(values: np.ndarray, filler: float = np.nan) -> np.ndarray:
        return np.append(values, filler)[far]

    step = np.abs(beside(ground) - ground[:, None])
    is_unset = (ground[:, None] == 0) & (step > UNSET_ABOVE_M)
    steep, known = is_unset | (step > np.maximum(assumptions.steepest_span * length, LEAST_STEP_M)), ~np.isnan(step)
    # Of a step's two ends, the wrong one is that with no possible span at all, or with more impossible ones.
    blame = np.where((steep == known).all(axis=1), steep.sum(axis=1), 0) + 0.5 * steep.any(axis=1)
    blame += MOST_SPANS * is_unset.any(axis=1)
    wrong = (steep & (blame[:, None] >= beside(blame, 0.0))).any(axis=1)
    # A run of zeros is unset as a whole.
    near, slot = np.nonzero((ground[:, None] == 0) & (beside(ground) == 0))
    run = groups(len(ground), near, far[near, slot])
    highest = pd.Series(np.where(steep, step, 0).max(axis=1)).groupby(run).transform("max").to_numpy()
    wrong |= np.isin(run, run[is_unset.any(axis=1)])
    causes = [f"would be a step of {own:.0f} m to its neighbour" for own in highest[wrong]]
    add_finding(
        pylons, wrong, Flag.UNUSABLE_VALUE, column="elevation", cell=[f"{own:g}" for own in ground[wrong]], cause=causes
    )

    ground[wrong] = np.nan
    by_line = pd.Series(ground).groupby(
        groups(len(ground), *network.spans[["a", "b"]].to_numpy(np.int64).T)[pylons["site"]]
    )
    is_hilly = (by_line.transform("max") - by_line.transform("min") > assumptions.level_line_m).to_numpy()
    has_gap = ((far >= 0) & np.isnan(beside(ground) + ground[:, None])).any(axis=1)
    add_finding(pylons, has_gap & is_hilly, Flag.GROUND_UNKNOWN)
    add_finding(pylons, has_gap & ~is_hilly, Flag.LEVEL_GROUND)
    return ground


def supports_of(
    pylons: pd.DataFrame, network: Network, hanging: pd.DataFrame, ground_m: Array, slack_span_m: float
) -> Supports:
    """Decide where wires are anchored and where lines end, and flag that. `hanging` is as `PylonType.hanging` gives it.

    A model's insulators tell its function better than the line's shape does.
    """
    site = pylons["site"].to_numpy()
    degree = np.bincount(network.arms["site"].to_numpy(np.int64), minlength=len(site))[site]
    stated = pylons["function"].mask(has_flag(pylons, Flag.FUNCTION_INFERRED), "").to_numpy(object)
    of_model = hanging["function"].to_numpy(object)
    is_tension = np.where(of_model == "", (pylons["function"] == "tension").to_numpy(), of_model == "tension")
    is_anchored = is_tension | (stated == "tension") | (degree > 2)
    differs = (stated != "") & (of_model != "") & (stated != of_model)
    add_finding(pylons, differs, Flag.FUNCTION_DIFFERS, function=stated[differs], insulators=of_model[differs])
    angle_deg = pylons["line_angle_deg"].to_numpy()
    is_sharp = ~is_anchored & (stated == "") & (degree == 2) & (pylons["function"] == "tension").to_numpy()
    add_finding(pylons, is_sharp, Flag.SUSPENSION_AT_ANGLE, angle_deg=angle_deg[is_sharp].round())

    # A short span beyond the last pylon is the slack one to a substation's gantry.
    is_last = (degree == 1) & ~(pylons["unknown_span_m"] > slack_span_m).to_numpy()
    is_dead_end = is_last & is_anchored & (stated != "suspension")
    add_finding(pylons, is_dead_end, Flag.DEAD_END)
    add_finding(pylons, (degree == 1) & ~is_dead_end, Flag.SPAN_MIRRORED)
    add_finding(pylons, degree > 2, Flag.BRANCH, spans=degree[degree > 2])
    add_finding(pylons, degree > MOST_SPANS, Flag.BEYOND_TYPE, cause=f"only {MOST_SPANS} of its spans are loaded")
    has_height = ~has_flag(pylons, Flag.HEIGHT_ASSUMED) | pylons["attachment_m"].notna().to_numpy()
    add_finding(
        pylons, has_height & ~np.append(has_height, True)[neighbours(network)].all(axis=1), Flag.NEIGHBOUR_HEIGHT
    )
    heights = hanging[["conductors_m", "earth_wires_m"]].to_numpy().T
    return Supports(ground_m, heights[0], heights[1], has_height, is_anchored, is_dead_end)


def line_profile(network: Network, supports: Supports, hollow_m: Array) -> LineProfile:
    """Return the spans of the pylons that have any. Where a line runs on, the missing span mirrors the known one.

    `hollow_m` is by span: how far the ground lies, on average, below the straight line between the pylons' feet.
    """
    arms, numbers = network.arms, arm_numbers(network)
    near, far, span = (arms[name].to_numpy(np.int64) for name in ("site", "other", "span"))
    length, degree = arms["length_m"].to_numpy(float), np.bincount(near, minlength=len(numbers))
    ground_rise = np.nan_to_num(supports.ground_m[far] - supports.ground_m[near])
    # A guessed height must not lift the wires off a neighbour, or press them on it.
    is_known = supports.has_height[near] & supports.has_height[far]
    rise, earth_rise = (
        ground_rise + is_known * (own[far] - own[near]) for own in (supports.conductors_m, supports.earth_wires_m)
    )

    # Through a suspension pylon, an arm leads on into the far pylon's other one.
    passes = ~supports.is_anchored[far] & (degree[far] == 2)
    following = np.where(passes, np.where(span[numbers[far, 0]] == span, numbers[far, 1], numbers[far, 0]), -1)
    onward = np.where(~supports.is_anchored[far] & (degree[far] == 1), MOST_SWINGING, 1.0)
    for _ in range(MOST_SWINGING):
        onward = np.where(passes, np.minimum(1 + onward[following], MOST_SWINGING), onward)
    section = groups(len(network.spans), span[passes], span[following[passes]])[span] if len(span) else span
    ruling = ruling_spans(section, length, rise)

    mirrored = (numbers[:, 0] >= 0) & (numbers[:, 1] < 0) & ~supports.is_dead_end
    numbers[mirrored, 1] = numbers[mirrored, 0]

    def each(of_arms: np.ndarray) -> Array:
        return np.append(of_arms.astype(float), np.nan)[numbers]

    profile = LineProfile(
        each(arms["azimuth"].to_numpy()),
        each(length),
        each(rise),
        each(earth_rise),
        each(ground_rise / 2 - hollow_m[span]),
        each(ruling.length_m),
        each(ruling.warming),
        each(onward),
        each(ground_rise),
    )
    profile.azimuth_deg[mirrored, 1] += 180
    profile.onward[mirrored, 1] = MOST_SWINGING
    return profile._replace(azimuth_deg=profile.azimuth_deg % 360)
