"""Ausgrid's solar home files: a row for each customer, channel and day."""

from scmbench.reading.layouts.layout import Basis, Layout, LayoutEntry, Reason
from scmbench.reading.tables.table import Table

DATE_ORDER = "dmy"
"""Unless the dates show another, as they do once a spreadsheet has saved them."""

_REASON = Reason(Basis.FORMAT, "Ausgrid")
_SLOTS = 48
_COLUMNS = {
    "customer": "meter",
    "consumption category": "channel",
    "generator capacity": "ignore",
    "postcode": "ignore",
    "row quality": "quality",
}
_CHANNELS = {"GC": "import", "CL": "controlled", "GG": "generation"}


def layout(table: Table) -> Layout | None:
    names = {name.lower().replace("_", " "): name for name in table.header}
    if "consumption category" not in names or len(names) <= _SLOTS:
        return None
    known = Layout(marks={"NA": "estimated"})
    known.choose("clock", "Australia/Sydney", _REASON)
    known.choose("folded", True, _REASON)
    for title, role in _COLUMNS.items():
        if title in names:
            known.columns[names[title]] = LayoutEntry.stated(_REASON, role=role)
    for code, role in _CHANNELS.items():
        register = "cl" if role == "controlled" else ""
        known.rows[code] = LayoutEntry.stated(
            _REASON, role=role, unit="kWh", register=register, cumulative=False
        )
    return known
