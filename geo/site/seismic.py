"""Each site's peak ground accelerations, from the project's maps."""

from functools import partial

import numpy as np
import pandas as pd

from data.cells.ranges import ranges
from data.errors import InputError
from data.findings.cells import add_finding
from data.findings.flags import Flag
from data.project.file_keys import Values
from data.project.seismic_keys import UNITS_G
from data.project.settings import Settings
from geo.site.lookup import Lookup
from reliability.hazards.earthquakes import HazardCurves, hazard_curves


def assign_shaking(pylons: pd.DataFrame, settings: Settings) -> list[str]:
    """Add the columns of `pga_columns` to the pylons, in g. Returns warnings."""
    seismic, everyone = settings.project.seismic, np.arange(len(pylons))
    assert seismic is not None
    lookup = Lookup(pylons, settings)

    def of_zones(years: float, spec: Values, name: str) -> np.ndarray:
        layer = lookup.files.zones(spec)
        names = [f"pga_{years:g}", f"pga{years:g}", *(["pga"] if len(seismic.pga) == 1 else [])]
        return layer.table.sound_numbers(layer.header(spec, *names), name)

    for column, years in pga_columns(settings).items():
        spec = seismic.pga[years]
        if isinstance(spec, Values):
            place, given = str(spec.source), lookup.from_file(spec, "pga", everyone, partial(of_zones, years))
        else:
            place, given = f"{settings.path}, seismic.pga.{years:g}", np.full(len(pylons), spec)
        pga = given * UNITS_G[seismic.unit]
        odd, cause = ranges()["pga_g"].excludes(pga), f"{ranges()['pga_g']} g"
        if 2 * odd.sum() > np.count_nonzero(np.nan_to_num(pga)):
            raise InputError(
                f'{place}: values such as {given[odd][0]:g} are {cause}. Is seismic.unit "{seismic.unit}" right?'
            )
        causes = [f"its pga for {years:g} years is {value:g} g, {cause}" for value in pga[odd]]
        add_finding(pylons, odd, Flag.BAD_SITE_VALUE, cause=causes)
        pylons[column] = np.where(odd, np.nan, pga)

    pga = pylons[list(pga_columns(settings))].to_numpy()
    falls = (np.diff(pga, axis=1) < 0).sum(axis=1) > 0
    if falls.all():
        raise InputError(f"{settings.path}, seismic.pga: falls as the return period grows. Are the maps exchanged?")
    add_finding(pylons, falls, Flag.BAD_SITE_VALUE, cause="its pga falls as the return period grows")
    slope = settings.assumptions.seismic_hazard_slope
    add_finding(pylons, (pga > 0).sum(axis=1) == 1, Flag.SEISMIC_SLOPE_ASSUMED, slope=slope)
    return lookup.files.warnings


def site_hazard(pylons: pd.DataFrame, settings: Settings) -> HazardCurves:
    """Return each site's hazard curve at the ground's surface."""
    given, periods = settings.assumptions, pga_columns(settings)
    pga = pylons[list(periods)].to_numpy(float) * given.seismic_soil_factor
    return hazard_curves(pga, np.array(list(periods.values())), given.seismic_hazard_slope)


def pga_columns(settings: Settings) -> dict[str, int]:
    """Return the names of the columns of ground acceleration, each with its return period in years, rising."""
    seismic = settings.project.seismic
    return {f"site_pga_{years:g}": years for years in sorted(seismic.pga if seismic else ())}
