"""Units that a header or a file can state, and their conversion to the one in a column's name."""

import re
import unicodedata

import numpy as np

KNOT_MS, MPH_MS = 1852 / 3600, 0.44704
_LENGTHS = {
    **dict.fromkeys(("m", "meter", "meters", "metre", "metres", "mètres", "metros"), 1.0),
    **dict.fromkeys(("ft", "feet", "foot"), 0.3048),
    **{"km": 1e3, "dm": 0.1, "cm": 1e-2, "mm": 1e-3, "um": 1e-6, "micron": 1e-6, "microns": 1e-6, "yd": 0.9144},
}
KILOPOND_KN, POUND_KN, INCH_MM = 9.80665e-3, 4.4482216e-3, 25.4

# By the ending of a column's name: what one of each unit is worth in that column.
FACTORS: dict[str, dict[str, float]] = {
    "ms": {
        **dict.fromkeys(("ms", "ms1", "mps", "msec", "meterpersecond", "meterspersecond"), 1.0),
        **dict.fromkeys(("kmh", "kmh1", "kph"), 1 / 3.6),
        **dict.fromkeys(("kn", "kt", "kts", "knot", "knots", "knoten", "noeuds", "nœuds"), KNOT_MS),
        "mph": MPH_MS,
    },
    "m": _LENGTHS,
    "mm": {unit: 1000 * metres for unit, metres in _LENGTHS.items()}
    | {"mmh": 1.0, "kgm2": 1.0, "mil": INCH_MM / 1000, "mils": INCH_MM / 1000}
    | dict.fromkeys(("in", "inch", "inches"), INCH_MM),
    "m2": {"m2": 1.0, "cm2": 1e-4, "ft2": 0.3048**2, "sqft": 0.3048**2, "qm": 1.0},
    "mm2": {"mm2": 1.0, "cm2": 100.0, "m2": 1e6, "in2": INCH_MM**2},
    "kn": {
        **{"kn": 1.0, "n": 1e-3, "dan": 1e-2, "mn": 1e3, "lbf": POUND_KN},
        **dict.fromkeys(("kp", "kgf", "kg"), KILOPOND_KN),
        **dict.fromkeys(("mp", "tf", "t"), 1000 * KILOPOND_KN),
        **dict.fromkeys(("kip", "kips"), 1000 * POUND_KN),
    },
    "mpa": {
        **{"mpa": 1.0, "nmm2": 1.0, "kncm2": 10.0, "pa": 1e-6, "gpa": 1e3, "knmm2": 1e3, "danmm2": 10.0},
        **dict.fromkeys(("kpcm2", "kgcm2", "kgfcm2"), 10 * KILOPOND_KN),
        **dict.fromkeys(("kpmm2", "kgmm2", "kgfmm2"), 1000 * KILOPOND_KN),
        **{"ksi": 1e6 * POUND_KN / INCH_MM**2, "psi": 1e3 * POUND_KN / INCH_MM**2},
    },
    "mw": {"mw": 1.0, "kw": 1e-3, "gw": 1e3},
    "hours": dict.fromkeys(("h", "hr", "hrs", "hours", "std"), 1.0) | dict.fromkeys(("d", "days", "tage"), 24.0),
    "kv": {"kv": 1.0, "v": 1e-3},
    "deg": dict.fromkeys(("", "deg", "degree", "degrees", "grad"), 1.0),
    "c": {
        **dict.fromkeys(("c", "degc", "celsius", "degreescelsius", "k", "kelvin", "degreec", "degreesc"), 1.0),
        "f": 5 / 9,
        "degf": 5 / 9,
    },
    "probability": {"": 1.0, "%": 0.01},
    "percent": {"%": 1.0, "percent": 1.0},
}
_WRITTEN = {
    "ms": "m/s",
    "m2": "m²",
    "mm2": "mm²",
    "kn": "kN",
    "kv": "kV",
    "mw": "MW",
    "mpa": "MPa",
    "deg": "°",
    "c": "°C",
    "percent": "%",
}
_ZEROS = {"k": 273.15, "kelvin": 273.15, "f": 32.0, "degf": 32.0}  # where a scale of temperature has 0 °C


def _spelling(unit: str) -> str:
    return re.sub(r"[^\w%]|_|^in ", "", unicodedata.normalize("NFKC", unit).casefold().strip()).replace("μ", "u")


def has_units(name: str) -> bool:
    """Whether a column's name ends in a unit."""
    return "_" in name and name.rpartition("_")[2] in FACTORS and name != "per_m"  # a cost, and no length


def own_unit(name: str) -> str | None:
    """Return the unit in which a column's name says that it is."""
    ending = name.rpartition("_")[2]
    return _WRITTEN.get(ending, ending) if has_units(name) and ending != "probability" else None


def fits(unit: str, name: str) -> bool:
    """Whether the column's values can be given in this unit."""
    return has_units(name) and _spelling(unit) in FACTORS[name.rpartition("_")[2]]


def is_unit(text: str) -> bool:
    """Whether the text is any unit."""
    return any(_spelling(text) in units for units in FACTORS.values())


def converted(values: np.ndarray, unit: str, name: str) -> np.ndarray:
    """Values in a unit that `fits`, in the column's own."""
    ending, spelling = name.rpartition("_")[2], _spelling(unit)
    return (values - (_ZEROS.get(spelling, 0.0) if ending == "c" else 0.0)) * FACTORS[ending][spelling]
