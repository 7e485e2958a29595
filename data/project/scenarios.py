"""A project as one of its scenarios changes it."""

import re
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace

from data.errors import InputError, Problems, suggestion
from data.project.keys import General, Project
from data.project.planning_keys import BASE, Scenario, ScenarioKeys
from data.project.settings import Settings, read_settings
from data.project.toml_files import checked_model

NOT_CHANGED = ("scenarios", "output", "cache", "service")  # they bear on no result


def read_scenarios(settings: Settings) -> dict[str, Settings]:
    """Return the settings of each of a project's scenarios. One InputError has all their faults."""
    problems, found = Problems(), dict[str, Settings]()
    for name in settings.project.scenarios:
        with problems.gathered(), told_of_scenario(name):
            # The name is that of a folder, and some systems do not tell folders apart by case.
            if not re.fullmatch(r"\w[\w +%-]{0,60}(\.[0-9]+)?", name) or name.endswith(" "):
                raise InputError(f"{settings.path}: its name can have only letters, digits, spaces and _ + - %.")
            if name.casefold() in (BASE, *map(str.casefold, found)):
                raise InputError(f"{settings.path}: its name is taken. Choose another.")
            found[name] = read_scenario(settings, name)
    problems.raise_any()
    return found


@contextmanager
def told_of_scenario(name: str) -> Iterator[None]:
    """Have the faults of the block name their scenario."""
    try:
        yield
    except InputError as error:
        raise InputError(*(f'Scenario "{name}": {problem}' for problem in error.problems)) from None


def read_scenario(settings: Settings, name: str) -> Settings:
    """Return the project's settings with a scenario's keys. Those of [project] can stand without their table."""
    path, written = settings.path, settings.project.scenarios[name]
    own, general, tables = (
        {key: value for key, value in written.items() if key in model.model_fields and key not in NOT_CHANGED}
        for model in (ScenarioKeys, General, Project)
    )
    known = [key for model in (ScenarioKeys, General, Project) for key in model.model_fields if key not in NOT_CHANGED]
    unknown = (key for key in written if key not in known)
    Problems(f"{path}, {key}: is no key of a scenario. {suggestion(key, known)}" for key in unknown).raise_any()
    if general and isinstance(tables.setdefault("project", {}), dict):
        tables["project"] = tables["project"] | general
    scenario = Scenario(name, checked_model(path, ScenarioKeys, own))
    if scenario.keys.lines and not (scenario.scales_weather or scenario.keys.set):
        raise InputError(f"{path}, lines: limits only set, gust_scale and ice_scale, and it has none of them.")
    if not (tables or scenario.scales_weather or scenario.keys.set):
        raise InputError(f"{path}: it changes nothing.")
    changed = read_settings(path, changes=tables)
    return replace(changed, scenario=replace(scenario, changes_designs=_designing(changed) != _designing(settings)))


def _designing(settings: Settings) -> list[object]:
    """The keys that choose the code and the family of a generic tower."""
    project, general = settings.project, settings.project.project
    types = {name: getattr(project.types[name], "design_gust_ms", None) for name in project.generic_types}
    return [general.design_code, general.scheme, project.reference.editions, project.reference.families, types]
