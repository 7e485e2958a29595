"""The lines and the tension sections of a run, in rank order."""

import pandas as pd

from data.errors import InputError
from data.results.folder import ResultsFolder

LISTED = (
    *("rank", "line", "section", "loss_per_year", "risk", "pf", "pylons", "short", "unassessed", "shortfall"),
    "weakest_id",
)


def groups_of(results: ResultsFolder, kind: str, pylons: pd.DataFrame | None = None) -> pd.DataFrame:
    """Return the rows of one `kind` in the layer `sections`. With `pylons`, only those that have one of them.

    Results of older releases have no ranks, and go by the probability of losing a pylon.
    """
    if (layer := results.sections) is None:
        raise InputError(f"{results.folder}: has no {kind}s. They need a run with cascades = true.")
    table = pd.DataFrame(layer[layer["kind"] == kind].drop(columns=["kind", layer.geometry.name]))
    if pylons is not None and len(pylons) < len(results.pylons):
        if kind == "line":
            table = table[table["line"].fillna("").isin(pylons["line"].fillna(""))]
        else:
            spans = results.spans
            touched = spans["from_id"].isin(pylons["id"]) | spans["to_id"].isin(pylons["id"])
            table = table[table["section"].isin(spans.loc[touched, "section"])]
    table = table.sort_values("rank") if "rank" in table else table.sort_values("pf", ascending=False, kind="stable")
    first = [name for name in LISTED if name in table]
    table = table[[*first, *table.columns.difference(first, sort=False)]]
    return (table.drop(columns="section") if kind == "line" else table).reset_index(drop=True)


def as_listed(groups: pd.DataFrame) -> pd.DataFrame:
    """Return the columns that the terminal shows, with their figures as text."""
    forms = {"loss_per_year": "{:,.0f}", "risk": "{:.1e}", "pf": "{:.1e}", "shortfall": "{:+.2f}"}
    table = groups[[name for name in LISTED if name in groups and groups[name].notna().any()]]
    return table.assign(
        **{name: table[name].map(form.format, "ignore") for name, form in forms.items() if name in table}
    )
