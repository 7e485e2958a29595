"""The nodes and members of the usual square towers. Their proportions are typical ones, not a real tower's."""

import itertools
import math
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

Point = tuple[float, float, float]


class Shape(NamedTuple):
    """A tower's head, with a value for each cross-arm from the lowest up."""

    levels: tuple[float, ...]  # as shares of the height
    lengths: tuple[float, ...]  # from tip to tip, likewise
    phases: tuple[int, ...]  # on either side
    has_middle: bool = False  # one more phase hangs on the centre line, at the highest arm


SHAPES = {
    "danube": Shape((0.62, 0.82), (0.62, 0.44), (2, 1)),
    "single-level": Shape((0.82,), (0.8,), (3,)),
    "barrel": Shape((0.55, 0.7, 0.85), (0.3, 0.4, 0.3), (1, 1, 1)),
    "flat": Shape((0.82,), (0.55,), (1,), has_middle=True),
    "double-barrel": Shape((0.55, 0.7, 0.85), (0.45, 0.5, 0.45), (2, 2, 2)),
}
WAIST, NECK = 0.42, 0.24  # the body's width over the base's: at the lowest arm, and at the top of the highest
ARM_TAPER = 0.18  # an arm's depth at the body over its reach
ARM_BAY_M = 1.8
PANEL_RATIO = 0.8  # a panel's height over its width
LONGEST_LEG_M = 2.4  # in a higher panel, redundant members hold the legs at its crossing
CORNERS = {"a": (1, 1), "b": (-1, 1), "c": (-1, -1), "d": (1, -1)}
FACES = ("ab", "bc", "cd", "da")


class Bar(NamedTuple):
    """A member. Those of one group get one profile."""

    name: str
    start: str
    end: str
    group: str
    role: str
    is_beam: bool
    jointed: bool
    buckling_m: float


@dataclass
class Skeleton:
    """A tower without profiles."""

    nodes: dict[str, Point] = field(default_factory=dict)
    bars: list[Bar] = field(default_factory=list)
    feet: list[str] = field(default_factory=list)
    phases: dict[str, str] = field(default_factory=dict)  # each wire's node
    peak: str = "peak"

    @property
    def levels_m(self) -> list[float]:
        """The heights at which the body's panels meet, from the ground up."""
        return [z for name, (_, _, z) in self.nodes.items() if name.startswith("L") and name.endswith("a")]

    def join(self, group: str, label: str, start: str, end: str, held_at: float = 1.0, **kind: bool) -> None:
        """Add a member. `held_at` is the share of its length that is free to buckle."""
        length = held_at * math.dist(self.nodes[start], self.nodes[end])
        role = "leg" if kind.get("is_beam") or kind.get("chord") else "bracing"
        flags = kind.get("is_beam", False), kind.get("jointed", True)
        self.bars.append(Bar(f"{group}-{label}", start, end, group, role, *flags, length))

    def cross(self, group: str, label: str, near: Sequence[str], far: Sequence[str]) -> None:
        """Add two diagonals between two pairs of nodes. They are bolted where they cross, and hold each other there."""
        widths = [math.dist(*(self.nodes[node] for node in pair)) for pair in (near, far)]
        for number in (0, 1):
            self.join(group, f"{label}{number + 1}", near[number], far[1 - number], max(widths) / sum(widths))


def lay_out(shape: str, height_m: float, base_m: float, arms_m: Sequence[float], lift_m: float = 0.0) -> Skeleton:
    """A tower with cross-arms of these lengths from tip to tip. Raises a ValueError for proportions that cannot be.

    With `lift_m`, the body runs on downwards at its taper, and the tower is so much higher.
    """
    head = SHAPES[shape]
    if len(arms_m) != len(head.levels):
        raise ValueError(f"a {shape} tower has {len(head.levels)} arm lengths, from the lowest up, not {len(arms_m)}")
    if not 0.05 <= base_m / height_m <= 0.4:
        raise ValueError(f"the base must be 0.05 to 0.4 of the height: {0.05 * height_m:g} to {0.4 * height_m:g} m")
    for arm, phases in zip(arms_m, head.phases, strict=True):
        if not (shortest := WAIST * base_m + 2 * phases) <= arm <= 2 * height_m:
            raise ValueError(f"an arm of {arm:g} m from tip to tip is outside {shortest:.1f} to {2 * height_m:g} m")
    foot_m = base_m * (1 + (1 - WAIST) * lift_m / (head.levels[0] * height_m))
    bottoms, height_m = [level * height_m + lift_m for level in head.levels], height_m + lift_m
    room = np.diff([*bottoms, height_m])
    tops = [
        z + min(max(ARM_TAPER * arm / 2, 0.8), 0.4 * gap) for z, arm, gap in zip(bottoms, arms_m, room, strict=True)
    ]
    outline = [0, bottoms[0], tops[-1], height_m], [foot_m, WAIST * base_m, NECK * base_m, 0]

    def width(z: float) -> float:
        return float(np.interp(z, *outline))

    framed = sorted([*bottoms, *tops])
    levels = [0.0]
    for low, high in itertools.pairwise([0.0, *framed]):
        # Panels of one shape get lower by one ratio as the body narrows.
        ratio = width(high) / width(low)
        count = max(1, round((high - low) / (PANEL_RATIO * width(low) * math.sqrt(ratio))))
        levels += [low + (high - low) * (1 - ratio ** (i / count)) / (1 - ratio) for i in range(1, count)] + [high]
    count = math.ceil((height_m - tops[-1]) / (0.7 * LONGEST_LEG_M))
    levels += [tops[-1] + (height_m - tops[-1]) * i / count for i in range(1, count)]

    tower = Skeleton()
    for number, z in enumerate(levels):
        _corners(tower, f"L{number}", z, width(z))
        if number:
            _panel(tower, number, levels[number - 1], z, width(levels[number - 1]), width(z))
        if z in framed:
            _diaphragm(tower, number)
    tower.feet = [f"L0{corner}" for corner in CORNERS]
    tower.nodes[tower.peak] = (0.0, 0.0, height_m)
    for corner in CORNERS:
        tower.join("peak", corner, f"L{len(levels) - 1}{corner}", tower.peak, chord=True)
    for number, (bottom, top, arm, phases) in enumerate(zip(bottoms, tops, arms_m, head.phases, strict=True), 1):
        for side, corners in (("L", "ab"), ("R", "dc")):
            roots = [f"L{levels.index(z)}{corner}" for z in (bottom, top) for corner in corners]
            _arm(tower, f"arm{number}", side, roots, arm / 2, phases)
    if head.has_middle:
        tower.nodes["middle"], tower.phases["middle"] = (0.0, 0.0, bottoms[-1]), "middle"
        for corner in CORNERS:
            tower.join("middle-hanger", corner, f"L{levels.index(tops[-1])}{corner}", "middle")
    return tower


def _corners(tower: Skeleton, level: str, z: float, width: float) -> None:
    for corner, (x, y) in CORNERS.items():
        tower.nodes[level + corner] = (x * width / 2, y * width / 2, z)


def _panel(tower: Skeleton, number: int, low: float, high: float, wide: float, narrow: float) -> None:
    below, middle, above = f"L{number - 1}", f"M{number}", f"L{number}"
    # Wind across the line loads the faces bc and da, and wind along it the other two.
    diagonals = {face: f"diagonal{number}{'x' if face in ('ab', 'cd') else 'y'}" for face in FACES}
    if high - low <= LONGEST_LEG_M:
        for corner in CORNERS:
            tower.join(f"leg{number}", corner, below + corner, above + corner, is_beam=True, jointed=number % 3 == 1)
        for face, group in diagonals.items():
            tower.cross(group, face, [below + corner for corner in face], [above + corner for corner in face])
        return

    _corners(tower, middle, low + (high - low) * wide / (wide + narrow), 2 * wide * narrow / (wide + narrow))
    for corner in CORNERS:
        tower.join(f"leg{number}", f"{corner}1", below + corner, middle + corner, is_beam=True)
        tower.join(f"leg{number}", f"{corner}2", middle + corner, above + corner, is_beam=True, jointed=False)
    for face, group in diagonals.items():
        tower.nodes[middle + face] = _between(tower.nodes[middle + face[0]], tower.nodes[middle + face[1]], 0.5)
        for corner in face:
            tower.join(group, f"{face}-{corner}1", below + corner, middle + face)
            tower.join(group, f"{face}-{corner}2", middle + face, above + corner)
            tower.join(f"redundant{number}", f"{face}-{corner}", middle + corner, middle + face)
    for first, second in itertools.pairwise([*FACES, FACES[0]]):
        tower.join(f"plan{number}", first[1], middle + first, middle + second)
    # Without these ties, the four crossings would fold like a rhombus.
    tower.cross(f"tie{number}", "", [middle + "ab", middle + "bc"], [middle + "da", middle + "cd"])


def _diaphragm(tower: Skeleton, number: int) -> None:
    level = f"L{number}"
    for face in FACES:
        tower.join(f"horizontal{number}{'x' if face in ('ab', 'cd') else 'y'}", face, level + face[0], level + face[1])
    tower.cross(f"diaphragm{number}", "", [level + "a", level + "b"], [level + "d", level + "c"])


def _arm(tower: Skeleton, arm: str, side: str, roots: list[str], reach_m: float, phases: int) -> None:
    """Four chords from `roots` to the tip: the two lower ones first, each pair with that at +x first."""
    _, y, z = tower.nodes[roots[0]]
    tip, labels = f"{arm}{side}-tip", ("low+", "low-", "top+", "top-")
    tower.nodes[tip] = (0.0, math.copysign(reach_m, y), z)
    bays = phases * math.ceil((reach_m - abs(y)) / ARM_BAY_M / phases)
    before = roots
    for bay in range(1, bays + 1):
        ring = [tip] * 4 if bay == bays else [f"{arm}{side}-{bay}{label}" for label in labels]
        for root, start, end, label in zip(roots, before, ring, labels, strict=True):
            tower.nodes.setdefault(end, _between(tower.nodes[root], tower.nodes[tip], bay / bays))
            tower.join(f"{arm}-{label[:3]}", f"{side}{bay}{label[3]}", start, end, chord=True, jointed=bay == 1)
        hung = bay % (bays // phases) == 0
        if hung:
            tower.phases[f"{arm}{side}{bay * phases // bays}"] = tip if bay == bays else f"{arm}{side}-{bay}hanger"
        if bay < bays:
            _arm_bay(tower, arm, side, bay, before, ring, hung)
        before = ring


def _arm_bay(tower: Skeleton, arm: str, side: str, bay: int, before: list[str], ring: list[str], hung: bool) -> None:
    tower.cross(f"{arm}-floor{bay}", side, before[:2], ring[:2])
    tower.cross(f"{arm}-roof{bay}", side, before[2:], ring[2:])
    tower.join(f"{arm}-rung{bay}", side, ring[2], ring[3])
    for i, sign in enumerate("+-"):
        tower.join(f"{arm}-post{bay}", side + sign, ring[i], ring[i + 2])
        tower.join(f"{arm}-web{bay}", side + sign, before[i + 2], ring[i])
    if not hung:
        tower.join(f"{arm}-strut{bay}", side, ring[0], ring[1])
        return
    hanger = f"{arm}{side}-{bay}hanger"
    tower.nodes[hanger] = _between(tower.nodes[ring[0]], tower.nodes[ring[1]], 0.5)
    for i, sign in enumerate("+-"):
        for part, node in (("strut", ring[i]), ("hanger", ring[i + 2]), ("stay", before[i])):
            tower.join(f"{arm}-{part}{bay}", side + sign, node, hanger)


def _between(start: Point, end: Point, share: float) -> Point:
    x, y, z = (a + share * (b - a) for a, b in zip(start, end, strict=True))
    return x, y, z
