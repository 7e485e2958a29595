"""Types without statics: one made-up member stands for the pylon."""

from dataclasses import dataclass
from typing import Self

import numpy as np
import pandas as pd

from data.cache.input_files import InputFiles
from data.findings.cells import add_finding
from data.findings.flags import Flag
from data.project.codes import BORROWED_WIND, read_code
from data.project.settings import Settings
from data.project.type_keys import ScreeningKeys
from flows.codes.calibrate import as_built_beta
from flows.pylon_types.base import Engine, PylonType, Stored, flag_spans
from flows.pylon_types.limits import flag_beyond_type
from flows.pylon_types.members import TableEngine, flag_design_gust, gust_warnings
from geo.site.ice import gets_ice
from reliability.arrays import Array, Indices, Mask
from reliability.hazards.gusts import characteristic_ratio
from reliability.kernels.screening import failing_gust_ratio, screening_component
from reliability.kernels.structures import Components, build_pylons

UNTYPED = ""  # the name of the screening type that pylons without a type get


@dataclass
class ScreeningType(PylonType[ScreeningKeys]):
    """A type that is screened by its age and its site alone."""

    calibrated: tuple[float, float] | None = None  # β when new, and its period in years
    borrows_wind: bool = False

    @property
    def has_statics(self) -> bool:
        return False

    @classmethod
    def read(cls, name: str, settings: Settings, spec: ScreeningKeys, files: InputFiles) -> Self:
        if not spec.calibration:
            return cls(name, settings, spec)
        code = read_code(spec.calibration)
        calibrated = as_built_beta(code), code.statistics.period_years
        return cls(name, settings, spec, calibrated, spec.calibration != "gb" and code.borrows_wind)

    def warnings(self, ids: pd.Series) -> list[str]:
        borrowed = [f"Type {self.name}: {BORROWED_WIND}"] if self.borrows_wind else []
        return gust_warnings(self.name, self.spec.design_gust_ms) + borrowed

    def match(self, pylons: pd.DataFrame, rows: Indices) -> None:
        flag_design_gust(pylons, rows, self.name, self.spec.design_gust_ms)
        made_for = self.spec.design_wind_span_m, self.spec.design_line_angle_deg
        flag_beyond_type(pylons, rows, self.spec, self.settings.assumptions, *made_for)
        if self.spec.design_wind_span_m is not None:
            flag_spans(pylons, rows, self.spec.design_wind_span_m)
        add_finding(
            pylons, rows, Flag.SCREENED, cause="as it has no type" if self.name == UNTYPED else "without statics"
        )
        if self.calibrated:
            add_finding(pylons, rows, Flag.CALIBRATED, beta=self.calibrated[0], years=self.calibrated[1])
        add_finding(pylons, rows[gets_ice(pylons)[rows]], Flag.ICE_LEFT_OUT, cause="screening leaves out ice")

    def knows_directions(self, pylons: pd.DataFrame) -> Mask:
        return np.zeros(len(pylons), bool)

    def engine(self, pylons: pd.DataFrame) -> Engine:
        assumptions = self.settings.assumptions
        component = screening_component(assumptions.screening_variation, assumptions.thickness_mm)
        loads = build_pylons(
            gust_mean_ms=pylons["gust_mean_ms"].to_numpy(),
            gust_sd_ms=pylons["gust_sd_ms"].to_numpy(),
            design_gust_ms=self._failing_gust(pylons, component),
            **self.span_terms(pylons, self.spec.design_wind_span_m, self.spec.conductor_share),
        )
        return TableEngine(loads, *self.options, component)

    def stored(self) -> Stored:
        return Stored({"calibrated": self.calibrated}, {})

    @classmethod
    def restored(cls, name: str, settings: Settings, spec: ScreeningKeys, stored: Stored) -> Self:
        return cls(name, settings, spec, stored.facts["calibrated"])

    def _failing_gust(self, pylons: pd.DataFrame, component: Components) -> Array:
        """The gust that takes the member to its mean resistance."""
        assumptions, distribution = self.settings.assumptions, self.options[1]
        modern = pylons["designed"] >= assumptions.screening_modern_from
        as_built, years = np.where(modern, assumptions.screening_beta_modern, assumptions.screening_beta_old), 1.0
        if self.calibrated:
            as_built, years = np.full(len(pylons), self.calibrated[0]), self.calibrated[1]
        if self.spec.design_gust_ms is None:
            mean = (pylons["gust_mean_ms"] / pylons["gust_scale"]).to_numpy()
            # Rounded, so that one station is one case.
            variation = (pylons["gust_sd_ms"] / pylons["gust_mean_ms"]).to_numpy().round(12)
        else:
            variation = np.full(len(pylons), assumptions.gust_variation)
            mean = self.spec.design_gust_ms / characteristic_ratio(assumptions.gust_variation, distribution)
        gust = mean * failing_gust_ratio(component, as_built, variation, distribution, years)
        add_finding(
            pylons, np.isnan(gust), Flag.NOT_SOLVED, cause="the screening member could not be scaled to this climate"
        )
        return np.nan_to_num(gust, nan=1.0)
