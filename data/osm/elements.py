"""OpenStreetMap's XML and Overpass's JSON, written anew in the one form that GDAL reads whole.

GDAL needs each node once, and before the ways. Overpass writes them after the ways, more than once, or only inside the
ways, and GDAL then drops those ways without a word.
"""

import bz2
import gzip
import json
from array import array
from collections.abc import Iterable, Mapping
from pathlib import Path
from typing import IO, Any, NamedTuple
from xml.parsers import expat
from xml.sax.saxutils import quoteattr

import numpy as np

from data.errors import InputError
from data.formats.sizes import MOST_ARCHIVE_BYTES, MOST_TEXT_BYTES, require_at_most
from data.formats.xml_files import refusing_entities

MAPPED_KEYS = ("highway", "railway", "landuse", "building", "amenity", "leisure", "power")  # ways that are counted
FIRST_OWN_ID = 10**15  # for points that come without an id; far above any that OpenStreetMap has given out
Element = Mapping[str, Any]  # as in Overpass's JSON


class WayCounts(NamedTuple):
    """How many ways and areas have MAPPED_KEYS, and how many of them lack some nodes, or their whole shape."""

    total: int
    cut: int
    left_out: int


class _Elements:
    def __init__(self) -> None:
        self.ids, self.degrees = array("q"), array("d")
        self.node_tags: dict[int, dict[str, str]] = {}
        self.ways: dict[int, tuple[array, dict[str, str]]] = {}
        self.relations: dict[int, tuple[list[tuple[int, str]], dict[str, str]]] = {}
        self.centres: dict[tuple[str, int], Element] = {}
        self._own_ids: dict[tuple[float, float], int] = {}

    def node(self, number: Any, point: Element | None) -> int:
        """Keep a point if it has a position, and return its id. One without an id is known by its position."""
        if not point or "lat" not in point:
            return int(number or 0)
        place = float(point["lat"]), float(point["lon"])
        number = int(number or self._own_ids.setdefault(place, FIRST_OWN_ID + len(self._own_ids)))
        self.ids.append(number)
        self.degrees.extend(place)
        return number

    def add(self, element: Element) -> None:
        """Keep an element. One that comes twice, as with `out body; >; out skel`, keeps the most of each."""
        if element.get("action") == "delete" or element.get("visible") in ("false", False):
            return
        kind, number, tags = element["type"], int(element["id"]), dict(element.get("tags", ()))
        if box := element.get("bounds"):
            middle = {axis: (float(box[f"min{axis}"]) + float(box[f"max{axis}"])) / 2 for axis in ("lat", "lon")}
            self.centres[kind, number] = middle
        if "center" in element:
            self.centres[kind, number] = element["center"]
        if kind == "node":
            self.node(number, element)
            if tags:
                self.node_tags[number] = tags
        elif kind == "way":
            self._way(number, element, tags)
        elif kind == "relation":
            members = [own for own in element.get("members", ()) if own["type"] == "way"]
            for own in members:
                self._way(int(own["ref"]), own, {})
            old_members, old_tags = self.relations.get(number, ([], {}))
            roles = [(int(own["ref"]), own.get("role", "")) for own in members]
            self.relations[number] = roles or old_members, tags or old_tags

    def _way(self, number: int, element: Element, tags: dict[str, str]) -> None:
        points = element.get("geometry") or [None] * len(element.get("nodes", ()))
        refs = array("q", map(self.node, element.get("nodes") or [None] * len(points), points))
        old_refs, old_tags = self.ways.get(number, (refs, tags))
        self.ways[number] = refs if refs and (element.get("nodes") or not old_refs) else old_refs, tags or old_tags


def write_plain(path: Path, out: Path) -> WayCounts:
    """Write an extract in XML or JSON, packed or not, as sorted XML."""
    elements = _Elements()
    opener: Any = {".gz": gzip.open, ".bz2": bz2.open}.get(path.suffix.lower(), open)
    try:
        with opener(path, "rb") as file:
            is_json = file.peek(100).lstrip(b"\xef\xbb\xbf \t\r\n").startswith(b"{")
            remark = (_read_json if is_json else _read_xml)(path, file, elements)
    except (expat.ExpatError, ValueError, KeyError, TypeError, OverflowError, RecursionError) as error:
        raise InputError(f"{path}: cannot be read as OpenStreetMap data: {error}. Is it cut short?") from None
    if "error" in remark:
        raise InputError(f"{path}: is incomplete, since Overpass says: {remark.strip()}")
    with out.open("w", encoding="utf-8") as text:
        return _write(elements, text)


def _read_json(path: Path, file: IO[bytes], elements: _Elements) -> str:
    raw = file.read(MOST_TEXT_BYTES + 1)
    require_at_most(path, len(raw), MOST_TEXT_BYTES, "bytes or more when unpacked")
    content = json.loads(raw)
    for element in content["elements"]:
        elements.add(element)
    return str(content.get("remark", ""))


def _read_xml(path: Path, file: IO[bytes], elements: _Elements) -> str:
    parser, opened, remark = refusing_entities(path), list[dict[str, Any]](), list[str]()

    def start(name: str, keys: dict[str, Any]) -> None:
        if name in ("node", "way", "relation"):
            opened.append(keys | {"type": name})
        elif name == "remark":
            parser.CharacterDataHandler = remark.append
        elif opened and name == "tag":
            opened[-1].setdefault("tags", {})[keys["k"]] = keys["v"]
        elif opened and name == "member":
            opened[-1].setdefault("members", []).append(keys)
        elif opened and name == "nd":
            way = opened[-1].get("members", opened)[-1]
            way.setdefault("geometry", []).append(keys)
            if "ref" in keys:
                way.setdefault("nodes", []).append(keys["ref"])
        elif opened and name in ("center", "bounds"):
            opened[-1][name] = keys

    def end(name: str) -> None:
        parser.CharacterDataHandler = None
        if name in ("node", "way", "relation"):
            elements.add(opened.pop())

    parser.StartElementHandler, parser.EndElementHandler, size = start, end, 0
    while block := file.read(1 << 20):
        require_at_most(path, size := size + len(block), MOST_ARCHIVE_BYTES, "bytes or more when unpacked")
        parser.Parse(block)
    parser.Parse(b"", True)
    return "".join(remark)


def _write(elements: _Elements, out: IO[str]) -> WayCounts:
    known, shapes, lacking = np.unique(np.array(elements.ids)), dict[int, np.ndarray](), dict[tuple[str, int], Any]()
    for number, (refs, _) in elements.ways.items():
        own = np.array(refs)
        shapes[number] = own[known.take(np.searchsorted(known, own), mode="clip") == own] if len(known) else own[:0]
    total = cut = 0
    for number, (refs, tags) in elements.ways.items():
        if any(key in tags for key in MAPPED_KEYS):
            total, cut = total + 1, cut + (1 < len(shapes[number]) < len(refs))
            lacking |= {("way", number): tags} if len(shapes[number]) < 2 else {}
    for number, (members, tags) in elements.relations.items():
        if tags.get("type") == "multipolygon" and any(key in tags for key in MAPPED_KEYS):
            total += 1
            whole = members and all(1 < len(shapes[way]) == len(elements.ways[way][0]) for way, _ in members)
            lacking |= {} if whole else {("relation", number): tags}
    for key in lacking.keys() & elements.centres.keys():  # a centre is better than nothing
        centre = elements.node(None, elements.centres[key])
        elements.node_tags.setdefault(centre, {}).update({k: v for k, v in lacking[key].items() if k != "power"})

    def write(kind: str, number: int, inner: Iterable[str], tags: Mapping[str, str], place: str = "") -> None:
        pairs = (f"<tag k={quoteattr(key)} v={quoteattr(str(value))}/>" for key, value in tags.items())
        out.write(f'<{kind} id="{number}"{place}>{"".join(inner)}{"".join(pairs)}</{kind}>\n')

    out.write('<?xml version="1.0" encoding="UTF-8"?>\n<osm version="0.6">\n')
    for number, at in zip(*(part.tolist() for part in np.unique(np.array(elements.ids), True)), strict=True):
        place = f' lat="{elements.degrees[2 * at]:.7f}" lon="{elements.degrees[2 * at + 1]:.7f}"'
        write("node", number, (), elements.node_tags.get(number, {}), place)
    for number in sorted(number for number, own in shapes.items() if len(own) > 1):
        write("way", number, (f'<nd ref="{ref}"/>' for ref in shapes[number].tolist()), elements.ways[number][1])
    for number, (members, tags) in sorted(elements.relations.items()):
        write("relation", number, (f'<member type="way" ref="{a}" role={quoteattr(b)}/>' for a, b in members), tags)
    out.write("</osm>\n")
    return WayCounts(total, cut, len(lacking))
