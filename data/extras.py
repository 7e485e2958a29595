"""Libraries that only some users install."""

from importlib.util import find_spec

from data.errors import InputError


def require_extra(module: str, extra: str, purpose: str) -> None:
    """Raise an InputError that says how to install it."""
    if find_spec(module) is None:
        raise InputError(f'{purpose} needs an extra. In the checkout of pylonrisk, run: pip install ".[{extra}]"')
