"""Other heights from one model: its lowest panel continued at its taper, or its lowest panels left out."""

import math
from dataclasses import replace

import numpy as np

from reliability.arrays import Array, Indices
from reliability.tower.model import Tower

LEVEL_M = 0.01  # nodes whose heights differ by less are level


def lowest_panel(tower: Tower) -> tuple[Indices, Indices] | None:
    """Return the feet, and the node above each at the top of the lowest panel.

    That top is the lowest level at which the rest of the tower stands on one node for each foot. There is none under
    unequal legs or staggered bracing, and then the result is None.
    """
    heights, ends = tower.heights_m, tower.members.ends
    feet, (low, high) = np.flatnonzero(tower.held[:, :3].any(axis=1)), np.sort(heights[ends], axis=1).T
    if heights[feet].max() > LEVEL_M:
        return None
    for level in np.unique(heights[(heights > LEVEL_M) & (heights < heights[tower.wires.node].min(initial=np.inf))]):
        rising = ends[(low < level + LEVEL_M) & (high > level + LEVEL_M)]
        tops = np.unique(rising[heights[rising] < level + LEVEL_M])
        if len(tops) == len(feet) and heights[tops].min() > level - LEVEL_M:
            above = tops[np.linalg.norm(tower.xyz[feet, None] - tower.xyz[tops], axis=2).argmin(axis=1)]
            return (feet, above) if len(set(above)) == len(feet) else None
    return None


def extended(tower: Tower, extra_m: float) -> Tower:
    """Return the tower, which must have a `lowest_panel`, with its legs lengthened by so much.

    The lowest panel and the extension are divided into equal panels, none higher than the original. The added
    members have "+1", "+2" and so on after their names, from the top down. None has a shorter buckling length than
    its original.
    """
    panel = lowest_panel(tower)
    assert panel is not None
    (feet, tops), members = panel, tower.members
    panel_m = float(tower.heights_m[tops].mean())
    count = math.ceil(1 + extra_m / panel_m - 1e-6)
    nodes = np.flatnonzero(tower.heights_m < panel_m + LEVEL_M)
    inside = np.flatnonzero(np.isin(members.ends, nodes).all(axis=1))
    centre = tower.xyz[tops].mean(axis=0)
    # How much wider the plan gets along x and y for each metre downwards, as a share of its width at the panel's top.
    taper = (np.ptp(tower.xyz[feet, :2], axis=0) / np.maximum(np.ptp(tower.xyz[tops, :2], axis=0), 1e-9) - 1) / panel_m

    def placed(number: int) -> Array:
        depth = centre[2] - tower.xyz[nodes, 2:]
        lower = (depth / panel_m + number) * (panel_m + extra_m) / count
        plan = centre[:2] + (tower.xyz[nodes, :2] - centre[:2]) * (1 + taper * lower) / (1 + taper * depth)
        return np.hstack([plan, centre[2] - lower])

    xyz, names, ends, source = tower.xyz.copy(), [*tower.node_name], [members.ends], [np.arange(len(members.ends))]
    xyz[nodes], fresh, standing = placed(0), ~np.isin(nodes, tops), feet
    for number in range(1, count):
        copy = np.zeros(len(tower.xyz), np.int64)
        copy[nodes[fresh]], copy[tops] = len(xyz) + np.arange(fresh.sum()), standing
        xyz, standing = np.vstack([xyz, placed(number)[fresh]]), copy[feet]
        names += [f"{name}+{number}" for name in tower.node_name[nodes[fresh]]]
        ends.append(copy[members.ends[inside]])
        source.append(inside)
    held = np.zeros((len(xyz), 6), bool)
    held[standing] = tower.held[feet]

    original, joined = members.take(np.concatenate(source)), np.vstack(ends)
    longer = np.linalg.norm(xyz[joined[:, 1]] - xyz[joined[:, 0]], axis=1) / tower.lengths_m[np.concatenate(source)]
    added = [f"{name}+{number}" for number in range(1, count) for name in members.name[inside]]
    lengthened = original._replace(
        name=np.array([*members.name, *added]),
        ends=joined,
        buckling_m=original.buckling_m * np.maximum(longer, 1.0),
        buckling_y_m=original.buckling_y_m * np.maximum(longer, 1.0),
    )
    return replace(tower, node_name=np.array(names), xyz=xyz, held=held, members=lengthened)


def shortened(tower: Tower, level_m: float) -> tuple[Tower, Indices]:
    """Return the part of a tower above a level at which two panels meet, pinned there, and which members it keeps."""
    above = tower.heights_m - level_m
    stays, ends = above > -LEVEL_M, tower.members.ends
    kept, number = np.flatnonzero(stays[ends].all(axis=1) & (above[ends].max(axis=1) > LEVEL_M)), stays.cumsum() - 1
    held = (above[stays] < LEVEL_M)[:, None] & (np.arange(6) < 3)
    members = tower.members.take(kept)._replace(ends=number[ends[kept]])
    wires = tower.wires._replace(node=number[tower.wires.node])
    parts = tower.node_name[stays], tower.xyz[stays], held, members, wires
    return Tower(*parts, tower.span_m, tower.line_angle_deg), kept
