"""Green Button (ESPI) XML, the download format of North American utilities."""

import datetime as dt
import io
import re
from collections import defaultdict
from dataclasses import dataclass, field
from typing import NamedTuple
from xml.etree.ElementTree import Element, ParseError
from zoneinfo import ZoneInfo

import numpy as np
from defusedxml import DefusedXmlException
from defusedxml.ElementTree import iterparse

from scmbench.base.errors import InputError
from scmbench.reading.files.opening import File
from scmbench.reading.grid import zones
from scmbench.reading.grid.readings import Channel, Readings
from scmbench.reading.notes import NoReadings

_UNITS = {"72": "Wh", "38": "W"}
_FLOWS = {"1": "import", "19": "export", "4": "net", "0": "load"}
"""0 is "not applicable": all there is, or what was delivered if what was received stands apart."""
_SERVICES = {"1": "gas", "2": "water", "4": "heat", "9": "cold"}
_ELECTRICITY = ("", "0", "1", "2", "26")
_COMMODITIES = {"7": "gas", "8": "gas", "9": "water", "10": "steam", "12": "heating fluid"}
_COMMODITIES["13"] = "cooling fluid"
_FUEL_UNITS = {"169": "gas", "119": "gas or water", "42": "gas or water", "128": "water"}
_RUNNING_TOTALS = ("1", "2", "3", "9")
_PLAIN_QUALIFIERS = ("", "0", "2", "12", "26")
"""None, average, normal and sum. The others are maxima, minima and thresholds."""
_FORECAST = {"12", "FORECAST", "PROJECTED"}
_ESTIMATED = {"7", "8", "9", "10", "11", "13", "15", "ESTIMATED", "SUBSTITUTED"}
"""Edited, estimated in either of two ways, questionable, derived, mixed, weather-normalised."""
_NORTH_AMERICA = {-4: "Halifax", -5: "New_York", -6: "Chicago", -7: "Denver", -8: "Los_Angeles"}
_NORTH_AMERICA[-9] = "Anchorage"
_EUROPE = {0: "London", 1: "Paris", 2: "Athens"}
_MARCH, _APRIL, _LAST_WEEKDAY = 3, 4, 7


class _Interval(NamedTuple):
    start: int | None
    length: int
    """0 if it is not stated."""
    value: float
    qualities: frozenset[str]


@dataclass
class _AtomEntry:
    """An Atom entry: one ESPI resource, tied to the others by its links."""

    link: str
    related: list[str]
    fields: dict[str, str]
    intervals: list[_Interval] = field(default_factory=list)


def read(file: File) -> list[Readings]:
    entries = _entries(file)
    zone = _zone(entries["LocalTimeParameters"])
    assumed = [f"Green Button, days in {zone}" + " (--timezone)" * isinstance(zone, dt.timezone)]
    names = _meter_names(entries["UsagePoint"])
    series: dict[tuple[Channel, int], list[tuple[int, float, bool]]] = defaultdict(list)
    others: dict[str, None] = {}
    for block in entries["IntervalBlock"]:
        reading = _owner(block, entries["MeterReading"])
        point = _owner(reading or block, entries["UsagePoint"])
        kind = _reading_type(file, block, reading, entries)
        if other := _other_than_load(kind, point):
            others[other] = None
            continue
        meter = names[point.link] if point else block.fields.get("servicePointId", "")
        channel = Channel(meter, _FLOWS[kind.get("flowDirection", "1")], "", _UNITS[kind["uom"]])
        power = kind.get("powerOfTenMultiplier") or "0"
        if not power.removeprefix("-").isdecimal() or abs(int(power)) > 12:
            raise InputError(f"{file.name}: {power!r} is not a power of ten. Download it again.")
        following = None
        for interval in block.intervals:
            seconds = interval.length or _integer(file, kind.get("intervalLength"))
            start = interval.start or following or _integer(file, block.fields.get("start"))
            following = start + seconds
            qualities = interval.qualities or {kind.get("defaultQuality", "")}
            value = interval.value * 10.0 ** int(power)
            if not _FORECAST.isdisjoint(qualities):
                value = np.nan
                assumed += ["forecasts are gaps"] * ("forecasts are gaps" not in assumed)
            series[channel, seconds].append((start, value, not _ESTIMATED.isdisjoint(qualities)))
    if not series:
        held = f"holds {' and '.join(others)}, not electricity" if others else "has no readings"
        raise NoReadings(
            f"{file.name}: this XML file {held}{' used in each interval' * bool(others)}. "
            "Download Green Button interval data for the electricity meter."
        )
    assumed += [f"ignored {other}" for other in others]
    found = []
    for (channel, step), rows in series.items():
        if not _redundant(channel, step, list(series)):
            starts, values, estimated = map(np.array, zip(*sorted(rows), strict=True))
            found.append(
                Readings(
                    file.name,
                    [channel],
                    values[None],
                    starts,
                    np.zeros(len(rows), np.int64),
                    estimated=estimated[None],
                    zone=zone,
                    step=step,
                    exact=True,
                    assumed=(*assumed, f"readings in {channel.unit}"),
                )
            )
    return _with_signed_loads_as_net(found)


def _other_than_load(kind: dict[str, str], point: _AtomEntry | None) -> str | None:
    commodity, unit = kind.get("commodity", ""), kind.get("uom", "")
    service = _SERVICES.get(point.fields.get("kind", "") if point else "")
    if other := service or _COMMODITIES.get(commodity) or _FUEL_UNITS.get(unit):
        return other
    faults = {
        f"commodity {commodity}": commodity not in _ELECTRICITY,
        f"unit code {unit}": unit not in _UNITS,
        "another flow": kind.get("flowDirection", "1") not in _FLOWS,
        "register totals": kind.get("accumulationBehaviour") in _RUNNING_TOTALS,
        "maximum or minimum demand": kind.get("dataQualifier", "") not in _PLAIN_QUALIFIERS,
    }
    return next((what for what, holds in faults.items() if holds), None)


def _meter_names(points: list[_AtomEntry]) -> dict[str, str]:
    """Usage points are numbered within a customer, whose number is added if need be."""
    paths = {point.link: point.link.split("/") for point in points}
    short = {link: parts[-1] for link, parts in paths.items()}
    if len(set(short.values())) == len(short):
        return short
    return {link: "-".join(parts[-3::2]) for link, parts in paths.items()}


def _redundant(channel: Channel, step: int, series: list[tuple[Channel, int]]) -> bool:
    """Feeds repeat their intervals as daily sums and as demand."""
    rivals = [other for other, length in series if other.meter == channel.meter and length <= 3600]
    if step > 3600:
        return bool(rivals)
    return channel.unit == "W" and any(other.unit == "Wh" for other in rivals)


def _with_signed_loads_as_net(found: list[Readings]) -> list[Readings]:
    """A series with no direction that goes below zero is net already."""
    for readings in found:
        [channel] = readings.channels
        if channel.flow == "load" and np.any(readings.values < 0):
            readings.channels = [channel._replace(flow="net")]
    return found


def _entries(file: File) -> dict[str, list[_AtomEntry]]:
    entries: dict[str, list[_AtomEntry]] = defaultdict(list)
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
                head = resource.find("{*}interval") if intervals else resource
                fields = {} if head is None else _fields(head)
                entries[_tag(resource)].append(_AtomEntry(own, related, fields, intervals))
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


def _interval(file: File, element: Element) -> _Interval:
    fields = _fields(element)
    try:
        value = float(fields.get("value") or "nan")
    except ValueError:
        raise InputError(
            f"{file.name}: the reading {fields['value'][:40]!r} is not a number. Download it again."
        ) from None
    flags = (part for part in element.iter() if _tag(part) in ("quality", "readingQuality"))
    return _Interval(
        _integer(file, fields["start"]) if "start" in fields else None,
        _integer(file, fields["duration"]) if "duration" in fields else 0,
        value,
        frozenset((flag.text or "").strip().upper() for flag in flags),
    )


def _integer(file: File, text: str | None) -> int:
    if not (text and text.isdecimal() and len(text) <= 10 and int(text)):
        raise InputError(
            f"{file.name}: an IntervalReading has {text!r} for its start or duration, in place of "
            "a number of seconds. Download it again."
        )
    return int(text)


def _owner(entry: _AtomEntry, owners: list[_AtomEntry]) -> _AtomEntry | None:
    """The resource whose address, or one of whose related addresses, the entry's lies under."""
    for addresses in (lambda owner: [owner.link], lambda owner: owner.related):
        for owner in owners:
            if any(f"{entry.link}/".startswith(f"{link}/") for link in addresses(owner) if link):
                return owner
    return owners[0] if len(owners) == 1 else None


def _reading_type(
    file: File, block: _AtomEntry, reading: _AtomEntry | None, entries: dict[str, list[_AtomEntry]]
) -> dict[str, str]:
    types = entries["ReadingType"]
    if not types and "unitOfMeasure" in block.fields:
        return _type_in_words(block.fields)
    linked = [kind for kind in types if kind.link in (reading or block).related] or types
    if not linked or any(kind.fields != linked[0].fields for kind in linked):
        raise InputError(
            f"{file.name}: no ReadingType gives the unit of the readings at {block.link!r}. "
            "Download the whole feed."
        )
    return linked[0].fields


def _type_in_words(fields: dict[str, str]) -> dict[str, str]:
    """Duke Energy describes the readings within their block."""
    unit, service = fields["unitOfMeasure"].lower(), fields.get("serviceType", "electric").lower()
    return {
        "commodity": "1" if service.startswith("elec") else "7" if "gas" in service else service,
        "uom": {"kwh": "72", "wh": "72", "kw": "38"}.get(unit, unit),
        "powerOfTenMultiplier": "3" if unit.startswith("k") else "0",
        "intervalLength": fields.get("secondsPerInterval", ""),
    }


def _zone(parameters: list[_AtomEntry]) -> dt.tzinfo:
    fields = parameters[0].fields if parameters else {}
    text = fields.get("tzOffset", "0")
    offset = int(text) if text.removeprefix("-").isdecimal() and len(text) < 7 else 0
    rule = fields.get("dstStartRule", "")
    if (
        fields.get("dstOffset") == "3600"
        and offset % 3600 == 0
        and re.fullmatch(r"(?i)[0-9A-F]{8}", rule)
    ):
        # A rule has many spellings. Its top bits give the month, and the next how to find the day.
        month, operator, day = (
            int(rule, 16) >> 28,
            int(rule, 16) >> 25 & 7,
            int(rule, 16) >> 20 & 31,
        )
        hours = offset // 3600
        if hours in _NORTH_AMERICA and month in (_MARCH, _APRIL):
            return ZoneInfo(f"America/{_NORTH_AMERICA[hours]}")
        if hours in _EUROPE and month == _MARCH and (operator == _LAST_WEEKDAY or day >= 25):
            return ZoneInfo(f"Europe/{_EUROPE[hours]}")
    return zones.fixed(offset if abs(offset) <= 14 * 3600 and offset % 900 == 0 else 0)
