"""`plan`: from a run's results to a programme of works."""

import shutil
from contextlib import suppress
from dataclasses import asdict, dataclass
from pathlib import Path
from typing import Any

import geopandas as gpd
import pandas as pd

from data.errors import listing
from data.inputs.costs import COSTS, EXAMPLES, CostTable, read_costs
from data.inputs.projections import WGS84
from data.inputs.rules import read_rules
from flows.engine.basis import Basis
from flows.render.terminal import Count, printable
from flows.results.filters import Filters, filter_words, passing
from flows.results.inspection import change_probabilities
from flows.results.plan.candidates import choose_candidates
from flows.results.plan.planner import Planner, Terms
from flows.results.plan.stakes import Stakes
from flows.results.plan.summary import LEFT_OUT_COLUMNS, WHY_LEFT_OUT, as_records, plan_lines
from flows.results.plan.tables import COLUMNS, FURTHER, members_table, risk_by_year, works_table
from flows.results.plan.works import Years

FROM_THE_RESULTS = ["line", "rank", "level", "evidence"]


@dataclass(frozen=True, repr=False)
class Plan:
    """A programme of works within a budget.

    Attributes
    ----------
    works : a row for each work, by year and rank, with the columns of plan.csv.
    curve : the risk and the shortfalls closed for other budgets.
    summary : what plan.json holds.
    members : a row for each member that is strengthened, with its profile and the size that would do.
    """

    works: gpd.GeoDataFrame
    curve: pd.DataFrame
    summary: dict[str, Any]
    members: pd.DataFrame

    def __repr__(self) -> str:
        return "\n".join(map(printable, plan_lines(self.summary, self.works)))


def make_plan(
    basis: Basis, filters: Filters, terms: Terms, costs_file: Path | None, rules_file: Path | None, out: Path | None
) -> Plan:
    """Choose the works. `out` is where the plan will be written, if anywhere."""
    results, general = basis.results, basis.settings.project.project
    costs, rules = _costs(basis, costs_file, out), read_rules(rules_file, results.pylons) if rules_file else None
    stakes, last = Stakes.of(basis, costs), general.year + len(terms.budget) - 1
    has_stops, listed_rules = "anticascade" in set(costs.rows["action"]), rules.rules if rules else []
    candidates, committed, warnings = choose_candidates(
        basis, passing(results, filters), stakes, listed_rules, last, has_stops
    )
    years = Years(general.year, last, max(general.year + general.horizon, last), terms.discount)
    with Count("Computing the works' β") as count:
        count.expect(len(candidates), 0)
        planner = Planner(basis, candidates, stakes, costs, rules, years, count.advance)
    task = planner.task(terms)
    best, problem = planner.best(task, terms.seconds), task.problem
    curve, table = planner.curve(terms, task, best), works_table(planner, problem, best.plan)

    listed = results.ranked
    left_out = pd.concat([planner.left_out(problem, best.plan), committed], ignore_index=True)
    left_out = left_out.join(listed["rank"], on="id")
    left_out = left_out.assign(why=left_out["cause"].map(WHY_LEFT_OUT))
    warnings += _beyond_help(left_out) + costs.warnings + planner.rulings.warnings + stakes.warnings
    summary = {
        "run_id": results.record["run_id"],
        "objective": terms.objective,
        "budget": dict(zip(years.planned, terms.budget.tolist(), strict=True)),
        "discount": terms.discount,
        "carry_over": terms.carry_over,
        "filters": filter_words(filters),
        "horizon": years.horizon,
        "candidates": len(candidates),
        "shortfalls": int(planner.short.sum()),
        "risk_without_works": planner.risk,
        "risk_from_cascades": float(years.worth @ planner.failures @ planner.pulled),
        "risk_in_money": stakes.in_money,
        "failure_weights": stakes.weights,
        "plan": planner.outcome(problem, best.plan),
        "ranking": planner.outcome(problem, planner.down_the_ranking(task)),
        "gap": best.gap,
        "risk_by_year": as_records(risk_by_year(planner, best.plan)),
        "left_out": as_records(left_out[list(LEFT_OUT_COLUMNS)]),
        "costs": as_records(costs.rows),
        "rules": [asdict(rule) for rule in listed_rules],
        "tables": [own.account for own in (costs, rules) if own],
        "costs_file": str(costs.path),
        "strengthening_factor": basis.settings.assumptions.strengthening_factor,
        "warnings": warnings + _warnings(basis, costs, table, years),
    }
    return Plan(_placed(basis, table, candidates, listed), curve, summary, members_table(planner, best.plan))


def _placed(basis: Basis, table: pd.DataFrame, candidates: pd.DataFrame, listed: gpd.GeoDataFrame) -> gpd.GeoDataFrame:
    """The works with what the run knows of their pylons."""
    doubts = change_probabilities(basis, candidates.loc[table["id"]])[["check", "p_change"]]
    found = table[list(COLUMNS)].join(listed[FROM_THE_RESULTS], on="id").join(doubts, on="id")
    points = listed.geometry.loc[table["id"]].reset_index(drop=True)
    found = found.join(table[list(FURTHER)]).reset_index(drop=True)
    found = found.astype({"year": "Int32", "section": "Int32", "member_count": "Int32", "members": "str"})
    degrees = points.to_crs(WGS84)
    return points.to_frame("geometry").join(found.assign(lon=degrees.x.round(7), lat=degrees.y.round(7)))


def _beyond_help(left_out: pd.DataFrame) -> list[str]:
    """Return warnings that name the candidates which no choice of works could have mended."""
    warnings = []
    for cause in ("no_work", "too_dear"):
        if len(own := left_out[left_out["cause"] == cause]):
            names = (
                f"{row.id} (rank {row.rank}" + (f", {row.least_cost:,.0f})" if cause == "too_dear" else ")")
                for row in own.itertuples()
            )
            warnings.append(f"The plan cannot help a pylon where {WHY_LEFT_OUT[cause]}: {listing(names)}.")
    if len(own := left_out[(left_out["cause"] == "committed") & left_out["short"]]):
        warnings.append(
            f"These fall short in the plan's last year despite their committed works: {listing(own['id'])}. "
            "To have them planned anew, take those works out of the history."
        )
    return warnings


def _costs(basis: Basis, given: Path | None, out: Path | None) -> CostTable:
    """The given table, or one that lies with the plan or the results. Else the examples, copied there to be edited."""
    found = [folder / COSTS for folder in (out, basis.results.folder) if folder and (folder / COSTS).exists()]
    path = given or (found[0] if found else EXAMPLES)
    if path == EXAMPLES and out:
        with suppress(OSError):  # writing the plan will say why
            out.mkdir(parents=True, exist_ok=True)
            path = shutil.copyfile(EXAMPLES, out / COSTS)
    lines = basis.results.pylons["line"].dropna().unique().tolist()
    return read_costs(path, list(basis.settings.project.types), list(basis.settings.scheme.levels), lines)


def _warnings(basis: Basis, costs: CostTable, table: pd.DataFrame, years: Years) -> list[str]:
    batches = basis.batches(basis.pylons.loc[table["id"]])
    unproven = sum(len(own) for structure, own in batches if not structure.has_statics)
    unassessed = basis.results.record["counts"]["unassessed"]
    general = basis.settings.project.project
    known = years.first + general.horizon
    own_file = f"a copy of {EXAMPLES}" if costs.path == EXAMPLES else costs.path
    found = {
        f"The costs of {listing(costs.examples)} are made-up examples. Put your own into {own_file}, and change "
        "their basis.": costs.examples,
        f"{unproven:,} of the works rest on screening alone, or on generic or unchecked towers. Get statics first, or "
        "choose with --evidence.": unproven,
        f"{unassessed:,} unassessed pylons are not in the plan, and may need works.": unassessed,
        "The project has no [history], so it does not learn from its register's readings. It will once this plan is "
        "given back, and β can then differ from the plan's. Add the table and plan again, or set its learn = false.": (
            "history" not in basis.results.record and (basis.pylons["readings"] != "").any()
        ),
        "The run ranks with cascades, and the plan's β is of each pylon's own failure. A pylon that it mends can "
        "still be short with cascades: give the plan back, and run again.": general.rank_with_cascades,
        f"The run looks no further than {known}: pylons due after that are not in the plan.": years.last > known,
    }
    return [words for words, applies in found.items() if applies]
