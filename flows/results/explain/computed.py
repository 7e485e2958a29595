"""The sections that the engine computes anew: the components, the years, and what to strengthen."""

import numpy as np
import pandas as pd

from flows.engine.ageing import AgeingPylons
from flows.pylon_types.base import PylonType
from flows.render.legend import beside_required, shortfall_text
from flows.results.explain.drawings import beta_chart
from flows.results.explain.parts import Drawing, Grid, Section, shown
from reliability.kernels.design_points import design_values
from reliability.kernels.exact_kernel import FINE
from reliability.kernels.system import reliability_index

ONE = np.zeros(1, np.int64)
THOROUGH = FINE._replace(tolerance=1e-9)  # so that a hazard that adds next to nothing has its own figure too
MOST_COMPONENTS, MOST_YEARS = 8, 7


def _index(pf: float) -> str:
    return shown(reliability_index(pf), ".3f")


def _route(structure: PylonType) -> str:
    """What the β by integration is called. Nothing is exact about that of a made-up member."""
    return "screened" if structure.kind == "screening" else "exact"


def methods_section(structure: PylonType, ageing: AgeingPylons) -> Section:
    """Return the exact β beside the standard's, by hazard."""
    loads = ageing.in_year(ONE, ageing.year)
    results, rows = [ageing.with_hazards(ONE, loads, own) for own in ageing.engine.both(ONE, loads, THOROUGH)], []
    found = {hazard.name: [own.by_hazard[hazard][0] for own in results] for hazard in results[0].by_hazard}
    if not loads.ice_probability[0] > 0:
        del found["ice"]
    for name, both in (found | {"all together": [own.pf[0] for own in results]}).items():
        rows.append([name, *(cell for pf in both for cell in (f"{pf:.2e}", _index(pf)))])
    words = (
        "Its type has no components to join, so both routes are the integral."
        if structure.capacity_table(loads.loss_mm[0]) is not None
        else "The exact β is the integral over the weather. The standard's route takes FORM and SORM for each "
        "component, and joins them by Ditlevsen's upper bound, which loosens as components grow in number."
    )
    name = _route(structure)
    head = ["hazard", f"pf, {name}", f"β, {name}", "pf, standard", "β, standard"]
    return Section(
        f"{name.capitalize()} β beside the standard's", [words.replace("exact β", f"{name} β"), Grid(head, rows, 1)]
    )


def components_section(structure: PylonType, ageing: AgeingPylons) -> Section:
    """Return the components that are likeliest to fail, each in its likeliest load case."""
    title, engine, loads = "Governing components", ageing.engine, ageing.in_year(ONE, ageing.year)
    if (capacity := structure.capacity_table(loads.loss_mm[0])) is not None:
        words = f"Its type, of kind {structure.kind}, has no components. "
        words += "This is its capacity at its loss and the type's own span."
        return Section(title, [words, Grid(list(capacity), capacity.map(shown).to_numpy().tolist(), 1)])
    if engine.corroded(loads)[0]:
        return Section(title, ["A member has corroded through. It has failed, and has no design point."])
    points = engine.points(ONE, loads)
    if not len(points.row):
        return Section(title, ["No component can fail in this climate."])
    shares = points.shares(loads, engine.period_years)
    cases = pd.DataFrame({"row": points.row, "share": shares}).sort_values("share", ascending=False, kind="stable")
    totals = cases.groupby("row")["share"].sum().sort_values(ascending=False, kind="stable")
    best = cases.reset_index().drop_duplicates("row").set_index("row").loc[totals.index[:MOST_COMPONENTS], "index"]
    points = points.take(best.to_numpy())
    values, table = design_values(points, loads, engine.period_years, engine.distribution), structure.components

    at_point, factors = [], []
    for i, row in enumerate(points.row):
        name = "stand-in" if table is None else f"{table['member'].iat[row]}, {table['mode'].iat[row]}"
        name += "" if table is None or table["count"].iat[row] == 1 else f" (× {table['count'].iat[row]:g})"
        hazard = "uneven ice" if points.light[i] >= 0 else "ice" if points.icy[i] else "wind"
        case = f"{hazard}, {engine.case_name(0, points.direction[i])}"
        figures = [f"{totals[row]:.1e}", f"{points.beta[i]:.3f}", _index(points.pf[i]), f"{values.gust_ms[i]:.2f}"]
        resistances = ["-" if table is None else f"{own[i]:.1f}" for own in (points.median_kn, values.resistance_kn)]
        at_point.append([name, case, *figures, f"{values.ice_mm[i]:.1f}" if points.icy[i] else "-", *resistances])
        alphas = points.alpha_gust[i], points.alpha_ice[i] if points.icy[i] else np.nan, values.alpha_resistance[i]
        gammas = values.wind_factor[i], values.ice_factor[i], values.resistance_factor[i]
        factors.append([name, *(shown(alpha, "+.3f") for alpha in alphas), *(shown(gamma, ".3f") for gamma in gammas)])
    opening = (
        "It is screened: one made-up member stands for the pylon, and its size has no meaning."
        if table is None
        else f"The {len(at_point)} likeliest to fail, of {len(totals):,} that count."
    )
    head = ["component", "load case", "pf", "β FORM", "β SORM", "gust m/s", "ice mm", "median R kN", "design R kN"]
    return Section(
        title,
        [
            f"{opening} pf is that of one such member in all load cases. The design point is that of the likeliest, "
            "and its β takes the wind's angle and a year with ice as given. R is what corrosion has left of the "
            "resistance.",
            Grid(head, at_point, 2),
            "Sensitivities α, and the partial factors γ between the design point and the characteristic values: the "
            "pressure of the year's 98 % gust, the year's 98 % ice, and the 5 % resistance.",
            Grid(["component", "α gust", "α ice", "α R", "γ wind", "γ ice", "γ R"], factors, 1),
        ],
    )


def years_section(ageing: AgeingPylons, horizon: int, required: float, due: float) -> Section:
    """Return β from the assessment year to the horizon."""
    years = ageing.year + np.arange(horizon + 1.0)
    rows, name = np.zeros(len(years), np.int64), _route(ageing.type)
    loads, loss = ageing.in_year(rows, years), ageing.steel.take(rows).loss_mm(years)
    exact, code = ageing.exact(rows, loads).beta, ageing.code(rows, loads).beta
    ranking = ageing.beta(rows, years) if ageing.method == "predictive" else code if ageing.method == "code" else exact
    step = max(-(-horizon // (MOST_YEARS - 1)), 1)
    listed = ((years - ageing.year) % step == 0) | np.isin(years, [due - 1, due, years[-1]])
    cells = [
        [
            f"{years[i]:.0f}",
            f"{loss[i]:.3f}",
            beside_required(exact[i], required, 3),
            shown(code[i], ".3f"),
            shortfall_text(required - ranking[i], 3) if np.isfinite(ranking[i]) else "-",
        ]
        for i in np.flatnonzero(listed)
    ]
    chart: list[Drawing] = [beta_chart(years, exact, code, required, name)] if horizon else []
    return Section(
        "β over the years", [*chart, Grid(["year", "loss, mm", f"β, {name}", "β, standard", "shortfall"], cells, 1)]
    )
