"""The sections on how a pylon stands: its spans, its equipment, and its loads in the governing weather."""

import numpy as np
import pandas as pd

from flows.engine.ageing import AgeingPylons
from flows.engine.basis import Basis
from flows.pylon_types.base import PylonType
from flows.pylon_types.modelled import LatticeEngine, ModelledType
from flows.results.explain.computed import ONE
from flows.results.explain.drawings import SpanSketch, span_profile
from flows.results.explain.parts import Drawing, Grid, Section, shown
from flows.results.loads import FORCES, loading_tree
from flows.standing.equipment import outfit_in
from flows.tower.model import wire_figures
from geo.network.profile import LineProfile
from reliability.arrays import Array
from reliability.kernels.design_points import design_values
from reliability.tower.stringing.catenary import distance_to_low_point_m
from reliability.tower.stringing.loading import OneWeather

SAME_WAY_DEG = 1.0


def far_ends(basis: Basis, pylons: pd.DataFrame) -> list[str]:
    """Return the id at the far end of each of a pylon's spans, or "" where a span is assumed."""
    name, azimuth = pylons["id"].iloc[0], LineProfile.of(pylons).azimuth_deg[0]
    spans = basis.results.layer("spans", from_id=name, to_id=name)
    is_first = (spans["from_id"] == name).to_numpy()
    others, away = (
        np.where(is_first, spans["to_id"], spans["from_id"]),
        spans["bearing_deg"].to_numpy() + 180 * ~is_first,
    )
    along = np.abs((away - azimuth[~np.isnan(azimuth), None] + 180) % 360 - 180) < SAME_WAY_DEG
    return [str(others[own.argmax()]) if own.any() else "" for own in along]


def spans_section(basis: Basis, structure: PylonType, pylons: pd.DataFrame, ends: list[str]) -> Section:
    """Return a pylon's spans as a table and a profile, with what it carries of its own."""
    site, spans, hanging = (
        pylons.iloc[0],
        LineProfile._make(own[0] for own in LineProfile.of(pylons)),
        structure.hanging(pylons).iloc[0],
    )
    outfit, rows, sketches = outfit_in(site["equipment"]), [], []
    for span, end in enumerate(ends):
        own = outfit.phases[span] if outfit.phases else {}
        wire, length = wire_figures(hanging.to_dict() | own), spans.length_m[span]
        catenary_m = wire["strung_kn"] / wire["weight_kn_per_m"]
        low_m = distance_to_low_point_m(length, spans.rise_m[span], catenary_m)
        figures = spans.azimuth_deg[span], length, spans.ground_rise_m[span], spans.rise_m[span], spans.ruling_m[span]
        given = ", ".join(f"{name} {shown(own[name])}" for name in ("conductor", "bundle", "stress_mpa") if name in own)
        words = [end or "assumed", given or ("its model's" if structure.has_model else "assumed")]
        rows.append([*words, *(f"{figure + 0.0:.1f}" for figure in (*figures, low_m)), f"{catenary_m:.0f}"])
        levels = spans.ground_rise_m[span], spans.rise_m[span], spans.earth_rise_m[span]
        sketches.append(SpanSketch(end or "assumed", length, *levels, catenary_m, _hollows(basis, site["id"], end)))
    head = ["span to", "conductors", "azimuth °", "length m", "ground m", "wires m", "ruling m", "low point m", "H/w m"]
    blocks: list[str | Grid | Drawing] = [
        "Ground and wires are how much higher the far end lies. The pylon carries its conductors up to their low "
        "points, whose distances as strung add up to its weight span. The ruling span is that of the tension section.",
        Grid(head, rows, 2),
        span_profile(site["id"], sketches, site["height_m"], hanging["conductors_m"], hanging["earth_wires_m"]),
    ]
    extras = [
        *(
            [
                own["wire"],
                f"{own['height_m']:g} m",
                f"{own['bundle']:g} × {own['conductor']} at {own['stress_mpa']:g} MPa",
            ]
            for own in outfit.wires
        ),
        *(
            [
                own["attachment"],
                f"{own['height_m']:g} m",
                f"{own['area_m2']:g} m², drag {own['drag']:g}, {own['weight_kn']:g} kN",
            ]
            for own in outfit.attachments
        ),
    ]
    blocks += [Grid(["further equipment", "height", "figures"], extras)] if extras else []
    if isinstance(structure, ModelledType):
        capacity = site["foundation_uplift_kn"]
        feet = "are not checked" if np.isnan(capacity) else f"each hold an uplift of {capacity:.0f} kN on average"
        blocks.append(f"{structure.model_words} Its legs' foundations {feet}.")
    return Section("Spans and equipment", blocks)


def _hollows(basis: Basis, name: str, end: str) -> Array:
    """Return how far the ground lies below the straight line to a neighbour, at even steps from end to end."""
    table = basis.hollows
    for ids, order in (((name, end), 1), ((end, name), -1)):
        if len(found := table[(table["from_id"] == ids[0]) & (table["to_id"] == ids[1])]):
            return np.pad(np.nan_to_num(found.filter(like="hollow").to_numpy(float)[0, ::order]), 1)
    return np.zeros(2)


def loads_section(ageing: AgeingPylons, pylons: pd.DataFrame, ends: list[str]) -> list[Section]:
    """Return the loading tree at the design point that is likeliest to fail a pylon. Only a tower model has one."""
    engine, loads = ageing.engine, ageing.in_year(ONE, ageing.year)
    if not isinstance(engine, LatticeEngine) or not len((points := engine.points(ONE, loads)).row):
        return []
    shares = points.shares(loads, engine.period_years)
    of_hazard = np.flatnonzero(points.icy == np.bincount(points.icy, shares).argmax())
    point = points.take(of_hazard[[np.argmax(shares[of_hazard] > 0.999 * shares[of_hazard].max())]])
    values, light = design_values(point, loads, engine.period_years, engine.distribution), int(point.light[0])
    weather = OneWeather(max(values.gust_ms[0], 0.0), 45.0 * point.direction[0], values.ice_mm[0], light)
    tree = loading_tree(engine, pylons["equipment"].iloc[0], weather)

    words = f"Its likeliest failure is in a gust of {weather.gust_ms:.2f} m/s {engine.case_name(0, point.direction[0])}"
    words += f", with {weather.ice_mm:.2f} mm of ice" if point.icy[0] else ", without ice"
    if light >= 0:
        side = f"towards {ends[light]}" if ends[light] else "of its assumed span"
        words += f", and {engine.pylons.rules.uneven_ice_ratio:g} of that ice's load on the side {side}"
    rows = [[own.wire, *(f"{force:.2f}" for force in own[1:])] for own in tree.itertuples(index=False)]
    rows.append(["sum", *(f"{force:.2f}" for force in tree[FORCES].sum())])
    words += (
        ". These are the forces of its wires then, with the insulators and without factors. The lattice's own weight, "
        f"ice and wind come on top. The model's +x points to {engine.axis_deg[0].round() % 360:.0f}°, and its +y a "
        "quarter turn to the left of that."
    )
    return [Section("Loads in the governing weather", [words, Grid(["wire", "east kN", "north kN", "up kN"], rows, 1)])]
