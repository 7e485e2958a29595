"""A plan's files."""

from pathlib import Path

import pandas as pd

from data.formats.csv_files import write_tables
from data.results.folder import ResultsFolder
from data.results.layers import Layer, write_layers, write_record
from data.results.qgis import Label, Look
from flows.render.legend import run_title
from flows.render.styles import NEAR, layer_style
from flows.results.plan.charts import budget_curve
from flows.results.plan.command import Plan
from flows.results.plan.packages import packaged, write_packages
from flows.results.plan.page import plan_page
from flows.results.plan.summary import LEFT_OUT_COLUMNS

LOOKS = [
    Look("anticascade", "replace by a pylon that stops cascades", "#cc79a7", 3.8, "diamond"),
    Look("replace", "replace", "#d55e00", 3.8, "star"),
    Look("foundation", "strengthen the foundations", "#e69f00", 3.2, "square"),
    Look("strengthen", "strengthen", "#009e73", 3.2, "pentagon"),
    Look("recoat", "recoat", "#56b4e9", 2.6, "circle"),
]


def write_plan(plan: Plan, results: ResultsFolder, out: Path, decimal_comma: bool) -> list[str]:
    """Write the plan's tables, layer, record, plot, page and workbook. Returns warnings."""
    layer, summary = Layer.of(plan.works), plan.summary
    labels = [Label('"id" || \': \' || "year"', largest_scale=4 * NEAR)]
    left_out = pd.DataFrame(summary["left_out"], columns=list(LEFT_OUT_COLUMNS))
    with results.writing(out) as scratch:
        write_tables(scratch, {"plan": layer.table, "plan-curve": plan.curve, "plan-left-out": left_out}, decimal_comma)
        budget_curve(plan.curve, summary, run_title(results.record)).savefig(scratch / "plan-curve.png")
        style = layer_style(results.record, "Planned works", "marker", "action", LOOKS, labels)
        write_layers(scratch / "plan.gpkg", {"plan": layer}, {"plan": style}, summary["run_id"])
        write_record(scratch / "plan.json", summary)
        works = packaged(plan, results)
        (scratch / "plan.html").write_text(plan_page(plan.summary, works, results), encoding="utf-8")
        return write_packages(scratch / "plan.xlsx", plan, works, results)
