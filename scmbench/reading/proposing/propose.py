"""Make every choice that the user and the format have left open."""

from collections.abc import Sequence

from scmbench.reading.layouts.layout import BY_FLAG, FLOW_ROLES, Basis, Layout, LayoutEntry, Reason
from scmbench.reading.layouts.times import read_times
from scmbench.reading.options import ReadOptions
from scmbench.reading.proposing import keys, marks, slots, spelling, stamps, timing
from scmbench.reading.proposing.readings import propose_readings
from scmbench.reading.proposing.titles import read_titles
from scmbench.reading.tables.table import Table

_SETTINGS_WITH_FLAGS = ("decimal", "date_order", "stamps")


def propose(table: Table, options: ReadOptions, stated: Sequence[Layout] = ()) -> Layout:
    """Flags go before the `stated` layouts, and an earlier one of those before a later."""
    layout = draft(table, options, stated)
    slots.propose_slots(layout, table)
    timing.propose_time(layout, table)
    times = read_times(layout, table)
    if len(times.table):
        titles = read_titles(table)
        keys.propose_keys(layout, times)
        marks.propose_marks(layout, times.table)
        spelling.propose_decimal(
            layout, times.table, layout.open_columns() + layout.having(*FLOW_ROLES)
        )
        hint = propose_readings(layout, times, titles, options)
        marks.tie_marks(layout, table)
        stamps.propose_stamps(layout, times, titles, options.timezone, hint)
    for name in layout.open_columns():
        layout.columns[name].choose("role", "ignore", Reason(Basis.VALUES, "no readings"))
    return layout


def draft(table: Table, options: ReadOptions, stated: Sequence[Layout] = ()) -> Layout:
    """Only what was stated, with an entry for every column."""
    layout = Layout(columns={name: LayoutEntry() for name in table.header})
    columns = {name.casefold(): entry for name, entry in layout.columns.items()}
    for source in (_from_flags(options), *stated):
        layout.adopt(source)
        layout.marks = source.marks | layout.marks
        for name, entry in source.columns.items():
            if (own := layout.columns.get(name) or columns.get(name.casefold())) is not None:
                own.adopt(entry)
        for name, entry in source.rows.items():
            layout.rows.setdefault(name, LayoutEntry()).adopt(entry)
    for entry in (*layout.columns.values(), *layout.rows.values()):
        if entry.role == "keep":
            entry.reasons.pop("role", None)
    return layout


def _from_flags(options: ReadOptions) -> Layout:
    layout = Layout()
    for name in _SETTINGS_WITH_FLAGS:
        if value := getattr(options, name):
            layout.choose(name, value, Reason(Basis.GIVEN, f"--{name.replace('_', '-')}"))
    for name, role in (options.columns or {}).items():
        layout.columns[name] = LayoutEntry.stated(BY_FLAG, role=role)
        if role in (*FLOW_ROLES, "ignore"):
            layout.rows[name] = layout.columns[name]
    return layout
