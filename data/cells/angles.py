"""Longitudes and latitudes as people write them: with minutes and seconds, and with a hemisphere for the sign."""

import re

import numpy as np
import pandas as pd

_PART = r"[0-9]+(?:\.[0-9]+)?"
# "O" is left out: it is east in German and west in French.
SEXAGESIMAL = (
    rf"^[-+NSEW]? ?(?P<degrees>{_PART})(?: ?[°º˚D: -] ?(?:(?P<minutes>{_PART})"
    rf"(?: ?['′’´M: -] ?(?:(?P<seconds>{_PART}) ?(?:[\"″”]|''|´´)?)?)?)?)? ?[NSEW]?$"
)
# The words for the negative hemisphere, and for the other.
HEMISPHERES = {
    "lon": ("w|west|westl(?:iche)?|ouest|oeste", "e|east|ost|est|este"),
    "lat": ("s|south|süd|sued|südl(?:iche)?|sud|sur|sul", "n|north|nord|norte"),
}


def degrees_in(text: pd.Series) -> np.ndarray:
    """Return the angles in cells like 51°11'23.4"N, 51 11 23.4 or W8:23.94, and NaN for any other."""
    # Between two numbers, a small s is the seconds' and no hemisphere.
    text = text.astype(object).str.replace(",", ".").str.replace(r"(m ?[0-9.]+)s", r"\1", regex=True).str.upper()
    parts = text.str.replace(r"\s+", " ", regex=True).str.extract(SEXAGESIMAL)
    degrees, minutes, seconds = (parts[name].astype(float) for name in ("degrees", "minutes", "seconds"))
    angle = degrees + minutes.fillna(0) / 60 + seconds.fillna(0) / 3600
    wrong = (minutes >= 60) | (seconds >= 60) | (minutes.notna() & (degrees % 1 > 0))
    return np.asarray(angle.mask(wrong) * np.where(text.str.contains("^-|[SW]"), -1, 1))


def unpacked(values: np.ndarray, with_seconds: bool) -> np.ndarray:
    """Return the angles in numbers like 5111.39 or 511123.4, whose digits are degrees, minutes and perhaps seconds."""
    rest, seconds = np.divmod(np.abs(values), 100) if with_seconds else (np.abs(values), 0 * values)
    degrees, minutes = np.divmod(rest, 100)
    return np.where(
        (minutes < 60) & (seconds < 60), np.sign(values) * (degrees + minutes / 60 + seconds / 3600), np.nan
    )


def says_negative(header: str, axis: str) -> bool:
    """Return whether the header of the column `lon` or `lat` names the western or the southern hemisphere alone."""
    if re.search(r"(?i)negati|minus|[-−] ?(?:for )?[WS]\b.*[+]|[+].*[-−] ?(?:for )?[WS]\b", header):
        return False
    found = [re.search(rf"(?i)(?<![^\W_])(?:{words})(?![^\W_])", header) for words in HEMISPHERES[axis]]
    return bool(found[0]) and not found[1]
