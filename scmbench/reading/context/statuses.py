"""Whether an event took place, and whether a participant is enrolled, by closed lists of words."""

import logging
import re
from collections.abc import Callable
from dataclasses import dataclass

import pandas as pd

from scmbench.base.errors import InputError
from scmbench.base.text import listed
from scmbench.reading.tables import dates
from scmbench.reading.tables.table import is_missing
from scmbench.reading.tables.words import fold

log = logging.getLogger("scmbench")

CANCELLED, OPTED_OUT, NOT_ENROLLED = "cancelled", "opted_out", "not_enrolled"
_STANDS, _SILENT, _UNKNOWN, _DOUBTFUL = "stands", "silent", "unknown", "doubtful"
"""What else a cell may say. A doubtful one is free text that speaks of calling off."""

NOTES = re.compile(r"\b(notes?|comments?|remarks?|description|details?|reason|bemerkung\w*)\b")
_STATUS = re.compile(r"status|\b(outcome|disposition|statut|stato)\b")
_MAYBE_STATUS = re.compile(r"\b(state|estado|zustand|result|response|stage|decision)\b")
_OF_SOMETHING_ELSE = re.compile(
    r"\b(pay\w*|invoic\w+|bill\w*|data|read\w*|weather|marital|employ\w+|income|tax|occupan\w+"
    r"|owner\w*|e ?mail|sms|notifi\w+|date|time|updated|changed|fee|deadline|policy|allowed)\b"
)
_FILLER = re.compile(
    r"\b(the|event|customer|participant|site|meter|is|was|has|been|currently|successfully|fully"
    r"|flag|y n|yes no)\b"
)
_ABOUT_IT = re.compile(r"( (at|on|by|date|time|timestamp|reason))+$")
_REMARK = re.compile(r"(?i)[(:;,\u2013\u2014]|\s-\s|[\s_](?:due[\s_]to|because|owing to|by)\b")
_QUALIFIES = re.compile(
    r"\b(then|but|later|after|early|only|except|part\w*|re(instat|sum|stor|issu|vers|join|enrol)\w*"
    r"|ahead|ran|mistake|error|false|never|not? ?$)\b"
)
_YES = ("1", "1.0", "true", "t", "yes", "y", "x", "ja", "wahr", "oui", "si", "sí")
_NO = ("0", "0.0", "false", "f", "no", "n", "nein", "falsch", "non")


@dataclass(frozen=True)
class _Vocabulary:
    """Patterns for a whole status, in lower case and without fillers such as "event"."""

    stands: dict[str, str]
    """By the code that its negation has."""
    off: dict[str, str]
    """By its code."""
    mentions: str
    """What may call off, somewhere in free text."""
    remedy: str

    def meaning(self, text: str, *, negated: bool = False) -> str:
        """A code, `_STANDS` or `_UNKNOWN`."""
        words = " ".join(_FILLER.sub("", fold(text)).split())
        if denial := re.match(r"(did not|didn t|not|never|non|nicht) ", words):
            words, negated = words[denial.end() :], not negated
        for stands, patterns in ((True, self.stands), (False, self.off)):
            for code, pattern in patterns.items():
                if re.fullmatch(pattern, words):
                    return code if stands == negated else _STANDS
        return _UNKNOWN

    def of_cell(self, cell: str) -> str:
        """A calling off may give its cause, as in "Cancelled (mild weather)"."""
        if is_missing(cell):
            return _SILENT
        if "?" in cell:
            return _UNKNOWN
        status, *remarks = _REMARK.split(cell, maxsplit=1)
        if not remarks or _QUALIFIES.search(fold(remarks[0])):
            return self.meaning(cell)
        return self.meaning(status) if self.meaning(status) in self.off else self.meaning(cell)


_OF_EVENTS = _Vocabulary(
    stands={
        CANCELLED: r"complete|completed|done|finished|ended|closed|dispatched|called|activated"
        r"|active|executed|delivered|confirmed|occurred|held|ran|run|took place|take place"
        r"|went ahead|happened|issued|settled|ok|success|successful|durchgefuhrt|abgeschlossen"
        r"|terminee?|realisee?|completad[oa]|voltooid",
        OPTED_OUT: r"participat(e|ed|ing|ion)|took part|take part|opt(ed)? ?in|accepted",
    },
    off={
        CANCELLED: r"cancel(l?ed|l?ation)?|withdrawn|void(ed)?|rescinded|revoked|deleted|aborted"
        r"|called off|stood down|postponed|storniert|abgesagt|annul(ee?|lat[oa]|l?ed)|anulad[oa]"
        r"|cancelad[oa]|geannuleerd",
        OPTED_OUT: r"opt(ed|s|ing)? ?out|declined",
    },
    mentions=r"cancel|withdr[ae]w|\bvoid|rescind|revok|abort|call\w* off|st(oo|an)d down|postpon"
    r"|opt\w* ?out|declin|storn|abgesagt|ann?ul|\b(not|never|no) (dispatch|call|activ|particip|run"
    r"|take|go ahead|happen)",
    remedy="Write Completed if the event took place, and else Cancelled or Opted out",
)
_OF_PARTICIPANTS = _Vocabulary(
    stands={
        NOT_ENROLLED: r"active|activated|(re ?)?enroll?ed|participat(ing|ion)|registered|current"
        r"|live|approved|confirmed|accepted|joined|signed up|opt(ed)? ?in|ok|aktiv|actif|activ[oa]"
    },
    off={
        NOT_ENROLLED: r"inactive|deactivated|(un|de|dis) ?enroll?ed|no longer (active|enroll?ed)"
        r"|withdrawn|withdrew|terminated|cancel(l?ed|l?ation)?|opt(ed)? ?out|left( program\w*)?"
        r"|exited|removed|suspended|expired|closed|moved out|dropped out|declined|rejected"
        r"|ineligible|inaktiv|gekundigt|inactif|inactiv[oa]"
    },
    mentions=r"inactive|\b(un|de|dis|not|no longer) ?enrol|withdr[ae]w|terminat|cancel|opt\w* ?out"
    r"|suspend|moved out|\bleft\b",
    remedy="Write Active if the meter is enrolled, and else Inactive",
)


@dataclass(frozen=True)
class Statuses:
    codes: pd.Series
    """For each row, why it does not count, or "" if it does."""
    columns: list[str]
    """Those that hold statuses and nothing else."""


def of_events(texts: pd.DataFrame, where: Callable[[int], str], strict: pd.Series) -> Statuses:
    """An event that is not `strict` stands if its status is not known."""
    return _statuses(texts, _OF_EVENTS, where, strict)


def of_participants(texts: pd.DataFrame, where: Callable[[int], str]) -> Statuses:
    return _statuses(texts, _OF_PARTICIPANTS, where, pd.Series(True, texts.index))


def _statuses(
    texts: pd.DataFrame, words: _Vocabulary, where: Callable[[int], str], strict: pd.Series
) -> Statuses:
    said, columns = pd.DataFrame(index=texts.index), []
    codes = pd.Series("", texts.index)
    for name in texts.columns:
        cells = set(texts[name])
        meanings = _answers(name, cells, words) or _stated(name, cells, words)
        if meanings:
            columns.append(name)
        said[name] = texts[name].map(meanings or _free_text(name, cells, words))
        codes = codes.mask(said[name].isin(list(words.off)), said[name])
    for name in texts.columns:
        meant = said[name][(codes == "") & strict]
        if len(rows := meant.index[meant == _UNKNOWN]):
            cells_named = listed(map(repr, texts[name][rows].unique()))
            raise InputError(
                f"{where(rows[0])}: it is not known what {cells_named} under {name!r} means. "
                f"{words.remedy}. If the column does not say that, rename it `note`."
            )
        doubtful = meant == (_SILENT if name in columns else _DOUBTFUL)
        if name in columns and not (meant == _STANDS).any():
            continue  # Only the exceptions are marked.
        if len(rows := meant.index[doubtful & ~(said.loc[meant.index] == _STANDS).any(axis=1)]):
            log.warning(
                "%s%s: %s under %r is passed over, so it counts. %s, in a column named status.",
                where(rows[0]),
                f" and {len(rows) - 1:,} more" * (len(rows) > 1),
                "an empty cell" if name in columns else repr(texts[name][rows[0]]),
                name,
                words.remedy,
            )
    return Statuses(codes, columns)


def _answers(header: str, cells: set[str], words: _Vocabulary) -> dict[str, str] | None:
    """Where the header is itself a status, such as "Cancelled?", that its cells affirm or deny."""
    question = _ABOUT_IT.sub("", fold(header))
    if_yes, if_no = words.meaning(question), words.meaning(question, negated=True)
    answered = any(cell.lower() in (*_YES, *_NO) for cell in cells)
    if if_yes == _UNKNOWN or (if_yes == _STANDS and not answered):
        return None

    def meaning(cell: str) -> str:
        if cell.lower() in _NO:
            # "Not cancelled" does not vouch for the event as "Completed" does.
            return _SILENT if if_no == _STANDS else if_no
        if cell.lower() in _YES or dates.is_date(cell):
            return if_yes
        # Beside ticks under "Participated", an empty cell may well be a no.
        return _UNKNOWN if is_missing(cell) and if_yes == _STANDS else words.of_cell(cell)

    return {cell: meaning(cell) for cell in cells}


def _stated(header: str, cells: set[str], words: _Vocabulary) -> dict[str, str] | None:
    """Where the header, or most of the cells, show a column of statuses."""
    header = fold(header)
    if NOTES.search(header) or _OF_SOMETHING_ELSE.search(header):
        return None
    meanings = {cell: words.of_cell(cell) for cell in cells}
    filled = [meaning for meaning in meanings.values() if meaning != _SILENT]
    known = len(filled) - filled.count(_UNKNOWN)
    may_be = _MAYBE_STATUS.search(header) or words.meaning(header) != _UNKNOWN
    if _STATUS.search(header) or (may_be and known) or 2 * known > len(filled):
        # "None" or "?" is no blank here.
        return meanings | {c: _UNKNOWN for c in cells if is_missing(c) and c.strip("-\u2013\u2014")}
    return None


def _free_text(header: str, cells: set[str], words: _Vocabulary) -> dict[str, str]:
    """A cell calls off only if it is a status and no more."""
    header = fold(header)
    elsewhere = _OF_SOMETHING_ELSE.search(header)

    def meaning(cell: str) -> str:
        said = words.of_cell(cell)
        if said in words.off:
            return _DOUBTFUL if elsewhere else said
        open_to_doubt = said == _UNKNOWN and cell.lower() not in _NO
        mentioned = re.search(words.mentions, fold(cell) if elsewhere else f"{header} {fold(cell)}")
        return _DOUBTFUL if open_to_doubt and mentioned else _SILENT

    return {cell: meaning(cell) for cell in cells}
