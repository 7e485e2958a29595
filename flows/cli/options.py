"""Options that several commands take in the same form."""

import math
import re
from typing import Annotated, Any

import typer

from data.errors import InputError

MOST_VALUES, MOST_MONEY = 1000, 1e15

Seed = Annotated[int, typer.Option(min=0, help="Of the random numbers.")]
Json = Annotated[bool, typer.Option("--json", help="Print JSON.")]
DecimalComma = Annotated[
    bool, typer.Option("--decimal-comma", help="Write CSV for a German Excel: with decimal commas and semicolons.")
]


def _finite(value: float | None) -> float | None:
    if value is not None and not math.isfinite(value):
        raise typer.BadParameter("it must be a number.")
    return value


def figure(least: float, most: float, words: str, default: str | bool = False) -> Any:
    """A number within limits."""
    return typer.Option(min=least, max=most, help=words, show_default=default, callback=_finite, metavar="NUMBER")


def money(text: str | float) -> float:
    """Return a sum of money. 100.000 is refused, since much of the world means a hundred thousand by it."""
    if isinstance(text, str) and re.fullmatch(r"[1-9][0-9]{0,2}([.,][0-9]{3})+", text.strip()):
        whole = re.sub("[.,]", "", text)
        raise InputError(f'"{text}" could be thousands or decimals. Write {whole}, or add a fourth decimal.')
    try:
        return float(text)
    except ValueError:
        raise typer.BadParameter(f'"{text}" is no number. Write it like 250000 or 2.5e6.') from None


def cost(least: float, words: str, default: str | bool = False) -> Any:
    """Return an option for a sum of money."""

    def parsed(text: str) -> float:
        if not least <= (value := money(text)) <= MOST_MONEY:
            raise typer.BadParameter(f"{text} is not in the range {least:g} to {MOST_MONEY:g}.")
        return value

    return typer.Option(parser=parsed, help=words, show_default=default, metavar="NUMBER")


def numbers(option: str, text: str, least: float, most: float) -> list[float]:
    """Return the numbers of a list like 0,1,5, in which FIRST:LAST or FIRST:LAST:STEP stands for a range."""
    values: list[float] = []
    for part in text.split(","):
        try:
            first, last, step = _range(part)
            count = math.floor((last - first) / step + 1e-9) + 1
        except (ValueError, ArithmeticError):
            raise InputError(f'{option}: "{part}" is no number or range. Write it like 0,1,5 or 17:35:1.') from None
        if not least <= first <= last <= most:
            raise InputError(f'{option}: "{part}" does not lie, or rise, within {least:g} to {most:g}.')
        if not 0 < count <= MOST_VALUES:
            raise InputError(f'{option}: "{part}" needs a step that gives 1 to {MOST_VALUES:,} values.')
        values += [round(first + i * step, 3) for i in range(count)]
    return values


def _range(text: str) -> list[float]:
    given = [float(word) for word in text.split(":")]
    return given if len(given) > 2 else [given[0], given[-1], 1.0]
