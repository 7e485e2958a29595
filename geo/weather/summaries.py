"""What one record says of gusts, storm directions and ice, in a form that JSON can hold."""

from collections.abc import Callable
from typing import Any

import numpy as np
import pandas as pd

from data.cells.ranges import ranges
from data.errors import InputError, listing
from data.project.assumptions import Assumptions
from data.weather.records import LACKS_WEATHER, NO_GUSTS, NOT_HOURLY, Need, Record, UnusableError
from geo.weather.faults import amounts_by_step, without_dead_spells
from reliability.hazards.directions import storm_rose
from reliability.hazards.extremes import annual_maxima, calendar_years
from reliability.hazards.icing import accretion_mm, by_winter, companion_ratio, thickness_mm
from reliability.hazards.wind_profile import REFERENCE_HEIGHT_M, TERRAIN_CATEGORIES, gust_speed, mean_speed

Summary = dict[str, Any]

FORM_HOLDS_HOURS = 2  # DWD often reports the form of precipitation only every third hour
FEW_ICY_WINTERS = 5
COMPANION_LIMITS = (0.2, 1.0)


def _column(record: Record, name: str) -> np.ndarray:
    return record.readings[name].to_numpy(float) if name in record.readings else np.full(len(record.readings), np.nan)


def _speeds(record: Record, name: str) -> np.ndarray:
    return without_dead_spells(record.readings.index.to_numpy(), _column(record, name))


def _heights(record: Record) -> np.ndarray:
    """The anemometer's height at each reading. Gaps in its history take the nearest known height."""
    return pd.Series(_column(record, "anemometer_m")).ffill().bfill().fillna(REFERENCE_HEIGHT_M).to_numpy()


def gusts(record: Record, assumptions: Assumptions) -> Summary:
    """The complete years' maxima: `measured`, and as `maxima` at 10 m over open country."""
    times, speeds = record.readings.index.to_numpy(), _speeds(record, "gust_ms")
    if np.isnan(speeds).all():
        raise UnusableError(NO_GUSTS)
    years, measured, complete = annual_maxima(times, speeds, assumptions.complete_year_days)
    if not complete.any():
        raise UnusableError(f"has no year with gusts on {assumptions.complete_year_days:g} days")
    least, most, *_ = ranges()["gust_mean_ms"]
    usual = float(np.median(measured[complete]))
    if usual > most or (usual > assumptions.highest_usual_gust_ms and not record.unit_vouched):
        units = "km/h" if usual > most else "knots or mph"
        raise InputError(
            f"{record.origin}: annual maximum gusts of about {usual:.0f} are very high for m/s. Are they {units}? "
            'Give the unit, like unit = "km/h" or --unit km/h.'
        )
    if usual < least:
        raise UnusableError(f"has annual maxima of about {usual:.1f} m/s, too low for gusts")
    remarks, low = list(record.remarks), usual < assumptions.lowest_usual_gust_ms
    if low and len(times) > len(years) and np.median(np.diff(times)) > np.timedelta64(27, "D"):
        raise UnusableError(f"has monthly values of at most {measured.max():.1f} m/s, which are means and no maxima")
    if low:
        remarks.append(f"has annual maxima of only about {usual:.0f} m/s: are they means, and no gusts?")
    recorded, too_low = _column(record, "gust_ms"), measured < min(least, usual / 2)
    complete = complete & ~too_low
    every_year = np.unique(calendar_years(times[~np.isnan(recorded)]))
    spoilt = {*calendar_years(times[np.isnan(speeds) & (recorded == 0)]), *years[too_low]}
    if spoilt := spoilt - set(years[complete]):
        remarks.append(f"has the readings of a dead sensor, so these years are left out: {listing(sorted(spoilt))}")
    if len(measured[complete]) > 1 and np.ptp(measured[complete]) == 0:
        raise UnusableError("has the same maximum in every year")

    heights, category = _heights(record), TERRAIN_CATEGORIES.index(record.terrain_category)
    standard = speeds * gust_speed(REFERENCE_HEIGHT_M) / gust_speed(heights, category)
    if np.isnan(_column(record, "anemometer_m")).all():
        remarks.append("gives no anemometer height, so 10 m is assumed")
    if (lost := ~complete & (measured > measured[complete].max())).any():
        remarks.append(
            f"had its strongest gust, {measured.max():.1f} m/s, in an incomplete year ({listing(years[lost])})"
        )
    return {
        "years": years[complete].tolist(),
        "incomplete_years": np.setdiff1d(every_year, years[complete]).tolist(),
        "measured": measured[complete].tolist(),
        "maxima": annual_maxima(times, standard, 0).values[complete].tolist(),
        "anemometer_m": float(np.median(heights[~np.isnan(speeds)])),
        "category": category,
        "remarks": remarks,
    }


def rose(record: Record, assumptions: Assumptions) -> Summary:
    """The shares of the directions of storms."""
    days = record.readings.index.to_numpy().astype("datetime64[D]").astype(int)
    for speed in ("gust_ms", "wind_ms"):
        shares = storm_rose(days, _column(record, speed), _column(record, "direction_deg"), assumptions.storm_day_share)
        if shares is not None:
            return {"shares": shares.tolist()}
    raise UnusableError("has too few directions")


def _hourly(record: Record, remarks: list[str]) -> pd.DataFrame:
    """Consecutive hours with `temperature_c`, `wind_ms` at 10 m, `fallen_mm`, `liquid`, and the wind's `peak_ms`."""
    if len(record.readings) < 2 or record.readings.index.to_series().diff().median() > pd.Timedelta(hours=1):
        raise UnusableError(NOT_HOURLY)
    rain, gust = _column(record, "rain_mm"), _column(record, "gust_ms")
    category = TERRAIN_CATEGORIES.index(record.terrain_category)
    columns = {
        "temperature_c": _column(record, "temperature_c"),
        "wind_ms": _speeds(record, "wind_ms") * mean_speed(REFERENCE_HEIGHT_M) / mean_speed(_heights(record), category),
        "fallen_mm": np.where(np.isnan(rain), _column(record, "precipitation_mm"), rain),
    }
    if any(np.isnan(values).all() for values in columns.values()):
        raise UnusableError(LACKS_WEATHER)
    columns["liquid"] = np.where(np.isnan(rain), _column(record, "liquid"), 1.0)
    columns["peak_ms"] = gust if np.isnan(gust).sum() <= np.isnan(columns["wind_ms"]).sum() else columns["wind_ms"]
    readings = pd.DataFrame(columns, record.readings.index)
    readings["fallen_mm"], was_total = amounts_by_step(readings["fallen_mm"])
    if was_total:
        remarks.append("gives its precipitation as a running total, so each hour's is taken as the difference")
    hours = readings.resample("h")
    fallen = hours["fallen_mm"].sum(min_count=1)
    if (allowed := ranges()["hourly_precipitation_mm"]).excludes(fallen).any():
        raise InputError(
            f"{record.origin}: {fallen.max():g} mm of precipitation in the hour of {fallen.idxmax()} is {allowed}. "
            "Is it in another unit, or a mark for a gap?"
        )
    return hours.mean().assign(fallen_mm=fallen, peak_ms=hours["peak_ms"].max())


def ice(record: Record, assumptions: Assumptions, south: bool = False) -> Summary:
    """The chance of ice in a winter, the mean and sd of its greatest thickness, and the companion wind's ratio."""
    remarks: list[str] = []
    hourly = _hourly(record, remarks)
    temperature, fallen, wind = (hourly[name].to_numpy() for name in ("temperature_c", "fallen_mm", "wind_ms"))
    liquid = hourly["liquid"].fillna(
        np.fmax(hourly["liquid"].ffill(limit=FORM_HOLDS_HOURS), hourly["liquid"].bfill(limit=FORM_HOLDS_HOURS))
    )
    share = np.where(liquid.isna(), temperature >= assumptions.coldest_rain_c, liquid)
    freezing_mm = np.nan_to_num(fallen * share * (temperature <= assumptions.freezing_c))
    # Anemometers freeze just when it matters.
    added = accretion_mm(freezing_mm, np.nan_to_num(wind, nan=np.nanmean(wind)), assumptions.ice_g_per_cm3)
    winters = by_winter(
        hourly.index.to_numpy(),
        thickness_mm(added, temperature > assumptions.freezing_c),
        hourly["peak_ms"].fillna(hourly["peak_ms"].mean()).to_numpy(),
        ~np.isnan(temperature + fallen + wind),
        assumptions.complete_year_days / 365,
        south,
    )
    size, icy = len(winters.ice_mm), winters.ice_mm >= assumptions.least_ice_mm
    if size < assumptions.least_ice_winters:
        raise UnusableError(f"has under {assumptions.least_ice_winters:g} complete winters of hourly records")

    thick = winters.ice_mm[icy] if icy.any() else np.array([assumptions.least_ice_mm])
    sd, ratio = thick.std(ddof=len(thick) > 1), assumptions.companion_gust_ratio
    by_year = hourly["fallen_mm"].groupby(hourly.index.year).agg(["sum", "count"])
    if len(dry := by_year.index[(by_year["sum"] == 0) & (by_year["count"] > 24 * assumptions.complete_year_days)]):
        remarks.append(f"has no precipitation at all in {listing(dry, 5)}, so a dead gauge may hide ice")
    if icy.sum() < FEW_ICY_WINTERS:
        sd = max(sd, assumptions.ice_variation * thick.mean())
        remarks.append(f"had ice in only {icy.sum()} of {size} winters, so its scatter and companion wind are assumed")
    else:
        ratio = float(np.clip(companion_ratio(winters.companion_ms[icy], winters.wind_ms), *COMPANION_LIMITS))
    if 2 * added[liquid.isna()].sum() > added.sum():
        remarks.append("mostly does not tell rain from snow, so its ice is a rough guess")
    return {
        "winters": size,
        "probability": max(int(icy.sum()), 0.5) / size,  # that no ice was seen does not rule it out
        "mean_mm": float(thick.mean()),
        "sd_mm": float(sd),
        "companion_ratio": ratio,
        "remarks": remarks,
    }


def summarise(record: Record, need: Need, assumptions: Assumptions, lat: float) -> Summary:
    """The summary, with the record's `elevation_m`; or only the `reason` why there is none."""
    work: dict[Need, Callable[[], Summary]] = {
        "gust": lambda: gusts(record, assumptions),
        "rose": lambda: rose(record, assumptions),
        "ice": lambda: ice(record, assumptions, lat < 0),
    }
    try:
        return work[need]() | {"elevation_m": record.elevation_m}
    except UnusableError as error:
        return {"reason": str(error)}
