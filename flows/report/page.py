"""The page with all that it needs inside: Leaflet, its own scripts, and the data."""

import base64
import gzip
import hashlib
from importlib import metadata
from pathlib import Path
from typing import Any

import orjson

from flows.legend import CAUTION, provenance, run_title
from flows.pages import render

HERE = Path(__file__).parent
SCRIPTS = ("data", "marks", "filters", "map", "table", "profile", "details", "main")
MOST_WARNINGS = 50
QUICK_GZIP = 3


def page_data(content: dict[str, Any]) -> bytes:
    """As JSON."""
    return orjson.dumps(content, option=orjson.OPT_SERIALIZE_NUMPY)


def write_report(path: Path, data: bytes, record: dict[str, Any]) -> None:
    """Its policy lets the browser run these two scripts and no others, and fetch nothing but a base map's tiles."""
    packed = gzip.compress(data, QUICK_GZIP, mtime=0)
    scripts = [
        _leaflet("leaflet.js").partition("//# sourceMappingURL")[0],
        '"use strict";\n' + "\n".join((HERE / f"{name}.js").read_text(encoding="utf-8") for name in SCRIPTS),
    ]
    page = render(
        HERE / "report.html",
        title=run_title(record),
        provenance=provenance(record),
        caution=CAUTION,
        year=record["settings"]["project"]["year"],
        warnings=record["warnings"],
        most_warnings=MOST_WARNINGS,
        scripts=scripts,
        hashes=[base64.b64encode(hashlib.sha256(script.encode()).digest()).decode() for script in scripts],
        leaflet_style=_leaflet("leaflet.css"),
        data=base64.b64encode(packed).decode(),
    )
    path.write_text(page, encoding="utf-8", newline="\n")


def _leaflet(name: str) -> str:
    file = metadata.distribution("xstatic-leaflet").locate_file(f"xstatic/pkg/leaflet/data/{name}")
    return Path(str(file)).read_text(encoding="utf-8")
