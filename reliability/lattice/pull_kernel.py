"""The pull on lattice pylons after a neighbour has fallen, compiled."""

from reliability.arrays import Array, Singles
from reliability.kernels.lanes import bits, kernel, lanes, load, maximum, minimum, store
from reliability.lattice.cases import WIND_COS, WIND_SIN, WINDS
from reliability.lattice.choice_kernel import AS_BEFORE, index_in
from reliability.lattice.influence import Influence
from reliability.lattice.member_kernel import PylonTables, WeatherRules, Workspace, icing_of, stand
from reliability.tower.stringing.wire_kernel import NONE, SPAN

_FIRST, _FAR_APART = (0, 1, 2, 3), 1.12  # the probes, and the margin that their distance calls for
SURE_Z, SLIGHTLY = 12.0, 0.1  # an index beyond the first is as good as sure, and one higher by the second no worse


@kernel
def pull(
    tower: Influence,
    pylons: PylonTables,
    rules: WeatherRules,
    weather: Singles,
    direction_gusts: Array,
    work: Workspace,
    out: Singles,
) -> None:
    """Fill `out` with Φ⁻¹ of the probability that a pylon fails once the wires of its worst span are gone.

    `weather` is by pylon, block, quantity (the gust and the ice) and lane; `out` by pylon, wind, block and lane.
    The first lanes of the first block are the probes for all. A span is dropped after that block if losing it is no
    worse there than losing an earlier one. Losing the longest mostly does least harm, so it goes last.
    """
    beams, least = tower.median_knm.shape[2], (lanes(1e-6), lanes(1e-6))
    for i in range(len(pylons.spans)):
        stand(tower, pylons, i, rules.model_sets, work)
        spans, longest = pylons.spans[i], 0
        for span in range(spans):
            longest = span if pylons.wires[i, 0, span, SPAN] > 1.001 * pylons.wires[i, 0, longest, SPAN] else longest
        for turn in range(spans):
            icing = icing_of(pylons, i, rules, NONE, (longest + 1 + turn) % spans)
            for wind in range(WINDS):
                for block in range(weather.shape[1]):
                    gust, ice = load(weather, (i, block, 0)) * direction_gusts[i, wind], load(weather, (i, block, 1))
                    own = gust, lanes(WIND_COS[wind]), lanes(WIND_SIN[wind]), ice
                    probes = AS_BEFORE if block else _FIRST
                    found = index_in(pylons.wires[i], rules, icing, own, beams, probes, least, _FAR_APART, work)
                    before = load(out, (i, wind, block)) if turn else lanes(-1e3)
                    store(out, (i, wind, block), maximum(found, before))
                    is_worse = minimum(found, SURE_Z) > maximum(before, -SURE_Z) + SLIGHTLY
                    if turn and not block and not bits(is_worse):
                        break
