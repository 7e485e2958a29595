"""The project file for what has been recognised. What the files leave open is guessed on the safe side, and marked."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import numpy as np
from pyproj import CRS

from data.cells.vocabulary import names_role
from data.errors import InputError, Problems, listing, suggestion
from data.findings.cells import has_flag
from data.findings.flags import Flag
from data.findings.notes import NothingAssessableError
from data.formats.raster_names import is_raster
from data.formats.rasters import open_raster
from data.formats.tables import Table
from data.osm.extracts import is_osm, read_towers
from data.pls_cadd.report import is_pls_cadd
from data.project.assumptions import read_assumptions
from data.project.climate_keys import RecordFile
from data.project.file_keys import Values, known_crs
from data.project.reference_tables import read_reference
from data.project.type_keys import UNKNOWN_TYPE
from data.weather.sources import open_files
from flows.api import Check, checked
from flows.init.draft import Draft
from flows.init.places import lies_in_germany, likely_system, place_of, runs_along, utm_system
from flows.init.recognise import UNNAMED_LINES, Found, recognise
from flows.init.register import write_register
from flows.init.seismic import pga_maps, write_seismic
from flows.init.types import KINDS, match_tables, type_names, write_types
from flows.render.terminal import tell
from geo.consequences.classes import CLASS_COLUMNS, CORINE_COLUMNS, ROLE_KEYS
from geo.consequences.population import VALUE_COLUMNS, is_constrained, unit_by_name
from geo.site.lookup import position_of
from geo.spatial.geodesy import METRES_PER_DEGREE

SINGLE_ROLES = (
    *("routes", "population", "boundary", "corrosivity"),
    *("gust_zones", "gust_mean_ms", "gust_sd_ms", "ice_zones", "ice_zone", "attachments", "wires"),
)
ROLE_WORDS = {
    **{"pylons": "the register of pylons", "osm": "an OpenStreetMap extract"},
    **{role: f"a {words}" for role, words in KINDS.items()},
    **{"records": "weather records", "terrain": "a terrain model", "landuse": "land use", "ice_zones": "ice zones"},
    **{"attachments": "attachments such as antennas", "wires": "extra wires", "pga": "a map of ground acceleration"},
    "ice_zone": "a map of ice zones",
    "events": "works and inspections",
    **{"gust_zones": "wind zones", "gust_mean_ms": "a map of mean gusts", "gust_sd_ms": "a map of the gusts' scatter"},
}
PYLONS, LAYERS, CLIMATE = ("pylons",), ("layers",), ("climate",)
ICE_ZONES = "E1 to E4 are the German ice zones. G1 to G5 and R1 to R9 are the glaze and rime classes of ISO 12494."
GUST = (*CLIMATE, "gust")


@dataclass(frozen=True)
class Answers:
    """What the user has said on the command line."""

    crs: str | None = None
    built: int | None = None
    wind_zone: str | None = None
    weather: Sequence[str] = ()
    ice_zone: str | None = None


def write_project(paths: Sequence[Path], out: Path, answers: Answers) -> Check:
    """Write the project file, say what is in it, and check it. A file that fails the check stays, to be mended."""
    path = out if out.suffix.lower() == ".toml" else out / "project.toml"
    if path.exists():
        raise InputError(f"{path}: exists, and init never replaces a project. Remove it, or choose another --out.")
    writer = _Writer(*recognise(paths), path, answers)
    draft = writer.draft(guess_zone=False)
    path.parent.mkdir(parents=True, exist_ok=True)
    with path.open("x", encoding="utf-8") as file:
        file.write(draft.text())
    try:
        try:
            return checked(path, keep=True)
        except NothingAssessableError as error:
            if not has_flag(error.pylons, Flag.NO_RECORDS).any():
                raise
            draft = writer.draft(guess_zone=True)
            path.write_text(draft.text(), encoding="utf-8")
            return checked(path, keep=True)
    except InputError as error:
        raise InputError(*error.problems, f"{path} is written, but cannot be run until that is mended.") from None
    finally:
        tell((f"{found}: {ROLE_WORDS.get(found.role, found.role)}" for found in writer.found), to_stdout=True)
        tell(writer.left_out, "Left out: ", to_stdout=True)
        tell((f"{name}: {why}" for name, why in draft.guesses.items()), "Guessed: ", to_stdout=True)
        tell(writer.questions, "Open: ", to_stdout=True)


class _Writer:
    def __init__(self, found: list[Found], left_out: dict[str, bool], path: Path, answers: Answers) -> None:
        self.found, self.left_out, self.path, self.answers = found, left_out, path, answers
        self.assumptions = read_assumptions()
        self.zones = read_reference("wind_zones", None)["basic_speed_ms"].sort_values()
        if answers.wind_zone not in (None, *self.zones.index):
            raise InputError(f"--wind-zone: no zone {answers.wind_zone}. {suggestion('', self.zones.index)}")
        ice_zones = list(read_reference("ice_zones", None).index)
        if answers.ice_zone is not None and np.isnan(position_of(answers.ice_zone, ice_zones, "E")):
            raise InputError(f"--ice-zone: no zone {answers.ice_zone}. There are: {listing(ice_zones, 30)}.")
        self.guessed_systems: dict[int, CRS] = {}
        self.register = self._choose_register()
        self._settle_places()
        for role in SINGLE_ROLES:
            for extra in self._all(role)[1:]:
                self._leave_out(extra, f"only one file can be the project's {role}, and {self._all(role)[0]} is.")

    def _all(self, role: str) -> list[Found]:
        return [found for found in self.found if found.role == role]

    def _leave_out(self, item: Found, cause: str, counts: bool = True) -> None:
        self.found = [found for found in self.found if found is not item]
        self.left_out[f"{item}: {cause}"] = counts

    def _choose_register(self) -> Found:
        offered = self._all("pylons")
        named = [found for found in offered if names_role(found.keys.get("layer", found.path.stem), "pylons")]
        chosen = named or offered
        if len(chosen) > 1:
            raise InputError(f"These all look like a register of pylons: {listing(chosen)}. Give only one.")
        for other in (found for found in offered if found is not chosen[0]):
            self._leave_out(other, f"holds points, but {chosen[0]} is the register.")
        if chosen:
            return chosen[0]
        if len(extracts := [found for found in self._all("osm") if is_osm(found.path)]) > 1:
            raise InputError(f"The pylons can come from only one extract. Merge these first: {listing(extracts)}.")
        if not extracts:
            raise InputError(
                *self.left_out,
                "No file is a register of pylons. One needs points, or the columns x and y, or lon and lat.",
            )
        self.found.insert(0, Found("pylons", extracts[0].path, table=read_towers(extracts[0].path)))
        return self.found[0]

    def _settle_places(self) -> None:
        """Give each map its reference system, and find which lines are routes."""
        try:
            given = known_crs(self.answers.crs) if self.answers.crs else None
        except ValueError as error:
            raise InputError(f"--crs: {error}") from None
        places = {id(found): place for found in self.found if (place := place_of(found))}
        problems = Problems()
        for found in sorted(self.found, key=lambda found: found is not self.register):
            place = places.get(id(found))
            if place is None and given and is_raster(found.path) and found.role != "records":
                with suppress(InputError), open_raster(Values.model_construct(source=found.path, crs=given)):
                    found.keys["crs"] = given
            elif place is not None and place.crs is None:
                crs = CRS(given) if given else None
                if crs is None and np.median(place.x) < 1e6:
                    crs = utm_system(found.table)
                if crs is None and is_pls_cadd(found.path):
                    problems.append(f"{found}: its coordinate system is not known. Give it, like --crs EPSG:25832.")
                    continue
                crs = crs or likely_system(place, list(places.values()))
                if crs is None:
                    problems.append(
                        f"{found}: names no reference system, and no usual one fits x = {place.x[0]:.10g}, "
                        f"y = {place.y[0]:.10g}. Are they swapped? Else give it, like --crs EPSG:25832."
                    )
                    continue
                found.keys["crs"], places[id(found)] = given or crs.to_string(), place._replace(crs=crs)
                self.guessed_systems |= {} if given else {id(found): crs}
        problems.raise_any()
        self.place = places.get(id(self.register))
        for found in self._all(UNNAMED_LINES):
            crs = places[id(found)].crs
            if self.place and crs and runs_along(found, crs, self.place, self.assumptions.route_snap_m):
                found.role = "routes"
            else:
                self._leave_out(found, "its lines do not run along the pylons, and are not named roads or rail.")

    def draft(self, guess_zone: bool) -> Draft:
        """The project. `guess_zone` adds a wind zone even if there are records."""
        self._draft = draft = Draft(self.path.parent)
        self.questions = list[str]()
        draft.remarks += [f"Left out: {cause}" for cause in self.left_out]
        for cause in (cause for cause, counts in self.left_out.items() if counts):
            draft.guesses[f"leaving out {Path(cause.partition(': ')[0]).name}"] = (
                "if it shows what pylons could fall on, some may need a higher level."
            )
        at = ("project",)
        draft.set(at, "name", self.register.path.name.partition(".")[0])
        draft.offer(at, "year", 2030, "the year of the assessment; by default this year")
        draft.set(at, "horizon", 30, "Years to look ahead.")
        draft.set(at, "scheme", "vde", 'The rules for the required β: "vde", "gb", or a file of your own.')
        draft.set(at, "corrosion", "iso9224", "It takes the steel to be galvanised. If it is not, see zinc_um.")
        table = self.register.table
        assert table is not None
        names = type_names(table)
        types = match_tables(names, [found for found in self.found if found.role in KINDS])
        only_type = next(iter(types)) if len(types) == 1 and not names else None
        for key, value in self._keys(self.register, PYLONS).items():
            draft.set(PYLONS, key, value)
        write_register(draft, table, self.place is not None, self.answers.built, only_type)
        if not only_type and UNKNOWN_TYPE not in map(str.casefold, types):
            types = {UNKNOWN_TYPE: None, **types}
        if None in types.values():
            if self.place and not lies_in_germany(self.place):
                draft.guess(at, "design_code", "the network lies outside Germany, and only that country's is shipped.")
            draft.set(at, "design_code", "vde0210", 'What generic towers are sized to, by their year; or "none".')
        for found in self._all("routes"):
            for key, value in self._keys(found, ("routes",)).items():
                draft.set(("routes",), key, value)
        self._layers()
        self._climate(table, guess_zone)
        maps = [
            own
            for found in self._all("pga")
            for own in pga_maps(found.path, self._keys(found, ("seismic",)), found.table)
        ]
        left_out = write_seismic(draft, maps)
        self.left_out |= dict.fromkeys(left_out, False)
        icy = self._ice(table) or bool(self._all("records") or self.answers.weather)
        for found in (*self._all("attachments"), *self._all("wires")):
            draft.set(("equipment",), found.role, found.path)
        self._set_files(("history",), "events", self._all("events"))
        write_types(draft, types, round(float(self.zones.iloc[0]) * self.assumptions.gust_factor, 1), icy)
        return draft

    def _keys(self, found: Found, at: tuple[str, ...], key: str = "") -> dict[str, Any]:
        if crs := self.guessed_systems.get(id(found)):
            why = f"{found.path.name} names no reference system. {crs.name} fits its numbers, but so may others."
            self._draft.guess(at, f"{key}.crs".lstrip("."), why)
        return {"source": found.path, **found.keys}

    def _set_files(self, at: tuple[str, ...], key: str, files: Sequence[Found], comment: str = "") -> None:
        entries = [self._keys(found, at, key) if found.keys else found.path for found in files]
        if entries:
            self._draft.set(at, key, entries if len(entries) > 1 else entries[0], comment)

    def _layers(self) -> None:
        draft = self._draft
        self._set_files(LAYERS, "osm", self._all("osm"), "Land use, roads, rail and buildings in one.")
        for role in ROLE_KEYS:
            self._set_files(LAYERS, role, [self._with_classes(found) for found in self._all(role)])
        self._set_files(LAYERS, "boundary", self._all("boundary"))
        self._set_files(LAYERS, "population", [self._with_unit(found) for found in self._all("population")])
        if not any(self._all(role) for role in ("osm", *ROLE_KEYS)):
            draft.offer(LAYERS, "osm", "region.osm.pbf", "without layers, every pylon gets the reference level")
        elif not self._all("osm"):
            for role in (role for role in ("roads", "rail", "landuse") if not self._all(role)):
                draft.offer(
                    LAYERS, role, False, "if there is none, or else its file. Until then, the reference level holds"
                )
        if not self._all("population"):
            draft.offer(LAYERS, "population", {"source": "people.tif", "unit": "per_cell"}, 'or "per_km2"')

    def _with_classes(self, found: Found) -> Found:
        """Roads and land use need a column of classes."""
        table = found.table
        if table is None:  # a raster
            return found
        known = (*ROLE_KEYS[found.role], *CLASS_COLUMNS, *CORINE_COLUMNS, "type")
        if found.role in ("roads", "landuse") and not table.find(*known):
            words = [name for name in table.cells.columns if table.numbers(name)[1].mean() > 0.5]
            if words:
                found.keys["class_column"] = min(words, key=lambda name: table.text(name).nunique())
                why = f"the column of {found.path.name} with the fewest different words is taken for its classes."
                self._draft.guess(LAYERS, f"{found.role}.class_column", why)
        return found

    def _with_unit(self, found: Found) -> Found:
        column = found.table.find(*VALUE_COLUMNS) if found.table is not None else ""
        if found.table is None and is_constrained(found.path.stem):
            found.keys["nodata_is_empty"] = True
        if unit := unit_by_name(f"{found.path.stem} {column}"):
            found.keys["unit"] = unit
            return found
        dense = False
        if found.table is None:
            with suppress(InputError), open_raster(Values.model_construct(source=found.path, **found.keys)) as raster:
                scale_m = METRES_PER_DEGREE if raster.crs.is_geographic else 1
                dense = abs(raster.dataset.res[1]) * scale_m > 1500  # the reading that gives the greater density
        found.keys["unit"] = "per_km2" if dense else "per_cell"
        why = 'whether the values count people "per_cell" or "per_km2". The file does not say.'
        self._draft.guess(LAYERS, "population.unit", why)
        return found

    def _climate(self, register: Table, guess_zone: bool) -> None:
        draft, zone = self._draft, self.answers.wind_zone
        records = [*map(self._record, self._all("records")), *self.answers.weather]
        if records:
            draft.set(CLIMATE, "records", records, "Each pylon takes the stations around it that suit it, or a grid.")
        else:
            draft.offer(CLIMATE, "records", "dwd", 'gusts from weather records: "dwd" in Germany, "era5" anywhere')
        if tiles := self._all("terrain"):
            source = [own.path for own in tiles] if len(tiles) > 1 else tiles[0].path
            keys = self._keys(tiles[0], CLIMATE, "terrain") | {"source": source}
            draft.set(
                CLIMATE, "terrain", keys if len(keys) > 1 else source, "For weight spans, and for gusts on hills."
            )
        self._set_files(CLIMATE, "corrosivity", self._all("corrosivity"))
        if not self._all("corrosivity"):
            assumed = f"C{self.assumptions.corrosivity_class:.0f}"
            draft.offer(CLIMATE, "corrosivity", "C3", f"without it, or a column of that name, {assumed} is assumed")

        maps = [found for role in ("gust_zones", "gust_mean_ms") for found in self._all(role)]
        if zone and maps:
            raise InputError(f"--wind-zone and {maps[0]} both give the gusts. Leave one out.")
        for found in self._all("gust_zones"):
            for key, value in self._keys(found, GUST).items():
                draft.set(GUST, key, value)
        for key, meaning in (("mean_ms", "mean"), ("sd_ms", "standard deviation")):
            for found in self._all(f"gust_{key}"):
                draft.guess(GUST, key, f"this is taken for the {meaning} of the annual maximum gust at 10 m, in m/s.")
                self._set_files(GUST, key, [found])
        in_register = register.candidates("gust_mean_ms") or register.candidates("wind_zone")
        if zone is None and (guess_zone or not (records or maps or in_register)):
            zone = str(self.zones.index[-1])
            draft.guess(GUST, "wind_zone", "nothing gives gusts, so this is the stormiest zone. See --wind-zone.")
        if zone:
            draft.set(GUST, "wind_zone", zone, f"One of {listing(self.zones.index)}, after DIN EN 1991-1-4/NA.")

    def _ice(self, register: Table) -> bool:
        """Write what gives the ice, and return whether anything does. No zone is guessed: loads differ too widely."""
        draft, zone, maps = self._draft, self.answers.ice_zone, [*self._all("ice_zones"), *self._all("ice_zone")]
        if len(given := [*(["--ice-zone"] if zone else []), *map(str, maps)]) > 1:
            raise InputError(f"{given[0]} and {given[1]} both give the ice. Leave one out.")
        self._set_files(CLIMATE, "ice", self._all("ice_zones"))
        for found in self._all("ice_zone"):
            draft.guess(
                CLIMATE, "ice.series", 'the numbers are taken for German ice zones. "G" and "R" are ISO 12494\'s.'
            )
            draft.set(CLIMATE, "ice", {"zone": self._keys(found, CLIMATE, "ice.zone"), "series": "E"})
        if zone:
            draft.set(CLIMATE, "ice", {"zone": zone}, ICE_ZONES)
        if given or register.find("ice_mean_mm") or register.candidates("ice_zone"):
            return True
        draft.offer(CLIMATE, "ice", {"zone": "E2"}, "without it or hourly records, no icing is assessed")
        self.questions.append(f"Which ice is there? Unless hourly records give it, say so with --ice-zone. {ICE_ZONES}")
        return False

    def _record(self, found: Found) -> Path | dict[str, Any]:
        """A station that does not say where it stands is put among the pylons."""
        lists, _ = open_files([RecordFile.model_construct(source=found.path)])
        if self.place is None or not any(np.isnan(site.lon) for source in lists for site in source.sites):
            return found.path
        why = f"{found.path.name} does not say where its station stands, so it is put in the middle of the network."
        self._draft.guess(CLIMATE, f"records ({found.path.name})", why)
        lon, lat = np.median(self.place.degrees(), axis=0).round(3).tolist()
        return self._keys(replace(found, keys={"lon": lon, "lat": lat}), CLIMATE)
