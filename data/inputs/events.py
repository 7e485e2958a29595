"""Tables of events: works on pylons, and inspections. A bad cell is a fault of its row alone."""

import re
from contextlib import suppress

import numpy as np
import pandas as pd

from data.cells.dates import YEAR_FIRST, YEAR_LAST, read_times, years_in
from data.cells.grades import UNLISTED_GRADE, listed_grades
from data.cells.ranges import ranges
from data.cells.units import own_unit
from data.cells.vocabulary import is_near_miss, meanings
from data.errors import Problems, listing
from data.formats.table_files import read_table
from data.formats.tables import EMPTY_WORDS, Table, parse_numbers
from data.inputs.register_columns import project_types
from data.project.history_keys import EVENT_COLUMNS, EventKeys
from data.project.settings import Settings

# Where events have only a year, those of one year take place in this order.
ACTIONS = ("inspect", "recoat", "strengthen", "foundation", "dismantle", "replace")
ANTICASCADE = "anticascade"  # is read as a replacement that `stops` cascades
LAST_DAY = 400
THICKER = 1.15  # rolling and paint can make a member so much thicker than its nominal size
READINGS = ("measured_loss_mm", "thickness_mm", "condition")
# The columns of a table of events, with what stands for none. `file` and `row` tell where one is written, and `fault`
# why it cannot be used. `day` is that of the year. `part` is "" for the whole pylon.
NO_EVENT = {
    **dict.fromkeys(("file", "id", "line", "action", "members", "type", "part", "grade", "fault"), ""),
    **{"row": 0, "day": 0.0, "stops": False},
    **dict.fromkeys(("year", "strength", "loss_mm"), np.nan),
}


def no_events() -> pd.DataFrame:
    """Return a table of events without rows."""
    return pd.DataFrame(NO_EVENT, [0]).iloc[:0]


def refuse(events: pd.DataFrame, rows: pd.Series | np.ndarray, cause: str, cells: pd.Series | None = None) -> None:
    """Give a fault to those of these rows that have none yet. `cause` has {} for each one's cell."""
    if (rows := np.asarray(rows) & (events["fault"] == "").to_numpy()).any():
        events.loc[rows, "fault"] = (
            cause if cells is None else [cause.replace("{}", str(cell), 1) for cell in cells[rows]]
        )


def read_events(settings: Settings) -> tuple[pd.DataFrame, list[str]]:
    """Return the events of all the project's tables, and warnings."""
    keys, problems, parts, warnings = settings.project.history, Problems(), [no_events()], list[str]()
    for spec in keys.events if keys else ():
        with problems.gathered():
            table = read_table(spec, [*EVENT_COLUMNS, *filter(None, spec.columns.values())], "events")
            names = [own.source.name for own in keys.events] if keys else []
            name = spec.source.name if names.count(spec.source.name) == 1 else "/".join(spec.source.parts[-2:])
            parts.append(_events(table, _headers(table, spec), settings).assign(file=f"{name}, {table.unit}"))
            warnings += table.warnings
    problems.raise_any()
    return pd.concat(parts, ignore_index=True), warnings


def _headers(table: Table, spec: EventKeys) -> dict[str, str | None]:
    headers, cure = (
        table.recognise(EVENT_COLUMNS, spec.columns),
        'Name it under history.events: columns = {{ {} = "…" }}.',
    )
    for name, other in (("thickness_mm", "remaining_mm"), ("date", "inspected")):
        if not (headers[name] or name in spec.columns or (name == "date" and headers["year"])):
            headers[name] = next((own for own in table.candidates(other) if own not in headers.values()), None)
    if not (headers["condition"] or "condition" in spec.columns):
        headers["condition"] = table.find("grade")
    problems = Problems()
    for either in (("id",), ("year", "date"), ("action", *READINGS)):
        if not any(headers[name] for name in either):
            with problems.gathered():
                table.require(either[0], cure=cure.format(either[0]))
    problems.raise_any()
    table.replace_values(headers, spec.values)
    given = dict.fromkeys(("year", "date", "line", "type", "foundation_strength"), "") | spec.columns
    table.warnings += table.near_misses(headers, given, "history.events")
    table.warnings += [] if len(table) else [f"{table.path}: has no events."]
    table.account(headers)
    return headers


def _events(table: Table, headers: dict[str, str | None], settings: Settings) -> pd.DataFrame:
    def text(name: str) -> pd.Series:
        cells = table.text(headers[name]).reset_index(drop=True)
        return cells.mask(cells.isin([cell for cell in cells.unique() if cell.casefold() in EMPTY_WORDS]), "")

    def number(name: str) -> np.ndarray:
        (values, bad), allowed = table.quantity(headers[name], name), ranges()[name]
        if not name.endswith("strength"):
            allowed.require_unit(values, f'{table.path}, column "{headers[name]}"', own_unit(name))
        refuse(events, bad, f'{name} "{{}}" is not a number', text(name))
        refuse(events, allowed.excludes(values) & (values != 0), f'{name} "{{}}" {allowed.cause(values)}', text(name))
        return values

    names = {name: table.text(headers[name]).reset_index(drop=True) for name in ("id", "line")}
    events = pd.DataFrame(NO_EVENT | names | {"row": table.cells.index.to_numpy(), "members": text("members")})
    refuse(events, events["row"].isin(list(table.malformed)), "{}", events["row"].map(table.malformed))
    has_reading = np.any([text(name) != "" for name in READINGS], axis=0)
    action = meanings(text("action"), "action").mask((text("action") == "") & has_reading, "inspect")
    events["stops"] = action == ANTICASCADE
    events["action"] = action.mask(events["stops"], "replace") if headers["action"] else "inspect"
    refuse(
        events, events["action"] == "", f'action "{{}}" is none of {listing([*ACTIONS, ANTICASCADE])}', text("action")
    )
    _date(events, text("year"), text("date"))

    events["strength"], loss_mm = number("strength"), number("measured_loss_mm")
    refuse(events, events["strength"] == 0, "its strength is 0")
    kind = text("type").where(events["action"] == "replace", "")
    events["type"] = project_types(kind, settings).fillna(kind).astype("str")
    is_unknown = (kind != "") & ~events["type"].isin(settings.project.types)
    refuse(events, is_unknown, 'type "{}" is not among the project\'s types', kind)
    left_mm, nominal_mm = number("thickness_mm"), number("nominal_mm")
    refuse(events, ~np.isnan(left_mm) & ~(nominal_mm > 0) & np.isnan(loss_mm), "its thickness_mm needs a nominal_mm")
    refuse(events, left_mm > THICKER * nominal_mm, 'thickness_mm "{}" is above its nominal_mm', text("thickness_mm"))
    events["loss_mm"] = np.fmax(loss_mm, np.maximum(nominal_mm - left_mm, 0.0) / 2).round(6)
    events["grade"], part = listed_grades(text("condition"), settings.grades), meanings(text("part"), "part")
    refuse(
        events,
        (events["grade"] == "") & (text("condition") != ""),
        f'condition "{{}}" {UNLISTED_GRADE}',
        text("condition"),
    )
    refuse(events, (part == "") & (text("part") != ""), 'part "{}" is none of feet, legs, bracing, arms', text("part"))
    events["part"] = part.mask(part == "whole", "")
    for header in (own for own in table.cells.columns.drop_duplicates(keep=False) if own not in headers.values()):
        if headers["measured_loss_mm"] is None and is_near_miss(str(header), "measured_loss_mm"):
            cells = table.text(header).reset_index(drop=True)
            is_unread = (events["action"] == "inspect") & ~has_reading & cells.str.contains("[1-9]")
            refuse(events, is_unread, f'its "{{}}" in the column "{header}" may be a loss, and is not read', cells)
    of_foundations = number("foundation_strength")
    refuse(events, of_foundations == 0, "its foundation_strength is 0")
    # What was found during a work is an inspection as well.
    found = events[has_reading & (events["action"] != "inspect") & (events["action"] != "")].assign(action="inspect")
    works = events["action"] != "inspect"
    events.loc[works, ["loss_mm", "grade"]] = np.nan, ""
    parts = [found.assign(day=found["day"].fillna(0.0), stops=False), *_foundations_apart(events, of_foundations)]
    return pd.concat(parts, ignore_index=True).assign(
        day=lambda both: both["day"].fillna(both["action"].map({"inspect": 0.0}).fillna(LAST_DAY))
    )


def _foundations_apart(events: pd.DataFrame, factor: np.ndarray) -> list[pd.DataFrame]:
    """A work on foundations that names members strengthens those too, and its `strength` is then theirs."""
    rows = events["action"] == "foundation"
    has_members = rows & (events["members"] != "")
    strength = events["strength"].mask(has_members | (rows & ~np.isnan(factor)), factor)
    return [
        events.assign(strength=strength, members=events["members"].mask(rows, ""), part=events["part"].mask(rows, "")),
        events[has_members].assign(action="strengthen"),
    ]


def _date(events: pd.DataFrame, year: pd.Series, date: pd.Series) -> None:
    """Fill in `year` and `day`, which is NaN where only the year is known."""
    found = []
    for text in (year, date):
        codes, cells = pd.factorize(text)
        years, days = (own[codes] for own in _moments(pd.Series(cells, dtype="str")))
        refuse(events, (text != "") & np.isnan(years), '"{}" is no possible date', text)
        found.append((years, days))
    refuse(events, np.abs(found[0][0] - found[1][0]) > 0, 'its date "{}" is not in its year', date)
    events["year"], events["day"] = np.fmax(found[0], found[1])
    refuse(events, events["year"].isna(), "it has no year")


def _moments(cells: pd.Series) -> tuple[np.ndarray, np.ndarray]:
    numbers = parse_numbers(cells)[0]
    years, days = np.where((numbers < 3000) & (numbers % 1 == 0), numbers, years_in(cells)), np.full(len(cells), np.nan)
    is_serial, is_compact = (numbers > 3000) & (numbers < 100_000), numbers > 10_000_000
    is_full = np.array([bool(re.match(YEAR_FIRST, cell) or re.match(YEAR_LAST, cell)) for cell in cells], bool)
    # Day numbers are told by most of a column: one alone is likelier to be a slip, such as 20244.
    for rows in (
        is_serial & (is_serial.mean() > 0.5 if len(cells) else False),
        is_compact,
        np.isnan(numbers) & (cells != ""),
    ):
        with suppress(ValueError):  # the day cannot be told from the month, and the year will do
            if (rows := np.asarray(rows)).any():
                times = read_times(cells[rows].reset_index(drop=True)).dt
                is_sure = (is_full | is_compact)[rows]
                years[rows] = np.where(is_sure, times.year, np.fmax(years[rows], times.year))
                days[rows] = times.day_of_year
    return years, days
