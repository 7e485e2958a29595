"""A run in a few lines, for the terminal."""

import sys
import textwrap
from itertools import islice
from typing import Any

import numpy as np
import pandas as pd
from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

from data.findings.flags import Flag
from flows.render.legend import (
    MEANINGS,
    beside_required,
    period_words,
    priorities,
    pulled_down,
    shortfall_text,
)
from flows.render.terminal import printable, table_lines, tell
from flows.results.filters import flagged
from flows.results.groups import as_listed, groups_of
from flows.results.results import Results

WORST, MOST_LINES = 10, 3
REASON_LETTERS = 55


def _threats(pylons: pd.DataFrame) -> list[str]:
    """The pylons that endanger a stricter level than their own. The ranking alone does not show them."""
    shown = ["id", "rank", "priority", "shortfall", "cascade_shortfall", "cascade_threatens"]
    threats = pylons.loc[pylons["cascade_shortfall"] > 0, shown].sort_values("rank")
    if threats.empty:
        return []
    hidden = threats[threats["shortfall"] <= 0]
    worst = (hidden if len(hidden) else threats).nlargest(3, "cascade_shortfall").itertuples()
    counts = f"{len(threats):,}, of which {len(hidden):,} meet their own"
    lines = [f"  Pylons that would pull down one of a stricter level too often: {counts}. Among them:"]
    for row in worst:
        short = f"which is then {row.cascade_shortfall:.2f} short in β"
        lines.append(f"    {row.id} ({row.priority}) pulls down {row.cascade_threatens}, {short}")
    return [*lines, ""]


def _groups(results: Results) -> list[str]:
    """The lines and the sections that bear the most risk."""
    lines: list[str] = []
    for kind in ("line", "section") if results._files.sections is not None else ():
        if len(groups := groups_of(results._files, kind)) > 1:
            lines += [f"  The {kind}s with the most risk. `list --by {kind}` gives all {len(groups):,}."]
            lines += [*(f"    {text}" for text in table_lines(as_listed(groups[:MOST_LINES]))), ""]
    return lines


def worst_and_to_map(results: Results) -> tuple[pd.DataFrame, list[str]]:
    """Return the worst pylons whose level has a known reason, and some lines on the others."""
    ranked = results.pylons[: results.pylons["rank"].count()]
    to_map = flagged(ranked, Flag.MAP_THIS.code).to_numpy()
    return ranked.iloc[np.flatnonzero(~to_map)[:WORST]], _to_map(ranked.loc[to_map, ["id", "line", "shortfall"]])


def _to_map(pylons: pd.DataFrame) -> list[str]:
    """The pylons whose level is only the cautious one of unmapped ground. They would crowd out those with a reason."""
    if pylons.empty:
        return []
    short = pylons[pylons["shortfall"] > 0]
    lines = [
        f"  Map these: {len(pylons):,} pylons with unknown surroundings, of which {len(short):,} fall short of the "
        f"reference level. See --flag {Flag.MAP_THIS.code}."
    ]
    by_line = short.groupby(short["line"].fillna("no line"), sort=False)
    for line, own in islice(by_line, MOST_LINES):
        worst = own.iloc[0]
        lines.append(f"    {line}: {len(own):,} short, the worst is {worst['id']} with {worst['shortfall']:+.2f}")
    return [*lines, ""]


def _show_table(pylons: pd.DataFrame, beta: str) -> None:
    table = Table(box=box.SIMPLE_HEAD, padding=(0, 1), collapse_padding=True)
    for title in ("rank", "id", "line", "priority", "level", "required", "β", "shortfall", "level set by"):
        table.add_column(
            title, justify="left" if title in ("id", "line", "priority", "level set by") else "right", overflow="fold"
        )
    for row in pylons.fillna({"line": ""}).to_dict("records"):
        reason = textwrap.shorten(row["level_reason"], REASON_LETTERS, placeholder=" …")
        figures = (
            f"{row['beta_required']:.1f}",
            beside_required(row[beta], row["beta_required"]),
            shortfall_text(row["shortfall"]),
        )
        cells = (row["rank"], row["id"], row["line"], row["priority"], row["level"], *figures, reason)
        table.add_row(*(Text(printable(cell)) for cell in cells))
    Console(highlight=False, width=None if sys.stdout.isatty() else 200).print(table if len(pylons) else "")


def _history_lines(record: dict[str, Any]) -> list[str]:
    if "history" not in record:
        return []
    history, learnt = record["history"], record["history"]["corrosion"]
    counts = [f"{count:,} {action}" for action, count in history["events"].items()]
    counts += [f"{len(history['left_out']):,} left out"] if history["left_out"] else []
    lines = ["", f"  Events: {', '.join(counts)}."] if counts else [""]
    if learnt and learnt["readings"]:
        rate = "{factor:.2f} times the model's ({low:.2f} to {high:.2f})".format_map(learnt["network"])
        lines.append(
            f"  By {learnt['readings']:,} readings, the network corrodes at {rate}. See `pylonrisk corrosion`."
        )
    return lines


def show_summary(results: Results) -> None:
    """Counts by priority, the worst pylons, and where the results are."""
    record, general = results.record, results.record["settings"]["project"]

    counts = record["counts"]
    beta = results._files.ranking_beta
    lines = [
        "",
        f"{general['name'] or 'Project'}: {counts['pylons']:,} pylons in {general['year']}, "
        f"ranked by {beta} over {period_words(record)}",
        "",
    ]
    for priority in priorities(record):
        meaning = MEANINGS[priority].format(last_year=general["year"] + general["horizon"])
        lines.append(f"  {priority:<12}{counts[priority]:>9,}  {meaning}")
    if pulled := pulled_down(results.pylons).sum():
        lines += [
            "",
            f"  Of those that are due or ok, {pulled:,} are short with cascades: they are pulled down too often.",
        ]
        lines += [f"  See --flag {Flag.SHORT_WITH_CASCADES.code}."]
    if (loss := results.pylons["loss_per_year"]).notna().any():
        lacking = results.pylons["rank"].count() - loss.count()
        rest = f", without {lacking:,} pylons that have no figures" if lacking else ""
        lines += ["", f"  Expected loss in a year: {loss.sum():,.0f}{rest}."]
    if not (results.pylons["ice_probability"] > 0).any():
        lines += ["", "  No icing is assessed."]
    tell(lines + _history_lines(record), to_stdout=True)

    worst, to_map = worst_and_to_map(results)
    _show_table(worst, beta)
    tell(to_map + _threats(results.pylons) + _groups(results), to_stdout=True)
    reused, computed = (sum(step[how] for step in record["chunks"].values()) for how in ("reused", "computed"))
    tell([f"From the cache: {reused:,} of {reused + computed:,} chunks"] if reused else [], to_stdout=True)
    tell([f"Results: {results.folder / 'priority.gpkg'} and {results.folder / 'run.json'}"], to_stdout=True)
    tell([f"Map: {results.folder / 'report.html'}"], to_stdout=True)
