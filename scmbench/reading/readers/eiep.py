"""New Zealand's EIEP3 and EIEP13A: an HDR record, then DET records under no header."""

import re

from scmbench.base.errors import InputError
from scmbench.reading.files.opening import File
from scmbench.reading.layouts.layout import Basis, Layout, LayoutEntry, Reason
from scmbench.reading.tables import formats
from scmbench.reading.tables.header import Header
from scmbench.reading.tables.table import Rows, Table

_REASON = Reason(Basis.FORMAT, "EIEP")
_FIRST, _FLOW, _ENERGY, _CLOCK = "EIEP record", "flow direction", "active energy", "NZDT adjustment"
_FIELDS = {
    "ICPHH": {
        _FIRST: "ignore",
        "ICP": "meter",
        "data stream": "channel",
        "reading type": "quality",
        "date": "time",
        "trading period": "period",
        _ENERGY: "import",
        "reactive energy": "ignore",
        "apparent energy": "ignore",
        _FLOW: "channel",
        "stream type": "channel",
    },
    "ICPCONS": {
        _FIRST: "ignore",
        "authorisation": "ignore",
        "ICP": "meter",
        "response code": "ignore",
        _CLOCK: "ignore",
        "serial number": "channel",
        _FLOW: "channel",
        "register content": "channel",
        "hours available": "channel",
        "start": "time",
        "end": "end",
        "read status": "quality",
        _ENERGY: "import",
        "reactive energy": "ignore",
    },
}
_FLOWS = {"X": "import", "I": "export"}
"""Extraction from the network, and injection into it."""


def read(file: File) -> list[Table]:
    kind = "ICPHH" if re.search(r"(?i)HDR\W{1,3}ICPHH", file.head) else "ICPCONS"

    def find_header(rows: Rows) -> Header | None:
        opening = (i for i, row in enumerate(rows) if "".join(row[:1]).upper() == "HDR")
        return Header(list(_FIELDS[kind]), [], next(opening, -1) + 1)

    return formats.read(file, find_header)


def layout(table: Table) -> Layout | None:
    fields = next((f for f in _FIELDS.values() if list(f) == table.header), None)
    if fields is None:
        return None
    known = Layout(marks={"E": "estimated", "ES": "estimated"})
    known.columns = {name: LayoutEntry.stated(_REASON, role=role) for name, role in fields.items()}
    known.columns[_ENERGY].choose("unit", "kWh", _REASON)
    standard = _CLOCK in fields and "NZST" in table.sample(_CLOCK)
    known.choose("date_order", "dmy", _REASON)
    if standard:
        known.choose("clock", "UTC+12:00", _REASON)
    if "trading period" in fields:
        known.choose("minutes", 30, _REASON)
        known.choose("first_period", 1, _REASON)
    flows = table.cells(_FLOW)
    for code, text in enumerate(flows.texts):
        if text and text.upper() not in _FLOWS:
            place = table.where(int((flows.codes == code).argmax()), _FLOW)
            raise InputError(f"{place}: {text!r} is neither X nor I. Export the file again.")
    known.rows = {code: LayoutEntry.stated(_REASON, role=role) for code, role in _FLOWS.items()}
    return known
