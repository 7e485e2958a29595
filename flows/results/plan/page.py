"""plan.html: the works on a map by year, the spending, and the fall in risk."""

from pathlib import Path
from typing import Any

import pandas as pd
import shapely
from matplotlib.colors import to_hex

from data.inputs.projections import WGS84
from data.inputs.rules import PlanRule
from data.results.folder import ResultsFolder
from flows.render.figures import as_image, shades
from flows.render.pages import run_page
from flows.results.plan.charts import risk_chart, spending_chart
from flows.results.plan.summary import as_records, headline, outcomes, risk_sentences, spending

HERE = Path(__file__).parent
MOST_SPANS = 50_000  # from which the map has only the lines with works
MOST_NAMED = 100  # of the pylons that are still short
SHOWN = ["year", "line", "id", "action", "work", "cost", "beta_before", "beta_after", "beta_required", "lon", "lat"]


def plan_page(summary: dict[str, Any], works: pd.DataFrame, results: ResultsFolder) -> str:
    """Return the page of the `packaged` works, which needs no other file."""
    spans = results.spans
    spans = spans if len(spans) <= MOST_SPANS else spans[spans["line"].isin(works["line"].dropna())]
    ends = [shapely.get_coordinates(shapely.get_point(spans.geometry.to_crs(WGS84).array, end)) for end in (0, -1)]
    by_year, short = spending(summary, works), [own for own in summary["left_out"] if own["short"]]
    colours = dict(zip(summary["budget"], map(to_hex, shades(len(by_year))), strict=True))
    data = {
        "works": as_records(works[SHOWN]),
        "colours": colours,
        "spans": [own[:, ::-1].round(5).tolist() for own in ends],
    }
    return run_page(
        HERE / "plan.html",
        results.record,
        [HERE / "plan.js"],
        warnings=summary["warnings"],
        summary=summary,
        headline=headline(summary),
        colours=colours,
        by_year=by_year,
        outcomes=outcomes(summary),
        risk_sentences=risk_sentences(summary),
        spending_chart=as_image(spending_chart(by_year)),
        risk_chart=as_image(risk_chart(summary)),
        rules=[str(PlanRule(**own)) for own in summary["rules"]],
        short=short[:MOST_NAMED],
        short_count=len(short),
        data=data,
    )
