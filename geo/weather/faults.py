"""Readings that are each possible, and together cannot be what their column says."""

import numpy as np
import pandas as pd

DEAD_DAYS = 10  # no wind is exactly 0 for so long
NOISE_MM = 0.01  # packing makes a constant total waver by less than this
NEARLY_ALL = 0.95


def without_dead_spells(times: np.ndarray, speeds: np.ndarray) -> np.ndarray:
    """Return wind speeds with NaN for the long runs of 0 that a dead sensor writes."""
    known = np.flatnonzero(~np.isnan(speeds))
    calm = speeds[known] == 0
    if not calm.any() or len(known) < 2:
        return speeds
    edges = np.flatnonzero(np.diff(calm, prepend=False, append=False)).reshape(-1, 2)
    lasting = times[known[edges[:, 1] - 1]] - times[known[edges[:, 0]]] + np.median(np.diff(times[known]))
    speeds = speeds.copy()
    for first, stop in edges[lasting >= np.timedelta64(DEAD_DAYS, "D")]:
        speeds[known[first:stop]] = np.nan
    return speeds


def amounts_by_step(fallen_mm: pd.Series) -> tuple[pd.Series, bool]:
    """Return the precipitation of each step, and whether it was given as a running total, as ERA5-Land gives it.

    A running total rises from above 0, and falls only at the one hour at which it starts anew. True amounts fall
    whenever the rain eases.
    """
    known = fallen_mm.dropna()
    before, hours = known.shift(), known.index.hour
    change, noise = known - before, NOISE_MM + 1e-5 * before
    falls, rises = (change < -noise).to_numpy(), ((change > noise) & (before > NOISE_MM)).to_numpy()
    restart = np.bincount(hours[falls], minlength=24)
    if restart.max() < NEARLY_ALL * falls.sum() or 2 * rises.sum() <= max(falls.sum(), 2):
        return fallen_mm, False
    still = ((change.abs() <= noise) & (before > NOISE_MM)).to_numpy()
    if not still.any() and restart.argmax() > 1:  # such as showers that all grow until one hour of the day
        return fallen_mm, False
    # A total of one day starts anew even where that day's first hour brings more than the whole day before.
    daily = (known.index.day[falls] > 1).any()  # and not by the month or the year
    anew = falls | ((hours == restart.argmax()) & daily)
    return change.mask(anew, known).clip(lower=0).reindex(fallen_mm.index), True
