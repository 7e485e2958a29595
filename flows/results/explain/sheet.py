"""The sheet's sections, in order."""

from collections.abc import Mapping, Sequence
from typing import Any

import geopandas as gpd
import pandas as pd

from data.results.columns import LABELS
from data.results.folder import AGAIN, ResultsFolder
from flows.engine.ageing import ageing_pylons
from flows.engine.basis import Basis
from flows.render.legend import (
    CAUTION,
    PULLED_DOWN,
    SCREENED_BETA,
    beside_required,
    credits_of,
    priority_looks,
    provenance,
    pulled_down,
    run_title,
)
from flows.results.explain.computed import components_section, methods_section, years_section
from flows.results.explain.drawings import zone_map
from flows.results.explain.generic import generic_section
from flows.results.explain.inputs import assumptions_section, files_section, inputs_section
from flows.results.explain.parts import Drawing, Grid, Section, Sheet, shown
from flows.results.explain.past import doubt_section, timeline_section
from flows.results.explain.spans import far_ends, loads_section, spans_section
from flows.results.explain.works import strengthening_section

# The verdict's columns, with their formats.
VERDICT = {
    **{"rank": ",", "line": "", "level": "d", "beta_required": ".2f", "beta": ".3f", "beta_code": ".3f"},
    **{"shortfall": "+.4f", "pf": ".2e", "beta_low": ".2f", "beta_high": ".2f", "beta_new": ".3f", "year_due": "d"},
    **{"beta_proven": ".3f", "beta_predictive": ".2f", "p_short": ".2f"},
    **dict.fromkeys(("governing_hazard", "governing_member", "governing_mode", "evidence"), ""),
    **{"cascade_pylons": ".2f", "pf_induced": ".2e", "beta_with_cascades": ".2f", "loss_per_year": ",.0f"},
}
THREAT = {"cascade_threatens": "", "cascade_shortfall": "+.2f"}  # shown only where there is one


def verification_sheet(results: ResultsFolder, name: str, assumed: Mapping[str, float]) -> Sheet:
    """An unassessed pylon's says why it is."""
    found, record = results.pylon(name), results.record
    rows = [pd.Series(row) for row in found.to_dict("records")]
    row, remarks = rows[0], [f"{run_title(record)}. {provenance(record)}", CAUTION]
    stored = results.findings(name) or []
    findings = stored if len(stored) == len(rows) else [None] * len(rows)
    sections = [_verdict(results, *own) for own in zip(rows, findings, strict=True)]
    kind = None if pd.isna(row["type"]) else row["type"]
    if pd.isna(row["rank"]) or not results.has_basis:
        lacking = Section("The rest", [f"These results have no basis.zip, which the rest of the sheet needs. {AGAIN}"])
        if pd.notna(row["rank"]):
            sections.append(lacking)
        elif results.has_basis and len(rows) == 1:
            sections += timeline_section(Basis(results), row, None)
        return Sheet(f"Pylon {name}", remarks, [*sections, files_section(record, kind)], credits_of(record))

    basis = Basis(results, assumed)
    structure, pylons = next(basis.batches(basis.recomputed([name])))
    for drift in basis.drift(pylons):
        sections.append(
            Section(
                "Computed anew",
                [
                    "The result above is stored. From the governing components on, the figures are this release's.",
                    drift,
                ],
            )
        )
    ageing, site, horizon = ageing_pylons(structure, pylons), pylons.iloc[0], results.general["horizon"]
    due = -1.0 if pd.isna(row["year_due"]) else float(row["year_due"])
    ends = far_ends(basis, pylons)
    sections += [
        *generic_section(structure, pylons, row),
        inputs_section(basis, structure, row, site, findings[0]),
        *timeline_section(basis, row, ageing),
        _level(basis, row, site),
        spans_section(basis, structure, pylons, ends),
        components_section(structure, ageing),
        *loads_section(ageing, pylons, ends),
        methods_section(structure, ageing),
        doubt_section(ageing),
        years_section(ageing, horizon, row["beta_required"], due),
        strengthening_section(structure, ageing, horizon, row["beta_required"]),
        assumptions_section(structure, row),
        files_section(record, kind),
    ]
    return Sheet(f"Verification sheet of pylon {name}", remarks, sections, credits_of(record))


def _verdict(results: ResultsFolder, row: pd.Series, findings: Sequence[Mapping[str, Any]] | None) -> Section:
    """Results without `findings` have only the note, which is shown whole."""
    label = next(look.label for look in priority_looks(results.record) if look.value == row["priority"])
    label = f"due: falls short in {row['year_due']}" if row["priority"] == "due" else label
    label += f", but {PULLED_DOWN.label}" if pulled_down(row.to_frame().T).any() else ""
    rows = [_fact(row, name) for name in VERDICT if pd.notna(row.get(name))]
    if pd.notna(threat := row.get("cascade_shortfall")) and threat > 0:
        rows += [_fact(row, name) for name in THREAT]
    shared = [own["text"] for own in results.record.get("project_findings", ())]
    notes = [row["note"]] if findings is None else [own["text"] for own in findings if own["text"] not in shared]
    flags = [] if findings is None else [row["flags"]]
    reason = [f"It could not be assessed: {notes.pop(0)}."] if row["priority"] == "unassessed" and notes else []
    for title, texts in {"Flags": flags, "Note": [*filter(None, notes)] or ["none"], "For every pylon": shared}.items():
        rows += [["" if number else title, text] for number, text in enumerate(filter(None, texts))]
    return Section("Result", [*reason, Grid([], [[LABELS["priority"], label], *rows])])


def _fact(row: pd.Series, name: str) -> list[str]:
    label = SCREENED_BETA if name == "beta" and row["evidence"] == "screening" else LABELS[name]
    form = (VERDICT | THREAT)[name]
    if name.startswith("beta") and pd.notna(row["beta_required"]):
        return [label, beside_required(row[name], row["beta_required"], int(form[1]))]
    return [label, shown(row[name], form)]


def _level(basis: Basis, row: pd.Series, site: pd.Series) -> Section:
    results, settings = basis.results, basis.settings
    zone, spans = (
        results.layer("zones", id=row["id"]).geometry,
        results.layer("spans", from_id=row["id"], to_id=row["id"]),
    )
    feature: gpd.GeoSeries = basis.features.geometry[basis.features["level_feature"] == site["level_feature"]]
    ends = [
        f"{own.to_id if own.from_id == row['id'] else own.from_id} ({own.length_m:.0f} m)" for own in spans.itertuples()
    ]
    corridor = (
        f", and {settings.assumptions.corridor_m:g} m to each side of its spans" if pd.notna(row["bearing_deg"]) else ""
    )
    radius_m = row.get("zone_radius_m", row["height_m"])  # older results have none
    unknown = "an unknown height" if radius_m == settings.assumptions.height_m else "one unknown span"
    disc = "its height" if radius_m <= row["height_m"] + 0.1 else unknown
    level = settings.scheme.levels[row["level"]]
    densities = [f"{level.people_per_km2:,g} people per km² or more"] if level.people_per_km2 else []
    rows = [
        ["Zone", f"a disc of {disc}, {radius_m:g} m{corridor}"],
        *([["Spans to", ", ".join(ends)]] if ends else []),
        ["Level set by", row["level_reason"]],
        *(
            [[LABELS["people_per_km2"], shown(row["people_per_km2"], ",.0f")]]
            if pd.notna(row["people_per_km2"])
            else []
        ),
        [f"Level {row['level']} is for", ", ".join(level.features + densities) or "all else"],
        ["Required β by level", ", ".join(f"{number}: {own.beta:g}" for number, own in settings.scheme.levels.items())],
    ]
    drawing: list[Drawing] = [zone_map(site["lon"], site["lat"], row["id"], zone, feature)] if len(zone) else []
    return Section("Zone and level", [Grid([], rows), *drawing])
