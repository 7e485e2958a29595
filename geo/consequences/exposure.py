"""All layers that tell what a pylon could fall on."""

from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path

from data.errors import Problems
from data.findings.flags import Flag
from data.osm.extracts import is_osm
from data.project.keys import FeatureLayer, Layers
from data.project.schemes import Scheme
from geo.consequences.classes import ROLE_KEYS, ranked_features
from geo.consequences.coverage import read_boundary
from geo.consequences.features import Features
from geo.consequences.population import PopulationLayer, read_population
from geo.spatial.shape_store import ShapeStore


@dataclass(frozen=True)
class Exposure:
    """The project's layers, or a window of them."""

    layers: list[Features]
    population: PopulationLayer | None
    boundary: ShapeStore | None
    stray: Path | None = None  # a layer that lies elsewhere, so that no pylon's surroundings are fully known
    gaps: list[str] = field(default_factory=list)  # what else keeps them from being known, such as a missing layer
    omissions: list[tuple[str, dict[str, str]]] = field(default_factory=list)  # flags for every pylon, by name

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the files."""
        if not self.layers and self.population is None:
            return ["The project has no layers: pylons without a level of their own get the reference level."]
        parts: list[Features | PopulationLayer] = [*self.layers, *filter(None, [self.population])]
        alone = ["Population is the only layer: roads, railways and buildings set no level."] if not self.layers else []
        cure = "Pylons get the reference level at least. Give the layer, or set its key under [layers] to false."
        gaps = [f"[layers]: {gap}. {cure}" for gap in self.gaps]
        return gaps + [warning for part in parts for warning in part.warnings] + alone


def read_exposure(spec: Layers, scheme: Scheme, read: Callable[[str, FeatureLayer], Features]) -> Exposure:
    """Read every layer, and report the faults of all. `read` takes a role and a layer of features."""
    problems = Problems()
    layers, population, boundary = list[Features](), None, None
    for role in ("osm", *ROLE_KEYS):
        for layer in getattr(spec, role):
            if not (is_osm(layer.source) and any(layer.source == other.path for other in layers)):
                with problems.gathered():
                    layers.append(read(role, layer))
    with problems.gathered():
        population = read_population(spec.population) if spec.population else None
    with problems.gathered():
        boundary = read_boundary(spec.boundary) if spec.boundary else None
    problems.raise_any()
    gaps, omissions = _unknowns(spec, scheme, layers)
    return Exposure(layers, population, boundary, None, gaps, [(flag.name, values) for flag, values in omissions])


def _unknowns(
    spec: Layers, scheme: Scheme, layers: list[Features]
) -> tuple[list[str], list[tuple[Flag, dict[str, str]]]]:
    """Return the gaps that call for the reference level, and the flags of lesser ones."""
    shown = {*spec.none_of, *(role for layer in layers for role in layer.shows)}
    shown |= {role for role in ROLE_KEYS if getattr(spec, role)}
    # A scheme that ranks only rail has no use for roads.
    keys = {key for name in ranked_features(scheme) for key in scheme.features[name].tags}
    lacking = [role for role, (key, *_) in ROLE_KEYS.items() if role not in shown and key in keys]
    gaps = [f"no {role} layer is given" for role in lacking if role != "buildings"]
    gaps += [f"{layer.path.name} {layer.fault}" for layer in layers if layer.fault]
    omissions = [(Flag[name], {"file": layer.path.name}) for layer in layers for name in layer.omissions]
    if "buildings" in lacking:
        omissions.append((Flag.NO_BUILDINGS_LAYER, {}))
    counts_people = any(level.people_per_km2 for level in scheme.levels.values())
    if counts_people and spec.population is None and "population" not in shown:
        omissions.append((Flag.NO_POPULATION_LAYER, {}))
    return gaps, omissions
