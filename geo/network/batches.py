"""The network cut into batches: where no cascade can pass, and with an overlap where too much hangs together."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from geo.network.groups import Groups
from geo.network.spans import Network
from geo.spatial.geodesy import groups as connected
from geo.spatial.tiles import globe_order, tiles

BATCH = 300  # sites at most, or as many as hang together: what the kernel works on then stays in the processor's cache
PIECE = 3000  # sites that hang together. More are cut into regions of at most so many.
WHOLE = 1000  # sites of a line or section. One with more is cut too.
OVERLAP = 40  # spans beyond a region, from which a failure is followed into it


class Batches(NamedTuple):
    """Whole lines with all that they join. Each batch counts its own sites from 0."""

    starts: np.ndarray  # for each batch, and for the end: its first site, span and group
    spans: np.ndarray  # the two sites of each
    member_start: np.ndarray  # for each group, and for the end
    members: np.ndarray


class Chunk(NamedTuple):
    """Batches, and what they stand for in the network."""

    sites: np.ndarray
    is_own: np.ndarray  # by site; the others are in the overlap, and get their figures elsewhere
    groups: np.ndarray  # one that is cut has a part in several chunks
    batches: Batches


class _Lists(NamedTuple):
    """A list of numbers for each item, end to end."""

    start: np.ndarray
    values: np.ndarray

    @classmethod
    def by(cls, items: np.ndarray, count: int, values: np.ndarray | None = None) -> "_Lists":
        """The values of each item in their order, or else their positions."""
        order = np.argsort(items, kind="stable")
        return cls(np.searchsorted(items[order], np.arange(count + 1)), order if values is None else values[order])

    def of(self, items: np.ndarray) -> "_Lists":
        sizes = self.start[items + 1] - self.start[items]
        start = np.append(0, np.cumsum(sizes))
        return _Lists(start, self.values[np.repeat(self.start[items] - start[:-1], sizes) + np.arange(start[-1])])


def find_batches(network: Network, groups: Groups, most: int) -> list[Chunk]:
    """Return chunks of about `most` sites, or of one region. The batches are the same for any size of chunk.

    Sites that neither a span nor a line's name joins to others are left out.
    """
    group, site = (groups.sites[name].to_numpy(np.int64) for name in ("group", "site"))
    if not len(site):
        return []
    pylons, members = network.pylons, _Lists.by(group, len(groups.table), site)
    piece, sites = connected(len(pylons), site[members.start[group]], site), np.unique(site)
    codes = globe_order(pylons["lon"].to_numpy(), pylons["lat"].to_numpy())
    # A ring is cut at its last span, so those at tension pylons come last: cascades are likeliest to stop there.
    ends = network.spans[["a", "b"]].to_numpy(np.int64)
    ends = ends[np.argsort((pylons["function"] == "tension").to_numpy()[ends].sum(axis=1), kind="stable")]
    is_large = np.bincount(piece[sites])[piece[sites]] > PIECE
    regions = list(_regions(sites[is_large], codes, ends, members)) if is_large.any() else []
    return regions + ([] if is_large.all() else list(_whole(sites[~is_large], piece, codes, ends, members, most)))


def _whole(
    sites: np.ndarray, piece: np.ndarray, codes: np.ndarray, ends: np.ndarray, members: _Lists, most: int
) -> Iterator[Chunk]:
    """The chunks of pieces that need no cut."""
    pieces, first, weights = np.unique(piece[sites], return_index=True, return_counts=True)
    batches = tiles(codes[sites[first]], BATCH, weights)
    of_piece = np.full(len(piece), len(batches))
    for number, own in enumerate(batches):
        of_piece[pieces[own]] = number
    batch, local = of_piece[piece], np.zeros(len(piece), np.int64)
    by_site = _Lists.by(batch[sites], len(batches), sites)
    by_span, by_group = (_Lists.by(batch[at], len(batches)) for at in (ends[:, 0], members.values[members.start[:-1]]))
    local[by_site.values] = np.arange(len(sites)) - by_site.start[batch[by_site.values]]
    for own in tiles(codes[sites[first[[own[0] for own in batches]]]], most, np.diff(by_site.start)):
        own_sites, spans, numbers = (lists.of(own) for lists in (by_site, by_span, by_group))
        starts, within = np.c_[own_sites.start, spans.start, numbers.start], members.of(numbers.values)
        part = Batches(starts, local[ends[spans.values]], within.start, local[within.values])
        yield Chunk(own_sites.values, np.ones(len(own_sites.values), bool), numbers.values, part)


def _regions(sites: np.ndarray, codes: np.ndarray, ends: np.ndarray, members: _Lists) -> Iterator[Chunk]:
    """A chunk for each region of the large pieces. Sites go with their line, or else with their section."""
    sizes, first = np.diff(members.start), members.values[members.start[:-1]]
    group, anchor = np.repeat(np.arange(len(sizes)), sizes), np.arange(len(codes))
    is_whole = sizes[group] <= WHOLE
    anchor[members.values[is_whole]] = first[group[is_whole]]  # lines come after sections, and the last one stands
    regions, region = tiles(codes[anchor[sites]], PIECE), np.full(len(codes), -1)
    for number, own in enumerate(regions):
        region[sites[own]] = number
    counted = _Lists.by(np.where(is_whole, region[first[group]], region[members.values]), len(regions))
    spans_at = _Lists.by(ends.ravel(), len(codes), np.repeat(np.arange(len(ends)), 2))
    for number, own in enumerate(regions):
        places = counted.of(np.array([number])).values
        reached = edge = np.union1d(sites[own], members.values[places])
        for _ in range(OVERLAP):
            edge = np.setdiff1d(ends[spans_at.of(edge).values], reached)
            reached = np.union1d(reached, edge)
        spans = ends[np.unique(spans_at.of(reached).values)]
        spans = np.searchsorted(reached, spans[np.isin(spans, reached).all(axis=1)])
        numbers, member_start = np.unique(group[places], return_index=True)
        starts, within = np.array([[0, 0, 0], [len(reached), len(spans), len(numbers)]]), members.values[places]
        part = Batches(starts, spans, np.append(member_start, len(places)), np.searchsorted(reached, within))
        yield Chunk(reached, region[reached] == number, numbers, part)
