"""Plots as files."""

import base64
import io
from pathlib import Path

from matplotlib import colormaps
from matplotlib.figure import Figure

from data.errors import InputError, listing

FORMATS = (".png", ".svg", ".pdf")


def shades(count: int) -> list[tuple[float, float, float, float]]:
    """Colours for lines that have an order, told apart with any colour vision."""
    return [colormaps["viridis"](0.85 * number / max(count - 1, 1)) for number in range(count)]


def save_figure(figure: Figure, path: Path) -> None:
    """Write a figure in the format that the file's name ends in."""
    if path.suffix.lower() not in FORMATS:
        raise InputError(f"{path}: a plot's name must end in one of {listing(FORMATS)}.")
    try:
        figure.savefig(path)
    except OSError as error:
        raise InputError(f"{path}: the plot cannot be written: {error.strerror}. See --plot.") from None


def as_image(figure: Figure) -> str:
    """Return a figure as the address of an image that is inside its page."""
    figure.savefig(drawn := io.BytesIO(), format="svg", metadata={"Date": None, "Creator": None})
    return "data:image/svg+xml;base64," + base64.b64encode(drawn.getvalue()).decode()
