"""Weather records in tables: any service's export, or the user's own."""

from collections.abc import Iterator, Sequence
from functools import cached_property

import numpy as np
import pandas as pd

from data.cache.store import Tables, active_cache, as_tables, from_tables
from data.cells.dates import from_parts, read_times
from data.cells.units import converted
from data.cells.vocabulary import stated_unit, words_of
from data.errors import InputError, Problems, listing, suggestion
from data.files import content_hash
from data.formats.accounts import accounting, enter
from data.formats.table_files import read_table
from data.formats.tables import Table
from data.project.climate_keys import RECORD_COLUMNS, RecordFile
from data.weather.records import MEASURES, QUANTITIES, Need, Record, Site, impossible, true_readings

HEADER_WORDS = (*MEASURES, "date", "year", "month", "station")
MEAN_WORDS = {"mean", "avg", "average", "mittel", "mittlere", "mittelwert", "moyenne"}
NAMING = 'columns = { gust_ms = "Spitze" } or --column gust_ms=Spitze'
LIQUID_SHARE = {6: 1.0, 7: 0.0, 8: 1.0}  # DWD's WRTR: rain, snow, and both


def read_readings(table: Table, headers: dict[str, str | None], unit: str | None = None) -> pd.DataFrame:
    """The table's readings in the order of its rows, indexed by time. `unit` is that of its wind speeds."""
    problems = Problems(f"{table.path}, row {number}: {cause}." for number, cause in table.malformed.items())
    columns = {}
    for name, header in headers.items():
        if name in QUANTITIES and header:
            values, bad = table.numbers(header)
            with_units = table.quantity(header, name) if bad.any() else None  # cells like "5.6 m/s"
            worded, bad = bad, bad if with_units is None else with_units[1]
            text = table.text(header)[bad] if bad.any() else []
            problems += [
                f'{table.place(i, header)}: "{cell}" is not a number.'
                for i, cell in zip(np.flatnonzero(bad), text, strict=True)
            ]
            stated = (unit if name.endswith("_ms") else None) or stated_unit(header, name)
            own = np.array(converted(values, stated, name) if stated else values)
            if with_units is not None:
                own[worded] = with_units[0][worded]
            columns[name], wrong = true_readings(values, own, name)
            for row in np.flatnonzero(wrong)[:1]:
                problems.append(
                    f'{table.place(row, header)}: "{table.text(header).iat[row]}" {impossible(name, own[wrong])}'
                )
    if MEAN_WORDS & set(words_of(header := headers["gust_ms"] or "")) and "max" not in header.lower():
        problems.append(f'{table.path}, column "{header}": holds means by its name, and the fit needs peak gusts.')
    if form := table.find("WRTR"):
        columns["liquid"] = pd.Series(table.numbers(form)[0]).map(LIQUID_SHARE).to_numpy()
    with problems.gathered():
        times = _times(table, headers)
    problems.raise_any()
    return pd.DataFrame(columns, pd.DatetimeIndex(times).as_unit("s"))


def in_order(readings: pd.DataFrame) -> pd.DataFrame:
    """Sorted by time. Of two readings with one time, as when the clocks go back, the greater stands."""
    return readings.sort_index() if readings.index.is_unique else readings.groupby(level=0).max()


def _times(table: Table, headers: dict[str, str | None]) -> pd.Series:
    year, month = (table.numbers(headers[name])[0] for name in ("year", "month"))
    dated = headers["date"] or headers["day"]  # "Tag" can be a date, or the day of the month
    day = table.numbers(headers["day"] or dated)[0] if headers["month"] else month
    has_days = ((day > 0) & (day < 32)).any()
    header = headers["year"] if headers["month"] and (has_days or not dated) else None
    if header:
        midnight = np.zeros(len(table))
        times = from_parts(year, month, day if has_days else midnight + 1, midnight, midnight)
    elif header := dated or headers["year"]:
        try:
            times = read_times(table.text(header))
        except ValueError as error:
            raise InputError(f'{table.path}, column "{header}": {error}.') from None
    else:
        raise InputError(f'{table.path}: no column "date" or "year". It has: {listing(table.cells.columns)}.')
    if headers["hour"] and (times.dt.normalize() == times).all():
        clock = table.text(headers["hour"]).astype(object).str.extract(r"^([0-9]{1,2}):?([0-9]{2})?(?::[0-9.]+)?$")
        hours = clock[0].astype(float) + clock[1].astype(float).fillna(0) / 60
        times += pd.to_timedelta(hours.fillna(0).to_numpy(), "h").round("s")
    unread, text = np.flatnonzero(times.isna()), table.text(header)
    Problems(f'{table.place(i, header)}: "{text.iat[i]}" is not a date like 1999-12-26.' for i in unread).raise_any()
    return times


class StationTable:
    """A table with the records of one station, or of several told apart by a column."""

    def __init__(self, spec: RecordFile) -> None:
        self.spec = spec
        self._fingerprint = content_hash(spec.source) + spec.model_dump_json(exclude={"source"}) + spec.source.name

        def contents() -> Tables:
            table, headers = self._table
            with accounting([]):
                account = table.account(headers | {"form of precipitation": table.find("WRTR")})
            if spec.unit:
                for column in (own for own in account["columns"] if (own["used_as"] or "").endswith("_ms")):
                    column["unit"] = spec.unit
            facts = {"sites": self._sites(), "has_temperature": bool(headers["temperature_c"])}
            return as_tables(facts | {"account": account})

        found = from_tables(active_cache().tables(self._fingerprint, contents))
        enter(found["account"] | {"file": str(spec.source)})
        self._has_temperature: bool = found["has_temperature"]
        self.sites = [Site(*site) for site in found["sites"]]

    def site(self, number: int) -> Site:
        return self.sites[number]

    def may_give_ice(self, number: int) -> bool:
        return self._has_temperature

    def fingerprint(self, number: int, need: Need) -> str:
        return f"{self._fingerprint} {number}"

    def read(self, numbers: Sequence[int], need: Need) -> Iterator[Record]:
        spec = self.spec
        for number in numbers:
            readings = in_order(self._readings.iloc[list(self._rows.values())[number]])
            if spec.anemometer_m:
                readings = readings.assign(anemometer_m=spec.anemometer_m)
            elevation_m = self.sites[number].elevation_m
            yield Record(readings, str(spec.source), elevation_m, spec.terrain_category, spec.unit is not None)

    @cached_property
    def _table(self) -> tuple[Table, dict[str, str | None]]:
        table = read_table(self.spec, [*HEADER_WORDS, *filter(None, self.spec.columns.values())])
        headers = table.recognise(RECORD_COLUMNS, self.spec.columns)
        if not any(headers[name] for name in ("gust_ms", "temperature_c")):
            table.require("gust_ms", cure=f"Name it, like {NAMING}. A mean wind is no gust.")
        if not len(table):
            raise InputError(f"{table.path}: has no readings.")
        return table, headers

    @cached_property
    def _readings(self) -> pd.DataFrame:
        return read_readings(*self._table, self.spec.unit)

    @cached_property
    def _rows(self) -> dict[str, np.ndarray]:
        table, headers = self._table
        names = table.text(headers["station"]).reset_index(drop=True)
        rows = dict(sorted(names.groupby(names).indices.items()))
        if (wanted := self.spec.station) and headers["station"]:
            if wanted not in rows:
                raise InputError(f'{table.path}: has no station "{wanted}". {suggestion(wanted, rows)}')
            return {wanted: rows[wanted]}
        return rows

    def _sites(self) -> list[Site]:
        table, headers = self._table
        if len(self._rows) > 1 and self.spec.lon is not None:
            raise InputError(
                f'{table.path}: has the stations {listing(self._rows)}. Say which lon is for: station = "…".'
            )
        columns = {name: table.sound_numbers(header, name) for name in Site._fields[1:] if (header := headers[name])}
        sites = []
        for name, rows in self._rows.items():
            known = pd.DataFrame({key: values[rows] for key, values in columns.items()}).ffill().tail(1)
            place = {key: float(known[key].iat[0]) if key in known else np.nan for key in Site._fields[1:]}
            place |= {key: value for key in place if (value := getattr(self.spec, key)) is not None}
            sites.append(Site(f"station {name or self.spec.station or table.path.stem}", **place))
        return sites
