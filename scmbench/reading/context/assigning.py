"""Whose each event is, and which of them were called off."""

import logging
import re

import pandas as pd

from scmbench.base.errors import InputError
from scmbench.reading.context.events import NOTICE
from scmbench.reading.context.participants import FROM, UNTIL
from scmbench.reading.ids import Roster
from scmbench.reading.tables.table import is_missing
from scmbench.reading.tables.words import fold, label

log = logging.getLogger("scmbench")

_CALLED_OFF = {
    "the event was cancelled": re.compile(
        r"cancel\w*|withdrawn|void\w*|rescinded|revoked|deleted|called off|not called|storniert"
        r"|abgesagt|annul\w*|anulad[oa]|geannuleerd"
    ),
    "the meter opted out": re.compile(
        r"opt\w* ?out|declined|not participating|did not participate"
    ),
}
_NOT_ENROLLED = re.compile(
    r"inactive|(un|de|dis) ?enrolled|not enrolled|withdrawn|terminated|cancel\w*|opt\w* ?out|left"
)
_YES = ("1", "true", "yes", "y", "x", "ja", "wahr", "oui")
_NO = ("0", "false", "no", "n", "nein", "falsch", "non")
_TOOK_PART = re.compile(r"participat\w+|took part|opt\w* ?in|accepted|dispatched")
_NOT_OF_METERS = re.compile(r"\b(event|row|index|hours?|minutes?|level|stage|tier|priority)\b")
_GROUP_WORDS = re.compile(
    r"group|program|cohort|zone|region|portfolio|aggregat|resource|feeder|area"
)
_SEPARATORS = re.compile(r"\s*[;,|]\s*")


def assign(
    events: pd.DataFrame, participants: pd.DataFrame, roster: Roster, flag: str = "--events"
) -> pd.DataFrame:
    """A row for each meter and event: meter, event, start, end, `NOTICE` and reason.

    `event` is the row of `events`. A `reason` says why the meter did not have that event after
    all. The participants' ids must have been matched to the roster.
    """
    listed = list(dict.fromkeys(participants["meter"]))
    table = events[["start", "end"]].assign(
        event=range(len(events)),
        meter=pd.Series(_meters(events, participants, listed, roster, flag), events.index, object),
        reason=_called_off(events),
        **{NOTICE: events.get(NOTICE, float("nan"))},
    )
    table = table.explode("meter", ignore_index=True).dropna(subset="meter")
    # One row may call an event off, or opt one meter out, that another row calls.
    voided = table[table["reason"] != ""].groupby(["meter", "start", "end"])["reason"].first()
    keys = pd.MultiIndex.from_frame(table[["meter", "start", "end"]])
    table["reason"] = voided.reindex(keys, fill_value="").to_numpy()
    table.loc[(table["reason"] == "") & ~_enrolled(table, participants), "reason"] = (
        "the meter was not enrolled"
    )
    return table.reset_index(drop=True)


def id_column(events: pd.DataFrame, roster: Roster) -> str | None:
    """The column that holds meters' ids, whatever its header."""
    found = []
    for name in _texts(events):
        ids = {one for cell in set(events[name]) for one in _ids(cell, roster)}
        if ids and 2 * sum(one in roster for one in ids) > len(ids):
            counts = all(re.fullmatch(r"[1-9]\d?|0", one) for one in ids)
            if name == "meter" or not (counts and _NOT_OF_METERS.search(fold(name))):
                found.append((name, counts))
    if "meter" in events and not found:
        return "meter"
    if not found or "meter" in dict(found):
        return "meter" if found else None
    (name, counts), *others = found
    if others or (counts and not _GROUP_WORDS.search(fold(name))):
        raise InputError(
            f"The events' column {name!r} may hold meters' ids. If it does, name it meter. "
            f"If not, add an empty column named meter, or start its name with `event`."
        )
    return name


def _texts(events: pd.DataFrame) -> list[str]:
    return [name for name in events.columns if name not in ("start", "end", NOTICE)]


def _ids(cell: str, roster: Roster) -> list[str]:
    """A cell may list several."""
    if cell in roster:
        return [cell]
    if is_missing(cell) or cell.lower() in ("all", "*"):
        return []
    parts = _SEPARATORS.split(cell)
    return parts if any(part in roster for part in parts) else [cell]


def _meters(
    events: pd.DataFrame, participants: pd.DataFrame, listed: list[str], roster: Roster, flag: str
) -> list[list[str]]:
    blank = "meter" in events and not any(events["meter"])
    column = None if blank else id_column(events, roster)
    if column not in (None, "meter"):
        log.info("%s: the column %r says whose each event is.", flag, column)
    cells = events[column] if column else [""] * len(events)
    named = [[roster.match(one, flag) for one in _ids(cell, roster)] for cell in cells]
    members = [set(listed)] * len(events)
    for name in _group_columns(events, participants, skip=column):
        log.info("%s: an event is for the participants with the same %r.", flag, name)
        groups = participants.groupby(participants[name].str.casefold())["meter"].agg(set)
        members = [
            own if is_missing(cell) or cell == "all" else own & groups.get(cell, set())
            for own, cell in zip(members, events[name].str.casefold(), strict=True)
        ]
    return [
        own or [m for m in listed if m in group] for own, group in zip(named, members, strict=True)
    ]


def _group_columns(events: pd.DataFrame, participants: pd.DataFrame, skip: str | None) -> list[str]:
    return [
        name
        for name in _texts(events)
        if name in participants and name not in (skip, "meter")
        if not label(name).has("quality", "incidental") and fold(name) != "state"
        if (set(events[name].str.casefold()) - {""})
        & set(participants[name].dropna().str.casefold())
    ]


def _called_off(events: pd.DataFrame) -> list[str]:
    """By a cell such as Cancelled, or by a Yes under such a header."""
    reasons = pd.Series("", events.index)
    for name in _texts(events):
        cells = events[name].map(fold)
        for reason, words in _CALLED_OFF.items():
            asked = words.search(fold(name)) is not None
            dated = cells.str.contains(r"\d{4}")
            said = cells.map(lambda cell, words=words: words.match(cell) is not None)
            reasons[(said & (name != "meter")) | (asked & (cells.isin(_YES) | dated))] = reason
        if _TOOK_PART.fullmatch(fold(name)):
            reasons[cells.isin(_NO)] = "the meter opted out"
    return list(reasons)


def _enrolled(table: pd.DataFrame, participants: pd.DataFrame) -> pd.Series:
    """Whether some enrolment of the meter covers the whole event. Unlisted meters pass."""
    periods = participants.reindex(columns=["meter", FROM, UNTIL])
    periods = periods.astype(dict.fromkeys((FROM, UNTIL), "datetime64[s]"))
    gone = pd.Series(False, participants.index)
    for name in participants.columns.difference(["meter", FROM, UNTIL]):
        cells = participants[name].fillna("").map(fold)
        gone |= cells.map(lambda cell: _NOT_ENROLLED.fullmatch(cell) is not None)
        if _NOT_ENROLLED.fullmatch(fold(name)):
            gone |= cells.isin(_YES)
    periods["gone"] = gone & periods[UNTIL].isna()
    pairs = table[["meter", "start", "end"]].reset_index().merge(periods, on="meter", how="left")
    start, end = (pairs[edge].dt.tz_localize(None) for edge in ("start", "end"))
    outside = (start < pairs[FROM]) | (end > pairs[UNTIL]) | pairs["gone"].eq(True)
    return pd.Series(~outside.groupby(pairs["index"]).all())
