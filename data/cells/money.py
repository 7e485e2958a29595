"""Units of money in headers."""

import re

CURRENCY = r"(?:[€$£¥]|R\$|US\$|euros?|EUR|USD|GBP|CHF|[DNS][KOE]K|PLN|CZK|HUF|RON|BRL|CAD|AUD|NZD|ZAR|INR|CNY|JPY|kr)"
MULTIPLES = {
    1.0: f"{CURRENCY}?",
    **{
        multiple: rf"(?:in )?(?:(?:{prefix}) ?(?:of )?{CURRENCY}|{CURRENCY} ?(?:{suffix})|{suffix})"
        for multiple, prefix, suffix in (
            (1e3, r"k|T|tsd\.?|thousands?|x? ?1[,. ]?000", r"k|tsd\.?|thousands?|x? ?1?[,. ']?000s?"),
            (1e6, r"M|mio\.?|mn|millions?", r"mio\.?|mn|millions?"),
        )
    },
}


def money_multiple(unit: str) -> float | None:
    """Return what a unit such as "k€" multiplies figures by, or None if it is no unit of money."""
    return next((own for own, words in MULTIPLES.items() if re.fullmatch(words, unit, re.IGNORECASE)), None)
