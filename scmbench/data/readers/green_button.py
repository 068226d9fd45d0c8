"""Green Button (ESPI) XML, the download format of North American utilities."""

import datetime as dt
import io
from collections import defaultdict
from dataclasses import dataclass, field
from xml.etree.ElementTree import Element, ParseError
from zoneinfo import ZoneInfo

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from scmbench.data.files.opening import File
from scmbench.data.grid import zones
from scmbench.data.grid.readings import Channel, Readings
from scmbench.data.notes import NoReadings
from scmbench.errors import InputError

_UNITS = {"72": "Wh", "38": "W"}
_FLOWS = {"1": "import", "19": "export", "4": "net", "0": "net"}
_SERVICES = {"1": "gas", "2": "water", "4": "heat"}
_COMMODITIES = {"7": "gas", "8": "gas", "9": "water", "10": "steam"}
_FUEL_UNITS = {"169": "gas", "119": "gas or water", "42": "gas or water", "128": "water"}
_RUNNING_TOTALS = ("1", "2", "3", "9")
_NORTH_AMERICAN_RULE = "360E2000"
_NORTH_AMERICA = {-4: "Halifax", -5: "New_York", -6: "Chicago", -7: "Denver", -8: "Los_Angeles"}
_NORTH_AMERICA[-9] = "Anchorage"


@dataclass
class _Entry:
    """An Atom entry: one ESPI resource, tied to the others by its links."""

    link: str
    related: list[str]
    fields: dict[str, str]
    intervals: list[tuple[int, int, float]] = field(default_factory=list)


def read(file: File) -> list[Readings]:
    entries = _entries(file)
    zone = _zone(entries["LocalTimeParameters"])
    assumed = [f"Green Button, days in {zone}" + " (--timezone)" * isinstance(zone, dt.timezone)]
    series: dict[tuple[Channel, int], list[tuple[int, float]]] = defaultdict(list)
    others: dict[str, None] = {}
    for block in entries["IntervalBlock"]:
        reading = _owner(block, entries["MeterReading"])
        point = _owner(reading or block, entries["UsagePoint"])
        kind = _reading_type(file, block, reading, entries)
        other = (
            _SERVICES.get(point.fields.get("kind", "") if point else "")
            or _COMMODITIES.get(kind.get("commodity", ""))
            or _FUEL_UNITS.get(kind.get("uom", ""))
            or (f"unit code {kind.get('uom')}" if kind.get("uom") not in _UNITS else None)
            or ("another flow" if kind.get("flowDirection", "1") not in _FLOWS else None)
            or ("register totals" if kind.get("accumulationBehaviour") in _RUNNING_TOTALS else None)
        )
        if other:
            others[other] = None
            continue
        meter = point.link.rpartition("/")[2] if point else ""
        channel = Channel(meter, _FLOWS[kind.get("flowDirection", "1")], "", _UNITS[kind["uom"]])
        power = kind.get("powerOfTenMultiplier") or "0"
        if not power.removeprefix("-").isdecimal() or abs(int(power)) > 12:
            raise InputError(f"{file.name}: {power!r} is not a power of ten. Download it again.")
        for start, length, value in block.intervals:
            seconds = length or _integer(file, kind.get("intervalLength"))
            series[channel, seconds].append((start, value * 10.0 ** int(power)))
    if not series:
        held = f"holds {' and '.join(others)}, not electricity" if others else "has no readings"
        raise NoReadings(
            f"{file.name}: this XML file {held}. "
            "Download Green Button interval data for the electricity meter."
        )
    assumed += [f"ignored {other}" for other in others]
    return [
        Readings(
            file.name,
            [channel],
            np.array([[value for _, value in sorted(pairs)]]),
            np.array(sorted(start for start, _ in pairs)),
            np.zeros(len(pairs), np.int64),
            zone=zone,
            step=step,
            ends=False,
            exact=True,
            assumed=(*assumed, f"readings in {channel.unit}"),
        )
        for (channel, step), pairs in series.items()
        if not _redundant(channel, step, list(series))
    ]


def _redundant(channel: Channel, step: int, series: list[tuple[Channel, int]]) -> bool:
    """Feeds repeat their intervals as daily sums, as demand and as net."""
    rivals = [other for other, length in series if other.meter == channel.meter and length <= 3600]
    if step > 3600:
        return bool(rivals)
    if channel.unit == "W":
        return any(other.unit == "Wh" for other in rivals)
    return channel.flow != "net" and any(o.flow == "net" and o.unit == "Wh" for o in rivals)


def _entries(file: File) -> dict[str, list[_Entry]]:
    entries: dict[str, list[_Entry]] = defaultdict(list)
    text = file.text.replace("\xa0", " ")
    try:
        for _, element in iterparse(io.StringIO(text[text.find("<") : text.rfind(">") + 1])):
            if _tag(element) != "entry":
                continue
            links = [
                (link.get("rel"), link.get("href", "").strip().rstrip("/"))
                for link in element.iterfind("{*}link")
            ]
            own = dict(links).get("self") or dict(links).get("up", "")
            related = [href for rel, href in links if rel == "related"]
            for resource in element.iterfind("{*}content/*"):
                intervals = [_interval(file, e) for e in resource.iterfind("{*}IntervalReading")]
                fields = {} if intervals else _fields(resource)
                entries[_tag(resource)].append(_Entry(own, related, fields, intervals))
            element.clear()
    except DefusedXmlException:
        raise InputError(
            f"{file.name}: the XML declares entities, which are never expanded. Remove its DOCTYPE."
        ) from None
    except ParseError as error:
        kind = InputError if "espi" in file.head.lower() else NoReadings
        raise kind(f"{file.name}: this is not valid XML ({error}). Download it again.") from None
    return entries


def _tag(element: Element) -> str:
    return element.tag.rpartition("}")[2]


def _fields(element: Element) -> dict[str, str]:
    return {_tag(part): (part.text or "").strip() for part in element.iter()}


def _interval(file: File, element: Element) -> tuple[int, int, float]:
    fields = _fields(element)
    try:
        value = float(fields.get("value") or "nan")
    except ValueError:
        raise InputError(
            f"{file.name}: the reading {fields['value'][:40]!r} is not a number. Download it again."
        ) from None
    length = _integer(file, fields["duration"]) if "duration" in fields else 0
    return _integer(file, fields.get("start")), length, value


def _integer(file: File, text: str | None) -> int:
    if not (text and text.isdecimal() and len(text) <= 10 and int(text)):
        raise InputError(
            f"{file.name}: an IntervalReading has {text!r} for its start or duration, in place of "
            "a number of seconds. Download it again."
        )
    return int(text)


def _owner(entry: _Entry, owners: list[_Entry]) -> _Entry | None:
    """The resource whose address, or one of whose related addresses, the entry's lies under."""
    for addresses in (lambda owner: [owner.link], lambda owner: owner.related):
        for owner in owners:
            if any(f"{entry.link}/".startswith(f"{link}/") for link in addresses(owner) if link):
                return owner
    return owners[0] if len(owners) == 1 else None


def _reading_type(
    file: File, block: _Entry, reading: _Entry | None, entries: dict[str, list[_Entry]]
) -> dict[str, str]:
    types = entries["ReadingType"]
    linked = [kind for kind in types if kind.link in (reading or block).related] or types
    if not linked or any(kind.fields != linked[0].fields for kind in linked):
        raise InputError(
            f"{file.name}: no ReadingType gives the unit of the readings at {block.link!r}. "
            "Download the whole feed."
        )
    return linked[0].fields


def _zone(parameters: list[_Entry]) -> dt.tzinfo:
    fields = parameters[0].fields if parameters else {}
    text = fields.get("tzOffset", "0")
    offset = int(text) if text.removeprefix("-").isdecimal() and len(text) < 7 else 0
    city = _NORTH_AMERICA.get(offset // 3600) if offset % 3600 == 0 else None
    saves = fields.get("dstOffset") == "3600"
    if city and saves and fields.get("dstStartRule", "").upper() == _NORTH_AMERICAN_RULE:
        return ZoneInfo(f"America/{city}")
    return zones.fixed(offset if abs(offset) <= 14 * 3600 and offset % 900 == 0 else 0)
