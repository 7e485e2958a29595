"""The tower models of a type, one for each height, and which of them each pylon takes."""

from collections.abc import Sequence
from dataclasses import asdict, dataclass, field
from itertools import pairwise
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd

from data.arrow import as_arrow
from data.cache.input_files import InputFiles
from data.cache.store import Tables, as_tables, from_tables
from data.errors import InputError, Problems
from data.project.assumptions import Assumptions
from data.project.settings import Settings
from data.towers.keys import OwnCatalogues, read_keys
from flows.pylon_types.base import Stored
from flows.tower.model import as_tower, read_tower, rows_of
from reliability.arrays import Array, Indices
from reliability.tower.extension import lowest_panel
from reliability.tower.loads import Statics
from reliability.tower.model import Tower

AS_HIGH_M = 0.25  # a model that is no more than this lower than a pylon is as high
MOST_EXTENSION = 0.5  # of a model's height


@dataclass
class Sibling:
    """One model of a family."""

    tower: Tower
    rows: dict[str, pd.DataFrame]
    assumptions: Assumptions  # the model's own go before the project's
    is_unchecked: bool = False  # it is generated, and no one has held it against the real tower
    notes: list[str] = field(default_factory=list)
    doubts: list[str] = field(default_factory=list)

    def stored(self) -> Stored:
        """Return it as the results keep it."""
        facts = {"span_m": self.tower.span_m, "line_angle_deg": self.tower.line_angle_deg}
        return Stored(facts | {"assumptions": asdict(self.assumptions), "is_unchecked": self.is_unchecked}, self.rows)

    @classmethod
    def restored(cls, stored: Stored, settings: Settings) -> "Sibling":
        """Return the model from what `stored` gave."""
        tower = as_tower(stored.tables, stored.facts["span_m"], stored.facts["line_angle_deg"])
        assumptions = settings.assumptions.changed(stored.facts["assumptions"])
        return cls(tower, stored.tables, assumptions, stored.facts.get("is_unchecked", False))


class Choice(NamedTuple):
    """The model that each pylon takes."""

    sibling: Indices
    extension_m: Indices  # in whole metres, so that pylons share their extended models


def read_family(folders: Sequence[Path], settings: Settings, files: InputFiles, place: str) -> list[Sibling]:
    """Return the models in the order of their heights. `place` is where the project file names them."""
    problems, found = Problems(), []
    for folder in folders:
        with problems.gathered():
            found.append((_read_sibling(folder, settings, files), folder))
    problems.raise_any()
    found.sort(key=lambda own: own[0].tower.height_m)
    for (low, first), (high, second) in pairwise(found):
        if high.tower.height_m - low.tower.height_m <= AS_HIGH_M:
            problems.append(
                f"{place}: {first.name} and {second.name} are both {high.tower.height_m:g} m high. Keep one."
            )
        if low.tower.function != high.tower.function:
            problems.append(
                f"{place}: of {first.name} and {second.name}, one is a tension tower. Give it a type of its own."
            )
    problems.raise_any()
    return [sibling for sibling, _ in found]


def _read_sibling(folder: Path, settings: Settings, files: InputFiles) -> Sibling:
    """A model with catalogues of its own is not cached, since they can lie anywhere."""

    def read() -> Tables:
        model, wanted = read_tower(folder, settings), settings.project.project.wind_model
        if model.tables.wires is None:
            raise InputError(
                f"{folder}: has no wires.csv that is filled in. Without wires, a pylon looks far too safe."
            )
        model.require_real_sizes()
        with model.faults_named():
            Statics(model.tower, model.rules)
        doubts, keys = model.tables.warnings, model.tables.keys
        facts, rows = Sibling(
            model.tower, rows_of(model.tables), model.tables.assumptions, keys.checked is False
        ).stored()
        if "wind_model" in keys.model_fields_set and keys.wind_model != wanted:
            doubts.append(
                f"{folder}: is sized to the wind model {keys.wind_model}, and assessed in {wanted}. "
                "See project.wind_model."
            )
        return [*as_tables([facts, list(rows), model.notes, doubts]), *map(as_arrow, rows.values())]

    if folder.is_dir() and read_keys(folder).reference == OwnCatalogues():
        catalogues = [own.reset_index() for own in (settings.steels, settings.conductors)]
        given = [
            sorted(folder.iterdir()),
            settings.project.assumptions,
            settings.project.project.wind_model,
            catalogues,
        ]
        tables = files.kept(folder, given, read)
    else:
        tables = read()
    facts, parts, notes, doubts = from_tables(tables)
    rows = {part: table.to_pandas() for part, table in zip(parts, tables[1:], strict=True)}
    sibling = Sibling.restored(Stored(facts, rows), settings)
    sibling.notes, sibling.doubts = notes, doubts
    return sibling


def stored_family(family: Sequence[Sibling]) -> Stored:
    """Return the first model as a lone one is kept, and the others under `taller`, with numbered tables."""
    (facts, tables), *others = (own.stored() for own in family)
    for number, other in enumerate(others, 1):
        tables = tables | {f"{part}.{number}": table for part, table in other.tables.items()}
    return Stored(facts | {"taller": [other.facts for other in others]}, tables)


def restored_family(stored: Stored, settings: Settings) -> list[Sibling]:
    """Return the models from what `stored_family` gave."""
    family = []
    for number, facts in enumerate([stored.facts, *stored.facts.get("taller", ())]):
        names = {name: name.partition(".") for name in stored.tables}
        tables = {part: stored.tables[name] for name, (part, _, own) in names.items() if int(own or 0) == number}
        family.append(Sibling.restored(Stored(facts, tables), settings))
    return family


def choose_models(family: Sequence[Sibling], height_m: Array) -> Choice:
    """Return the lowest model that is not lower than each pylon, or else the tallest with an extension."""
    heights, tallest = np.array([own.tower.height_m for own in family]), family[-1].tower
    extension = np.ceil(height_m - AS_HIGH_M - tallest.height_m).clip(0, np.floor(MOST_EXTENSION * tallest.height_m))
    if extension.any() and lowest_panel(tallest) is None:
        extension[:] = 0
    return Choice(
        np.minimum(np.searchsorted(heights, height_m - AS_HIGH_M), len(family) - 1), extension.astype(np.int64)
    )
