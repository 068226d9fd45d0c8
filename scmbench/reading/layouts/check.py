"""Refuse a layout that rests on a guess, or that does not fit its table."""

import shlex

import numpy as np

from scmbench.base.errors import InputError
from scmbench.base.text import listed
from scmbench.reading.layouts.layout import BY_FLAG, FLOW_ROLES, TIME_ROLES, Layout, LayoutEntry
from scmbench.reading.layouts.layout_file import toml_line
from scmbench.reading.layouts.times import Timing, read_stamps, stamp_cells
from scmbench.reading.notes import NoReadings
from scmbench.reading.tables.table import Table
from scmbench.reading.tables.words import label

_FOOTER_ROWS = 20
_FLAGS = {
    "date_order": "Say which with --date-order dmy or --date-order mdy.",
    "decimal": "Say which mark is decimal with --decimal point or --decimal comma.",
    "stamps": "Say what a stamp marks with --stamps start or --stamps end.",
    "unit": "Give it with --unit, as kWh, Wh, kW or W.",
    "cumulative": "Give --cumulative if they are one, or --no-cumulative if each is its own "
    "interval's.",
}
_BY_LAYOUT = "a file for --layout, which `scmbench inspect --save-layout FILE.toml` writes"


def check(layout: Layout, table: Table) -> None:
    check_times(layout, table)
    if not layout.having(*FLOW_ROLES) or (
        layout.having("channel") and all(row.role == "ignore" for row in layout.rows.values())
    ):
        raise _no_energy(layout, table)
    entries = {**layout.columns, **layout.rows}
    _refuse_roles(entries, table)
    for name, entry in entries.items():
        for field, reason in entry.reasons.items():
            if reason.in_doubt and entry.role != "ignore":
                remedy = (
                    _FLAGS.get(field) or f"If so, put {toml_line(name, entry)} in {_BY_LAYOUT}."
                )
                raise InputError(f"{table.name}, {name!r}: {reason.why}. {remedy}")
    check_settings(layout, table)
    readings = [layout.columns[name] for name in layout.having(*FLOW_ROLES)]
    if len({entry.minute is None for entry in readings}) > 1:
        raise InputError(
            f"{table.name}: some columns of readings have a `minute` and others have none. "
            "In a table with a row a day, give one to each, and ignore the other columns."
        )
    if readings[0].minute is not None and not layout.minutes:
        raise InputError(f"{table.name}: say how long its intervals are, as in minutes = 30.")


def check_times(layout: Layout, table: Table) -> None:
    """The part of `check` that holds for every table with stamps."""
    timed = {name: layout.columns[name] for name in layout.having("time", "time-of-day")}
    _refuse_roles(timed, table)
    _check_unstamped(layout, table)
    check_settings(layout, table, "date_order")


def check_settings(layout: Layout, table: Table, *names: str) -> None:
    for name, reason in layout.reasons.items():
        if reason.in_doubt and (name in names or not names):
            line = toml_line(name, getattr(layout, name))
            remedy = _FLAGS.get(name) or f"If so, put {line} in {_BY_LAYOUT}."
            raise InputError(f"{reason.place or table.name}: {reason.why}. {remedy}")


def _no_energy(layout: Layout, table: Table) -> NoReadings:
    ignored = layout.rows if layout.having(*FLOW_ROLES) else layout.columns
    names = [name for name, entry in ignored.items() if entry.role == "ignore"]
    described = [f"{name!r} ({ignored[name].reasons['role'].why})" for name in names]
    others = f", only {listed(described)}".replace(" ()", "") if names else ""
    return NoReadings(
        f"{table.name}: found no numbers for electricity{others}. "
        "If one of these is, name it with --columns NAME=import."
    )


def _refuse_roles(entries: dict[str, LayoutEntry], table: Table) -> None:
    """One flag settles them all."""
    doubts = {
        name: entry
        for name, entry in entries.items()
        if "role" in entry.reasons and entry.reasons["role"].in_doubt
    }
    if not doubts:
        return
    whys = dict.fromkeys(entry.reasons["role"].why for entry in doubts.values())
    flagged = {
        name: entry for name, entry in entries.items() if entry.reasons.get("role") == BY_FLAG
    }
    roles = {
        name: e.role if e.role not in TIME_ROLES else "time"
        for name, e in (flagged | doubts).items()
    }
    flag = shlex.quote(",".join(f"{name}={role}" for name, role in roles.items()))
    advice = f"The likeliest reading is --columns {flag}. Give that, or correct it"
    if any(entry.reasons["role"].blind for entry in doubts.values()):
        advice = "Name the one that is the load with --columns NAME=import. Of the roles"
    raise InputError(
        f"{table.name}: cannot tell what to make of {listed(map(repr, doubts))}: "
        f"{listed(whys, 3, '; ')}. {advice}: import adds to the load, export is taken from it, "
        "load is a meter of its own, meter is a column of ids, and ignore leaves out."
    )


def _check_unstamped(layout: Layout, table: Table) -> None:
    """A row with no stamp must be blank, a repeated header, a total or a footer."""
    timing = Timing.of(layout)
    unstamped = np.isnan(read_stamps(layout, table, timing).wall)
    if not unstamped.any():
        return
    bad, last = np.flatnonzero(unstamped), np.flatnonzero(~unstamped).max(initial=-1)
    rest, cells = table.take(bad), stamp_cells(table, timing)
    texts = {column: rest.cells(column) for column in table.header}
    filled = np.any([(column.texts != "")[column.codes] for column in texts.values()], axis=0)
    for n in np.flatnonzero(filled).tolist():
        row = [text for column in texts.values() if (text := column.at(n))]
        own = cells.at(bad[n]).strip(" ?-")
        header = bool(own) and texts[timing.date].at(n).casefold() in timing.date.casefold()
        total = label(row[0]).has("total", "mean", "extreme")
        at_the_foot = 0 <= last < bad[n] <= last + _FOOTER_ROWS
        footer = at_the_foot and (bool(own) or len(row) == 1 or bad[n] == len(table) - 1)
        if own[:1].isdigit() or not (header or total or footer):
            order = f" in the order {layout.date_order} (--date-order)" * bool(layout.date_order)
            remedy = (
                f"It must fit the layout's time_format, {layout.time_format!r}."
                if layout.time_format
                else "Write it like 2024-01-31 17:30, remove the row, or give a time_format in a "
                "file for --layout."
            )
            raise InputError(
                f"{table.where(bad[n], timing.date)}: {own[:60]!r} is not a date and time{order}. "
                f"{remedy}"
            )
    if last < 0:
        raise NoReadings(f"{table.name}: there are no rows under the header. Export it again.")
