"""The columns, such as a zone, that say which participants an event is for."""

import logging
import re
from collections import defaultdict
from collections.abc import Collection
from dataclasses import dataclass
from difflib import SequenceMatcher

import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import listed
from scmbench.reading.context.statuses import NOTES
from scmbench.reading.ids import loose
from scmbench.reading.tables import dates
from scmbench.reading.tables.table import is_missing
from scmbench.reading.tables.words import fold, label

log = logging.getLogger("scmbench")

# A header's last noun says what it holds: a price zone is a zone, and a zone price is a price.
_SUFFIX = r"s?( ?(id|name|code|no|nr|number|label|\d+|called|affected|dispatched))*$"
_GROUP = re.compile(
    r"(group|grupp?[eo]|groupe|program(me)?|cohort|(?<!time )(?<!time)\bzon[ea]|(load|sub)zone"
    r"|region|portfolio|aggregat(or|ion)|resource|feeder|(?<!floor )\barea|substation|circuit"
    r"|\bnode|\b(sub ?|[sd])?lap|district|territory|network|utility|\bstate|county|city|gebiet"
    r"|\bgsp|\bdno|cluster|segment|fleet)" + _SUFFIX
)
_NUMBERED_KIND = re.compile(
    r"\b(tier|block|batch|wave|class|band|tariff|option|product|category|type|post ?code|zip"
    r"|transformer|phase|arm|pool|team|building|campus)" + _SUFFIX
)
_QUANTITY = re.compile(
    r"\b(commit\w*|target\w*|nominat\w+|bid|offer\w*|reduction|curtail\w*|shed|rate|incentive"
    r"|payment|penalty|fee|size|amount|hours?|minutes?|notice|share|baseline|limit|threshold)\b"
)
_AMOUNT = re.compile(r"(?i)[-+$€£ ]*\d[\d.,' ]*(%|[$€£]|[km]?wh?|h|hours?|min\w*|/| )*")
_OF_THE_ROW = re.compile(r"id|name|title|no|nr|number|ref|reference|row|index|unnamed( \d+)?|")
_EVERY = re.compile(r"\*|all( (zone|region|group|area|site|participant|program|programme)s)?")
_LISTS = re.compile(r"[;|\n]")
_MAY_LIST = re.compile(r"(?i)[,/&+]|\band\b")
_ALIKE = 0.8
"""Northeast and Northwest fall just short."""


def names_groups(header: str) -> bool:
    return bool(_GROUP.search(fold(header))) and not label(header).unit


def _names_quantity(header: str) -> bool:
    words, last = label(header), fold(header)
    if not words.unit and (_GROUP.search(last) or _NUMBERED_KIND.search(last)):
        return False
    measures = words.has("price", "cost", "temperature", "length", "incidental", "other", "factor")
    return measures or words.measures or bool(_QUANTITY.search(last))


def header_key(header: str) -> str:
    return fold(header).replace(" ", "")


def _key(group: str) -> str:
    return loose(group.replace("_", " "))


def _is_every(cell: str) -> bool:
    return bool(_EVERY.fullmatch(cell.strip().lower()))


def _items(cell: str, separators: re.Pattern[str] = _LISTS) -> list[str]:
    return [item.strip() for item in separators.split(cell) if not is_missing(item.strip())]


def _values(cells: pd.Series) -> set[str]:
    return {item for cell in set(cells) for item in _items(cell) if not _is_every(item)}


def _are_amounts(cells: pd.Series) -> bool:
    return all(_AMOUNT.fullmatch(value) for value in _values(cells))


@dataclass(frozen=True)
class _Pairing:
    """A column of the events beside one of the participants."""

    called: pd.Series
    members: dict[str, set[int]]
    """The participants' rows in each group, by its key."""
    in_every_group: set[int]
    rows: set[int]

    @classmethod
    def of(cls, called: pd.Series, enrolled: pd.Series) -> "_Pairing":
        alone = set(map(_key, _values(called) | _values(enrolled)))
        members = defaultdict(set)
        for row, cell in enumerate(enrolled):
            for item in _items(cell):
                # A comma parts "North, South", but not "Salem, OR".
                parts = set(map(_key, item.split(",")))
                for key in parts if parts & alone else [_key(item)]:
                    members[key].add(row)
        everywhere = {row for row, cell in enumerate(enrolled) if _is_every(cell)}
        return cls(called, dict(members), everywhere, set(range(len(enrolled))))

    def groups(self, cell: str) -> list[str]:
        """Those that an event's cell lists, as written."""
        found = []
        for item in _items(cell):
            for separators in (_LISTS, re.compile(","), _MAY_LIST):
                parts = _items(item, separators)
                if all(_key(part) in self.members for part in parts):
                    break
            found += parts if any(_key(part) in self.members for part in parts) else [item]
        return found

    def rows_for(self, cell: str) -> set[int]:
        keys = list(map(_key, self.groups(cell)))
        if not keys or (_is_every(cell) and not self.members.keys() & keys):
            return self.rows
        return self.in_every_group.union(*(self.members.get(key, ()) for key in keys))

    @property
    def named(self) -> dict[str, bool]:
        """Each group that the events name, and whether it has a participant."""
        groups = (group for cell in self.called.unique() for group in self.groups(cell))
        return {group: _key(group) in self.members for group in groups if not _is_every(group)}

    @property
    def overlaps(self) -> bool:
        return any(self.named.values())

    @property
    def leaves_out(self) -> bool:
        return any(self.rows_for(cell) != self.rows for cell in set(self.called))


def rows_called(
    events: pd.DataFrame, participants: pd.DataFrame, meters: pd.Series, flag: str
) -> list[set[int]]:
    """The participants' rows that each event is for. Both frames hold only text that may group."""
    events, participants = _may_group(events), _may_group(participants)
    called = [set(range(len(participants)))] * len(events)
    shared = set(map(header_key, events.columns)) & set(map(header_key, participants.columns))
    unshared = [name for name in participants.columns if header_key(name) not in shared]
    for name in events.columns:
        if not _values(events[name]):
            continue
        if header_key(name) not in shared:
            _check_unshared(name, events[name], participants[unshared], flag)
            continue
        _one_named_like(name, events.columns, flag)
        enrolled = participants[_one_named_like(name, participants.columns, "--participants")]
        pairing = _Pairing.of(events[name], enrolled)
        if _groups_by(name, pairing, enrolled, flag):
            log.info("%s: an event is for the participants with the same %r.", flag, name)
            _warn_of_strays(name, pairing, enrolled, meters, flag)
            rows = {cell: pairing.rows_for(cell) for cell in set(events[name])}
            called = [own & rows[cell] for own, cell in zip(called, events[name], strict=True)]
    return called


def _may_group(texts: pd.DataFrame) -> pd.DataFrame:
    """Without the columns of notes, dates and quantities."""

    def may_group(name: str) -> bool:
        if names_groups(name):
            return True
        if NOTES.search(fold(name)) or label(name).has("zone", "quality") or label(name).unit:
            return False
        values = _values(texts[name])
        if _are_amounts(texts[name]):
            whole = all(re.fullmatch(r"\d+(\.0|(, ?\d+)*)", value) for value in values)
            return whole and not (_names_quantity(name) or _OF_THE_ROW.fullmatch(fold(name)))
        return not all(map(dates.is_date, values))

    return texts[[name for name in texts.columns if may_group(name)]]


def _one_named_like(name: str, headers: Collection[str], flag: str) -> str:
    first, *others = (header for header in headers if header_key(header) == header_key(name))
    if others:
        raise InputError(f"{flag}: it has both {first!r} and {others[0]!r}. Make them one column.")
    return first


def _groups_by(name: str, pairing: _Pairing, enrolled: pd.Series, flag: str) -> bool:
    """Whether a column that both files have sorts the participants into groups."""
    if not pairing.overlaps and not pairing.in_every_group:
        trouble = (
            f"{flag}: no participant's {name!r} is {listed(map(repr, pairing.named))}; theirs are "
            f"{listed(map(repr, sorted(_values(enrolled)))) or 'empty'}."
        )
        if names_groups(name):
            raise InputError(
                f"{trouble} Write the groups alike in both files, or remove the column from the "
                "events if they are for everyone."
            )
        if not _OF_THE_ROW.fullmatch(fold(name)):
            log.warning("%s So the column is not taken to say whose each event is.", trouble)
        return False
    numbers_groups = names_groups(name) or _NUMBERED_KIND.search(fold(name))
    if _are_amounts(enrolled) and not numbers_groups and pairing.leaves_out:
        raise InputError(
            f"{flag}: the numbers under {name!r}, which the participants have too, may be groups "
            f"or quantities. If they are groups, name the column {name + ' group'!r} in both "
            "files. If not, rename it in one."
        )
    return True


def _warn_of_strays(
    name: str, pairing: _Pairing, enrolled: pd.Series, meters: pd.Series, flag: str
) -> None:
    named = pairing.named
    if unknown := [group for group, known in named.items() if not known]:
        log.warning(
            "%s: no participant's %r is %s, so nobody is settled for that group. Check its "
            "spelling in both files.",
            flag,
            name,
            listed(map(repr, unknown), most=20),
        )
    if blank := int(pairing.called.map(is_missing).sum()):
        log.warning(
            "%s: events with no %r are taken to be for everyone: %d. Fill it in, or write `all`.",
            flag,
            name,
            blank,
        )
    for group in sorted(_values(enrolled), key=_key):
        uncalled = _key(group) in pairing.members.keys() - set(map(_key, named))
        if uncalled and (alike := [other for other in named if _may_be_mistyped(group, other)]):
            log.warning(
                "--participants: no event is for the %r %r, of %s. If it is %r, write it so.",
                name,
                group,
                listed(map(repr, meters[sorted(pairing.members[_key(group)])].unique())),
                alike[0],
            )
    if len(ungrouped := meters[enrolled.map(is_missing)]):
        log.warning(
            "--participants: no event for a %r goes to %s, for which it is empty. Fill it in.",
            name,
            listed(map(repr, ungrouped.unique())),
        )


def _may_be_mistyped(one: str, other: str) -> bool:
    """By the words in which they differ. Feeders 1101 and 1102 differ on purpose."""
    words, others = fold(one).split(), fold(other).split()
    own = "".join(word for word in words if word not in others)
    theirs = "".join(word for word in others if word not in words)
    same_digits = re.findall(r"\d+", one) == re.findall(r"\d+", other)
    return same_digits and SequenceMatcher(None, own, theirs).ratio() >= _ALIKE


def _check_unshared(name: str, called: pd.Series, unshared: pd.DataFrame, flag: str) -> None:
    """An events' column that the participants lack, or call otherwise, must not pass unseen."""
    for other in unshared.columns:
        if _are_amounts(called) and not (names_groups(name) and names_groups(other)):
            continue  # Numbers agree by chance.
        pairing = _Pairing.of(called, unshared[other])
        if not (pairing.overlaps and pairing.leaves_out):
            continue
        trouble = (
            f"{flag}: {name!r} has values of the participants' {other!r}. If it says whose each "
            "event is, give both columns one name."
        )
        if names_groups(name) or names_groups(other):
            raise InputError(f"{trouble} If not, remove one of them.")
        log.warning("%s Until then it does not.", trouble)
        return
    if names_groups(name):
        log.warning(
            "%s: the participants have no column %r, so events for %s are taken to be for all of "
            "them. If they are not, add that column to the participants.",
            flag,
            name,
            listed(map(repr, sorted(_values(called)))),
        )
