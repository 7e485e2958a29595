"""Styles and metadata inside a GeoPackage, where QGIS looks for them when it opens a layer."""

import re
import sqlite3
from collections.abc import Mapping, Sequence
from contextlib import closing
from dataclasses import dataclass, field
from pathlib import Path
from typing import Literal, NamedTuple
from xml.etree.ElementTree import Element, SubElement, tostring

QGIS_VERSION = "3.22.0"  # whose form of XML this is
METADATA_STANDARD = "http://mrcc.com/qgis.dtd"  # a name, never fetched
NOT_XML = re.compile("[\x00-\x08\x0b\x0c\x0e-\x1f\ufffe\uffff]")
INK = "34,34,34,255"
FONT = {"fontSize": "9", "fontWeight": "75", "textColor": INK, "textOpacity": "1"}

OUTLINED_MM = 2  # the outlines of smaller marks would blacken a dense line

STYLE_TABLE = """
CREATE TABLE layer_styles (
    id INTEGER PRIMARY KEY AUTOINCREMENT NOT NULL, f_table_catalog TEXT(256), f_table_schema TEXT(256),
    f_table_name TEXT(256), f_geometry_column TEXT(256), styleName TEXT(30), styleQML TEXT, styleSLD TEXT,
    useAsDefault BOOLEAN, description TEXT, owner TEXT(30), ui TEXT(30),
    update_time DATETIME DEFAULT (strftime('%Y-%m-%dT%H:%M:%fZ', 'now'))
);
INSERT INTO gpkg_contents (table_name, data_type, identifier, srs_id)
VALUES ('layer_styles', 'attributes', 'layer_styles', 0);
"""


class Look(NamedTuple):
    """One entry of a legend."""

    value: str
    label: str
    colour: str  # as #rrggbb
    size_mm: float
    shape: str = "circle"


class Label(NamedTuple):
    """Text beside the features that meet a condition. Both are QGIS expressions."""

    text: str
    condition: str = "true"
    largest_scale: int = 0  # 25,000 hides it when zoomed out beyond 1:25,000; 0 never does


@dataclass(frozen=True)
class Style:
    """How QGIS shows one layer."""

    title: str
    abstract: str
    kind: Literal["marker", "line", "fill"]
    by: str  # the column or expression whose value picks the look
    looks: Sequence[Look]  # the first is drawn on top
    aliases: Mapping[str, str]
    labels: Sequence[Label] = field(default_factory=tuple)
    largest_scale: int = 0


def add_styles(path: Path, styles: Mapping[str, Style]) -> None:
    """Make each the default of the layer of its name. The file must have metadata already, and no styles."""
    with closing(sqlite3.connect(path)) as file, file:
        file.execute("PRAGMA synchronous = OFF")  # the caller syncs the whole file
        file.executescript(STYLE_TABLE)
        for name, style in styles.items():
            columns = [row[0] for row in file.execute("SELECT name FROM pragma_table_info(?)", [name])]
            file.execute(
                "INSERT INTO layer_styles (f_table_catalog, f_table_schema, f_table_name, f_geometry_column, "
                "styleName, styleQML, styleSLD, useAsDefault, description, owner) "
                "VALUES ('', '', ?1, 'geom', ?1, ?2, '', 1, ?3, '')",
                [name, _text(_qml(name, style, columns)), style.title],
            )
            file.execute("UPDATE gpkg_contents SET description = ? WHERE table_name = ?", [style.abstract, name])
            entry = file.execute(
                "INSERT INTO gpkg_metadata (md_scope, md_standard_uri, mime_type, metadata) "
                "VALUES ('dataset', ?, 'text/xml', ?)",
                [METADATA_STANDARD, _text(_metadata(Element("qgis", version=QGIS_VERSION), name, style))],
            )
            file.execute(
                "INSERT INTO gpkg_metadata_reference (reference_scope, table_name, md_file_id) VALUES ('table', ?, ?)",
                [name, entry.lastrowid],
            )


def _text(root: Element) -> str:
    return NOT_XML.sub("?", tostring(root, "unicode"))


def _metadata(parent: Element, name: str, style: Style) -> Element:
    entries = {"identifier": name, "language": "ENG", "type": "dataset", "title": style.title}
    for tag, text in (entries | {"abstract": style.abstract}).items():
        SubElement(parent, tag).text = text
    return parent


def _qml(name: str, style: Style, columns: list[str]) -> Element:
    scales = {"hasScaleBasedVisibilityFlag": _flag(style.largest_scale), "minScale": str(style.largest_scale)}
    root = Element("qgis", scales, version=QGIS_VERSION, maxScale="0", labelsEnabled=_flag(style.labels))
    renderer = SubElement(root, "renderer-v2", type="categorizedSymbol", attr=style.by, symbollevels="1")
    categories, symbols = SubElement(renderer, "categories"), SubElement(renderer, "symbols")
    for number, look in enumerate(style.looks):
        SubElement(categories, "category", value=look.value, label=look.label, symbol=str(number), render="true")
        symbol = SubElement(symbols, "symbol", name=str(number), type=style.kind, alpha="1")
        level = {"class": f"Simple{style.kind.title()}", "pass": str(len(style.looks) - number), "enabled": "1"}
        options = SubElement(SubElement(symbol, "layer", level), "Option", type="Map")
        for key, value in _options(style.kind, look).items():
            SubElement(options, "Option", name=key, value=value, type="QString")

    rules = SubElement(SubElement(root, "labeling", type="rule-based"), "rules") if style.labels else root
    for number, label in enumerate(style.labels):
        rule = SubElement(rules, "rule", filter=label.condition, scalemaxdenom=str(label.largest_scale))
        settings = SubElement(rule, "settings")
        text = SubElement(settings, "text-style", FONT, fieldName=label.text, isExpression="1")
        SubElement(text, "text-buffer", bufferDraw="1", bufferSize="0.8", bufferColor="255,255,255,255")
        # 6: in cartographic order. Where labels crowd, those of the first kind stay, and no marker pushes one out.
        SubElement(settings, "placement", placement="6", dist="2", distUnits="MM", priority="0" if number else "10")
        SubElement(settings, "rendering", drawLabels="1", obstacle="0")

    aliases = SubElement(root, "aliases")
    for index, column in enumerate(columns):
        if column in style.aliases:
            SubElement(aliases, "alias", field=column, index=str(index), name=style.aliases[column])
    if "id" in columns:
        SubElement(root, "previewExpression").text = '"id"'
    _metadata(SubElement(root, "resourceMetadata"), name, style)  # without it, loading the style would clear them
    return root


def _flag(value: object) -> str:
    return "1" if value else "0"


def _options(kind: str, look: Look) -> dict[str, str]:
    rgb, size = ",".join(str(part) for part in bytes.fromhex(look.colour[1:])), f"{look.size_mm:g}"
    if kind == "line":
        return {"line_color": f"{rgb},255", "line_width": size}
    if kind == "fill":
        return {"color": f"{rgb},50", "outline_color": f"{rgb},160", "outline_width": size}
    edge = INK if look.size_mm >= OUTLINED_MM else f"{rgb},255"
    return {"name": look.shape, "color": f"{rgb},255", "size": size, "outline_color": edge, "outline_width": "0.15"}
