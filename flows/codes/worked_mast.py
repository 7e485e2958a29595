"""A lattice mast that is simple enough to follow by hand, from the gust to β. `pylonrisk validate` computes it."""

import tempfile
from pathlib import Path

import numpy as np

from flows.tower.generate import write_model
from flows.tower.model import read_tower
from reliability.kernels.structures import build_pylons
from reliability.lattice.cases import WINDS
from reliability.lattice.influence import tower_influence
from reliability.lattice.system import LatticePylons
from reliability.tower.stringing.stance import Spans, Stance

GUST_MEAN_MS, GUST_SD_MS = 26.0, 4.0
SPAN_M, PANELS, PANEL_M, WIDTH_M = 300.0, 4, 3.0, 1.5
CORNERS = {"a": (1, 1), "b": (-1, 1), "c": (-1, -1), "d": (1, -1)}


def mast_files() -> dict[str, str]:
    """Return the model: a square prism of welded tubes, cross-braced, with a conductor on each of its top corners."""
    nodes = ["node,x_m,y_m,z_m,support"] + [
        f"{corner}{level},{x * WIDTH_M / 2},{y * WIDTH_M / 2},{level * PANEL_M},{'' if level else 'pinned'}"
        for level in range(PANELS + 1)
        for corner, (x, y) in CORNERS.items()
    ]
    members = ["member,from,to,profile,role,steel,bolts"]
    for low in range(PANELS):
        for one, other in ("ab", "bc", "cd", "da"):
            ends = [(f"{one}{low}", f"{one}{low + 1}"), (f"{one}{low + 1}", f"{other}{low + 1}")]
            ends += [(f"{one}{low}", f"{other}{low + 1}"), (f"{other}{low}", f"{one}{low + 1}")]
            makes = ["CHS89x5,leg", *["CHS48x3,bracing"] * 3]
            members += [f"{a}-{b},{a},{b},{make},S235,0" for (a, b), make in zip(ends, makes, strict=True)]
    wires = ["wire,node,attachment,conductor,bundle,stress_mpa,insulator_m,insulator_kn"]
    wires += [f"{corner},{corner}{PANELS},suspension,264-AL1/34-ST1A,1,80,0,0" for corner in CORNERS]
    keys = [f"span_m = {SPAN_M}", "[assumptions]", f"panel_m = {PANELS * PANEL_M}"]
    parts = {"nodes.csv": nodes, "members.csv": members, "wires.csv": wires, "tower.toml": keys}
    return {name: "\n".join(lines) + "\n" for name, lines in parts.items()}


def mast_beta() -> float:
    """Return the annual β of the new mast between two level spans, in storms from all sides alike."""
    with tempfile.TemporaryDirectory() as folder:
        write_model(Path(folder), mast_files())
        model = read_tower(Path(folder))
    stance = Stance.of_model(model.tower, Spans.level(np.array([SPAN_M]), np.zeros(1)))
    loads = build_pylons(
        gust_mean_ms=GUST_MEAN_MS,
        gust_sd_ms=GUST_SD_MS,
        design_gust_ms=1.0,
        direction_weights=np.full((1, WINDS), 1 / WINDS),
    )
    pylons = LatticePylons(model.tower, model.rules, tower_influence(model.tower, model.rules), stance)
    return float(pylons.exact(np.zeros(1, np.int64), loads).beta[0])
