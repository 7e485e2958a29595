"""The page with all that it needs inside: Leaflet, its own scripts, and the data."""

import base64
import gzip
import uuid
from pathlib import Path
from typing import Any

import orjson

from flows.render.pages import run_page

HERE = Path(__file__).parent
SCRIPTS = ("data", "marks", "filters", "climate", "map", "table", "groups", "profile", "cause", "details", "main")
QUICK_GZIP = 3


def page_data(content: dict[str, Any], json: bytearray | None = None) -> bytearray:
    """Return the content as JSON. This empties `content` as it goes, so that a large network is not held twice."""
    json = bytearray() if json is None else json
    json += b"{"
    for key in list(content):
        json += orjson.dumps(key) + b":"
        if isinstance(content[key], dict):
            page_data(dict(content.pop(key)), json)  # a copy, since the caller may hold it too
        else:
            json += orjson.dumps(content.pop(key), option=orjson.OPT_SERIALIZE_NUMPY)
        json += b"," if content else b""
    json += b"}"
    return json


def write_report(path: Path, data: bytearray, record: dict[str, Any]) -> None:
    """Write the page, and empty `data`."""
    packed, gap = gzip.compress(data, QUICK_GZIP, mtime=0), uuid.uuid4().hex
    data.clear()
    scripts, year = [HERE / f"{name}.js" for name in SCRIPTS], record["settings"]["project"]["year"]
    page = run_page(HERE / "report.html", record, scripts, year=year, warnings=record["warnings"], data=gap)
    before, after = page.encode().split(gap.encode())
    with path.open("wb") as file:
        file.writelines((before, base64.b64encode(packed), after))
