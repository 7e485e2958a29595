"""Web pages from templates. Whatever a template is given stays text."""

import base64
import hashlib
from collections.abc import Sequence
from importlib import metadata
from pathlib import Path
from typing import Any

from jinja2 import Environment, FileSystemLoader, StrictUndefined

from flows.render.legend import CAUTION, credits_of, provenance, run_title

HERE = Path(__file__).parent
SHARED_SCRIPTS = (HERE / "elements.js", HERE / "base_map.js")
OSM_TILES = {"tiles": "https://tile.openstreetmap.org/{z}/{x}/{y}.png", "credit": ""}


def render(template: Path, **values: object) -> str:
    """Return a filled template, which can include the files beside it and those beside this module."""
    pages = Environment(
        loader=FileSystemLoader([template.parent, HERE]),
        autoescape=True,
        undefined=StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    pages.filters["css_text"] = _css_text
    return pages.get_template(template.name).render(**values)


def _css_text(text: str) -> str:
    """Text for the inside of a string in a style sheet, which it can end in no way."""
    return "".join(letter if letter.isascii() and letter.isalnum() else f"\\{ord(letter):06x}" for letter in text)


def run_page(template: Path, record: dict[str, Any], scripts: Sequence[Path] = (), **values: object) -> str:
    """Return a page about a run, which extends page.html. With `scripts`, it has Leaflet inside for a map.

    Its policy lets the browser run those scripts alone, and fetch nothing but map tiles.
    """
    own = "\n".join(['"use strict";', *(path.read_text(encoding="utf-8") for path in (*SHARED_SCRIPTS, *scripts))])
    texts = [_leaflet("leaflet.js").partition("//# sourceMappingURL")[0], own] if scripts else []
    return render(
        template,
        title=run_title(record),
        provenance=provenance(record),
        caution=CAUTION,
        credits=credits_of(record),
        base_map=record.get("map", OSM_TILES),
        scripts=texts,
        hashes=[base64.b64encode(hashlib.sha256(text.encode()).digest()).decode() for text in texts],
        leaflet_style=_leaflet("leaflet.css") if scripts else "",
        **values,
    )


def _leaflet(name: str) -> str:
    file = metadata.distribution("xstatic-leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    return Path(str(file)).read_text(encoding="utf-8")
