"""The results of a project and of its scenarios, side by side."""

from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

import numpy as np
import pandas as pd

from data.errors import listing
from data.project.keys import STANCE_COLUMNS
from data.project.planning_keys import BASE
from flows.engine.basis import Basis
from flows.engine.consequences import level_weights
from flows.render.legend import MEANINGS, period_words, pulled_down, shortfall_text
from flows.render.terminal import printable, table_lines
from flows.results.diff import LARGE
from flows.results.results import Results

PRINTED = 10
# The rows of `Comparison.totals`, with their titles and formats.
TOTALS = {
    "short": ("Pylons below their level", ",.0f"),
    "entered": ("of which meet it in the base", ",.0f"),
    "left": ("No longer below it", ",.0f"),
    "shortfall_sum": ("Sum of their shortfalls in β", ",.1f"),
    **{name: (name, ",.0f") for name in MEANINGS},
    "short_with_cascades": ("Due or ok, but short with cascades", ",.0f"),
    "risk": ("Risk: weighted failures a year", ".3g"),
    "risk_ratio": ("times that of the base", ".2f"),
    "loss_per_year": ("Expected loss in a year", ",.0f"),
    "reused": ("Share of the chunks reused", ".0%"),
}


@dataclass(frozen=True, repr=False)
class Comparison:
    """A project beside its scenarios.

    Attributes
    ----------
    folder : where compare.html lies, with a results folder for each run.
    runs : the results by name, with "base" first.
    """

    folder: Path
    runs: dict[str, Results]

    @cached_property
    def _bases(self) -> dict[str, Basis]:
        return {name: Basis(run._files) for name, run in self.runs.items()}

    @cached_property
    def _risks(self) -> dict[str, pd.Series]:
        return {name: _risk_by_line(basis) for name, basis in self._bases.items()}

    @cached_property
    def totals(self) -> pd.DataFrame:
        """A row for each run: its shortfalls, its priorities, and its risk."""
        was, rows = self.runs[BASE]._files.by_id["shortfall"], {}
        for name, run in self.runs.items():
            now, chunks = run._files.by_id["shortfall"], pd.DataFrame(run.record["chunks"]).sum(axis=1)
            rows[name] = {
                "short": (run.pylons["shortfall"] > 0).sum(),
                "entered": ((now > 0) & (was.reindex(now.index) <= 0)).sum(),
                "left": ((now <= 0) & (was.reindex(now.index) > 0)).sum(),
                "shortfall_sum": run.pylons["shortfall"].clip(lower=0).sum(),
                **{priority: run.record["counts"].get(priority, 0) for priority in MEANINGS},
                "short_with_cascades": pulled_down(run.pylons).sum(),
                "risk": self._risks[name].sum(),
                "loss_per_year": run.pylons["loss_per_year"].sum(min_count=1),
                "reused": chunks["reused"] / chunks.sum(),
            }
        table = pd.DataFrame.from_dict(rows, orient="index").rename_axis("scenario")
        return table.assign(risk_ratio=table["risk"] / table["risk"].iloc[0])[list(TOTALS)]

    @cached_property
    def pylons(self) -> pd.DataFrame:
        """Each pylon whose priority or level changes, or whose shortfall moves far: those with a new priority first.

        It has its `line`, and for each run its `priority_NAME`, `level_NAME` and `shortfall_NAME`.
        """
        runs = {name: run._files.by_id for name, run in self.runs.items()}
        priority, level, shortfall, line = (
            pd.DataFrame({name: own[column] for name, own in runs.items()})
            for column in ("priority", "level", "shortfall", "line")
        )
        is_new, moved = (
            priority.nunique(axis=1, dropna=False) > 1,
            shortfall.sub(shortfall[BASE], axis=0).abs().max(axis=1),
        )
        is_changed = is_new | (level.nunique(axis=1) > 1) | (moved.round(4) >= LARGE)
        parts = {"priority": priority, "level": level, "shortfall": shortfall}
        table = pd.DataFrame({f"{column}_{name}": own[name] for name in runs for column, own in parts.items()})
        table.insert(0, "line", line.bfill(axis=1)[BASE])
        order = np.lexsort((-shortfall.max(axis=1).fillna(np.inf), ~is_new))
        return table.iloc[order][is_changed.iloc[order]].reset_index(names="id")

    @cached_property
    def lines(self) -> pd.DataFrame:
        """Each named line with its `short_NAME` pylons and its `risk_NAME` in each run, by its greatest risk."""
        columns = {}
        for name, run in self.runs.items():
            columns[f"short_{name}"] = (run.pylons["shortfall"] > 0).groupby(run.pylons["line"]).sum()
            columns[f"risk_{name}"] = self._risks[name]
        table = pd.DataFrame(columns).drop(index="", errors="ignore")
        greatest = table[[f"risk_{name}" for name in self.runs]].max(axis=1)
        return table.loc[greatest.sort_values(ascending=False, kind="stable").index].reset_index(names="line")

    @cached_property
    def warnings(self) -> list[str]:
        """What each scenario warns of and the base does not, and what makes it hard to compare."""
        base, found = self.runs[BASE], []
        for name, run in list(self.runs.items())[1:]:
            own = [words for words in run.record["warnings"] if words not in base.record["warnings"]]
            if (more := run.record["counts"]["unassessed"] - base.record["counts"]["unassessed"]) > 0:
                own.append(f"{more:,} more pylons are unassessed. They are left out of its shortfalls and its risk.")
            if period_words(run.record) != period_words(base.record):
                own.append(
                    f"Its β is over {period_words(run.record)}, and the base's over {period_words(base.record)}."
                )
            if len(numb := _unmoved(self._bases[BASE], self._bases[name])):
                own.append(
                    f"{len(numb):,} screened pylons keep their β, though their ice or their wires change. "
                    f"Screening leaves those out: {listing(numb, 5)}."
                )
            found += [f'Scenario "{name}": {words}' for words in own]
        return found

    def shown_totals(self) -> list[list[str]]:
        """Return the title and each run's figure, for the rows of `totals` that say something."""
        kept = [name for name in TOTALS if self.totals[name].any() or name in ("short", "entered")]
        return [
            [TOTALS[name][0], *("-" if pd.isna(own) else format(own, TOTALS[name][1]) for own in self.totals[name])]
            for name in kept
        ]

    def shown_pylons(self, most: int) -> pd.DataFrame:
        """Return the first of `pylons`, with a text for each run."""
        table = self.pylons[:most]

        def words(priority: str, level: int, shortfall: float, of_base: int) -> str:
            other = f", level {level}" if pd.notna(level) and (pd.isna(of_base) or level != of_base) else ""
            return (
                "-"
                if pd.isna(priority)
                else priority + ("" if pd.isna(shortfall) else f" {shortfall_text(shortfall)}{other}")
            )

        columns = [table["id"], table["line"].fillna("")]
        for name in self.runs:
            own = (
                table[column] for column in (f"priority_{name}", f"level_{name}", f"shortfall_{name}", f"level_{BASE}")
            )
            columns.append(pd.Series(list(map(words, *own)), table.index, "str", name))
        return pd.concat(columns, axis=1)

    def __repr__(self) -> str:
        rows = [["", *self.runs], *self.shown_totals()]
        widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
        lines = ["  ".join(["", row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
        changed = (
            f"{len(self.pylons):,} pylons change their priority or their level, or move by {LARGE:g} in β or more."
        )
        listed = self.shown_pylons(PRINTED).set_axis(range(len(self.runs) + 2), axis=1)
        lines += ["", changed]
        if len(listed):
            head = pd.DataFrame([["id", "line", *self.runs]])
            lines += ["", *(f"  {text}" for text in table_lines(pd.concat([head, listed]))[1:])]
        return "\n".join(map(printable, lines))


def _risk_by_line(basis: Basis) -> pd.Series:
    """The weighted failures of a year by line, where "" stands for those without a name."""
    pylons = basis.results.pylons
    weights = pylons["level"].map(level_weights(basis.settings.scheme)).to_numpy(float)
    return pd.Series(basis.falls.losses(weights)).groupby(pylons["line"].fillna("")).sum()


def _unmoved(base: Basis, run: Basis) -> pd.Index:
    """The screened pylons whose loads a scenario changes, and whose β stays."""
    screened = run.results.by_id.query("evidence == 'screening'")
    stays = screened.index[(screened["beta"] - base.results.by_id["beta"].reindex(screened.index)).abs() < 0.001]
    if not len(stays):
        return stays
    loads = ["ice_probability", "ice_mean_mm", "equipment"]
    was, now = (own.pylons.loc[stays, loads].fillna(0.0) for own in (base, run))
    keys = run.results.record["scenario"]
    is_set = screened.loc[stays, "line"].isin(keys["lines"] or []) | (not keys["lines"])
    return stays[(was != now).any(axis=1) | (is_set & bool(keys["set"].keys() & set(STANCE_COLUMNS)))]
