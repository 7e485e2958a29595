"""Reading report.html in a browser, and the GeoPackage that it must agree with."""

import sqlite3
from contextlib import closing


def opened(page, folder, address=""):
    page.goto((folder / "report.html").as_uri() + address)
    page.locator("#loading").wait_for(state="hidden")
    return page


def ids_where(folder, condition, order="fid"):
    with closing(sqlite3.connect(folder / "priority.gpkg")) as file:
        return [name for (name,) in file.execute(f"SELECT id FROM pylons WHERE {condition} ORDER BY {order}")]


def listed(page):
    return page.locator("tbody button").all_text_contents()
