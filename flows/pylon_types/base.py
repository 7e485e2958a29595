"""What a run, and each command on its results, asks of every kind of type."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any, ClassVar, Generic, NamedTuple, Self, TypeVar

import numpy as np
import pandas as pd
from scipy.special import ndtr, ndtri

from data.cache.input_files import InputFiles
from data.findings.cells import add_finding
from data.findings.flags import Flag
from data.project.assumptions import Assumptions
from data.project.reference_tables import LAYOUTS, read_reference
from data.project.settings import Settings
from data.project.type_keys import TypeKeys
from flows.history.cells import stops_cascades
from flows.pylon_types.anatomy import Anatomy
from geo.network.spans import ABSURD_RATIO
from geo.site.ice import gets_ice
from geo.weather.columns import DIRECTIONS, OCTANT_GUSTS, OCTANTS, gust_variation
from reliability.arrays import Array, Indices, Mask, Singles, Values
from reliability.cascades.weather import SURE
from reliability.hazards.directions import direction_factors
from reliability.kernels.design_points import DesignPoints
from reliability.kernels.exact_kernel import FINE, Precision
from reliability.kernels.structures import DIRECTIONS_DEG, Pylons
from reliability.kernels.system import CodeResult, SystemResult

Keys = TypeVar("Keys", bound=TypeKeys)
USUAL_CONDUCTOR = "264-AL1/34-ST1A"


class Stored(NamedTuple):
    """A type as the results keep it."""

    facts: dict[str, Any]  # what JSON can hold
    tables: dict[str, pd.DataFrame]


@dataclass
class Engine(ABC):
    """Some pylons of one type. Its methods take `rows` of them, and `loads`: those rows in another state or gust."""

    loads: Pylons
    period_years: float
    distribution: str

    @abstractmethod
    def exact(self, rows: Indices, loads: Pylons, precision: Precision = FINE) -> SystemResult:
        """Return the failure probabilities under wind and under ice, by integration."""

    def kept(self, rows: Indices, loads: Pylons) -> SystemResult:
        """Return `exact`, with whatever `nearby` needs of it."""
        return self.exact(rows, loads)

    def nearby(
        self, rows: Indices, loads: Pylons, known: SystemResult, among: Indices, precision: Precision, apart: bool
    ) -> SystemResult:
        """Return `exact` for pylons that differ from those `among` the `known` in steel and gusts alone.

        `known` is from `kept` or `both`. Without `apart`, only the sum of the hazards need be right.
        """
        return self.exact(rows, loads, precision)

    def code(self, rows: Indices, loads: Pylons) -> CodeResult:
        """Return the same by the standard's route. A kind without components to join gives the integral."""
        exact, everyone = self.exact(rows, loads), np.ones(len(rows), bool)
        return CodeResult(exact.storm, exact.ice, everyone, ~everyone, np.full((len(rows), 2), -1))

    def both(self, rows: Indices, loads: Pylons, precision: Precision = FINE) -> tuple[SystemResult, CodeResult]:
        """Return the results of `kept` and `code`. A kind can share work between them."""
        return self.exact(rows, loads, precision), self.code(rows, loads)

    @abstractmethod
    def corroded(self, today: Pylons) -> Mask:
        """Return which pylons have a member that is corroded through."""

    def columns(self, pylons: pd.DataFrame, today: Pylons, governing: Indices, others: Array) -> dict[str, Any]:
        """Return the values of its type's `result_columns`, and flag what is doubtful about them.

        `governing` is a row of the type's components, or −1. `others` is the pf from hazards other than wind and ice.
        """
        return {}

    def held(self, rows: Indices, storm: Pylons) -> Singles:
        """Return the hazard that a survived storm rules out, by row and component. See `proof.held_hazards`."""
        return np.zeros((len(rows), 1), np.float32)

    def held_in_all(self, loads: Pylons, held: Singles) -> Array:
        """Return the sum of that over each pylon's components and their copies."""
        return held.sum(axis=1, dtype=float)

    def proven_shares(self, rows: Indices, loads: Pylons, held: Singles) -> Array:
        """Return, by row, the shares of the probabilities under wind and under ice that such a proof leaves."""
        return np.ones((len(rows), 2))

    def points(self, rows: Indices, loads: Pylons) -> DesignPoints:
        """Return the design points of the standard's route, for the components that count."""
        return DesignPoints.empty()

    def twins(self, rows: Indices) -> Indices | None:
        """Return, by row and member, the first of the mirror images that are strengthened together; or None."""
        return None

    def winds_from(self, rows: Indices, from_deg: Values, bearing_deg: Array) -> Array:
        """Return the `direction_weights` of a storm from one side, which counts as the nearest of the directions."""
        return np.eye(len(DIRECTIONS_DEG))[np.round(np.abs((from_deg - bearing_deg + 90) % 180 - 90) / 45).astype(int)]

    def case_name(self, row: int, direction: int) -> str:
        """Return what the sheet calls one of a pylon's directions."""
        return f"{DIRECTIONS_DEG[direction]:g}°"


@dataclass
class PylonType(ABC, Generic[Keys]):
    """A type of pylon, as read. Each kind is a subclass, and `spec` holds the type's keys in the project file."""

    name: str
    settings: Settings
    spec: Keys

    has_real_members: ClassVar[bool] = True  # so that its `components` can be named for strengthening
    has_model: ClassVar[bool] = False  # of the tower, which can be solved for any pylon's loads
    result_columns: ClassVar[tuple[str, ...]] = ()  # that its engine fills
    scope: ClassVar[str] = "plain"  # the start of `used_for` of its assumptions on earthquakes and cascades

    @classmethod
    @abstractmethod
    def read(cls, name: str, settings: Settings, spec: Keys, files: InputFiles) -> Self:
        """Read the type's files. Raises an InputError if they cannot be used."""

    @property
    def kind(self) -> str:
        """Its kind, as the project file has it."""
        return self.spec.kind

    @property
    def has_statics(self) -> bool:
        """Whether it describes the real structure. If not, `match` gives one of the flags of NO_STATICS."""
        return True

    @property
    def height_m(self) -> float | None:
        """The height of its pylons that have none in the register."""
        return self.spec.height_m

    @property
    def guesses_height(self) -> bool:
        """Whether `height_m` is only a cautious guess."""
        return False

    def by_model(self, pylons: pd.DataFrame) -> Iterator[tuple["PylonType", Indices]]:
        """Yield the type as it is for each group of pylons that share a structure, with their positions.

        Engines, components, broken wires and earthquakes are asked of these, since a family has several structures.
        """
        yield self, np.arange(len(pylons))

    def hanging(self, pylons: pd.DataFrame) -> pd.DataFrame:
        """Return where and how the wires hang on some of its pylons, in the columns of `plain_hanging`."""
        return plain_hanging(pylons, self.settings)

    @property
    def own_assumptions(self) -> Assumptions:
        """The assumptions that its loads and resistances rest on."""
        return self.settings.assumptions

    def warnings(self, ids: pd.Series) -> list[str]:
        """Return what is doubtful about the type. `ids` are those of the whole register."""
        return []

    @abstractmethod
    def match(self, pylons: pd.DataFrame, rows: Indices) -> None:
        """Flag what the type leaves open for these rows, and those that it cannot assess."""

    @abstractmethod
    def engine(self, pylons: pd.DataFrame) -> Engine:
        """Return the engine for some assessable pylons of this type."""

    @abstractmethod
    def stored(self) -> Stored:
        """Return all that `engine` needs beyond the settings, as jobs carry it and results keep it."""

    @classmethod
    @abstractmethod
    def restored(cls, name: str, settings: Settings, spec: Keys, stored: Stored) -> Self:
        """Return the type from what `stored` gave, be it in an earlier release."""

    def stored_for(self, ids: pd.Series) -> Stored | None:
        """Return `stored` without what only other pylons need, or None where all need the same."""
        return None

    @property
    def components(self) -> pd.DataFrame | None:
        """A row for each `row` of a DesignPoints, or None for a type without members.

        The columns are `table`, as in Pylons, `member`, `mode`, `count`, and `number`: a table's members from 0 on,
        and −1 for a foundation.
        """
        return None

    @cached_property
    def anatomy(self) -> Anatomy:
        """Its members' thicknesses and parts."""
        return Anatomy.of_one_piece(self.settings.assumptions.thickness_mm)

    def thinnest_mm(self, pylons: pd.DataFrame) -> Array:
        """Return the thickness of each pylon's thinnest member that corrodes."""
        found = np.zeros(len(pylons))
        for structure, rows in self.by_model(pylons):
            found[rows] = np.fmin.reduce(structure.anatomy.thickness_mm, axis=1)[structure.tables_of(pylons.iloc[rows])]
        return found

    def tables_of(self, pylons: pd.DataFrame) -> Indices:
        """Return the number of each pylon's member table, or −1."""
        return np.zeros(len(pylons), np.int64)

    def knows_directions(self, pylons: pd.DataFrame) -> Mask:
        """Return where the wind's angle to the line counts. Elsewhere every storm is taken across it."""
        return np.ones(len(pylons), bool)

    def capacity_table(self, loss_mm: float) -> pd.DataFrame | None:
        """Return what the sheet shows in place of design points, for a kind that has none."""
        return None

    @property
    def most_components(self) -> int:
        """The greatest number of components that one pylon has."""
        table = self.components
        return 1 if table is None else int(table["table"].value_counts().max())

    @property
    def assumes_cascades(self) -> bool:
        """Whether nothing but the assumptions says how it stands a one-sided pull."""
        return self.spec.cascade_probability is None

    def broken_wire_index(
        self, pylons: pd.DataFrame, engine: Engine, loads: Pylons, gust_ms: Array, ice_mm: Array
    ) -> Array:
        """Φ⁻¹ of the probability that a fallen neighbour pulls each pylon down, by pylon, direction and weather."""
        stated, given = self.spec.cascade_probability, self.settings.assumptions
        by_function = given.cascade_probability_tension, given.cascade_probability_suspension
        chance = (
            np.where(pylons["function"] == "tension", *by_function) if stated is None else np.full(len(pylons), stated)
        )
        return ndtri(chance).clip(-SURE, SURE)[:, None, None]

    def most_pulled(self, pylons: pd.DataFrame) -> Array:
        """Return the greatest probability of that: a pylon that was built to stop cascades has a low one."""
        stops = stops_cascades(pylons["works"], self.settings.project.project.year)
        return np.where(stops, self.settings.assumptions.anticascade_probability, 1.0)

    def pulled_down(self, pylons: pd.DataFrame, engine: Engine, loads: Pylons, gust_ms: Array) -> Array:
        """Return that probability in one storm. `loads` have the storm's directions."""
        index = self.broken_wire_index(pylons, engine, loads, gust_ms[:, None], np.zeros((len(pylons), 1)))
        return ndtr(index[:, 0, 0])

    @property
    def assumed_failing_pga_g(self) -> float | None:
        """The ground acceleration that is taken to fail it, where nothing but the assumptions gives one."""
        return None if getattr(self.spec, "failing_pga_g", None) else self.settings.assumptions.failing_pga_g

    def failing_pga(self, pylons: pd.DataFrame, loads: Pylons) -> tuple[Array, Array]:
        """Return the median in g of the ground acceleration that fails each pylon, and its dispersion.

        Without a model, the median falls with the loss as a plain member's strength does.
        """
        given = self.settings.assumptions
        median = getattr(self.spec, "failing_pga_g", None) or given.failing_pga_g
        dispersion = getattr(self.spec, "pga_dispersion", None) or given.pga_dispersion
        return median * loads.least_strength * np.maximum(1 - 2 * loads.loss_mm / given.thickness_mm, 0.0), np.full(
            len(pylons), dispersion
        )

    def quake_governing(self, pylons: pd.DataFrame, loads: Pylons) -> Indices:
        """Return the row among `components` of the one that an earthquake fails first, or −1."""
        return np.full(len(pylons), -1)

    @property
    def options(self) -> tuple[float, str]:
        """The reference period and the gusts' distribution."""
        return self.settings.scheme.period_years, self.settings.project.climate.gust.distribution

    def span_terms(self, pylons: pd.DataFrame, design_span_m: float | None, share: float | None) -> dict[str, Any]:
        """The arguments of `build_pylons` that scale a wind force to each pylon's span."""
        return {
            "span_ratio": (pylons["wind_span_m"] / (design_span_m or np.nan)).fillna(1.0).to_numpy(),
            "conductor_share": self.settings.assumptions.conductor_share if share is None else share,
        }


def plain_hanging(pylons: pd.DataFrame, settings: Settings) -> pd.DataFrame:
    """Return what is assumed of pylons without a tower model.

    The columns are the heights at which the wires are attached, the `function` where the type decides it, the span and
    the line angle of a pylon without spans, and the conductor's figures with its stress.
    """
    given, height_m = settings.assumptions, pylons["height_m"]
    usual = {
        "function": "",
        "span_m": given.usual_span_m,
        "line_angle_deg": 0.0,
        "stress_mpa": given.everyday_stress_mpa,
    }
    conductor = read_reference("conductors", None).loc[USUAL_CONDUCTOR, list(LAYOUTS["conductors"][1])]
    return pd.DataFrame(
        {"conductors_m": given.load_height_share * height_m, "earth_wires_m": height_m, **usual, **conductor}
    )


def site_terms(pylons: pd.DataFrame, directional: Mask | bool = True) -> dict[str, Any]:
    """The arguments of `build_pylons` for the gusts, their directions and the ice. Notes a rose that is not used."""
    icy, unturned = gets_ice(pylons), (pylons["bearing_deg"].isna() & pylons["has_rose"]).to_numpy()
    add_finding(pylons, directional & unturned, Flag.ROSE_UNUSED)
    factors, shares = (pylons[list(own)].to_numpy(float) for own in (OCTANT_GUSTS, OCTANTS))
    by_direction = direction_factors(factors, shares, gust_variation(pylons))
    return {
        "gust_mean_ms": pylons["gust_mean_ms"].to_numpy(),
        "gust_sd_ms": pylons["gust_sd_ms"].to_numpy(),
        "ice_probability": np.where(icy, pylons["ice_probability"], 0.0),
        "ice_mean_mm": np.where(icy, pylons["ice_mean_mm"], 1.0),
        "ice_sd_mm": np.where(icy, pylons["ice_sd_mm"], 0.0),
        "companion_ratio": np.where(icy, pylons["companion_ratio"], 1.0),
        "direction_weights": np.where(np.reshape(directional, (-1, 1)), pylons[list(DIRECTIONS)], [0.0, 0.0, 1.0]),
        "direction_gusts": np.where(np.reshape(directional, (-1, 1)), by_direction, 1.0),
    }


def flag_spans(pylons: pd.DataFrame, rows: Indices, design_span_m: float | None) -> None:
    """Flag the pylons whose own wind span is unknown, or whose type has no design wind span."""
    spanned = pylons["wind_span_m"].notna().to_numpy()[rows]
    if design_span_m is None:
        add_finding(pylons, rows[spanned], Flag.NO_DESIGN_SPAN)
    else:
        add_finding(pylons, rows[~spanned], Flag.SPAN_ASSUMED)
        far_below = pylons["wind_span_m"].to_numpy()[rows] < design_span_m / ABSURD_RATIO
        if far_below.sum() > 0.9 * spanned.sum():
            add_finding(pylons, rows[spanned], Flag.DESIGN_SPAN_DOUBT, span_m=design_span_m)
