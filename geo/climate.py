"""Each site's gust, ice and corrosivity. A pylon's own columns come first, then the project's [climate]."""

import re
from collections.abc import Callable
from functools import partial

import numpy as np
import pandas as pd

from data.errors import InputError, Problems, listing
from data.limits import limits_text, outside_limits
from data.notes import add_note, add_problem
from data.project import Hazard, Values
from data.rasters import is_raster
from data.settings import Settings
from geo.fields import FieldReader
from reliability.gusts import characteristic_ratio

GUST_VARIATION_LIMITS = (0.02, 0.5)
MOST_ICE_VARIATION = 3.0
ICE = ("ice_probability", "ice_mean_mm", "ice_sd_mm")
Spec = float | str | int | Values | None


def assign_climate(placed: pd.DataFrame, settings: Settings) -> tuple[pd.DataFrame, list[str]]:
    """Fill `gust_mean_ms`, `gust_sd_ms`, the ICE columns and `corrosivity`. Returns warnings too."""
    sites = _Sites(placed.copy(), settings)
    problems = Problems()
    for fill in (sites.gust, sites.ice, sites.corrosivity):
        with problems.gathered():
            fill()
    problems.raise_any()
    return sites.pylons, sites.warnings + sites.files.warnings


def gets_ice(pylons: pd.DataFrame) -> np.ndarray:
    """Whether each pylon's site has an ice case."""
    return ((pylons["ice_probability"] > 0) & (pylons["ice_mean_mm"] > 0)).to_numpy()


class _Sites:
    def __init__(self, pylons: pd.DataFrame, settings: Settings) -> None:
        self.pylons, self.settings, self.climate = pylons, settings, settings.project.climate
        self.files, self.warnings = FieldReader(), list[str]()

    def gust(self) -> None:
        pylons, gust, assumptions = self.pylons, self.climate.gust, self.settings.assumptions
        mean_spec, sd_spec, zone_spec = (self._spec(gust, "gust", key) for key in ("mean_ms", "sd_ms", "wind_zone"))
        if gust.source and mean_spec is None and zone_spec is None:
            raise InputError(f'{gust.source}: a layer of gusts needs a column "mean_ms" or "wind_zone".')
        if gust.wind_zone is not None:
            mean_spec = None
        own_mean, own_zone = pylons["gust_mean_ms"].notna().to_numpy(), (pylons["wind_zone"] != "").to_numpy()
        if mean_spec is None and zone_spec is None and not (own_mean | own_zone | (pylons["problem"] != "")).any():
            raise InputError(
                f"{self.settings.path}: no gusts are given. Add gust = {{ mean_ms = … }} or gust = {{ wind_zone = … }} "
                'under [climate], or a column "gust_mean_ms" to the register.'
            )

        zones = self.settings.wind_zones.sort_values("basic_speed_ms")
        by_zone = ~own_mean & (own_zone | (mean_spec is None))
        zone = self._category("wind_zone", "gust.wind_zone", zone_spec, list(zones.index), by_zone)
        variation = assumptions["gust_variation"]
        ratio = assumptions["gust_factor"] / characteristic_ratio(variation, gust.distribution)
        pylons["gust_mean_ms"] = pylons["gust_mean_ms"].fillna(zone.map(zones["basic_speed_ms"]) * ratio)
        zoned = (zone != "").to_numpy()
        add_note(pylons, zoned, [f"gusts from wind zone {name}" for name in zone[zoned]])
        self._quantity("gust_mean_ms", "gust.mean_ms", mean_spec, ~by_zone)

        mixed = own_mean & pylons["gust_sd_ms"].isna().to_numpy() & (sd_spec is not None)
        add_note(pylons, mixed, "its own gust_mean_ms goes with the project's sd_ms")
        self._quantity("gust_sd_ms", "gust.sd_ms", sd_spec, ~(zoned & own_zone))
        mean = pylons["gust_mean_ms"]
        assumed = pylons["gust_sd_ms"].isna() & mean.notna() & ((sd_spec is None) | own_zone)
        add_note(pylons, assumed.to_numpy() & ~zoned, f"gust_sd_ms taken as {variation:g} of the mean")
        pylons["gust_sd_ms"] = pylons["gust_sd_ms"].mask(assumed, variation * mean)

        share = (pylons["gust_sd_ms"] / mean).to_numpy()
        odd = (share < GUST_VARIATION_LIMITS[0]) | (share > GUST_VARIATION_LIMITS[1])
        add_problem(pylons, odd, [f"gust_sd_ms is {value:.2g} of the mean, which cannot be" for value in share[odd]])
        add_problem(pylons, (mean.isna() & (pylons["problem"] == "")).to_numpy(), "no gust is given for it")

    def ice(self) -> None:
        pylons = self.pylons
        if self.climate.ice is None and pylons[list(ICE)].isna().all(axis=None):
            self.warnings.append("No icing is assessed: the project gives no ice climate.")
            pylons["ice_probability"] = 0.0
            return
        icy = np.ones(len(pylons), bool)
        for name in ICE:
            key = name.removeprefix("ice_")
            spec = self._spec(self.climate.ice, "ice", key) if self.climate.ice else None
            if spec is None and pylons[name].isna().all() and icy.any():
                raise InputError(f'{self.settings.path}, climate.ice: needs {key}, or the register a column "{name}".')
            self._quantity(name, f"ice.{key}", spec, icy)
            if spec is None:
                add_problem(pylons, icy & pylons[name].isna().to_numpy(), f"no {name} is given for it")
            icy &= (pylons[name] > 0).to_numpy()
        variation = (pylons["ice_sd_mm"] / pylons["ice_mean_mm"]).to_numpy()
        wild = icy & (variation > MOST_ICE_VARIATION)
        add_problem(pylons, wild, f"ice_sd_mm is more than {MOST_ICE_VARIATION:g} times the mean")

    def corrosivity(self) -> None:
        pylons, spec = self.pylons, self.climate.corrosivity
        if self.settings.project.project.corrosion == "liu":
            if spec is not None or (pylons["corrosivity"] != "").any():
                self.warnings.append("Liu's corrosion model has one rate for all sites: corrosivity is not used.")
            pylons["corrosivity"] = ""
            return
        if spec is None and (absent := (pylons["corrosivity"] == "").to_numpy()).any():
            spec = f"C{self.settings.assumptions['corrosivity_class']:.0f}"
            add_note(pylons, absent, f"corrosivity unknown: {spec} assumed")
            self.warnings.append(f"No corrosivity is given for {absent.sum():,} pylons: {spec} is assumed.")
        names = list(self.settings.corrosion.sort_values("late_um_per_year").index)
        pylons["corrosivity"] = self._category("corrosivity", "corrosivity", spec, names, np.ones(len(pylons), bool))

    def _spec(self, hazard: Hazard, group: str, key: str) -> Spec:
        """What a key of [climate] says, or else the column of that name in the hazard's zone layer."""
        if getattr(hazard, key) is not None or hazard.source is None:
            return getattr(hazard, key)
        spec = Values.model_construct(
            source=hazard.source, layer=hazard.layer, crs=hazard.crs, encoding=hazard.encoding
        )
        header = self.files.zones(spec).table.find(key, f"{group}_{key}", *(["zone"] if key == "wind_zone" else []))
        return spec.model_copy(update={"column": header}) if header else None

    def _quantity(self, name: str, key: str, spec: Spec, wanted: np.ndarray) -> None:
        """Fill the gaps of a numeric column among the `wanted` pylons."""
        if spec is None:
            return
        rows = np.flatnonzero(wanted & self.pylons[name].isna().to_numpy())
        if isinstance(spec, Values):
            values = self._from_file(spec, name, rows, self._numbers_of_zones)
            odd = outside_limits(name, values, str(spec.source), self.settings.assumptions)
            if len(rows) and odd.all():
                raise InputError(
                    f"{spec.source}: all values at the pylons are {limits_text(name)}, the range of {name}."
                )
            texts = [f"{spec.source.name} gives {name} {value:g}, {limits_text(name)}" for value in values[odd]]
            add_problem(self.pylons, rows[odd], texts)
            values = np.where(odd, np.nan, values)
        else:
            values, place = np.array([float(spec)]), f"{self.settings.path}, climate.{key}"
            if outside_limits(name, values, place, self.settings.assumptions).any():
                raise InputError(f"{place}: {values[0]:g} is {limits_text(name)}.")
        column = self.pylons[name].to_numpy(float, copy=True)
        column[rows] = values
        self.pylons[name] = column

    def _category(self, name: str, key: str, spec: Spec, known: list[str], wanted: np.ndarray) -> pd.Series:
        """For the `wanted` pylons, one of `known`, which rise in severity; "" for the others."""
        position = partial(_position, known=known)
        cure = f"is not one of {listing(known)}"
        own = self.pylons[name].where(wanted, "")
        found = own.map({text: position(text) for text in own.unique()}).to_numpy(float, copy=True)
        bad = (own != "").to_numpy() & np.isnan(found)
        add_problem(self.pylons, bad, [f'{name} "{text}" {cure}' for text in own[bad]])
        rows = np.flatnonzero(wanted & (own == "").to_numpy())

        def positions_of_zones(spec: Values, name: str) -> np.ndarray:
            layer = self.files.zones(spec)
            header = layer.header(spec, name, "zone", "category", "class")
            text = layer.table.text(header)
            values = text.map(position).to_numpy(float)
            wrong = np.flatnonzero((text != "").to_numpy() & np.isnan(values))
            Problems(f'{layer.table.place(i, header)}: "{text.iat[i]}" {cure}.' for i in wrong).raise_any()
            return values

        if isinstance(spec, Values):
            found[rows] = values = self._from_file(spec, name, rows, positions_of_zones)
            if is_raster(spec.source):
                found[rows] = pd.Series(values).map({value: position(f"{value:g}") for value in np.unique(values)})
                odd = ~np.isnan(values) & np.isnan(found[rows])
                add_problem(self.pylons, rows[odd], [f"{spec.source.name}: {name} {v:g} {cure}" for v in values[odd]])
        elif spec is not None:
            if np.isnan(position(str(spec))):
                raise InputError(f'{self.settings.path}, climate.{key}: "{spec}" {cure}.')
            found[rows] = position(str(spec))
        return pd.Series(found, self.pylons.index).map(dict(enumerate(known))).astype("str").fillna("")

    def _numbers_of_zones(self, spec: Values, name: str) -> np.ndarray:
        layer = self.files.zones(spec)
        return layer.table.sound_numbers(layer.header(spec, name, name.partition("_")[2]), name)

    def _from_file(
        self, spec: Values, name: str, rows: np.ndarray, of_zones: Callable[[Values, str], np.ndarray]
    ) -> np.ndarray:
        """The file's values at some pylons. Those that it has none for cannot be assessed."""
        lon, lat = (self.pylons[axis].to_numpy()[rows] for axis in ("lon", "lat"))
        if is_raster(spec.source):
            values, inside = self.files.raster_at(spec, name, lon, lat)
        else:
            values, inside = self.files.zones(spec).at(of_zones(spec, name), lon, lat)
        if len(rows) == len(self.pylons) and not inside.any():
            raise InputError(
                f"{spec.source}: covers none of the pylons. Are both reference systems right, and no axes swapped?"
            )
        add_problem(self.pylons, rows[~inside], f"outside {spec.source.name}, so {name} is unknown")
        add_problem(self.pylons, rows[inside & np.isnan(values)], f"{spec.source.name} has no data here for {name}")
        return values


def _position(text: str, known: list[str]) -> float:
    """Where a category stands in `known`, by its name or its number: "c3" and "3" are C3, "WZ 2" is 2."""
    name = text.upper().replace(" ", "")
    if name in known:
        return known.index(name)
    number = re.fullmatch(r"(?:WZ|ZONE|WINDZONE)?([0-9]+)(?:[.,]0+)?", name)
    matches = [i for i, other in enumerate(known) if number and other.removeprefix("C") == number[1]]
    return matches[0] if matches else np.nan
