"""The main job: ingest → spans → levels → pull → climate → assess → cascade → rank → publish.

Each step is a plain function. A `Runner` calls it, so that the same code runs with Prefect and without.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from functools import partial
from pathlib import Path
from typing import Any, Protocol, TypeVar

import numpy as np
import pandas as pd

from data.downloads import NotCachedError
from data.errors import InputError, listing
from data.notes import add_note
from data.register import Pylons
from data.results import require_writable
from data.settings import Settings
from flows.assess import assess
from flows.cascade import NO_CASCADES, cascade
from flows.ingest import ingest
from flows.prepared import Prepared
from flows.publish import publish
from flows.rank import rank
from flows.structures import match_structures, structure_warnings, with_model_heights
from geo.climate import assign_climate
from geo.exposure import Exposure
from geo.features import Features
from geo.levels import assign_levels, raise_sections
from geo.overlap import mark_stray
from geo.seismic import assign_shaking
from geo.spans import Network, build_network
from geo.terrain import survey_pylons
from geo.weather.choice import Weather, choose_weather
from geo.weather.library import Mode

CHUNK_PYLONS = 10_000
TILE_DEG = 0.5  # pylons are taken tile by tile, so that a chunk reads few windows of a raster
NOT_PULLED = "The climate is not checked: its records are not all in the cache. climate pull, or run, gets them."

T = TypeVar("T")


class Runner(Protocol):
    """Calls one step. `part` counts the step's chunks: (2, 10) is the second of ten."""

    def __call__(self, name: str, step: Callable[[], T], part: tuple[int, int] = (1, 1)) -> T: ...


def directly(name: str, step: Callable[[], T], part: tuple[int, int] = (1, 1)) -> T:
    """The runner that does nothing else."""
    return step()


@dataclass(frozen=True)
class Outcome:
    """A finished run."""

    folder: Path
    pylons: pd.DataFrame  # the `pylons` layer
    record: dict[str, Any]  # what run.json holds


def pull(
    placed: pd.DataFrame, settings: Settings, mode: Mode = "pull"
) -> tuple[pd.DataFrame, Weather | None, list[str]]:
    """Survey the pylons' ground, and get the weather records that speak for them. Returns warnings too."""
    pylons, warnings = survey_pylons(placed, settings.project.climate.terrain)
    weather = choose_weather(pylons, settings, mode) if settings.project.climate.records else None
    return pylons, weather, warnings + (weather.warnings if weather else [])


def prepare(
    settings: Settings, run: Runner = directly, chunk_pylons: int = CHUNK_PYLONS, mode: Mode = "pull"
) -> Prepared:
    """Read the inputs, and give each pylon its spans, level and climate."""
    inputs = run("ingest", partial(ingest, settings))
    problems, register, exposure, structures = inputs.problems, inputs.register, inputs.exposure, inputs.structures
    if register is None:
        raise InputError(*dict.fromkeys(problems))
    network, weather, pylons = None, None, with_model_heights(register.frame, structures or {}, settings)
    warnings = register.warnings + (inputs.routes.warnings if inputs.routes else [])
    with problems.gathered():
        network = run("spans", partial(build_network, pylons, inputs.routes, settings.assumptions))
        pylons = network.pylons
    placed, layers = pylons["lon"].notna(), exposure.layers if exposure else []
    unplaced, pylons = pylons[~placed], pylons[placed]
    if network is not None and exposure is not None and len(pylons):
        with problems.gathered():
            exposure, elsewhere = mark_stray(exposure, pylons, register.crs, settings)
            pylons = _levels(network, exposure, register, settings, run, chunk_pylons)
            warnings += elsewhere + exposure.warnings
    if network is not None and len(pylons):
        with problems.gathered():
            # A run that must fail anyway downloads nothing.
            pylons, weather, doubts = _climate(pylons, layers, settings, run, "look" if problems else mode)
            if structures is not None:
                pylons = match_structures(pylons, structures)
                warnings += doubts + structure_warnings(structures, register.frame)
        if seismic := settings.project.seismic:
            with problems.gathered():
                pylons, doubts = run("seismic", partial(assign_shaking, pylons, settings, seismic))
                warnings += doubts
    problems.raise_any()
    assert network is not None and structures is not None

    pylons = pd.concat([pylons, unplaced]).sort_index()
    if guessed := settings.project.project.guessed:
        warnings.insert(
            0, f"{settings.path}: these are guesses: {listing(guessed)}. Check each, and take it off the list."
        )
        add_note(pylons, np.ones(len(pylons), bool), f"rests on unchecked guesses: {listing(guessed, 5)}")
    warnings = list(dict.fromkeys(warnings + _gaps(pylons)))
    source = settings.project.pylons.source
    prepared = Prepared(source, pylons, network, register, structures, inputs.hashes, warnings, weather, layers)
    if (pylons["problem"] != "").all():
        raise InputError(f"{source}: none of its pylons can be assessed.", *prepared.bad_rows())
    return prepared


def run_steps(settings: Settings, folder: Path, run: Runner = directly, chunk_pylons: int = CHUNK_PYLONS) -> Outcome:
    """The whole job."""
    require_writable(folder, settings.project.files())
    prepared = prepare(settings, run, chunk_pylons)
    step = partial(assess, structures=prepared.structures, settings=settings)
    assessed = _in_chunks("assess", step, prepared.pylons, run, chunk_pylons)
    assessed, groups = assessed.assign(**NO_CASCADES), None
    if settings.project.project.cascades:
        assessed, groups = run("cascade", partial(cascade, assessed, prepared.network, prepared.structures, settings))
    ranked = run("rank", partial(rank, assessed))
    return Outcome(folder, *run("publish", partial(publish, ranked, groups, prepared, settings, folder)))


def _levels(
    network: Network, exposure: Exposure, register: Pylons, settings: Settings, run: Runner, size: int
) -> pd.DataFrame:
    pylons = run("crossings", partial(raise_sections, network, exposure, settings.scheme))
    step = partial(assign_levels, arms=network.arms, exposure=exposure, settings=settings, crs=register.crs)
    return _in_chunks("levels", step, pylons[pylons["lon"].notna()], run, size)


def _climate(
    placed: pd.DataFrame, layers: Sequence[Features], settings: Settings, run: Runner, mode: Mode
) -> tuple[pd.DataFrame, Weather | None, list[str]]:
    pylons, weather, pulled = placed.assign(site_elevation_m=np.nan), None, list[str]()
    if settings.project.climate.by_site:
        try:
            pylons, weather, pulled = run("pull", partial(pull, pylons, settings, mode))
        except NotCachedError:
            if mode != "look":
                raise
            return pylons, None, [NOT_PULLED]
    pylons, warnings = run("climate", partial(assign_climate, pylons, settings, weather, layers))
    return pylons, weather, pulled + warnings


def _in_chunks(
    name: str, step: Callable[[pd.DataFrame], pd.DataFrame], pylons: pd.DataFrame, run: Runner, size: int
) -> pd.DataFrame:
    order = np.lexsort((pylons["lon"] // TILE_DEG, pylons["lat"] // TILE_DEG))
    starts = range(0, len(pylons), size)
    parts = [
        run(name, partial(step, pylons.iloc[order[start : start + size]]), (number, len(starts)))
        for number, start in enumerate(starts, 1)
    ]
    return pd.concat(parts).sort_index()


def _gaps(pylons: pd.DataFrame) -> list[str]:
    """Warnings on what many pylons' notes say."""
    phrases = {
        "coverage": ("outside the layers' coverage", " They have the reference level at least."),
        "nothing is mapped": (
            "with nothing mapped near them",
            " They count as covered; layers.boundary can say otherwise.",
        ),
        "no spans known": ("without spans", " Routes, or the columns line and sequence, give spans."),
        "the span to": ("with a doubtful span", ""),
    }
    warnings = []
    for phrase, (which, advice) in phrases.items():
        ids = pylons.loc[pylons["note"].str.contains(phrase, regex=False), "id"]
        if len(ids):
            warnings.append(f"Pylons {which} ({len(ids):,}): {listing(ids, 3)}.{advice}")
    return warnings
