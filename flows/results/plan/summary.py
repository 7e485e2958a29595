"""A plan in a few lines and tables, the same for the terminal, the page and the workbook."""

from typing import Any

import pandas as pd

from data.errors import listing
from data.inputs.costs import IN_SERVICE, WORKS
from flows.render.terminal import table_lines

DOUBTFUL, DOUBTS_SHOWN = 0.2, 5
LEFT_OUT_COLUMNS = ("id", "rank", "short", "cause", "least_cost", "why")
WHY_LEFT_OUT = {
    "no_work": "no work in the table of costs brings it to its level",
    "ruled_out": "the rules allow no work that brings it to its level",
    "too_dear": "the cheapest work that brings it to its level costs more than any year's budget",
    "budget_spent": "the budget does more good elsewhere",
    "not_due": "it meets its level to the plan's last year",
    "committed": "its history has a committed work, so no other is planned",
}
APPROXIMATED = (
    "Each cascade is charged to the pylon that starts it, and is taken to become rarer in step with that pylon's "
    "failures. The risk averted can so be off by up to a third. Give the plan back and run again to check."
)


def as_records(table: pd.DataFrame) -> list[dict[str, Any]]:
    """Return a table's rows as JSON can hold them."""
    return list(table.astype(object).where(table.notna(), None).to_dict("records"))


def figure(value: float) -> str:
    """Return a sum of money or a risk, to a sensible number of digits."""
    return f"{value:,.0f}" if value >= 1000 else f"{value:.3g}"


def risk_words(summary: dict[str, Any]) -> str:
    """Return what the plan's risk is."""
    discounted = f", discounted by {summary['discount'] * 100:g} % a year" if summary["discount"] else ""
    counted = "cost of failures" if summary["risk_in_money"] else "weighted failures"
    return f"expected {counted} to {summary['horizon']}{discounted}"


def risk_sentences(summary: dict[str, Any]) -> list[str]:
    """Return what a reader must know of the plan's risk."""
    found = [f"Risk is the candidates' {risk_words(summary)}."]
    if summary["risk_from_cascades"] > 0:
        found[0] += f" Cascades are {summary['risk_from_cascades'] / summary['risk_without_works']:.0%} of it."
        found.append(APPROXIMATED)
    return found


def spending(summary: dict[str, Any], works: pd.DataFrame) -> pd.DataFrame:
    """Return each year's `budget`, what is `spent` and `left`, the lines' `outages`, and the count of each action."""
    table = pd.DataFrame({"year": list(summary["budget"]), "budget": list(summary["budget"].values())})
    table["spent"] = table["year"].map(works.groupby("year")["cost"].sum()).fillna(0.0)
    left = (table["budget"] - table["spent"]).round(2) + 0.0
    table["left"] = left.cumsum() if summary["carry_over"] else left
    out = works[works["action"] != IN_SERVICE]
    out = out.assign(section=out["section"].where(out["line"].isna())).drop_duplicates(["year", "line", "section"])
    counted = {"outages": out} | {
        name: works[works["action"] == name] for name in WORKS if name in set(works["action"])
    }
    return table.assign(
        **{name: [(own["year"] == year).sum() for year in table["year"]] for name, own in counted.items()}
    )


def outcomes(summary: dict[str, Any]) -> list[list[str]]:
    """Return, for no works, the ranking and the plan: the name, the spending, the risk, its fall, and the closed."""
    risk = summary["risk_without_works"]
    found = {"no works": {"spent": 0, "risk": risk, "shortfalls_closed": 0}}
    found |= {"down the ranking": summary["ranking"], "this plan": summary["plan"]}
    return [
        [
            name,
            f"{own['spent']:,.0f}",
            figure(own["risk"]),
            f"{1 - own['risk'] / risk:.1%}" if risk else "-",
            f"{own['shortfalls_closed']:,}",
        ]
        for name, own in found.items()
    ]


def headline(summary: dict[str, Any]) -> str:
    """Return the plan in a sentence."""
    if not summary["candidates"]:
        among = " among these" if summary["filters"] else ""
        free = " without a committed work" if summary["left_out"] else ""
        return f"No assessed pylon{among}{free} is due by {summary['horizon']}."
    works, limits = (
        summary["plan"]["works"],
        "The budget and the rules allow" if summary["rules"] else "The budget pays for",
    )
    return (
        f"{works:,} works for {summary['candidates']:,} candidates, {summary['shortfalls']:,} of them below "
        f"their level in {max(summary['budget'])}." + ("" if works else f" {limits} none that helps.")
    )


def plan_lines(summary: dict[str, Any], table: pd.DataFrame) -> list[str]:
    """Return the plan as the terminal shows it."""
    if not summary["candidates"]:
        return [headline(summary), ""]
    plan, ranking, risk = summary["plan"], summary["ranking"], summary["risk_without_works"]
    by_year, last = spending(summary, table), max(summary["budget"])
    if summary["objective"] == "shortfalls":
        gain = f"{plan['shortfalls_closed'] - ranking['shortfalls_closed']:,} more shortfalls closed"
    elif ranking["risk"] < risk:
        gain = f"{(ranking['risk'] - plan['risk']) / (risk - ranking['risk']):.1%} more risk averted"
    else:
        gain = "the ranking can pay for no work"
    still_short = [own["id"] for own in summary["left_out"] if own["short"]]
    doubts = table[table["p_change"] >= DOUBTFUL].nlargest(DOUBTS_SHOWN, "p_change")
    looks = [f"  {row.id}: {row.check}, {row.p_change:.0%}" for row in doubts.itertuples()]
    rows = [["", "spent", "risk", "fall", "shortfalls closed"], *outcomes(summary)]
    return [
        headline(summary),
        "",
        *(f"  {text}" for text in table_lines(by_year, "{:,.0f}" if by_year["budget"].max() >= 1000 else "{:,.2f}")),
        "",
        *("  {:<19}{:>16}{:>14}{:>8}{:>19}".format(*row) for row in rows),
        "",
        *risk_sentences(summary),
        *([f"Still below their level in {last}: {listing(still_short, 10)}."] if still_short else []),
        f"Gain over going down the ranking: {gain}.",
        f"Optimality gap: {summary['gap']:.2%}."
        + (" --time-limit gives the search longer." if summary["gap"] >= 0.01 else ""),
        *(
            ["Look first where a check is likeliest to change whether a planned pylon falls short:", *looks]
            if looks
            else []
        ),
        "",
    ]
