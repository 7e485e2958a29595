"""A run's results as one object, with a method for each command on them.

Those that compute import the engine when they are called, so that merely listing pylons stays quick.
"""

import math
from collections.abc import Mapping, Sequence
from functools import cached_property
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Literal, Unpack

import geopandas as gpd
import numpy as np
import pandas as pd

from data.errors import InputError, listing, suggestion
from data.formats.csv_files import csv_text
from data.project.assumptions import names_used_for, read_assumptions
from data.results.columns import columns_of
from data.results.folder import ResultsFolder, read_results
from flows.render.legend import priorities, run_title
from flows.render.terminal import MOST_WARNINGS, printable, warn
from flows.results.filters import Filters, filter_words, passing

if TYPE_CHECKING:
    from flows.engine.basis import Basis
    from flows.results.corrosion import Corrosion
    from flows.results.explain.parts import Sheet
    from flows.results.plan.command import Plan
    from flows.results.storm import Storm

AnyPath = str | PathLike[str]
MOST_YEARS, MOST_MONEY, MOST_DISCOUNT = 30, 1e14, 0.3


class Results:
    """The results of one run. `pylonrisk.run` and `pylonrisk.open_results` give them.

    The layers hold the stored figures. The methods that compute anew start from figures that this release computes,
    and warn if those differ from the stored ones. Warnings go to the logger "pylonrisk", and faults raise InputError.

    Methods that take `filters` take `min_shortfall`, `due_before`, `level`, `line`, `priority`, `evidence` and `flag`.
    The last five can be lists. `assume` changes assumptions of planning, such as `{"strengthening_factor": 1.3}`.

    Attributes
    ----------
    folder : the results folder.
    record : what run.json holds.
    """

    def __init__(self, files: ResultsFolder) -> None:
        self._files, self.folder, self.record = files, files.folder, files.record

    def __repr__(self) -> str:
        counts = self.record["counts"]
        each = listing(f"{counts[name]:,} {name}" for name in priorities(self.record))
        about = f"{counts['pylons']:,} pylons ({each}), {len(self.record['warnings'])} warnings"
        return printable(f"<Results of {run_title(self.record)}: {about}, in {self.folder}>")

    @cached_property
    def pylons(self) -> gpd.GeoDataFrame:
        """A point for each row of the register, in rank order. Changing this frame changes nothing else."""
        return self._files.pylons.copy(deep=False)

    @cached_property
    def spans(self) -> gpd.GeoDataFrame:
        """A line for each span."""
        return self._files.layer("spans")

    @cached_property
    def zones(self) -> gpd.GeoDataFrame:
        """For each pylon, the ground that it could fall on."""
        return self._files.layer("zones")

    @cached_property
    def sections(self) -> gpd.GeoDataFrame:
        """The risk of each tension section and line. It has no rows for a run without cascades."""
        if self._files.sections is not None:
            return self._files.sections.copy()
        return gpd.GeoDataFrame(columns=list(columns_of("sections")), geometry=[], crs=self.pylons.crs)

    def select(self, **filters: Unpack[Filters]) -> gpd.GeoDataFrame:
        """Return the pylons that pass all the filters, in rank order."""
        return self._files.pylons[passing(self._files, filters)]

    def export(self, path: AnyPath, *, decimal_comma: bool = False, **filters: Unpack[Filters]) -> gpd.GeoDataFrame:
        """Write the pylons that pass the filters to a .xlsx, .csv, .geojson, .parquet or .shp file, and return them.

        `decimal_comma` writes a CSV as a German Excel reads it, with semicolons between the cells.
        """
        from flows.results.export import FORMATS, export

        if (kind := Path(path).suffix[1:].lower()) not in FORMATS:
            raise InputError(f"--out: {path} should end in .{' or .'.join(FORMATS)}.")
        if decimal_comma and kind != "csv":
            raise InputError("--decimal-comma: is for --format csv. The other formats hold numbers as numbers.")
        pylons = self.select(**filters)
        warn(export(self._files, pylons, kind, Path(path), filter_words(filters), decimal_comma))
        return pylons

    def explain(self, id: str, *, assume: Mapping[str, float] | None = None, html: AnyPath | None = None) -> "Sheet":
        """Return a pylon's verification sheet. With `html`, also write it there as a page to print."""
        from flows.results.explain.sheet import verification_sheet

        sheet = verification_sheet(self._files, str(id), _of_planning(assume))
        if html is not None:
            with self._files.writing(Path(html).parent) as scratch:
                (scratch / Path(html).name).write_text(sheet.page(), encoding="utf-8")
        return sheet

    def loads(self, id: str, gust_ms: float, *, from_deg: float | None = None, ice_mm: float = 0.0) -> pd.DataFrame:
        """Return the loading tree of a pylon with a tower model, with the insulators and without factors.

        Parameters
        ----------
        gust_ms : the peak gust at 10 m at its site.
        from_deg : where the wind blows from, clockwise from north. By default it blows across the line, into its angle.
        ice_mm : the radial ice, alike on all spans.
        """
        from flows.results.loads import pylon_loads

        _require_within("--gust", gust_ms, 0, 115)
        _require_within("--from-deg", from_deg, 0, 360)
        _require_within("--ice", ice_mm, 0, 200)
        return pylon_loads(self._basis(None), str(id), gust_ms, from_deg, ice_mm)

    def diff(self, other: "Results | AnyPath", *, moved: bool = False) -> pd.DataFrame:
        """Return who has entered or left the list of shortfalls or moved far, from these results to `other`, and why.

        `moved` adds the pylons whose shortfall has moved only a little.
        """
        from flows.results.diff import compare

        later = other._files if isinstance(other, Results) else read_results(Path(other))
        table, warnings = compare(self._files, later, moved)
        warn(warnings)
        return table

    def plan(
        self,
        budget: float | Sequence[float],
        years: int | None = None,
        *,
        objective: Literal["risk", "shortfalls"] = "risk",
        costs: AnyPath | None = None,
        rules: AnyPath | None = None,
        discount: float = 0.0,
        carry_over: bool = False,
        time_limit: float = 15,
        assume: Mapping[str, float] | None = None,
        out: AnyPath | None = None,
        decimal_comma: bool = False,
        **filters: Unpack[Filters],
    ) -> "Plan":
        """Choose which pylons get which work in which year.

        Parameters
        ----------
        budget : for each year, in the money of the costs; or a list with one for each year.
        years : how many years to plan, from the run's year on. By default, as many as `budget` has.
        objective : the greatest fall in risk, or the most shortfalls closed.
        costs : the table of costs. By default costs.csv in `out` or with the results, or else made-up examples.
        rules : a table of what must be done, what may not, the years without outages, and the most works in a year.
        discount : by which each year's risk counts for less than that of the year before, such as 0.03.
        carry_over : whether what a year leaves of its budget can be spent later.
        time_limit : for the search, in seconds.
        out : a folder to write the plan's files to. Without it, nothing is written.
        decimal_comma : write its CSV files as a German Excel reads them.
        """
        from flows.results.plan.command import make_plan
        from flows.results.plan.files import write_plan
        from flows.results.plan.planner import Terms

        money = np.ravel(np.asarray(budget, float))
        if not ((money >= 0) & (money <= MOST_MONEY)).all():
            raise InputError(f"--budget: should be from 0 to {MOST_MONEY:g}, in the money of the costs.")
        if len(money) not in (1, years or np.clip(len(money), 1, MOST_YEARS)):
            raise InputError(f"--budget: is given {len(money)} times. Give it once, or once for each year.")
        _require_within("--years", years, 1, MOST_YEARS)
        _require_within("--time-limit", time_limit, 1, 86_400)
        if not 0 <= discount <= MOST_DISCOUNT:
            raise InputError(f"--discount: {discount:g} is outside 0 to {MOST_DISCOUNT:g}. Write 3 % as 0.03.")
        if objective not in ("risk", "shortfalls"):
            raise InputError(f'--objective: "{objective}" should be risk or shortfalls.')
        terms = Terms(np.resize(money, years or len(money)), objective, float(discount), bool(carry_over), time_limit)
        plan = make_plan(self._basis(assume), filters, terms, _path(costs), _path(rules), folder := _path(out))
        warn(plan.summary["warnings"])
        if folder:
            warn(write_plan(plan, self._files, folder, decimal_comma))
        return plan

    def inspect(
        self, *, assume: Mapping[str, float] | None = None, out: AnyPath | None = None, **filters: Unpack[Filters]
    ) -> pd.DataFrame:
        """Return the pylons by what an inspection, or real statics, is worth for deciding which fall short.

        With `out`, also write them to inspections.csv in that folder.
        """
        from flows.results.inspection import rank_checks

        table = rank_checks(self._basis(assume), self.select(**filters))
        if out is not None:
            with self._files.writing(Path(out)) as scratch:
                (scratch / "inspections.csv").write_text(csv_text(table), encoding="utf-8")
        return table

    def corrosion(self, *, out: AnyPath | None = None) -> "Corrosion":
        """Return what the inspections have taught: each line's rate of corrosion, and each reading beside its forecast.

        With `out`, also write both tables and their plot to that folder.
        """
        from flows.results.corrosion import learnt_corrosion, write_corrosion

        found = learnt_corrosion(self._files)
        if out is not None:
            write_corrosion(found, self._files, Path(out))
        return found

    def storm(
        self,
        footprint: AnyPath,
        *,
        observed: AnyPath | None = None,
        from_deg: float | None = None,
        scatter: float = 0.0,
        variable: str | None = None,
        band: int | None = None,
        unit: str | None = None,
        crs: str | None = None,
        out: AnyPath | None = None,
    ) -> "Storm":
        """Find each pylon's failure probability in one storm, and the expected losses by line.

        Parameters
        ----------
        footprint : a raster of the storm's peak gusts at 10 m.
        observed : a table of the pylons that failed, by id.
        from_deg : where the wind blows from, clockwise from north. By default, as each site's storms do.
        scatter : the standard deviation of the true gust, as a share of the footprint's.
        variable, band : which part of the raster to read. By default, the greatest of all bands of its gusts.
        unit, crs : of the raster, where it names none.
        out : a folder to write the storm's files to. Without it, nothing is written.
        """
        from data.inputs.footprints import Footprint
        from flows.results.storm import run_storm, write_storm

        _require_within("--from-deg", from_deg, 0, 360)
        _require_within("--scatter", scatter, 0, 0.5)
        _require_within("--band", band, 1, math.inf)
        gusts = Footprint(Path(footprint), variable, band, unit, crs)
        storm = run_storm(self._basis(None), gusts, from_deg, scatter, _path(observed))
        warn(storm.summary["warnings"])
        if out is not None:
            write_storm(storm, self._files, Path(out))
        return storm

    def _basis(self, assume: Mapping[str, float] | None) -> "Basis":
        from flows.engine.basis import Basis

        return Basis(self._files, _of_planning(assume))


def log_warnings(results: Results) -> None:
    """Log the first of a run's warnings."""
    warnings = results.record["warnings"]
    warn(warnings[:MOST_WARNINGS])
    if len(warnings) > MOST_WARNINGS:
        warn([f"… and {len(warnings) - MOST_WARNINGS:,} more, in run.json"])


def _path(given: AnyPath | None) -> Path | None:
    return None if given is None else Path(given)


def _require_within(option: str, value: float | None, least: float, most: float) -> None:
    if value is not None and not least <= value <= most:
        raise InputError(f"{option}: {value:g} is outside {least:g} to {most:g}.")


def _of_planning(assume: Mapping[str, float] | None) -> dict[str, float]:
    changes, names = dict(assume or {}), names_used_for("planning")
    for name in changes.keys() - set(names):
        raise InputError(f'--assume: "{name}" is no assumption of planning. {suggestion(name, names)}')
    read_assumptions(changes, "--assume")
    return changes
