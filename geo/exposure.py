"""All layers that tell what a pylon could fall on."""

from dataclasses import dataclass
from pathlib import Path

from data.errors import Problems
from data.osm import is_osm
from data.project import Layers
from data.schemes import Scheme
from geo.coverage import Boundary, read_boundary
from geo.features import ROLE_KEYS, Features, read_layer
from geo.population import PopulationLayer, read_population


@dataclass(frozen=True)
class Exposure:
    """The project's layers, read and indexed."""

    layers: list[Features]
    population: PopulationLayer | None
    boundary: Boundary | None
    stray: Path | None = None  # a layer that lies elsewhere, so that no pylon's surroundings are fully known

    @property
    def warnings(self) -> list[str]:
        """What is doubtful about the files."""
        if not self.layers and self.population is None:
            return ["The project has no layers: pylons without a level of their own get the reference level."]
        parts: list[Features | PopulationLayer] = [*self.layers, *filter(None, [self.population])]
        alone = ["Population is the only layer: roads, railways and buildings set no level."] * (not self.layers)
        return [warning for part in parts for warning in part.warnings] + alone


def read_exposure(spec: Layers, scheme: Scheme) -> Exposure:
    """Read every layer, and report the faults of all."""
    problems = Problems()
    layers, population, boundary = list[Features](), None, None
    for role in ("osm", *ROLE_KEYS):
        for layer in getattr(spec, role):
            if not (is_osm(layer.source) and any(layer.source == read.path for read in layers)):
                with problems.gathered():
                    layers.append(read_layer(role, layer, scheme))
    with problems.gathered():
        population = read_population(spec.population) if spec.population else None
    with problems.gathered():
        boundary = read_boundary(spec.boundary) if spec.boundary else None
    problems.raise_any()
    return Exposure(layers, population, boundary)
