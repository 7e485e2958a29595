"""Types with a tower model, or with a family of them."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any, Self

import numpy as np
import pandas as pd

from data.cache.input_files import InputFiles
from data.findings.cells import add_finding, has_flag
from data.findings.flags import Flag
from data.project.assumptions import Assumptions
from data.project.file_keys import as_list
from data.project.settings import Settings
from data.project.type_keys import LatticeKeys
from flows.pylon_types.base import PylonType, Stored, flag_spans
from flows.pylon_types.families import AS_HIGH_M, Sibling, choose_models, read_family, restored_family, stored_family
from flows.pylon_types.modelled import ModelledType
from flows.standing.equipment import CONDUCTOR_FIGURES
from flows.standing.stances import phases_of, stance_of
from reliability.arrays import Array, Indices
from reliability.tower.extension import extended
from reliability.tower.model import Tower
from reliability.tower.stringing.stance import Stance

OTHER_HEIGHT = 0.1  # the share by which a pylon may be lower than its model without a note


@dataclass
class LatticeType(ModelledType[LatticeKeys]):
    """A type whose tower models give each pylon's member forces."""

    family: list[Sibling]
    sibling: int = -1
    extension_m: int = 0

    @classmethod
    def read(cls, name: str, settings: Settings, spec: LatticeKeys, files: InputFiles) -> Self:
        place = f"{settings.path}, types.{name}.source"
        return cls(name, settings, spec, read_family(as_list(spec.source), settings, files, place))

    def stored(self) -> Stored:
        return stored_family(self.family)

    @classmethod
    def restored(cls, name: str, settings: Settings, spec: LatticeKeys, stored: Stored) -> Self:
        return cls(name, settings, spec, restored_family(stored, settings))

    def by_model(self, pylons: pd.DataFrame) -> Iterator[tuple[PylonType, Indices]]:
        choices = np.column_stack(choose_models(self.family, pylons["height_m"].to_numpy()))
        for sibling, extension_m in np.unique(choices, axis=0).tolist():
            own = self._of_one_model.setdefault(
                (sibling, extension_m), replace(self, sibling=sibling, extension_m=extension_m)
            )
            yield own, np.flatnonzero((choices == (sibling, extension_m)).all(axis=1))

    @cached_property
    def _of_one_model(self) -> dict[tuple[int, int], "LatticeType"]:
        """Those that `by_model` has given, so that each is solved once."""
        return {}

    @cached_property
    def tower(self) -> Tower:
        """The model that it computes with."""
        tower = self.family[self.sibling].tower
        return extended(tower, self.extension_m) if self.extension_m else tower

    @property
    def has_statics(self) -> bool:
        return not self.family[self.sibling].is_unchecked

    @property
    def own_assumptions(self) -> Assumptions:
        return self.family[self.sibling].assumptions

    @property
    def height_m(self) -> float:
        return self.spec.height_m or self.family[-1].tower.height_m

    @property
    def guesses_height(self) -> bool:
        return self.spec.height_m is None and len(self.family) > 1

    def warnings(self, ids: pd.Series) -> list[str]:
        return [doubt for own in self.family for doubt in own.doubts]

    def hanging(self, pylons: pd.DataFrame) -> pd.DataFrame:
        def of_model(own: Sibling) -> dict[str, Any]:
            tower, wires = own.tower, own.rows["wires"]
            below_top, is_phase, is_earth = (
                tower.wire_heights_m - tower.height_m,
                phases_of(wires),
                tower.wires.attachment == "earth",
            )
            return {
                "conductors_m": below_top[is_phase].mean(),
                "earth_wires_m": below_top[is_earth].mean() if is_earth.any() else 0.0,
                "function": tower.function,
                "span_m": tower.span_m,
                "line_angle_deg": tower.line_angle_deg,
                **wires.loc[is_phase, [*CONDUCTOR_FIGURES, "stress_mpa"]].mean(),
            }

        height_m = pylons["height_m"].to_numpy()
        found = pd.DataFrame(map(of_model, self.family)).iloc[choose_models(self.family, height_m).sibling]
        return found.assign(**{name: found[name] + height_m for name in ("conductors_m", "earth_wires_m")})

    def match(self, pylons: pd.DataFrame, rows: Indices) -> None:
        alone = has_flag(pylons, Flag.NO_SPANS)
        for own, among in self.by_model(pylons.iloc[rows]):
            assert isinstance(own, LatticeType)
            sibling, among = self.family[own.sibling], rows[among]
            if sibling.is_unchecked:
                add_finding(pylons, among, Flag.GENERATED_MODEL)
            for note in sibling.notes:
                add_finding(pylons, among, Flag.MODEL_DEFAULT, what=note)
            flag_spans(pylons, among, sibling.tower.span_m)
            angle = f"its model's line angle of {sibling.tower.line_angle_deg:g}°"
            words = f"{angle} is assumed, and no pull of a line's end or a branch"
            add_finding(pylons, among[alone[among]], Flag.PULL_LEFT_OUT, cause=words)
            height_m, model_m = pylons["height_m"].to_numpy()[among], sibling.tower.height_m + own.extension_m
            add_finding(pylons, among[height_m < (1 - OTHER_HEIGHT) * model_m], Flag.OTHER_HEIGHT, height_m=model_m)
            if own.extension_m:
                add_finding(pylons, among, Flag.EXTENDED, height_m=sibling.tower.height_m, extension_m=own.extension_m)
            cause = f"its model cannot be extended beyond {model_m:g} m"
            add_finding(pylons, among[height_m > model_m + AS_HIGH_M], Flag.BEYOND_TYPE, cause=cause)

    def stance(self, pylons: pd.DataFrame, axis_deg: Array) -> Stance:
        return stance_of(pylons, self.tower, self.family[self.sibling].rows["wires"], axis_deg)

    @property
    def model_words(self) -> str:
        extension = f", and is extended by {self.extension_m} m" if self.extension_m else ""
        return f"Its model is {self.family[self.sibling].tower.height_m:g} m high{extension}."
