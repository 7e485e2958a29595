"""The main job: the steps in their order. The same code runs directly, as a Prefect flow, and on Dask."""

from pathlib import Path

import pandas as pd
from threadpoolctl import threadpool_limits

from data.cache.store import caching_in
from data.findings.cells import is_sound
from data.findings.notes import Notes, NothingAssessableError
from data.formats.accounts import Account, merged
from data.project.settings import Settings, project_cache
from data.results.folder import ResultsFolder
from data.results.placing import locked, require_writable
from data.results.spool import Spool
from flows.hazards import HAZARDS, hazards_of
from flows.pylon_types.portable import Portables
from flows.results.results import Results
from flows.steps.assess import assess
from flows.steps.cascade import cascade
from flows.steps.generic import designs, families
from flows.steps.history import history
from flows.steps.ingest import ingest, target
from flows.steps.jobs import CHUNK_PYLONS, Runner
from flows.steps.levels import crossings, levels
from flows.steps.losses import joint_shortfall, losses
from flows.steps.network import network
from flows.steps.profile import profile
from flows.steps.publish import Prepared, publish
from flows.steps.rank import rank
from flows.steps.run import Run
from flows.steps.scenario import scenario
from flows.steps.site import corrosivity, ground, records, site_step
from flows.steps.step import Step
from flows.steps.types import heights, types
from geo.weather.library import Mode


def all_steps() -> list[Step]:
    """Return the steps in their order. A run passes over those that its project does not call for."""
    site: list[Step] = [ground, profile, records, *map(site_step, HAZARDS), corrosivity]
    standing: list[Step] = [designs, scenario, types]
    return [
        ingest,
        target,
        network,
        families,
        heights,
        crossings,
        levels,
        *site,
        *standing,
        history,
        assess,
        cascade,
        joint_shortfall,
        losses,
        rank,
        publish,
    ]


def prepare(run: Run, mode: Mode = "pull", zones: Spool | None = None) -> Prepared:
    """Read the inputs, and give each pylon its spans, level, site and past. One InputError has all their faults."""
    project, inputs = run.settings.project, run.step(ingest)
    run.problems += inputs.problems
    crs, features = inputs.register.crs, None
    if project.output.postgis:
        run.attempt(target, inputs.register)
    spans = run.attempt(network, inputs.routes)
    if spans and project.generic_types:
        run.attempt(families, spans, inputs.register, inputs.routes)
    run.attempt(heights, inputs.types)
    if spans and inputs.exposure and (exposure := run.attempt(crossings, spans, inputs.exposure, crs)):
        features = run.attempt(levels, spans, exposure, crs, zones)
    run.attempt(ground)
    hollows = None
    if spans and inputs.equipment:
        hollows = run.attempt(profile, spans, inputs.register, inputs.types, inputs.equipment)
    # A run that must fail anyway downloads nothing.
    weather = run.attempt(records, "look" if run.problems else mode) if project.climate.records else None
    for hazard in hazards_of(run.settings):
        if weather or not (project.climate.records and hazard.from_records):
            run.attempt(site_step(hazard), weather)
    run.attempt(corrosivity)
    if project.generic_types and not run.problems:
        run.attempt(designs, inputs.types)
    if run.settings.scenario and not run.problems:
        run.attempt(scenario)
    run.attempt(types, inputs.types)
    past = None if run.problems else run.attempt(history, inputs.events, inputs.types)
    run.problems.raise_any()
    inputs.files.require_unchanged(path for path in inputs.files.hashes if path != run.settings.path)
    if not is_sound(pylons := run.table(["id", "place"])).any():
        raise NothingAssessableError.of(project.pylons.source, pylons)
    assert spans is not None and features is not None and hollows is not None and past is not None
    return Prepared(
        inputs.register, inputs.types, inputs.hashes, spans, hollows, features, weather, past, merged(run.accounts)
    )


def run_steps(
    settings: Settings, folder: Path, runner: Runner | None = None, chunk_pylons: int | None = None, dated: bool = False
) -> Results:
    """Do the whole job, and write the results to a folder. With `dated`, the run gets a folder of its own in it."""
    require_writable(folder, settings.project.files())
    run = Run(all_steps(), settings, runner or Runner(), chunk_pylons or CHUNK_PYLONS)
    # The chunks have the cores, and the last bits of a sum would depend on how many threads BLAS gave it.
    with locked(folder), Spool(folder) as zones, threadpool_limits(1), caching_in(project_cache(settings)):
        prepared = prepare(run, zones=zones)
        portables = Portables(prepared.types)
        run.step(assess, portables)
        groups = run.step(cascade, prepared.network, portables) if settings.project.project.cascades else None
        if settings.project.project.rank_with_cascades:
            run.step(joint_shortfall, prepared.network)
        groups = run.step(losses, prepared.network, groups)
        run.step(rank)
        record = run.step(publish, prepared, groups, zones, run.warnings, folder, dated)
    return Results(ResultsFolder(folder, record))


def check_inputs(settings: Settings, keep: bool = False) -> tuple[pd.DataFrame, list[str], list[Account]]:
    """Take the steps before the assessment. Returns the findings, warnings and accounts.

    It writes nothing, unless it is to `keep` what it has read in the cache.
    """
    run = Run(all_steps(), settings, Runner(), quiet=True)
    with caching_in(project_cache(settings, read_only=not keep)):
        prepare(run, "look")
    pylons = run.table(["id", "place"])
    return pylons, list(dict.fromkeys(run.warnings + Notes(pylons).warnings())), merged(run.accounts)
