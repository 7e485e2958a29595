"""A plan's plots."""

from typing import Any

import pandas as pd
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, MaxNLocator

from flows.results.plan.summary import risk_words

SMALL = (4.6, 2.8)  # inches, which a phone can show


def budget_curve(curve: pd.DataFrame, summary: dict[str, Any], title: str) -> Figure:
    """Return the risk and the shortfalls closed for other budgets."""
    figure = Figure(figsize=(10, 4.2), dpi=130, layout="constrained")
    figure.suptitle(f"{title}: what a budget buys", parse_math=False)
    titles = {"risk": "Risk: " + risk_words(summary).replace(", ", ",\n"), "shortfalls_closed": "Shortfalls closed"}
    aim = "the least risk" if summary["objective"] == "risk" else "the most shortfalls closed"
    for axes, (name, words) in zip(figure.subplots(1, 2), titles.items(), strict=True):
        axes.plot(curve["budget"], curve[name], "o-", color="#0072b2", label=f"planned for {aim}")
        axes.plot(curve["budget"], curve[f"{name}_by_ranking"], "s--", color="#d55e00", label="down the ranking")
        axes.axvline(sum(summary["budget"].values()), color="#555555", linestyle=":", label="this budget")
        axes.set(xlabel="Budget, all years together", ylabel=words, ylim=(0, None))
        axes.xaxis.set_major_formatter(EngFormatter())
        axes.grid(alpha=0.3)
    figure.legend(*axes.get_legend_handles_labels(), loc="outside lower center", ncols=3, frameon=False)
    return figure


def spending_chart(by_year: pd.DataFrame) -> Figure:
    """Return what each year spends, beside its budget."""
    figure, axes = _by_year("Money")
    axes.bar(by_year["year"], by_year["spent"], 0.7, color="#0072b2", label="spent")
    axes.hlines(by_year["budget"], by_year["year"] - 0.45, by_year["year"] + 0.45, color="#1d2329", label="budget")
    axes.yaxis.set_major_formatter(EngFormatter())
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def risk_chart(summary: dict[str, Any]) -> Figure:
    """Return each year's risk, without and with the works."""
    figure, axes = _by_year("Expected loss in a year" if summary["risk_in_money"] else "Weighted failures a year")
    risks = pd.DataFrame(summary["risk_by_year"])
    axes.plot(risks["year"], risks["risk_without_works"], ".--", color="#d55e00", label="without works")
    axes.plot(risks["year"], risks["risk"], ".-", color="#0072b2", label="with this plan")
    axes.set_ylim(0, None)
    if summary["risk_in_money"]:
        axes.yaxis.set_major_formatter(EngFormatter())
    figure.legend(loc="outside lower center", ncols=2, frameon=False)
    return figure


def _by_year(title: str) -> tuple[Figure, Axes]:
    figure = Figure(figsize=SMALL, layout="constrained")
    axes = figure.subplots()
    axes.set(ylabel=title, axisbelow=True)
    axes.xaxis.set_major_locator(MaxNLocator(6, integer=True, min_n_ticks=1))
    axes.ticklabel_format(axis="x", useOffset=False)
    axes.grid(alpha=0.3)
    return figure, axes
