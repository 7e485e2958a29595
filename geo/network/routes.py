"""The order of pylons along route geometry.

Each pylon becomes a stop on the parts that pass it, and consecutive stops are joined. Parts that end between two
pylons are joined to the parts that go on from there.
"""

from typing import NamedTuple

import numpy as np
import pandas as pd
import shapely
from scipy.sparse.csgraph import minimum_spanning_tree
from scipy.spatial import KDTree
from scipy.spatial.distance import cdist

from data.errors import InputError
from data.inputs.projections import WGS84, convert
from data.inputs.routes import Routes
from geo.network.links import Links
from geo.spatial.geodesy import beside, clusters, groups, in_space

PIECE_M = 100.0  # routes are cut up, so that a search among the pieces' midpoints finds every near pylon
AS_NEAR_M = 0.5  # a route no farther than this behind the nearest is a pylon's own as well


class _Pieces(NamedTuple):
    start: np.ndarray
    end: np.ndarray
    part: np.ndarray
    length: np.ndarray
    chainage: np.ndarray  # of the start, running on from part to part


def links_by_routes(sites: pd.DataFrame, routes: Routes, snap_m: float, share_m: float) -> Links:
    """Join `sites`, which have `lon` and `lat` and are indexed by their pylons' rows."""
    points = in_space(sites["lon"].to_numpy(), sites["lat"].to_numpy())
    tree, pieces = KDTree(points), _cut(routes)
    passes = _passes(points, tree, pieces, snap_m, share_m)

    # A part's end is the pylon beside it or, failing that, a node of its own, numbered after the sites.
    first = np.flatnonzero(np.diff(pieces.part, prepend=-1))
    last = np.append(first[1:], len(pieces.part)) - 1
    tips = np.concatenate([pieces.start[first], pieces.end[last]])
    _, nearest = tree.query(tips, distance_upper_bound=snap_m)
    loose = nearest == len(points)
    nearest[loose] += clusters(tips[loose], snap_m / 2)
    ends = {
        "node": nearest,
        "part": np.tile(pieces.part[first], 2),
        "chainage": np.concatenate([pieces.chainage[first] - 1e-3, (pieces.chainage + pieces.length)[last] + 1e-3]),
    }
    stops = pd.concat([passes[list(ends)], pd.DataFrame(ends)]).sort_values(["part", "chainage", "node"])
    node, part, chainage = (stops[name].to_numpy() for name in ends)
    edges = pd.DataFrame(
        {
            "a": np.minimum(node[:-1], node[1:]),
            "b": np.maximum(node[:-1], node[1:]),
            "line": routes.names[part[:-1]],
            "note": "",
            "length": np.diff(chainage),
        }
    )[part[:-1] == part[1:]]

    bridged, open_ends = _through_loose_ends(edges[edges["b"] >= len(points)], points)
    pairs = pd.concat([edges[edges["b"] < len(points)].drop(columns="length"), bridged], ignore_index=True)
    rows = sites.index.to_numpy()
    pairs = pairs.assign(a=rows[pairs["a"].to_numpy(int)], b=rows[pairs["b"].to_numpy(int)])
    return Links(pairs, open_ends.set_axis(rows[open_ends.index]))


def parts_at(pylons: pd.DataFrame, routes: Routes, snap_m: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the positions of a pylon and of a route's part, for each part that is the nearest to a pylon."""
    points = in_space(pylons["lon"].to_numpy(), pylons["lat"].to_numpy())
    passes = _passes(points, KDTree(points), _cut(routes), snap_m, AS_NEAR_M)
    return passes["node"].to_numpy(), passes["part"].to_numpy()


def _cut(routes: Routes) -> _Pieces:
    vertices, part = shapely.get_coordinates(routes.parts, return_index=True)
    inner = np.flatnonzero(part[:-1] == part[1:])
    start, end = vertices[inner], vertices[inner + 1]
    if routes.crs.is_geographic:
        end[:, 0] = beside(end[:, 0], start[:, 0])

    def spatial(points: np.ndarray) -> np.ndarray:
        lon, lat = convert(points[:, 0], points[:, 1], routes.crs, WGS84)
        if not (np.isfinite(lon) & (np.abs(lat) <= 90)).all():
            raise InputError(f"{routes.spec.source}: has coordinates that cannot be in {routes.crs.name}.")
        return in_space(lon, lat)

    counts = np.maximum(np.ceil(np.linalg.norm(spatial(end) - spatial(start), axis=1) / PIECE_M), 1).astype(int)
    segment = np.repeat(np.arange(len(inner)), counts)
    step = ((end - start) / counts[:, None])[segment]
    begin = start[segment] + step * (np.arange(len(segment)) - (np.cumsum(counts) - counts)[segment])[:, None]
    first, second = spatial(begin), spatial(begin + step)
    length = np.linalg.norm(second - first, axis=1)
    return _Pieces(first, second, part[inner][segment], length, np.cumsum(length) - length)


def _passes(points: np.ndarray, tree: KDTree, pieces: _Pieces, snap_m: float, share_m: float) -> pd.DataFrame:
    """Where parts pass pylons that are theirs: `node`, `part`, `chainage`."""
    midpoints = KDTree((pieces.start + pieces.end) / 2)
    near = tree.sparse_distance_matrix(midpoints, pieces.length.max() / 2 + snap_m, output_type="ndarray")
    node, piece = near["i"], near["j"]
    along, offset = (pieces.end - pieces.start)[piece], points[node] - pieces.start[piece]
    share = np.clip((offset * along).sum(axis=1) / np.maximum(pieces.length[piece] ** 2, 1e-12), 0, 1)
    found = pd.DataFrame(
        {
            "node": node,
            "part": pieces.part[piece],
            "chainage": pieces.chainage[piece] + share * pieces.length[piece],
            "distance": np.linalg.norm(offset - share[:, None] * along, axis=1),
        }
    )
    found = found[found["distance"] <= snap_m].sort_values(["node", "part", "chainage"], ignore_index=True)
    # One part can pass a pylon twice, as a loop into a substation does.
    visit = ((found[["node", "part"]].diff() != 0).any(axis=1) | (found["chainage"].diff() > 4 * snap_m)).cumsum()
    found = found.loc[found.groupby(visit)["distance"].idxmin()].sort_values("chainage")

    behind = found["distance"] - found.groupby("node")["distance"].transform("min")
    own, shared = found[behind <= AS_NEAR_M], found[(behind > AS_NEAR_M) & (behind <= share_m)]
    # A route with a pylon of its own at that place merely runs close to the other one.
    rival = pd.merge_asof(shared, own, on="chainage", by="part", direction="nearest", tolerance=snap_m)
    return pd.concat([own, shared[rival["node_y"].isna().to_numpy()]])


def _through_loose_ends(edges: pd.DataFrame, points: np.ndarray) -> tuple[pd.DataFrame, pd.Series]:
    """The spans that several parts make up, and how far routes run on beyond a last pylon."""
    bare = edges[edges["a"] >= len(points)]
    joint = groups(int(edges["b"].to_numpy().max(initial=0)) + 1, bare["a"].to_numpy(), bare["b"].to_numpy())
    edges = edges.assign(joint=joint[edges["b"]])
    arms = edges[edges["a"] < len(points)].sort_values(["joint", "a", "line"]).drop_duplicates(["joint", "a"])
    size = arms.groupby("joint")["a"].transform("size")

    ends = arms[size == 1]
    open_ends = ends["joint"].map(edges.groupby("joint")["length"].sum()).groupby(ends["a"]).max()
    two = arms[size == 2]
    pairs = [two.iloc[0::2].assign(b=two["a"].to_numpy()[1::2])]
    for _, branch in arms[size > 2].groupby("joint"):
        near = points[branch["a"]]
        first, second = minimum_spanning_tree(cdist(near, near)).nonzero()
        note = "is a guess, as the routes branch where no pylon stands"
        pairs.append(branch.iloc[first].assign(b=branch["a"].to_numpy()[second], note=note))
    return pd.concat(pairs)[["a", "b", "line", "note"]], open_ends
