"""Whose each event is, and which of them were called off."""

import logging
import re

import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import listed
from scmbench.reading.context import statuses
from scmbench.reading.context.events import NOTICE
from scmbench.reading.context.groups import header_key, names_groups, rows_called
from scmbench.reading.context.participants import FROM, UNTIL
from scmbench.reading.ids import Roster
from scmbench.reading.tables.table import is_missing
from scmbench.reading.tables.words import fold, label

log = logging.getLogger("scmbench")

_REASONS = {
    "": "",
    statuses.CANCELLED: "the event was cancelled",
    statuses.OPTED_OUT: "the meter opted out",
    statuses.NOT_ENROLLED: "the meter was not enrolled",
}
_TO_SETTLE = "--events"
_NOT_OF_METERS = re.compile(r"\b(event|row|index|hours?|minutes?|level|stage|tier|priority)\b")
_SEPARATORS = re.compile(r"\s*[;,|]\s*")
_MOST_NAMED = 20


def assign(
    events: pd.DataFrame,
    participants: pd.DataFrame,
    roster: Roster,
    flag: str = _TO_SETTLE,
    data_end: pd.Timestamp | None = None,
) -> pd.DataFrame:
    """A row for each meter and event: meter, event, start, end, `NOTICE`, reason and reason_code.

    `event` is the row of `events`. A `reason` says why the meter did not have that event after
    all. The participants' ids must have been matched to the roster. Under another `flag` the events
    are only to be hidden, so one that is in doubt stands, for every meter. So does one after
    `data_end`, which may still be `Scheduled` and cannot be paid yet.
    """
    events, participants = events.reset_index(drop=True), participants.reset_index(drop=True)
    settling, meters = flag == _TO_SETTLE, participants["meter"]
    details = participants.drop(columns=["meter", FROM, UNTIL], errors="ignore").fillna("")
    whose = _whose(events, details, roster, flag)
    texts = events[[name for name in _texts(events) if name not in (whose, "meter")]]
    strict = (events["start"] <= (data_end or events["start"].max())) & settling
    called_off = statuses.of_events(
        texts, lambda row: f"{flag}, the event of {_when(events, row)}", strict
    )
    left = statuses.of_participants(details, lambda row: f"--participants, meter {meters[row]!r}")

    cells = events[whose] if whose else [""] * len(events)
    named = [[roster.match(one, flag) for one in _ids(cell, roster)] for cell in cells]
    unnamed = [event for event, ids in enumerate(named) if not ids]
    groups = texts.loc[unnamed, [name for name in texts if name not in called_off.columns]]
    rows = rows_called(
        groups if settling else groups[[]], details.drop(columns=left.columns), meters, flag
    )
    pairs = _pairs(named, dict(zip(unnamed, rows, strict=True)), meters)
    pairs = pairs.join(events.reindex(columns=["start", "end", NOTICE]), on="event")
    pairs["enrolled"] = _enrolled(pairs, participants, gone=left.codes != "")

    pairs["reason_code"] = called_off.codes.to_numpy()[pairs["event"]]
    # One row may call an event off, or opt one meter out, that another row calls.
    codes = pairs.groupby(["meter", "start", "end"])["reason_code"].transform("max")
    enrolled = pairs.groupby(["event", "meter"])["enrolled"].transform("any")
    codes = codes.mask((codes == "") & ~enrolled, statuses.NOT_ENROLLED)
    table = pairs.assign(reason=codes.map(_REASONS), reason_code=codes)
    table = table.drop_duplicates(["event", "meter"], ignore_index=True)
    if settling:
        _name_the_undated(table, participants[left.codes != ""])
        _name_the_unassigned(table, events, meters, by_group=bool(unnamed))
    return table[["start", "end", "event", "meter", "reason", "reason_code", NOTICE]]


def id_column(events: pd.DataFrame, roster: Roster) -> str | None:
    """The column that holds meters' ids, whatever its header."""
    found = []
    for name in _texts(events):
        if label(name).unit or label(name).has("price", "cost"):
            continue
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
    if others or (counts and not names_groups(name)):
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


def _when(events: pd.DataFrame, row: int) -> str:
    return f"{events['start'][row]:%Y-%m-%d %H:%M}"


def _whose(events: pd.DataFrame, details: pd.DataFrame, roster: Roster, flag: str) -> str | None:
    """The column of ids, if any. The participants' zones 1 and 2 are not meters 1 and 2."""
    if "meter" in events and not any(events["meter"]):
        return None
    theirs = {header_key(name) for name in details.columns if names_groups(name)}
    column = id_column(events[[n for n in _texts(events) if header_key(n) not in theirs]], roster)
    if column not in (None, "meter"):
        log.info("%s: the column %r says whose each event is.", flag, column)
    return column


def _pairs(named: list[list[str]], called: dict[int, set[int]], meters: pd.Series) -> pd.DataFrame:
    """Each event with each participants' `row` that it is for; -1 for a meter that has none."""
    ids, rows_of = meters.tolist(), meters.groupby(meters).indices
    pairs = []
    for event, own in enumerate(named):
        pairs += [(event, meter, row) for meter in own for row in rows_of.get(meter, [-1])]
        pairs += [(event, ids[row], row) for row in sorted(called.get(event, ()))]
    table = pd.DataFrame(pairs, columns=["event", "meter", "row"])
    return table.astype({"event": int, "row": int})


def _enrolled(pairs: pd.DataFrame, participants: pd.DataFrame, gone: pd.Series) -> pd.Series:
    """Whether the enrolment covers the whole event. Unlisted meters pass."""
    periods = participants.reindex(columns=[FROM, UNTIL]).astype("datetime64[s]")
    periods["gone"] = gone & periods[UNTIL].isna()
    own = pairs[["row"]].join(periods, on="row")
    start, end = (pairs[edge].dt.tz_localize(None) for edge in ("start", "end"))
    return pd.Series(~((start < own[FROM]) | (end > own[UNTIL]) | own["gone"].eq(True)))


def _name_the_undated(table: pd.DataFrame, gone: pd.DataFrame) -> None:
    undated = gone.loc[gone.reindex(columns=[UNTIL])[UNTIL].isna(), "meter"]
    voided = table.loc[table["reason_code"] == statuses.NOT_ENROLLED, "meter"]
    if len(meters := undated[undated.isin(voided)].unique()):
        log.warning(
            "--participants: %s left with no date, so even their earlier events are not settled. "
            "If those count, give the last day in a column `enrolled_until`.",
            listed(map(repr, meters), _MOST_NAMED),
        )


def _name_the_unassigned(
    table: pd.DataFrame, events: pd.DataFrame, meters: pd.Series, by_group: bool
) -> None:
    if len(unused := events.index.difference(pd.Index(table["event"]))):
        log.warning(
            "%s: these events are for no participant, and have no row: %s. Check their groups.",
            _TO_SETTLE,
            listed((_when(events, row) for row in unused), _MOST_NAMED),
        )
    if len(idle := meters[~meters.isin(table["meter"])].unique()):
        # That a group was never called is no fault, if every event found its participants.
        log.log(
            logging.INFO if by_group and unused.empty else logging.WARNING,
            "--participants: no event is for %s. Check the groups and ids in both files.",
            listed(map(repr, idle), _MOST_NAMED),
        )
