"""The main job from Python. `import pylonrisk` gives these names, and the command line is built on them."""

from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING

import pandas as pd

from data.findings.notes import bad_rows
from data.formats.accounts import Account, account_lines
from data.project.planning_keys import BASE
from data.project.scenarios import read_scenarios
from data.project.service_keys import CacheKeys
from data.project.settings import read_settings
from data.results.folder import read_results
from flows.render.terminal import printable, warn
from flows.results.results import AnyPath, Results, log_warnings
from flows.runtime.launch import launch
from flows.runtime.options import RunOptions

if TYPE_CHECKING:
    from flows.results.compare.comparison import Comparison


@dataclass(frozen=True, repr=False)
class Check:
    """What `check` has found in a project that can be run.

    Attributes
    ----------
    pylons : how many rows the register has.
    unassessed : for each pylon that cannot be assessed, a message with its place and the cause.
    warnings : what is doubtful about the inputs.
    tables : for each table, its `file`, its `rows`, and its `columns` with what each is `used_as` and its `unit`.
    """

    project: Path
    pylons: int
    unassessed: list[str]
    warnings: list[str]
    tables: list[Account] = field(default_factory=list)

    def __repr__(self) -> str:
        lines = [line for table in self.tables for line in account_lines(table)]
        lines += [f"Warning: {own}" for own in self.warnings] + [f"Unassessed: {own}" for own in self.unassessed]
        sound = self.pylons - len(self.unassessed)
        lines.append(f"{self.project} can be run: {sound:,} of {self.pylons:,} pylons can be assessed.")
        return "\n".join(map(printable, lines))


def run(
    project: AnyPath,
    out: AnyPath | None = None,
    *,
    pylons: pd.DataFrame | None = None,
    direct: bool | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    cache: bool = True,
    chunk_size: int | None = None,
) -> Results:
    """Assess and rank a network's pylons, and write the results folder.

    Parameters
    ----------
    project : the project file, or a folder with a project.toml.
    out : the results folder. By default it is `results` beside the project file.
    pylons : a DataFrame or GeoDataFrame in place of the register's file. The other keys under [pylons] still hold.
    direct : False runs the job as a Prefect flow. By default it runs without Prefect, unless Dask is asked for.
    workers : compute on a local Dask cluster, with a core for each of so many workers.
    scheduler : compute on the Dask cluster at this address.
    cache : False computes everything anew, and keeps nothing.
    chunk_size : the most pylons in a chunk. It changes no result.

    Raises
    ------
    InputError : if the input, the folder, a database or a server cannot be used. Earlier results stay as they were.
    """
    options = RunOptions(not (workers or scheduler) if direct is None else direct, workers, scheduler, chunk_size)
    settings = read_settings(Path(project), pylons)
    if not cache:
        settings = replace(settings, project=settings.project.model_copy(update={"cache": CacheKeys(limit_gb=0)}))
    results = launch(settings, settings.path.parent / "results" if out is None else Path(out), options)
    results._files.load()
    log_warnings(results)
    return results


def compare(
    project: AnyPath,
    out: AnyPath | None = None,
    *,
    scenarios: Sequence[str] | None = None,
    direct: bool = True,
    decimal_comma: bool = False,
) -> "Comparison":
    """Run a project and its scenarios, and set their results side by side.

    Parameters
    ----------
    project : the project file, or a folder with a project.toml.
    out : the folder for compare.html and for each run's results. By default it is `compare` beside the project file.
    scenarios : the names of those to run. By default, all.
    direct : False runs each as a Prefect flow.
    decimal_comma : write the CSV files as a German Excel reads them.

    Raises
    ------
    InputError : if the project or a scenario cannot be run.
    """
    from flows.results.compare.command import run_scenarios
    from flows.results.compare.files import write_comparison

    settings, names = read_settings(Path(project)), [scenarios] if isinstance(scenarios, str) else scenarios
    folder = settings.path.parent / "compare" if out is None else Path(out)
    found = run_scenarios(settings, names, folder, RunOptions(direct))
    write_comparison(found, settings, decimal_comma)
    log_warnings(found.runs[BASE])
    warn(found.warnings)
    return found


def check(project: AnyPath, *, pylons: pd.DataFrame | None = None) -> Check:
    """Read all of a project's inputs, and report their problems. It writes and downloads nothing.

    Parameters
    ----------
    project : the project file, or a folder with a project.toml.
    pylons : a DataFrame or GeoDataFrame in place of the register's file.

    Raises
    ------
    InputError : if the project cannot be run. Its `problems` name the place and the cause of every fault.
    """
    return checked(Path(project), pylons)


def checked(project: Path, pylons: pd.DataFrame | None = None, keep: bool = False) -> Check:
    """As `check`. With `keep`, the layers stay in the cache, so that a run need not read them again."""
    from flows.pipeline import check_inputs

    settings = read_settings(project, pylons)
    found, warnings, tables = check_inputs(settings, keep)
    if pylons is None:
        read_scenarios(settings)
    return Check(settings.path, len(found), bad_rows(settings.project.pylons.source, found), warnings, tables)


def open_results(folder: AnyPath) -> Results:
    """Open the results of an earlier run, of this release or an older one.

    Parameters
    ----------
    folder : the results folder, wherever it has been moved, or one of its files.

    Raises
    ------
    InputError : if it holds no whole run.
    """
    files = read_results(Path(folder))
    files.load()
    return Results(files)
