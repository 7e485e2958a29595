"""Which pylon's failure is behind each fall in a cascade.

The probability that a pylon is pulled down arrives along its spans, in proportion to how often each neighbour is down.
Of what a neighbour sends, a part is its own failure, and the rest has come to it from beyond. So each fall is shared
out among the pylons that can start it, and the shares add up to one.

References
----------
Bialek (1996), "Tracing the flow of electricity", doi:10.1049/ip-gtd:19960461, for the proportional sharing.
"""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
from scipy import sparse
from scipy.sparse.linalg import SuperLU, splu

from reliability.arrays import Array, Indices

ROUNDS = 25  # in which the shares of a pylon's spans settle
MOST_PASSING = 1 - 1e-6  # so that no failure runs around a ring for ever


@dataclass(frozen=True)
class Tracing:
    """Cascades as a linear flow along arms. An arm is a span in one direction, and the reverse is half the arms on."""

    size: int  # how many pylons there are
    source: Indices
    target: Indices
    passing: Array  # the probability that the target is pulled down from this side, over that of the source's fall

    @classmethod
    def of(cls, spans: Indices, failing: Array, induced: Array) -> "Tracing":
        """Return the flow that gives each pylon its `induced` probability, from those of `failing` by itself.

        `spans` has two pylons in each row. A pylon with NaN starts nothing, and stops nothing.
        """
        source, target = np.concatenate([spans, spans[:, ::-1]]).T
        size, own, is_known = len(failing), np.nan_to_num(failing)[source], ~np.isnan(induced)[target]
        arriving = passing = np.zeros(len(source))
        for _ in range(ROUNDS):
            down = own + np.maximum(np.bincount(target, arriving, size)[source] - np.roll(arriving, len(spans)), 0.0)
            around = np.maximum(np.bincount(target, down, size)[target], 1e-300)
            passing = np.where(is_known, np.minimum(induced[target] / around, MOST_PASSING), MOST_PASSING)
            arriving = passing * down
        return cls(size, source, target, passing)

    def with_stops(self, pylons: Indices, probability: float) -> "Tracing":
        """Return the flow where these pylons fall with a neighbour with no more than this probability."""
        stopped = np.isin(self.target, pylons)
        return replace(self, passing=np.where(stopped, np.minimum(self.passing, probability), self.passing))

    def arrivals(self, failing: Array) -> Array:
        """Return by arm how often its target is pulled down from that side, if the pylons fail so often."""
        return self._solved(self.passing * failing[self.source], "N")

    def worth(self, cost: Array) -> Array:
        """Return by arm what its target's fall costs, with all that it pulls down further on."""
        return self._solved(cost[self.target], "T")

    def induced(self, failing: Array) -> Array:
        """Return how often each pylon is pulled down."""
        return self._by_pylon(self.target, self.arrivals(failing))

    def charges(self, cost: Array) -> Array:
        """Return what the pylons cost that one failure of each pylon pulls down, on average."""
        return self._by_pylon(self.source, self.passing * self.worth(cost))

    def stoppable(self, failing: Array, cost: Array, probability: float) -> Array:
        """Return the loss that each pylon alone would avert, if it fell with a neighbour with that probability."""
        held = np.maximum(1 - probability / np.maximum(self.passing, 1e-300), 0.0)
        return self._by_pylon(self.target, held * self.arrivals(failing) * self.worth(cost))

    def _by_pylon(self, pylon: Indices, values: Array) -> Array:
        return np.bincount(pylon, values, self.size).astype(float)

    def _solved(self, values: Array, transposed: str) -> Array:
        return np.maximum(self._factors.solve(values, transposed), 0.0) if len(values) else values

    @cached_property
    def _factors(self) -> SuperLU:
        arms, ones = np.arange(len(self.source)), np.ones(len(self.source))
        leaving, entering = (
            sparse.csr_array((ones, (arms, end)), shape=(len(arms), self.size)) for end in (self.source, self.target)
        )
        back = sparse.csr_array((ones, (arms, np.roll(arms, len(arms) // 2))), shape=(len(arms), len(arms)))
        onward = sparse.diags_array(self.passing) @ (leaving @ entering.T - back)
        return splu(sparse.csc_array(sparse.eye_array(len(arms)) - onward))
