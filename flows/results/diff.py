"""The news between two runs: who entered or left the list or has moved far, and why."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from data.errors import listing
from data.project.assumptions import Assumptions, names_used_for
from data.results.folder import ResultsFolder
from flows.engine.ageing import AGE, ageing_pylons
from flows.engine.basis import Basis
from flows.engine.states import DECIMALS
from flows.hazards import HAZARDS, site_columns
from flows.history.cells import PAST, WORKS, as_cells, works_in
from flows.pylon_types.base import PylonType
from flows.render.legend import DISMANTLED, period_words, run_title
from flows.render.terminal import table_lines
from geo.site.corrosivity import EXPOSURE, FIRST_YEAR

# In the order in which they are changed, and in that of the columns.
CAUSES = ("level", "method", "age", "works", "inspections", "climate", "structure", "engine")
SHOWN_CAUSES = ("level", "method", "age", "climate", "structure", "engine", "works", "inspections")
CHANGES = {
    "entered": "",
    "left": "",
    "moved": "",
    "doubted": "meet their level, and are now to be investigated",
    DISMANTLED: "no longer stand",
    "unassessed": "were assessed, and now nothing is known of them",
    "assessed": "were unassessed",
    "added": "are new in the register",
    "removed": "are no longer in the register",
}
COMPARED = ["priority", "level", "beta_required", "shortfall"]
NOTICEABLE, LARGE = 0.005, 0.2  # moves of the shortfall


def compare(old: ResultsFolder, new: ResultsFolder, everyone: bool) -> tuple[pd.DataFrame, list[str]]:
    """A row for each change, with what each cause adds to the shortfall; and warnings.

    The list is of the pylons with a shortfall above 0. Large moves are shown too, and with `everyone` all.
    """
    before, after = old.by_id, new.by_id
    table = before[COMPARED].add_suffix("_old").join(after[COMPARED].add_suffix("_new"), how="outer")
    was, now = table["shortfall_old"], table["shortfall_new"]
    changes = {
        "added": ~table.index.isin(before.index),
        "removed": ~table.index.isin(after.index),
        DISMANTLED: (table["priority_new"] == DISMANTLED) & (table["priority_old"] != DISMANTLED),
        "unassessed": was.notna() & now.isna(),  # it has not left the list: nothing is known of it
        "assessed": was.isna() & now.notna(),
        "entered": (was <= 0) & (now > 0),
        "left": (was > 0) & (now <= 0),
        "doubted": table["priority_old"].isin(["ok", "due"]) & (table["priority_new"] == "investigate"),
        "moved": (now - was).abs().round(DECIMALS) >= (NOTICEABLE if everyone else LARGE),
    }
    table["change"] = np.select(list(changes.values()), list(changes), "")
    table = table[table["change"] != ""]

    warnings, known = [], table.index[table[["shortfall_old", "shortfall_new"]].notna().all(axis=1)]
    if not before.index.isin(after.index).any():
        warnings.append("The runs have no id in common. Are they of one network?")
    if period_words(old.record) != period_words(new.record):
        periods = f"{period_words(old.record)} in the old run and over {period_words(new.record)} in the new"
        warnings.append(f"β is over {periods}. That change counts towards the level.")
    parts = pd.DataFrame(0.0, known, CAUSES)
    if old.has_basis and new.has_basis:
        bases = Basis(old), Basis(new)
        earlier, later = (basis.recomputed(known) for basis in bases)
        warnings += bases[0].drift(earlier) + bases[1].drift(later)
        if bases[0].has_profile != bases[1].has_profile:
            warnings.append(
                "One run is from a release that stood each pylon between two equal, level spans. "
                "What its true spans change counts towards the structure."
            )
        parts = _parts(*bases, earlier, later, parts)
    elif len(known):
        warnings.append("A run lacks its basis.zip, so only the level can be told from the other causes.")
        parts[list(CAUSES[1:])] = np.nan
    if any(run.ranking_beta != run.own_beta for run in (old, new)):
        was, now = (own[run.own_beta] - own[run.ranking_beta] for own, run in ((before, old), (after, new)))
        parts["cascades"] = now - was
    parts["level"] += table["beta_required_new"] - table["beta_required_old"]
    moved = table["shortfall_new"] - table["shortfall_old"]
    # The cause is what has pushed hardest in the direction in which the shortfall went.
    pushes = parts.assign(unknown=moved - parts.sum(axis=1)).mul(np.sign(moved[known]), axis=0).dropna(how="all")
    cause = pushes[moved[pushes.index] != 0].idxmax(axis=1).astype("str")
    table = table.assign(cause=cause).join(parts.round(DECIMALS).add_prefix("by_") + 0.0).reset_index(names="id")
    order = np.lexsort(
        (-table["shortfall_new"].fillna(table["shortfall_old"]), table["change"].map(list(CHANGES).index))
    )
    pairs = [f"{name}_{run}" for name in ("shortfall", "priority", "level") for run in ("old", "new")]
    shown = [name for name in (*SHOWN_CAUSES, "cascades") if name in parts]
    return table.iloc[order][["id", "change", "cause", *pairs, *(f"by_{name}" for name in shown)]], warnings


def _parts(old: Basis, new: Basis, before: pd.DataFrame, after: pd.DataFrame, parts: pd.DataFrame) -> pd.DataFrame:
    """The engine goes from the old pylon to the new, a cause at a time. What is left at the end is the structure.

    For a pylon that has been replaced, that rest is part of the works.
    """
    works = works_in(after["works"])
    done = works[(works["action"] == "replace") & (works["year"] == after["built"].to_numpy()[works["pylon"]])]
    after = after.assign(is_replaced=np.isin(np.arange(len(after)), done["pylon"]) & (after["built"] > before["built"]))
    parts["engine"] = before["stored_beta"] - before["beta"] + after["beta"] - after["stored_beta"]
    for structure, pylons in old.batches(before):
        beta, later = pylons["beta"].to_numpy(), after.loc[pylons.index]
        for cause in CAUSES[:-2]:
            changed, frame = _changed(cause, structure, pylons, new, later)
            if not (frame.equals(pylons) and _alike(changed, structure)):
                ageing = ageing_pylons(changed, frame.copy())
                beta, earlier = ageing.beta(np.arange(len(frame)), ageing.year), beta
                parts.loc[frame.index, cause] = earlier - beta
            structure, pylons = changed, frame
        rest = beta - later["beta"]
        parts.loc[pylons.index, "structure"] = rest.mask(later["is_replaced"], 0.0)
        parts.loc[pylons.index, "works"] += rest.where(later["is_replaced"], 0.0)
    return parts


def _alike(first: PylonType, second: PylonType) -> bool:
    a, b = first.settings, second.settings
    return (a.project, a.scheme, a.assumptions) == (b.project, b.scheme, b.assumptions) and a.corrosion.equals(
        b.corrosion
    )


def _changed(
    cause: str, structure: PylonType, pylons: pd.DataFrame, basis: Basis, later: pd.DataFrame
) -> tuple[PylonType, pd.DataFrame]:
    """Return the type and the pylons with one cause as it is in the new run."""
    settings, new, columns = structure.settings, basis.settings, list[str]()
    project = settings.project

    def general(*keys: str) -> dict[str, object]:
        return {"project": project.project.model_copy(update={key: getattr(new.project.project, key) for key in keys})}

    def assumptions(*scopes: str) -> Assumptions:
        return settings.assumptions.changed({name: getattr(new.assumptions, name) for name in names_used_for(*scopes)})

    match cause:
        case "level":
            settings = replace(settings, scheme=new.scheme)
        case "method":
            project = project.model_copy(update=general("method", "wind_model"))
            settings = replace(settings, project=project, assumptions=assumptions("doubt"))
        case "age":
            other_model = project.project.corrosion != new.project.project.corrosion
            columns, works = list(EXPOSURE) if other_model else [], works_in(pylons["works"])
            # Committed works that have been done since are no matter of age.
            done = as_cells(works[works["year"] <= project.project.year], WORKS, len(pylons))
            pylons = pylons.assign(works=pd.Series(done, pylons.index, pylons["works"].dtype))
            pylons = pylons.assign(**{name: pylons[name].where(later["is_replaced"], later[name]) for name in AGE})
            rates = new.corrosion.combine_first(settings.corrosion)
            project = project.model_copy(update=general("year", "corrosion"))
            settings = replace(
                settings,
                project=project,
                assumptions=assumptions("bilionis", "liu", "iso9224", "recoating"),
                corrosion=rates,
            )
        case "works":
            columns = ["works", *AGE]
            pylons = pylons.assign(**{name: pylons[name].mask(later["is_replaced"], later[name]) for name in PAST})
        case "inspections":
            columns = list(PAST)
        case "climate":
            columns, tables = (
                [*site_columns(new), "corrosivity", *FIRST_YEAR],
                {own.key: getattr(new.project, own.key) for own in HAZARDS},
            )
            settings = replace(settings, project=project.model_copy(update=tables), assumptions=assumptions(*tables))
    return replace(structure, settings=settings), pylons.assign(**{name: later[name] for name in columns})


def diff_lines(old: dict[str, Any], new: dict[str, Any], table: pd.DataFrame) -> list[str]:
    """Return the counts by change and cause, and then the rows. `old` and `new` are the runs' records."""
    lines = [
        f"{word}: {run_title(run)}, "
        f"{run['counts']['refurbish'] + run['counts']['investigate']:,} pylons to refurbish or investigate"
        for word, run in (("Old", old), ("New", new))
    ]
    if table.empty:
        return [*lines, "", f"No pylon has entered or left the list, or moved by {LARGE:g} or more."]
    lines.append("")
    for change, rows in table.groupby("change", sort=False):
        causes = listing(f"{count:,} by {cause}" for cause, count in rows["cause"].value_counts().items())
        causes = causes.replace("unknown", "another cause than the level")
        lines.append(f"  {change:<11}{len(rows):>7,}  {CHANGES[change] or causes}")
    idle = [name for name in ("by_method", "by_engine", "by_works", "by_inspections") if not table[name].any()]
    legend = "Each by_ column is what that cause adds to the shortfall."
    return [*lines, "", *table_lines(table.drop(columns=["priority_old", "priority_new", *idle])), "", legend]
