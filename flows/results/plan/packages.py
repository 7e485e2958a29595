"""The contractor's workbook: a package for each line and year."""

from pathlib import Path

import numpy as np
import pandas as pd

from data.cells.ids import natural_key
from data.inputs.costs import IN_SERVICE, WORKS
from data.results.folder import ResultsFolder
from flows.render.legend import about_run, provenance, run_title
from flows.render.workbooks import MOST_ROWS, SheetTable, write_sheets
from flows.results.plan.command import Plan
from flows.results.plan.summary import headline, risk_sentences, spending

NO_LINE = "no line"
FORMATS = dict.fromkeys(("cost", "setup_cost", "outage_cost", "budget", "spent", "left"), ",.0f")
FORMATS |= dict.fromkeys(("beta_before", "beta_after", "beta_required", "length_m"), ".2f") | {"height_m": ".1f"}
SIZES = (
    "A size that would do is the lightest listed profile that is stronger by the work's factor in every check, with "
    "more bolts of the same size. For a member table it is an area, at the same buckling factor and steel. Heavier "
    "profiles catch more wind and draw more force: check the changed tower before a work is ordered."
)


def work_words(works: pd.DataFrame) -> pd.Series:
    """Return what is to be done at each pylon."""

    def words(action: str, count: float, strength: float, of_foundations: float) -> str:
        members = f"{count:,.0f} member{'' if count == 1 else 's'} {strength:g} times as strong"
        new = "Replace it by a new one of its form" + (f", {strength:g} times as strong" if strength != 1 else "")
        return {
            "recoat": "Recoat it.",
            "strengthen": f"Make {members}.",
            "foundation": f"Make its foundations hold {of_foundations:g} times the uplift"
            + (f", and {members}." if count else "."),
            "replace": f"{new}.",
            "anticascade": f"{new}, which also holds the full pull of the wires from one side.",
        }[action]

    figures = works[["member_count", "strength", "foundation_strength"]].astype(float).to_numpy().T
    return pd.Series(list(map(words, works["action"], *figures)), works.index, "str")


def packaged(plan: Plan, results: ResultsFolder) -> pd.DataFrame:
    """Return the works by year, line and pylon, each with its `package`, its position, and the `work` in words."""
    works, known = plan.works, results.ranked
    table = pd.DataFrame(works.drop(columns="geometry")).join(known[["type", "height_m"]], on="id")
    line = table["line"].fillna(NO_LINE)
    table = table.assign(package=table["year"].astype("str") + " " + line, work=work_words(table))
    if not works.crs.is_geographic:
        table = table.assign(x=works.geometry.x.round(2), y=works.geometry.y.round(2))
    keys = pd.DataFrame({"year": table["year"], "line": natural_key(line), "id": natural_key(table["id"])})
    return table.loc[keys.sort_values(list(keys)).index].reset_index(drop=True)


def packages_of(works: pd.DataFrame) -> pd.DataFrame:
    """Return a row for each package of `packaged` works."""
    counts = {name: works["action"] == name for name in WORKS if name in set(works["action"])}
    own = works.assign(**counts, outage=works["action"] != IN_SERVICE, members=works["member_count"].fillna(0))
    sums = {name: (name, "sum") for name in (*counts, "members", "cost", "setup_cost", "outage_cost")}
    first = {name: (name, "first") for name in ("year", "line")}
    ends = {"first_pylon": ("id", "first"), "last_pylon": ("id", "last")}
    table = own.groupby("package", sort=False).agg(
        **first, works=("id", "size"), outage=("outage", "any"), **sums, **ends
    )
    return table.assign(outage=np.where(table["outage"], "needed", "none")).reset_index()


def write_packages(path: Path, plan: Plan, works: pd.DataFrame, results: ResultsFolder) -> list[str]:
    """Write the workbook of the `packaged` works, and return warnings. Each package starts a printed page."""
    summary, record = plan.summary, results.record
    listed = ["package", "year", "line", "id", "action", "work", "lon", "lat", *works.columns.intersection(["x", "y"])]
    listed += ["type", "height_m", "section", "cost", "beta_before", "beta_after", "beta_required", "evidence"]
    members = works[["package", "year", "line", "id", "strength"]].merge(plan.members.astype({"id": "str"}), on="id")
    cut = [f"plan.xlsx has only the first {MOST_ROWS:,} members. Plan fewer lines."] if len(members) > MOST_ROWS else []
    about = [
        *about_run(record),
        ("Plan", headline(summary)),
        *(("Risk", sentence) for sentence in risk_sentences(summary)),
        (
            "Positions",
            "lon and lat are in WGS 84." + (f" x and y are in {plan.works.crs.name}." if "x" in works else ""),
        ),
        ("Sizes", SIZES),
        *(("Warning", warning) for warning in summary["warnings"] + cut),
    ]
    sheets = {
        "Packages": SheetTable(packages_of(works), FORMATS),
        "Works": SheetTable(works[listed], FORMATS, page_breaks=_starts(works)),
        "Members": SheetTable(members[:MOST_ROWS], FORMATS, page_breaks=_starts(members[:MOST_ROWS])),
        "Years": SheetTable(spending(summary, works), FORMATS, has_filters=False),
        "About": SheetTable(pd.DataFrame(about, columns=["item", "value"]), has_filters=False),
    }
    return cut + write_sheets(path, sheets, f"Planned works: {run_title(record)}", provenance(record))


def _starts(table: pd.DataFrame) -> list[int]:
    return np.flatnonzero(~table["package"].duplicated()).tolist()[1:]
