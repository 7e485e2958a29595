"""`tower fragility`: a multi-stripe study that can be stopped and resumed, and the curves fitted to it."""

import csv
import math
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from itertools import product
from pathlib import Path

import numpy as np
import pandas as pd

from data.cache.fingerprints import fingerprint
from data.cache.versions import code_version
from data.errors import InputError
from data.findings.notes import SEPARATOR
from data.formats.csv_files import csv_text
from flows.render.terminal import Count, tell
from flows.tower.model import TowerModel
from flows.tower.workers import Job, Workers
from reliability.kernels.fragility import fit_stripes
from reliability.tower.dynamics.nonlinear import Outcome
from reliability.tower.dynamics.stripes import SLOWEST_MS, Condition, StormRun, crushing_ice_mm, further_speeds
from reliability.tower.loads import Statics

LICENCE = (
    "OpenSeesPy is free for research, education and internal use. Its commercial redistribution, as in an application "
    "or a cloud service that imports it, needs a licence from its authors."
)

Stripes = dict[float, list[StormRun]]


@dataclass(frozen=True)
class StudyPlan:
    """What to run. The speeds are 10-minute means at 10 m, in rising order."""

    speeds_ms: Sequence[float]
    directions_deg: Sequence[int]
    ice_mm: Sequence[float]
    loss_mm: Sequence[float]
    records: int
    seed: int = 0
    nonlinear: bool = False
    extend: bool = True

    @property
    def conditions(self) -> list[Condition]:
        """The direction, ice and loss of each curve."""
        return [Condition(*values) for values in product(self.directions_deg, self.ice_mm, self.loss_mm)]


class Journal:
    """The finished runs, appended to a file that is named for the model, the seed and the method."""

    def __init__(self, folder: Path, model: TowerModel, plan: StudyPlan) -> None:
        study = fingerprint(code_version(), model.tower, model.rules, plan.seed, plan.nonlinear)
        self.path = folder / f"runs-{study[:12]}.csv"
        self.runs: dict[tuple[float, int, Condition], StormRun] = {}
        folder.mkdir(parents=True, exist_ok=True)
        with self.path.open("a+b") as file:
            file.seek(0)
            whole = b"".join(line for line in file.readlines() if line.endswith(b"\n"))
            file.truncate(len(whole))  # a killed study can leave half a line
            if not whole:
                file.write(",".join(StormRun._fields).encode() + b"\n")
        kinds = StormRun.__annotations__.values()
        for line in whole.decode(errors="replace").splitlines():
            with suppress(ValueError, csv.Error):  # the header, or a damaged line, whose run is repeated
                self._keep(
                    [StormRun._make(kind(cell) for kind, cell in zip(kinds, next(csv.reader([line])), strict=True))]
                )

    def add(self, runs: list[StormRun]) -> None:
        """Keep some runs."""
        with self.path.open("a", encoding="utf-8") as file:
            file.write(csv_text(pd.DataFrame(runs), header=False))
        self._keep(runs)

    def _keep(self, runs: Iterable[StormRun]) -> None:
        self.runs |= {(run.speed_ms, run.record, run.condition): run for run in runs}


def run_study(model: TowerModel, plan: StudyPlan, folder: Path, workers: int) -> dict[Condition, Stripes]:
    """Run what the folder's journal lacks."""
    model.require_real_sizes(max(plan.loss_mm))
    with model.faults_named():
        Statics(model.tower, model.rules)
    step = min(np.diff(plan.speeds_ms), default=1.0)
    stripes: dict[Condition, Stripes] = {condition: {} for condition in plan.conditions}
    wanted = {condition: set(plan.speeds_ms) for condition in stripes}
    with Workers(workers, model.tower, model.rules, plan.seed, plan.nonlinear) as pool:
        if plan.nonlinear:
            if fault := pool.opensees_fault():
                raise InputError(f"--nonlinear needs OpenSeesPy: {fault}.", LICENCE)
            tell([LICENCE])
        journal = Journal(folder, model, plan)
        with Count("Time histories") as count:
            while any(wanted.values()):
                jobs = _jobs(wanted, plan, journal)
                size = plan.records * sum(map(len, wanted.values()))
                count.expect(size, found=size - sum(len(job[2]) for job in jobs))
                for runs in pool.run(jobs):
                    journal.add(runs)
                    count.advance(len(runs))
                for condition, own in stripes.items():
                    for speed in wanted[condition]:
                        own[speed] = [journal.runs[speed, record, condition] for record in range(plan.records)]
                    wanted[condition] = further_speeds(own, step) if plan.extend else set()
    return stripes


def _jobs(wanted: Mapping[Condition, set[float]], plan: StudyPlan, journal: Journal) -> list[Job]:
    """Fast runs of one record share a job, since making the record takes longer than they do."""
    missing = defaultdict(list)
    for condition, speeds in wanted.items():
        for speed, record in product(speeds, range(plan.records)):
            if (speed, record, condition) not in journal.runs:
                missing[speed, record].append(condition)
    if plan.nonlinear:
        return [(*key, [condition]) for key in sorted(missing) for condition in missing[key]]
    return [(*key, missing[key]) for key in sorted(missing)]


def fit_curves(model: TowerModel, study: Mapping[Condition, Stripes]) -> pd.DataFrame:
    """A row for each curve, as a type of kind `fragility` reads them."""
    losses, rows = {condition.loss_mm for condition in study}, []
    crushing = {loss: crushing_ice_mm(Statics(model.tower, model.rules, loss)) for loss in losses}
    for condition, stripes in study.items():
        speeds = np.array(sorted(stripes))
        failures, sizes = np.array([(sum(run.failed for run in stripes[v]), len(stripes[v])) for v in speeds]).T
        median, dispersion = fit_stripes(speeds, failures, sizes)
        runs, notes = [run for speed in speeds for run in stripes[speed]], []
        if not failures.any():
            median, dispersion, notes = speeds[-1], 0.0, ["no run failed, so the median is a lower bound"]
        elif speeds[0] <= SLOWEST_MS and failures[0] == sizes[0]:
            median, dispersion, notes = 0.0, 0.0, ["it fails without wind"]
        elif math.isnan(median):
            notes = ["no curve fits: try lower speeds"]
        elif failures[0] > 0 or failures[-1] < sizes[-1]:
            notes = ["the speeds cover only a part of the curve"]
        if diverged := sum(run.outcome == Outcome.DIVERGED for run in runs):
            notes.append(f"{diverged} of {failures.sum()} failures are runs without equilibrium")
        nearest = min(runs, key=lambda run: abs(run.utilisation - 1))
        rows.append(
            condition._asdict()
            | {
                "median_mean_ms": round(median, 2),
                "dispersion": round(math.hypot(dispersion, model.rules.buckling_dispersion), 4),
                "fitted_dispersion": round(dispersion, 4),
                "crushing_ice_mm": round(crushing[condition.loss_mm], 1),
                "span_m": model.tower.span_m,
                "line_angle_deg": model.tower.line_angle_deg,
                "runs": len(runs),
                "member": nearest.member,
                "check": nearest.check,
                "note": SEPARATOR.join(notes),
                "model_note": SEPARATOR.join(model.notes),
            }
        )
    return pd.DataFrame(rows).assign(**{"checked": "no"} if model.tables.keys.checked is False else {})
