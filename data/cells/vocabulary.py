"""The words that people use for columns, values and layers, from `reference/words.toml`."""

import difflib
import re
import tomllib
import unicodedata
from functools import cache, lru_cache
from pathlib import Path
from typing import Any

import pandas as pd

from data.cells.units import fits, has_units

SHAPEFILE_NAME_LENGTH = 10
BRACKETS = re.compile(r"(.+?)\s*[\[(]([^\[\]()]*)[\])]")
# The ranks of `likeness` from which on a header is read by its words in any order, or as a slip of the pen.
REWORDED, MISSPELT = 1000, 2000
SLIP, NEAR = 0.9, 0.8  # how alike two spellings are, from 0 to 1
ABOVE_SEA = re.compile(r"sea|a\.? ?m?\.? ?s\.? ?l|\bN\.? ?H?\.? ?N\b|NGF|AOD|ü\.? ?M\b|meer|s\.?n\.?m", re.IGNORECASE)
LAST_WORD = re.compile(r"(.+?)(?:\s+(?:in|en)\s+|[\s_,]+)([^\s_]+)")


@cache
def _words() -> dict[str, Any]:
    return tomllib.loads((Path(__file__).parents[1] / "reference" / "words.toml").read_text(encoding="utf-8"))


@lru_cache(maxsize=10_000)
def bare(text: str) -> str:
    """A word without letter case, accents, spaces or punctuation. "Höhe", "hoehe" and "HOHE" are the same."""
    letters = re.sub(r"[\W_]+", "", unicodedata.normalize("NFKD", text.casefold().replace("°", "o").replace("ł", "l")))
    return re.sub(r"(?<=[aou])e", "", letters)


def _without_unit(name: str) -> str:
    return name.rpartition("_")[0] if has_units(name) and not name.endswith("probability") else name


@cache
def _spellings(name: str) -> list[str]:
    own = (name, _without_unit(name), name[:SHAPEFILE_NAME_LENGTH])
    return [bare(word) for word in (*own, *_words()["columns"].get(name, ()))]


@lru_cache(maxsize=10_000)
def words_of(text: str) -> tuple[str, ...]:
    """Return the `bare` words of a header, be they parted by signs or by capitals."""
    parted = re.sub(r"(?<=[a-z]{2})(?=[A-Z][a-z])", " ", unicodedata.normalize("NFC", text).replace("°", "o"))
    return tuple(filter(None, map(bare, re.findall(r"[^\W_]+", parted))))


@cache
def _fillers(name: str) -> frozenset[str]:
    return frozenset(map(bare, _words()["fillers"]["all"] + _words()["fillers"].get(name, [])))


@cache
def _word_sets(name: str) -> list[frozenset[str]]:
    sets = (frozenset(words_of(word)) for word in (_without_unit(name), *_words()["columns"].get(name, ())))
    return [words - _fillers(name) or words for words in sets]


@lru_cache(maxsize=1000)
def _parts(header: str) -> tuple[str, str, bool]:
    """A header's words, what could be its unit, and whether that stands in brackets."""
    bracketed = BRACKETS.fullmatch(header.strip())
    found = bracketed or LAST_WORD.fullmatch(header.strip())
    return (found[1], found[2], bool(bracketed)) if found else (header, "", False)


def stated_unit(header: str, name: str) -> str | None:
    """The unit that a header gives for this column, as in "Böe [km/h]" or "n_wind_n"."""
    _, unit, bracketed = _parts(header)
    if unit and fits(unit, name):
        return unit
    # In "(m above ground)" and "(approx. ft)" it is one word of several.
    found = [word for word in unit.split() if fits(word, name) and word.lower() != "in" and re.search(r"\w|%", word)]
    return found[0] if bracketed and len(found) == 1 else None


def in_brackets(header: str) -> str:
    """Return what stands in brackets at the end of a header."""
    _, text, bracketed = _parts(header)
    return text.strip() if bracketed else ""


@lru_cache(maxsize=100_000)
def likeness(header: str, name: str) -> int | None:
    """0 for the column's own name, more for each further word for it, None if the header means something else."""
    words, unit, bracketed = _parts(header[:200])
    # "Rechtswert (UTM)" is x, but "Height (a.s.l.)" is no height_m.
    plain_column = not has_units(name) and (bracketed or unit in ("m", "deg"))
    if (name == "height_m" and bracketed and ABOVE_SEA.search(unit)) or ("%" in header and not fits("%", name)):
        return None
    readings = [header[:200], *([words] if plain_column or stated_unit(header[:200], name) else [])]
    spellings, sets = _spellings(name), _word_sets(name)
    ranks = [spellings.index(bare(text)) for text in readings if bare(text) in spellings]
    for own in (frozenset(words_of(text)) - _fillers(name) for text in readings):
        ranks += [REWORDED + sets.index(own)] if own in sets and len("".join(own)) > (name not in "xy") else []
    if not ranks and any(_alike(bare(text), name, SLIP) for text in readings) and not _is_a_word(bare(readings[-1])):
        return MISSPELT
    return min(ranks, default=None)


def _alike(text: str, name: str, least: float) -> bool:
    """Whether a spelling is nearly one of a column's. Digits must agree: n_wind_90 is no slip for n_wind_0."""
    digits = re.findall("[0-9]", text)
    close = difflib.get_close_matches(text, _spellings(name), 1, least) if len(text) > 4 else []
    return bool(close) and re.findall("[0-9]", close[0]) == digits


@cache
def _all_spellings() -> frozenset[str]:
    return frozenset(word for name in _words()["columns"] for word in _spellings(name))


def _is_a_word(text: str) -> bool:
    return text in _all_spellings()


def is_near_miss(header: str, name: str) -> bool:
    """Return whether a header may mean a column: it is spelt nearly like one of its names, or holds a telling word."""
    words = _parts(header[:200])[0]
    telling = map(bare, _words()["telling"].get(name, ()))
    if any(word in (bare(header) if len(word) > 4 else words_of(header)) for word in telling):
        return True
    return likeness(header, name) is not None or any(
        _alike(text, name, NEAR) and not _is_a_word(text) for text in (bare(words), bare(header[:200]))
    )


def meanings(text: pd.Series, column: str) -> pd.Series:
    """Each cell as the value that it stands for, such as "tension" for "Abspannmast"; "" if it is none."""
    known, (codes, cells) = _values(column), pd.factorize(text, use_na_sentinel=False)
    meant = pd.array([known.get(bare(cell), "") for cell in cells], "str")
    return pd.Series(meant.take(codes), text.index, name=text.name)


def meaning(cell: str, column: str) -> str:
    """Return the same for one cell."""
    return _values(column).get(bare(cell), "")


@cache
def _values(column: str) -> dict[str, str]:
    known = {bare(word): value for value, words in _words()["values"][column].items() for word in (value, *words)}
    return _values("answer") | known if column in ("failed", "temporary") else known


def answer(text: str) -> str:
    """Return "yes" or "no" for a word that says so in any known language, and else ""."""
    return _values("answer").get(bare(text), "")


def names_role(layer: str, role: str) -> bool:
    """Whether the name of a layer or a file says that it holds pylons, roads and so on."""
    # Only from the start of a word: "Straße" holds "Trasse", and "Autobahn" holds "Bahn".
    tails = [bare(layer[found.start() :]) for found in re.finditer(r"(?<![^\W\d_])[^\W\d_]|(?<=[a-z])[A-Z]", layer)]
    whole = [bare(word) for word in re.findall(r"[^\W\d_]+", layer)]
    words = map(bare, _words()["layers"].get(role, ()))
    # A short word must stand alone: "demo" is no DEM.
    return any(word in whole if len(word) < 4 else any(tail.startswith(word) for tail in tails) for word in words)
