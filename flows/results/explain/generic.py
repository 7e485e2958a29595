"""The section on a generic tower: what it is taken to be, and what lowers its β."""

from itertools import pairwise

import pandas as pd

from flows.generic.causes import START, beta_to_latest_code, betas_by_cause
from flows.generic.designs import design_in
from flows.pylon_types.base import PylonType
from flows.pylon_types.generic import GenericType
from flows.results.explain.parts import Grid, Section, shown
from reliability.tower.code_loads import CodeLoads

NOTABLE = 0.05  # in β


def generic_section(structure: PylonType, pylons: pd.DataFrame, row: pd.Series) -> list[Section]:
    """Return the section for a pylon of a generic type, and none for another. `row` is from the results' layer."""
    if not isinstance(structure, GenericType):
        return []
    betas, design = betas_by_cause(structure, pylons), design_in(pylons["design"].iloc[0])
    changes = {cause: round(betas[cause] - betas[before], 2) + 0.0 for before, cause in pairwise(betas)}
    rows = [[START, "", f"{betas[START]:.2f}"]]
    rows += [[cause, f"{change:+.2f}", f"{betas[cause]:.2f}"] for cause, change in changes.items()]
    lowering = sorted((cause for cause in changes if changes[cause] <= -NOTABLE), key=changes.__getitem__)
    causes = "; ".join(f"{cause[0].lower()}{cause[1:]} ({changes[cause]:+.2f})" for cause in lowering)
    edition = structure.tables["editions"].loc[design.edition.upper()]
    figures = ", ".join(f"{name} {shown(edition[name])}" for name in CodeLoads._fields if edition[name])
    return [
        Section(
            "Its generic tower, and what lowers its β",
            [
                f"It has no statics, so this tower stands in: {row['generic_tower']}. It is sized for a weight span of "
                f"{design.weight_span_m:g} m, and its head for the wind on a pylon {design.height_m:g} m high. "
                "Its members belong to no real pylon.",
                f"What lowers its β, the most first: {causes or 'nothing to speak of'}. Had it been sized to the "
                f"latest code for its site, its β would be {beta_to_latest_code(structure, pylons):.2f}.",
                Grid(["each cause is added to those above it", "change", "β, exact"], rows, 1),
                f"The figures of its code{', which are assumptions' if edition['assumed'] else ''}: {figures}.",
            ],
        )
    ]
