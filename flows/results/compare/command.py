"""Running a project and its scenarios. They share the cache, so each computes only what it changes."""

from collections.abc import Sequence
from dataclasses import replace
from pathlib import Path

import pandas as pd

from data.errors import InputError, Problems, suggestion
from data.project.planning_keys import BASE
from data.project.scenarios import read_scenarios, told_of_scenario
from data.project.service_keys import OutputKeys
from data.project.settings import Settings
from flows.engine.basis import Basis
from flows.render.terminal import log, printable
from flows.results.compare.comparison import Comparison
from flows.results.results import Results
from flows.runtime.launch import launch
from flows.runtime.options import RunOptions
from flows.steps.scenario import AS_BUILT


def run_scenarios(settings: Settings, names: Sequence[str] | None, folder: Path, options: RunOptions) -> Comparison:
    """Run the project and some of its scenarios, or all, each into its own folder."""
    if not (scenarios := read_scenarios(settings)):
        raise InputError(f"{settings.path}: has no scenarios. Add one, like [scenarios.windier] with gust_scale = 1.1.")
    for name in set(names or ()) - set(scenarios):
        raise InputError(f'--scenario: the project has no "{name}". {suggestion(name, scenarios)}')

    def run(name: str, own: Settings) -> Results:
        log.info("Running %s", printable(name))
        # A what-if must not replace the true results in the operator's database.
        results = launch(
            replace(own, project=own.project.model_copy(update={"output": OutputKeys()})), folder / name, options
        )
        results._files.load()
        return results

    runs, problems = {BASE: run(BASE, settings)}, Problems()
    as_built = Basis(runs[BASE]._files).pylons.join(runs[BASE]._files.ranked["generic_tower"])[list(AS_BUILT)]
    chosen = {name: own for name, own in scenarios.items() if name in (names or scenarios)}
    for name, own in chosen.items():
        with problems.gathered(), told_of_scenario(name):
            chosen[name] = _with_its_pylons(own, runs[BASE], as_built)
    problems.raise_any()
    for name, own in chosen.items():
        with told_of_scenario(name):
            runs[name] = run(name, own)
    return Comparison(folder, runs)


def _with_its_pylons(settings: Settings, base: Results, as_built: pd.DataFrame) -> Settings:
    assert settings.scenario is not None
    lines, known = settings.scenario.keys.lines or [], sorted(base.pylons["line"].dropna().unique())
    strangers = (line for line in lines if line not in known)
    Problems(
        f'{settings.path}, lines: the project has no "{own}". {suggestion(own, known)}' for own in strangers
    ).raise_any()
    ids = frozenset(base.pylons.loc[base.pylons["line"].isin(lines), "id"])
    return replace(settings, scenario=replace(settings.scenario, ids=ids, as_built=as_built))
